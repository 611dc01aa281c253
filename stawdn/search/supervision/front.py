"""A run's front as it is returned: every point checked by EPANET, with the run's design first."""

from collections.abc import Iterable

import numpy as np

from stawdn.hydraulics import EpanetEvaluator, Verdict
from stawdn.search.archive import Point, hypervolume, pooled
from stawdn.search.context import Search, State


def holding(points: Iterable[Point], epanet: EpanetEvaluator, verdict: Verdict) -> list[Point]:
    """The points whose designs hold in EPANET, at the file's own accuracy and at a tight one."""
    return [
        point
        for point in points
        if not epanet.preview(epanet.problem.pipework(point.design)).violation(verdict)
    ]


def checked_points(
    search: Search, epanet: EpanetEvaluator, notes: list[str], warnings: list[str] | None = None
) -> list[Point]:
    """The archive's points that hold. Another formula decides for itself, as for any design.

    What the user should know goes into `notes`, or into `warnings` where the front has one.
    """
    assert search.front is not None
    points = search.front.points()
    held = holding(points, epanet, search.evaluator.verdict)
    failing, own_formula = len(points) - len(held), search.evaluator.headloss.omega is not None
    if failing and own_formula:
        (notes if warnings is None else warnings).append(
            f"{failing:,} of the front's {len(points):,} points FAIL under EPANET's own "
            "formula. For a front that holds, use headloss=epanet."
        )
    elif failing:
        notes.append(f"{failing:,} points of the front failed in EPANET, and were left out.")
    points = points if own_formula else held
    if points and (search.best is None or points[0].cost <= search.cheapest):
        first = State(np.array(points[0].design), points[0].cost, 0.0)
        search.offer(first, search.evaluations, search.solves)
        if search.cheapest == first.cost:  # of equally cheap designs, the most resilient
            search.replace_best(first)
    return points


def final_front(
    search: Search, points: list[Point], best: State
) -> tuple[tuple[Point, ...], tuple[tuple[int, float], ...]]:
    """The front and its curve, in which no earlier value is above the checked one."""
    assert search.front is not None
    front: tuple[Point, ...] = ()
    if best.violation == 0:
        first = Point(
            cost=best.cost,
            resilience=float(search.evaluator.objectives(best.design).resilience[0]),
            design=tuple(best.design.tolist()),
        )
        front = pooled([first, *(point for point in points if point.cost > best.cost)])
    last = hypervolume(search.problem, *np.array([point[:2] for point in front]).reshape(-1, 2).T)
    earlier = [
        (at, min(value, last)) for at, value in search.front.curve if at < search.evaluations
    ]
    return front, (*earlier, (search.evaluations, last))
