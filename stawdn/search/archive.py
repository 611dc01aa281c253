"""The feasible designs that no other beats on both cost and network resilience."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Problem
from stawdn.search.defaults import check_effort

MOST_POINTS, _FEWEST_POINTS = 2000, 20
_CHECKING = 60.0  # seconds, estimated, in which EPANET can go through a whole front
_ALIKE = 1e-9  # of resilience
_CURVE_STEP = 1.1


class Point(NamedTuple):
    cost: float
    resilience: float
    design: tuple[int, ...]


def undominated(cost: Floats, resilience: Floats) -> Ints:
    """Their places, by rising cost. Of equals, the first stays."""
    order = np.lexsort((-resilience, cost))
    before = np.maximum.accumulate(np.append(-np.inf, resilience[order]))[:-1]
    return order[resilience[order] > before + _ALIKE]


def pooled(points: Iterable[Point]) -> tuple[Point, ...]:
    every = list(points)
    cost, resilience = np.array([point[:2] for point in every]).reshape(-1, 2).T
    return tuple(every[at] for at in undominated(cost, resilience))


def hypervolume(problem: Problem, cost: Floats, resilience: Floats) -> float:
    """The share that they dominate of all the costs that prices allow, by resilience 0 to 1."""
    import moocore

    offered = np.arange(problem.option_costs.shape[1]) < problem.option_counts[:, None]
    least = np.where(offered, problem.option_costs, np.inf).min(axis=1).sum()
    scaled = (cost - least) / (problem.option_costs.max(axis=1).sum() - least or 1.0)
    points = np.column_stack([scaled, 1 - resilience.clip(0, 1)])
    return float(moocore.hypervolume(points, ref=[1, 1])) if len(points) else 0.0


class Archive:
    """By rising cost. Past its `capacity` it drops the points that add least, but never an end.

    Attributes:
        curve: Its hypervolume against evaluations.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        affordable = int(_CHECKING / check_effort(problem))
        self.capacity = min(max(affordable, _FEWEST_POINTS), MOST_POINTS)
        self.cost, self.resilience = np.empty(0), np.empty(0)
        self.designs = np.empty((0, len(problem.option_counts)), np.int64)
        self.curve: list[tuple[int, float]] = []
        self._held = self.cost, self.resilience, self.designs  # one reference, for other threads

    def __len__(self) -> int:
        return len(self.cost)

    def would_take(self, cost: Floats, resilience: Floats) -> np.ndarray:
        floor = np.append(-np.inf, self.resilience)[np.searchsorted(self.cost, cost, side="right")]
        return resilience > floor + _ALIKE

    def add(self, designs: Ints, cost: Floats, resilience: Floats, evaluations: int) -> None:
        if len(new := np.flatnonzero(self.would_take(cost, resilience))):
            old = len(self)
            cost, resilience = (
                np.append(self.cost, cost[new]),
                np.append(self.resilience, resilience[new]),
            )
            kept = undominated(cost, resilience)
            while (over := len(kept) - self.capacity) > 0:
                kept = np.delete(kept, _least_useful(cost[kept], resilience[kept], over))
            merged = self.designs[kept.clip(max=old - 1)] if old else designs[new[kept]]
            merged[kept >= old] = designs[new[kept[kept >= old] - old]]
            self._held = self.cost, self.resilience, self.designs = (
                cost[kept],
                resilience[kept],
                merged,
            )
        if len(self) and (not self.curve or evaluations > _CURVE_STEP * self.curve[-1][0]):
            self.curve.append((evaluations, hypervolume(self._problem, self.cost, self.resilience)))

    def points(self, most: int = MOST_POINTS) -> list[Point]:
        """Spread evenly, if there are more than `most`."""
        held = self._held
        chosen = np.linspace(0, len(held[0]) - 1, min(most, len(held[0]))).round().astype(int)
        columns = (column[chosen].tolist() for column in held)
        return [
            Point(cost, index, tuple(design)) for cost, index, design in zip(*columns, strict=True)
        ]


def _least_useful(cost: Floats, resilience: Floats, most: int) -> Ints:
    """Inner points that alone dominate least, and no two neighbours."""
    own = np.diff(cost)[1:] * np.diff(resilience)[:-1]
    around = np.concatenate([[np.inf], own, [np.inf]])
    lows = np.flatnonzero((own < around[:-2]) & (own <= around[2:]))
    return 1 + lows[np.argsort(own[lows], kind="stable")[: min(most, len(lows) // 2 + 1)]]
