"""The section for a leaderboard: its table, the ranking's diagram and the anytime curves."""

from functools import partial
from typing import Any

import numpy as np

from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.conclusions.leaderboard import leaderboard_conclusions
from stawdn.report.figures import leaderboard as plots
from stawdn.report.figures.plots import panel_grid
from stawdn.report.leaderboard import NetworkResults, Standings

_SETTINGS = {True: "tuned", False: "defaults"}


def leaderboard_section(standings: Standings) -> Section:
    """The section that opens a leaderboard's report."""
    return Section(
        "leaderboard",
        leaderboard_conclusions(standings),
        parts={
            "Over all networks": [overall_table(standings), _diagram(standings)],
            "On each network": [_table(standings)],
            "Anytime curves": _curves(standings),
        },
    )


def overall_table(standings: Standings) -> Table:
    """A row for each algorithm, with its mean ranks and its tuning; the best first."""
    rows = [
        {
            Column("algorithm"): name,
            **{
                Column(f"{label} by {unit}", ".2f"): standings.mean_ranks(unit, tuned)[name]
                for unit in standings.units
                for tuned, label in _SETTINGS.items()
            },
            Column("tuning runs", ",d"): len(standings.tuning.get(name, ())),
            Column("held-out gain (%)", "+.2f"): standings.held_out_gain(name),
            Column("tuned settings"): standings.tuned_settings(name) or "the defaults",
        }
        for name in standings.mean_ranks(standings.units[0], True)
    ]
    caption = (
        "Mean ranks over the networks, of the tuned among the tuned, and likewise of defaults."
    )
    return Table.of("leaderboard-overall", caption, rows, whole_sweep=True)


def _table(standings: Standings) -> Table:
    rows = [
        _row(standings, network, name, tuned)
        for at, network in enumerate(standings.networks)
        for tuned in _SETTINGS
        for name, _ in sorted(
            standings.ranks[standings.units[0], tuned][at].items(), key=lambda item: item[1].value
        )
    ]
    targets = "; ".join(
        f"{network.name} {network.target:,.0f}"
        for network in standings.networks
        if network.target is not None
    )
    caption = (
        "Costs are those of the feasible runs, at equal evaluations unless a heading says "
        "otherwise. A success reaches the target, "
        f"which is the best known cost, or else the cheapest found here: {targets}. Evaluations to "
        "it are expected ones, counting the runs that miss it. Ranks go by mean cost, and then by "
        "the work to reach it; a run with no design counts as twice the dearest. Brackets are 95% "
        "intervals, a rank's from Mann and Whitney's test against each rival."
    )
    return Table.of("leaderboard", caption, rows, whole_sweep=True, long=True)


def _row(
    standings: Standings, network: NetworkResults, name: str, tuned: bool
) -> dict[Column, Any]:
    at, entry = standings.networks.index(network), network.entries[standings.units[0], tuned, name]
    rate, evaluations = network.successes(entry)
    row = {
        Column("network"): network.name,
        Column("held out"): network.held_out,
        Column("algorithm"): name,
        Column("tuned"): tuned,
        Column("feasible", ".0%"): len(entry.costs) / len(entry.runs),
        Column("best", ",.0f"): min(entry.costs, default=None),
        Column("mean", ",.0f"): entry.mean,
        Column("success rate", ".0%"): rate,
        Column("evaluations to target", ",.0f"): evaluations,
        Column("gain from tuning (%)", "+.2f"): network.gain(name) if tuned else None,
        Column("rank", "g"): standings.ranks[standings.units[0], tuned][at][name],
    }
    for unit in standings.units[1:]:
        row[Column(f"rank by {unit}", "g")] = standings.ranks[unit, tuned][at][name]
        row[Column(f"mean at equal {unit}", ",.0f")] = network.entries[unit, tuned, name].mean
    return row | {Column("seconds", ".2f"): entry.median("seconds")}


def _diagram(standings: Standings) -> Figure:
    panels = {
        f"{label}, by {unit}": standings.mean_ranks(unit, tuned)
        for tuned, label in _SETTINGS.items()
        for unit in standings.units
    }
    return Figure(
        "ranking",
        "Mean ranks. A bar joins those that Nemenyi's test cannot tell apart at 5%.",
        partial(plots.rankings, panels=panels, critical=standings.critical_difference),
        height=2 * (1.4 + 0.22 * len(standings.names)),
    )


def _curves(standings: Standings) -> list[Block]:
    """A figure for each unit, and all their points as a table."""
    blocks: list[Block] = []
    points: list[tuple[Any, ...]] = []
    for unit in standings.units:
        panels = {
            network.name + " (held out)" * network.held_out: {
                (name, tuned): standings.gaps(network, unit, tuned, name)
                for name in standings.names
                for tuned in _SETTINGS
            }
            for network in standings.networks
        }
        points += [
            (network.name, name, tuned, unit, float(work), float(gap))
            for network, curves in zip(standings.networks, panels.values(), strict=True)
            for (name, tuned), curve in curves.items()
            for work, gap in zip(*curve, strict=True)
            if np.isfinite(gap)
        ]
        caption = (
            f"The median run's gap to the target, against {unit}. Solid lines are tuned, and "
            "dotted ones have the defaults. The scale is logarithmic above 0.1%."
        )
        draw = partial(plots.anytime, panels=panels, unit=unit)
        blocks.append(
            Figure(f"anytime-{unit}", caption, draw, 0.7 + 2.3 * panel_grid(len(panels))[0])
        )
    columns = [
        *map(Column, ("network", "algorithm", "tuned", "unit")),
        *(Column("work", ",.5g"), Column("gap (%)", ".3f")),
    ]
    table = Table(
        "leaderboard-anytime", "The curves' points.", columns, points, True, True, long=True
    )
    return [*blocks, table]
