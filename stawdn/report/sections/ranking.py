"""The section that compares configurations over all the networks of a study."""

from functools import partial

import numpy as np

from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.figures import plots
from stawdn.report.ranking import TARGETS, Ranking

_MOST_DRAWN = 30  # configurations


def ranking_section(ranking: Ranking) -> Section:
    """The ranks on each network, their means, and the targets that the leaders reach."""
    ranks = ranking.ranks()
    means = {"mean rank": ranks.mean(axis=0)}
    if ranking.budgets_differ:
        means["mean rank at the common budget"] = ranking.ranks(equal=True).mean(axis=0)
    networks = {group.problem: group.name for group in ranking.groups}.values()
    numbers = np.vstack([*means.values(), ranks]).tolist()
    rows = sorted(zip(ranking.entries, *numbers, strict=True), key=lambda row: row[1])
    drawn = {name: mean_rank for name, mean_rank, *_ in rows[:_MOST_DRAWN]}
    curves = {name: ranking.targets_reached(name) for name in list(drawn)[: len(plots.COLOURS)]}
    parts: dict[str, list[Block]] = {
        "Ranks": [
            Table(
                "ranking",
                "Ranks by mean cost. A run with no feasible design counts as twice the dearest.",
                [
                    Column("configuration"),
                    *(Column(heading, ".2f") for heading in means),
                    *(Column(f"rank on {network}", "g") for network in networks),
                ],
                rows,
                whole_sweep=True,
            ),
            Figure(
                "critical-difference",
                "Mean ranks. A bar joins those that Nemenyi's test cannot tell apart at 5%.",
                partial(
                    plots.critical_difference, ranks=drawn, critical=ranking.critical_difference
                ),
                height=1.5 + 0.25 * len(drawn),
            ),
        ],
        "Targets": [
            Figure(
                "targets",
                f"The share of (network, target) pairs reached, over all runs. The {len(TARGETS)} "
                f"targets lie from {TARGETS[0]:.0%} to 0% above the best cost known or found.",
                partial(plots.reached, curves=curves),
            )
        ],
    }
    return Section("All networks", ranking.conclusions(), parts)
