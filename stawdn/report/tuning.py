"""The section for a tuning job."""

from functools import partial
from typing import Any

from stawdn.report import findings, plots
from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.groups import setting_text

_SCORES = {
    "mean_cost": "a run's feasible cost over the cheapest that the defaults found",
    "success_rate": "the share of runs that miss the target",
    "evaluations_to_target": "the share of the budget spent on reaching the target, 2 for a miss",
}


def tuning_section(title: str, tuning: dict[str, Any]) -> Section:
    trials, shares = tuning["trials"], tuning["importances"]
    settings = [(key, setting_text(value)) for key, value in tuning["settings"].items()]
    finalists = [(entry["trial"], entry["score"]) for entry in tuning["finalists"]]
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
    caption = "Optuna's estimate of how much each setting matters, among the trials that were made."
    parts: dict[str, list[Block]] = {
        "Chosen settings": [
            Table("settings", "As in tuned.yaml.", [Column("key"), Column("value")], settings),
            Table(
                "finalists",
                "The best trials, run again on fresh seeds to choose the winner.",
                [Column("trial", "d"), Column("score", ".4f")],
                finalists,
            ),
        ],
        "History": history,
        "Importances": [Figure("importances", caption, draw, 0.9 + 0.25 * len(shares))]
        if shares
        else [],
    }
    return Section(title, findings.tuning_findings(tuning), parts)
