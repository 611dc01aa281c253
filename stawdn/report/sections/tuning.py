"""The section for a tuning job."""

from functools import partial
from typing import Any

from stawdn.intervals import skewed_interval
from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.conclusions.tuning import behind_tuned, by_seed, tuning_conclusions
from stawdn.report.figures import plots
from stawdn.report.naming import setting_text

_SCORES = {
    "mean_cost": "a run's feasible cost over the cheapest that the defaults found",
    "success_rate": "the share of runs that miss the target",
    "evaluations_to_target": "the share of the budget spent on reaching the target, 2 for a miss",
    "hypervolume": "1 less the hypervolume of a run's front",
    "anytime": "the mean cheapest feasible cost against log evaluations, over the defaults' best",
}


def tuning_section(title: str, tuning: dict[str, Any], margin: float = 0.01) -> Section:
    """The section for a `Record.tuning`. Scores within `margin` count as equivalent."""
    return Section(
        title,
        tuning_conclusions(tuning, margin),
        parts={
            "Chosen settings": _chosen(tuning),
            "Ablation": _ablation(tuning["ablation"]) if "ablation" in tuning else [],
            "History": _history(tuning),
            "Importances": _importances(tuning) if tuning["importances"] else [],
        },
    )


def _chosen(tuning: dict[str, Any]) -> list[Block]:
    return [
        Table(
            "settings",
            "As in tuned.yaml.",
            [Column("key"), Column("value")],
            [(key, setting_text(value)) for key, value in tuning["settings"].items()],
        ),
        Table(
            "finalists",
            "The best trials, run again on fresh seeds to choose the winner. The lowest "
            "estimate wins; with the model sampler it also draws on the trials nearby.",
            [Column("trial", "d"), Column("score", ".4f"), Column("estimate", ".4f")],
            [(f["trial"], f["score"], f.get("estimate", f["score"])) for f in tuning["finalists"]],
        ),
    ]


def _ablation(path: list[dict[str, Any]]) -> list[Block]:
    scores, behind = [by_seed(step["scores"], step["seeds"]) for step in path], behind_tuned(path)
    rows = [
        (
            number,
            step["key"],
            *(None if step[end] is None else setting_text(step[end]) for end in ("from", "to")),
            skewed_interval(scores[number]),
            skewed_interval(scores[number] - scores[number - 1]),
            behind[number],
        )
        for number, step in enumerate(path[1:], start=1)
    ]
    caption = (
        f"From the defaults, which score {scores[0].mean():.4f}, to the tuned settings, one "
        f"change at a time, on {path[0]['seeds']} fresh seeds. Brackets are 95% intervals."
        if path
        else "The defaults won, so no setting changed."
    )
    return [
        Table(
            "ablation",
            caption,
            [
                Column("step", "d"),
                *map(Column, ("setting", "from", "to")),
                Column("score", ".4f"),
                *(Column(heading, "+.4f") for heading in ("change", "behind tuned")),
            ],
            rows,
            whole_sweep=True,
        )
    ]


def _history(tuning: dict[str, Any]) -> list[Block]:
    trials, styles = tuning["trials"], {"trial": "d", "score": ".4f", "runs": "d"}
    keys = dict.fromkeys(key for trial in trials for key in trial if key != "dropped")
    return [
        Figure(
            "history",
            f"The score is {_SCORES[tuning['objective']]}. The worst trials sit at the top edge.",
            partial(plots.tuning_history, trials=trials, winner=tuning["winner"]),
        ),
        Table(
            "trials",
            "Every trial. One that was dropped early has fewer runs.",
            [Column(key, styles.get(key, ".6g")) for key in keys],
            [[trial.get(key) for key in keys] for trial in trials],
            folded=True,
        ),
    ]


def _importances(tuning: dict[str, Any]) -> list[Block]:
    return [
        Figure(
            "importances",
            f"Optuna's estimate of how much each setting matters, from {len(tuning['trials'])} "
            "trials. Treat it with caution: most were raced on a few seeds, and they crowd round "
            "the winner, so another job may rank the settings otherwise. The ablation is measured "
            "on fresh seeds.",
            partial(plots.importances, shares=tuning["importances"]),
            height=0.9 + 0.25 * len(tuning["importances"]),
        )
    ]
