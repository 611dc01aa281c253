"""The part of a section that shows fronts of cost against network resilience."""

from collections.abc import Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from stawdn.errors import counted
from stawdn.intervals import ALPHA, skewed_interval
from stawdn.report.blocks import Block, Column, Figure, Table
from stawdn.report.differences import BETTER, EQUIVALENT, difference, percent
from stawdn.report.groups import Entry, Group
from stawdn.report.statistics import rank_test
from stawdn.search.archive import Point
from stawdn.tracking.record import knee

_MOST_DRAWN = 8


def front_summary(front: Sequence[Point]) -> str:
    first, bend, last = (
        f"{front[at].resilience:.4f} for {front[at].cost:,.0f}" for at in (0, knee(front), -1)
    )
    return (
        f"{counted(len(front), 'point')}, with network resilience from {first} to {last}. "
        f"The knee is point {knee(front) + 1}, with {bend}."
    )


def _volumes(group: Group) -> dict[Entry, dict[int, float]]:
    """By seed, the best entry first."""
    found = {
        entry: {run["seed"]: run["hypervolume"] for run in entry.runs}
        for entry in group.ranking
        if entry.setting("hypervolume") is not None
    }
    return dict(sorted(found.items(), key=lambda item: -fmean(item[1].values())))


def front_findings(group: Group) -> list[str]:
    """Searches for fronts are compared by hypervolume, and not by their cheapest points."""
    if len(volumes := _volumes(group)) < 2:
        return []
    (leader, own), *others = volumes.items()
    said = [f"{leader.label} has the largest mean hypervolume, {fmean(own.values()):.4f}."]
    alpha = ALPHA / group.siblings / (len(volumes) * len(others) / 2)
    for entry, theirs in others[:_MOST_DRAWN]:
        if min(len(own), len(theirs)) < 2:
            said.append(f"Against {entry.label}: too few runs to tell.")
            continue
        scale, (chance, p) = (
            fmean(theirs.values()) or 1.0,
            rank_test([*own.values()], [*theirs.values()]),
        )
        a, b = ({seed: value / scale for seed, value in each.items()} for each in (theirs, own))
        found = difference(a, b, -(p < alpha and chance < 0.5), group.margin, alpha)
        verdict = {BETTER: "is worse", EQUIVALENT: f"is equivalent within {100 * group.margin:g}%"}
        undecided = f"has too few runs to tell; about {found.seeds} seeds would settle it"
        said.append(
            f"{entry.label} ({percent(found.size)}) {verdict.get(found.verdict, undecided)}."
        )
    if group.at_common_budget:
        said.append(f"Their {group.budgets[0]} differ, so a lead may be bought.")
    return [" ".join(said)]


def front_blocks(group: Group) -> list[Block]:
    volumes, front = _volumes(group), (group.design or {}).get("front")
    if not volumes or not front:
        return []
    blocks: list[Block] = [
        Figure(
            "front",
            f"The front of all runs together, with {counted(front['count'], 'point')}. The knee "
            "lies furthest above the line between its ends. The map shows any point's design.",
            partial(_draw_front, front=front),
        )
    ]
    fronts = {
        entry.label: [
            group.fronts.get(f"{entry.setting('configuration')} {seed}", []) for seed in own
        ]
        for entry, own in list(volumes.items())[:_MOST_DRAWN]
    }
    if sum(map(len, fronts.values())) > 1:
        caption = "Attainment surfaces: what half of the runs reach, from the worst to the best."
        blocks.append(Figure("attainment", caption, partial(_draw_attainment, fronts=fronts)))
    columns = [Column("configuration"), Column("hypervolume", ".5f"), Column("points", ",.0f")]
    rows = [
        (e.label, skewed_interval([*own.values()]), e.median("front_points"))
        for e, own in volumes.items()
    ]
    caption = "The share dominated of all the costs that prices allow, by resilience from 0 to 1."
    return [*blocks, Table("hypervolume", caption, columns, rows)]


def _axes(figure: Any) -> Any:
    axes = figure.subplots()
    axes.set(xlabel="cost", ylabel="network resilience")
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.locator_params(axis="x", nbins=6)
    return axes


def _draw_front(figure: Any, front: Mapping[str, Any]) -> None:
    from stawdn.report.plots import COLOURS

    axes, (number, cost, index) = _axes(figure), np.array(front["points"]).T
    axes.plot(cost, index, ".", color=COLOURS[0], markersize=4)
    bend = cost[front["knee"]], index[front["knee"]]
    axes.plot(*bend, "o", color=COLOURS[1], fillstyle="none", markersize=10)
    label = f"knee: point {number[front['knee']]:.0f}"
    axes.annotate(label, bend, (10, -14), textcoords="offset points", color=COLOURS[1])


def _draw_attainment(figure: Any, fronts: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    from stawdn.report.plots import COLOURS

    axes, lines = _axes(figure), []
    costs = np.unique([point[0] for own in fronts.values() for front in own for point in front])
    costs = costs[np.unique(np.linspace(0, len(costs) - 1, 1000).astype(int))]
    for own, colour in zip(fronts.values(), COLOURS, strict=False):
        reached = [
            np.append(-np.inf, index)[np.searchsorted(cost, costs, side="right")]
            for cost, index in (np.array(front).reshape(-1, 2).T for front in own)
        ]
        worst, middle, best = np.quantile(reached, (0, 0.5, 1), axis=0, method="inverted_cdf")
        axes.fill_between(costs, worst, best, step="post", color=colour, alpha=0.2, linewidth=0)
        lines += axes.step(costs, middle, where="post", color=colour, linewidth=1)
    figure.legend(lines, [f" {label}" for label in fronts], loc="outside right upper")
