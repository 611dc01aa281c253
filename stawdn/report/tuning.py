"""The section for a tuning job."""

from functools import partial
from typing import Any

from stawdn.intervals import skewed_interval
from stawdn.report import plots
from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.groups import setting_text
from stawdn.report.tuning_findings import behind_tuned, by_seed, tuning_findings

_SCORES = {
    "mean_cost": "a run's feasible cost over the cheapest that the defaults found",
    "success_rate": "the share of runs that miss the target",
    "evaluations_to_target": "the share of the budget spent on reaching the target, 2 for a miss",
    "hypervolume": "1 less the hypervolume of a run's front",
    "anytime": "the mean cheapest feasible cost against log evaluations, over the defaults' best",
}


def tuning_section(title: str, tuning: dict[str, Any], margin: float = 0.01) -> Section:
    trials, shares = tuning["trials"], tuning["importances"]
    settings = [(key, setting_text(value)) for key, value in tuning["settings"].items()]
    finalists = [
        (e["trial"], e["score"], e.get("estimate", e["score"])) for e in tuning["finalists"]
    ]
    keys = [
        key for key in dict.fromkeys(key for trial in trials for key in trial) if key != "dropped"
    ]
    styles = {"trial": "d", "score": ".4f", "runs": "d"}
    history: list[Block] = [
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
    draw = partial(plots.importances, shares=shares)
    caption = (
        f"Optuna's estimate of how much each setting matters, from {len(trials)} trials. Treat it "
        "with caution: most were raced on a few seeds, and they crowd round the winner, so another "
        "job may rank the settings otherwise. The ablation is measured on fresh seeds."
    )
    parts: dict[str, list[Block]] = {
        "Chosen settings": [
            Table("settings", "As in tuned.yaml.", [Column("key"), Column("value")], settings),
            Table(
                "finalists",
                "The best trials, run again on fresh seeds to choose the winner. The lowest "
                "estimate wins; with the model sampler it also draws on the trials nearby.",
                [Column("trial", "d"), Column("score", ".4f"), Column("estimate", ".4f")],
                finalists,
            ),
        ],
        "Ablation": [_ablation(tuning["ablation"])] if "ablation" in tuning else [],
        "History": history,
        "Importances": [Figure("importances", caption, draw, 0.9 + 0.25 * len(shares))]
        if shares
        else [],
    }
    return Section(title, tuning_findings(tuning, margin), parts)


def _ablation(path: list[dict[str, Any]]) -> Table:
    columns = [Column("step", "d"), Column("setting"), Column("from"), Column("to")]
    columns += [Column("score", ".4f"), Column("change", "+.4f"), Column("behind tuned", "+.4f")]
    scores = [by_seed(step["scores"], step["seeds"]) for step in path]
    rows = [
        (
            number,
            step["key"],
            *(None if step[end] is None else setting_text(step[end]) for end in ("from", "to")),
            skewed_interval(scores[number]),
            skewed_interval(scores[number] - scores[number - 1]),
            behind,
        )
        for number, (step, behind) in enumerate(zip(path, behind_tuned(path), strict=True))
        if number
    ]
    caption = "The defaults won, so no setting changed."
    if path:
        caption = (
            f"From the defaults, which score {scores[0].mean():.4f}, to the tuned settings, one "
            f"change at a time, on {path[0]['seeds']} fresh seeds. Brackets are 95% intervals."
        )
    return Table("ablation", caption, columns, rows, whole_sweep=True)
