"""The archive: the feasible designs that no other beats on both cost and network resilience."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stawdn.network import Bools, Floats, Ints, Problem
from stawdn.search.defaults import check_effort

MOST_POINTS, _FEWEST_POINTS = 2000, 20
_CHECKING = 60.0  # seconds, estimated, in which EPANET can go through a whole front
_ALIKE = 1e-9  # a smaller gain in resilience counts as none
_CURVE_STEP = 1.1  # the growth in evaluations from one point of the curve to the next


class Point(NamedTuple):
    """A design on a front, as an option index for each decision, with its two objectives."""

    cost: float
    resilience: float
    design: tuple[int, ...]


def undominated(cost: Floats, resilience: Floats) -> Ints:
    """The indices of the points that no other beats, by rising cost. Of equals, the first stays."""
    order = np.lexsort((-resilience, cost))
    before = np.maximum.accumulate(np.append(-np.inf, resilience[order]))[:-1]
    return order[resilience[order] > before + _ALIKE]


def pooled(points: Iterable[Point]) -> tuple[Point, ...]:
    """The front of all these points, such as those of several runs, by rising cost."""
    every = list(points)
    cost, resilience = np.array([point[:2] for point in every]).reshape(-1, 2).T
    return tuple(every[at] for at in undominated(cost, resilience))


def hypervolume(problem: Problem, cost: Floats, resilience: Floats) -> float:
    """The share, from 0 to 1, that these points dominate of a box that the problem fixes.

    The box runs from the cheapest to the dearest design, and from a resilience of 0 to 1.
    """
    import moocore

    scaled = (cost - problem.least_cost) / (problem.greatest_cost - problem.least_cost or 1.0)
    points = np.column_stack([scaled, 1 - resilience.clip(0, 1)])
    return float(moocore.hypervolume(points, ref=[1, 1])) if len(points) else 0.0


class Archive:
    """The best front that a run has seen so far, by rising cost.

    Attributes:
        capacity: Past so many points it drops those that add least, but never an end.
        cost, resilience, designs: By point. Each change replaces these arrays.
        curve: Its hypervolume against evaluations.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.capacity = int(np.clip(_CHECKING / check_effort(problem), _FEWEST_POINTS, MOST_POINTS))
        self.curve: list[tuple[int, float]] = []
        # One reference to all three arrays, so that another thread never sees half a change.
        self._held = np.empty(0), np.empty(0), np.empty((0, len(problem.option_counts)), np.int64)
        self.cost, self.resilience, self.designs = self._held

    def __len__(self) -> int:
        return len(self.cost)

    def would_take(self, cost: Floats, resilience: Floats) -> Bools:
        """For each point, whether it is more resilient than all here that cost no more."""
        floor = np.append(-np.inf, self.resilience)[np.searchsorted(self.cost, cost, side="right")]
        return resilience > floor + _ALIKE

    def add(self, designs: Ints, cost: Floats, resilience: Floats, evaluations: int) -> None:
        """Take those of some designs that improve the front; `evaluations` is for the `curve`.

        Give an infeasible design a resilience of -inf.
        """
        if len(new := np.flatnonzero(self.would_take(cost, resilience))):
            old = len(self)
            cost = np.append(self.cost, cost[new])
            resilience = np.append(self.resilience, resilience[new])
            kept = undominated(cost, resilience)
            while (over := len(kept) - self.capacity) > 0:
                kept = np.delete(kept, _least_useful(cost[kept], resilience[kept], over))
            # Designs are large, so they are copied once: the old ones, then the new over the rest.
            merged = self.designs[kept.clip(max=old - 1)] if old else designs[new[kept]]
            merged[kept >= old] = designs[new[kept[kept >= old] - old]]
            self._held = cost[kept], resilience[kept], merged
            self.cost, self.resilience, self.designs = self._held
        if len(self) and (not self.curve or evaluations > _CURVE_STEP * self.curve[-1][0]):
            self.curve.append((evaluations, hypervolume(self._problem, self.cost, self.resilience)))

    def points(self, most: int = MOST_POINTS) -> list[Point]:
        """Its points, or an even choice of them if it has more than `most`. Any thread may ask."""
        cost, resilience, designs = self._held
        chosen = np.linspace(0, len(cost) - 1, min(most, len(cost))).round().astype(int)
        return [
            Point(float(cost[at]), float(resilience[at]), tuple(designs[at].tolist()))
            for at in chosen
        ]


def _least_useful(cost: Floats, resilience: Floats, most: int) -> Ints:
    """The indices of up to `most` points that alone dominate least: no end, no two neighbours."""
    own = np.diff(cost)[1:] * np.diff(resilience)[:-1]
    around = np.concatenate([[np.inf], own, [np.inf]])
    lows = np.flatnonzero((own < around[:-2]) & (own <= around[2:]))
    return 1 + lows[np.argsort(own[lows], kind="stable")[: min(most, len(lows) // 2 + 1)]]
