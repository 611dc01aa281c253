"""The cheapest design of a branched network in one case, by dynamic programming from its ends.

Every flow is known, so each choice has a known loss. The *front* of a part of the tree lists, for
each head at its top, the least cost at which that part keeps its minimum heads. A branch's front
follows from that of the node below it, and a node's from those of its branches.

Whole fronts would have millions of points. So the relaxation's prices, as in `pricing`, rule out
the points that cannot be in a design below a target, and the target is raised until one is found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stawdn.bound.model import Model
from stawdn.bound.pricing import Polygons, Prices
from stawdn.network import Floats, Ints

_MOST_POINTS = 10_000_000  # of all fronts, at 24 bytes each
_MOST_CANDIDATES = 2_000_000  # for one front
_FIRST_ROOM = 2e-5  # the share of the relaxation's cost by which the first target lies above it
_ROUNDING = 1e-10  # relative


class TooManyPoints(Exception):
    """The fronts would not fit in the memory that the bound may use."""


class Front(NamedTuple):
    """Pairs of a head that is needed and a cost, by rising head and falling cost."""

    head: Floats
    cost: Floats

    def at(self, head: Floats | float) -> Ints:
        """The cheapest point that needs no more than each head; -1 if there is none."""
        return np.searchsorted(self.head, head, side="right") - 1

    def joined(self, other: "Front") -> "Front":
        """The front of two parts that hang from one node."""
        head = np.union1d(self.head, other.head)
        own, others = self.at(head), other.at(head)
        fits = (own >= 0) & (others >= 0)
        return Front(head[fits], self.cost[own[fits]] + other.cost[others[fits]])


class Step(NamedTuple):
    """By point of a branch's front: the head that it needs, its option, and the head below."""

    head: Floats
    option: Ints
    below: Floats


def is_plain_tree(model: Model) -> bool:
    """Whether the model has one case, and each decision sizes one branch of a tree."""
    decisions = model.branches.decision
    in_tree = decisions[model.branches.tree.link]
    is_single = (decisions >= 0).sum() == (in_tree >= 0).sum() == model.decisions
    return bool(model.branches.is_branched and is_single and len(model.cases) == 1)


class TreeFronts:
    """Sizes a plain tree for its minimum heads.

    Args:
        polygons: Of the whole of the model's region.
        prices: Any will do, and good ones make it quick.
        check: Is called at each branch, and may raise.

    Attributes:
        floor: No design that keeps the minimum heads costs less.
    """

    def __init__(self, polygons: Polygons, prices: Prices, check: Callable[[], None]) -> None:
        self._model = model = polygons.model
        self._tree, self._check = model.branches.tree, check
        least, most = polygons.loss_ranges()
        firsts = np.searchsorted(model.branch[polygons.choices], np.arange(len(model.start) + 1))
        # By step of the tree: its branch's places, and the least that each loses on the way down.
        self._places, self._losses = [], []
        for branch, sign in zip(self._tree.link, self._tree.sign, strict=True):
            own = slice(firsts[branch], firsts[branch + 1])
            self._places.append(model.place[polygons.choices[own]])
            self._losses.append(least[own] if sign > 0 else -most[own])

        # By node: the highest head that it can have; what a metre more is worth to all that hangs
        # from it; and the least that those parts can cost, with that worth of its head added.
        self._highest = np.where(model.is_junction, np.inf, model.high_head)
        for node, parent, loss in zip(
            self._tree.node, self._tree.parent, self._losses, strict=True
        ):
            self._highest[node] = self._highest[parent] - loss.min() + _ROUNDING
        self._worth = prices.of_heads(model).clip(min=0) * model.is_junction
        self._least = self._worth * model.low_head
        for step in reversed(range(len(self._places))):
            node, parent = self._tree.node[step], self._tree.parent[step]
            priced = model.cost[self._places[step]] + self._worth[node] * self._losses[step]
            self._least[node] += priced.min()
            self._least[parent] += self._least[node]
            self._worth[parent] += self._worth[node]
        sources = ~model.is_junction
        relaxed = (self._least - self._worth * model.low_head)[sources].sum()
        self._margin = _ROUNDING * (np.abs(self._least).max() + model.problem.greatest_cost)
        self._relaxed = self.floor = relaxed - self._margin

    def cheapest(self, cutoff: float) -> Ints | None:
        """The cheapest design, whose cost becomes the `floor`; None if none is below the `cutoff`.

        Raises:
            TooManyPoints: The `floor` then has the last target that was ruled out.
        """
        room = _FIRST_ROOM * max(self._relaxed, self._margin, 1e-9)
        while self.floor < cutoff:
            design = self._within(room + 2 * self._margin)
            cost = np.inf if design is None else self._model.problem.cost(design)
            self.floor = min(cost, self._relaxed + room)
            if cost <= self.floor:
                return design
            room = min(2 * room, cost - self._relaxed + self._margin)
        return None

    def _within(self, room: float) -> Ints | None:
        """The cheapest design if it is within `room` of the relaxation; else another, or None."""
        model, tree, steps, points = self._model, self._tree, {}, 0
        fronts = {n: Front(np.array([head]), np.zeros(1)) for n, head in enumerate(model.low_head)}
        for step in reversed(range(len(tree.node))):
            self._check()
            node, parent = tree.node[step], tree.parent[step]
            front, steps[step] = self._through(step, fronts.pop(node), room)
            fronts[parent] = fronts[parent].joined(front)
            if not len(fronts[parent].head):
                return None
            if (points := points + len(front.head)) > _MOST_POINTS:
                raise TooManyPoints

        design, head = np.zeros(model.decisions + 1, dtype=np.int64), model.low_head.copy()
        for step, (node, parent, branch, _) in enumerate(zip(*tree, strict=True)):
            point = np.searchsorted(steps[step].head, head[parent], side="right") - 1
            design[model.branches.decision[branch]] = steps[step].option[point]
            head[node] = steps[step].below[point]
        return design[:-1]  # the last took the options of the branches that are not sized

    def _through(self, step: int, below: Front, room: float) -> tuple[Front, Step]:
        """The front at the top of a step's branch, from that of the node `below`."""
        model, node, parent = self._model, self._tree.node[step], self._tree.parent[step]
        most, parts = self._least[node] + room, []
        for place, loss in zip(self._places[step], self._losses[step], strict=True):
            head = (below.head + loss).clip(min=model.low_head[parent])
            cost = below.cost + model.cost[place]
            is_hopeful = (head <= self._highest[parent]) & (cost + self._worth[node] * head <= most)
            own = np.flatnonzero(is_hopeful)
            option = np.full(len(own), model.option[place])
            parts.append((head[own], cost[own], option, below.head[own]))
            if sum(len(part[0]) for part in parts) > _MOST_CANDIDATES:
                raise TooManyPoints
        head, cost, option, lower = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(head, kind="stable")
        cheapest_before = np.minimum.accumulate(np.append(np.inf, cost[order]))[:-1]
        kept = order[cost[order] < cheapest_before]
        return Front(head[kept], cost[kept]), Step(head[kept], option[kept], lower[kept])
