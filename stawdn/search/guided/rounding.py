"""Rounding: from relaxed designs to whole ones, each checked by a true solve."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from stawdn.network import Bools, Floats, Ints
from stawdn.search.context import Search, State, state_of
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.programme import Linearised, Programme
from stawdn.search.guided.relaxation import Relaxed, Relaxer

_RADIUS = 3.0  # of trust; wide, since whole sizes cannot balance a loop at given flows
_MOST_ATTEMPTS = 4
_SETTLED = 2e-4  # of the cost: a smaller saving is not worth another programme
_NEAR_MISS = 0.003  # above the cheapest design: the next linearisation may make up that much
_MOST_MENDS = 30
_REGION = 100  # decisions
_CHOICES = 300  # options, in a region of a small design
_AFFORDABLE = 250_000  # free decisions times branches, in one integer programme


class Rounder:
    """Makes whole designs by programmes. The search evaluates each, and keeps the best."""

    def __init__(
        self, search: Search, branches: Branches, programme: Programme, relaxer: Relaxer
    ) -> None:
        self._search, self._branches = search, branches
        self._programme, self._relaxer = programme, relaxer

    def round_up(self, state: Relaxed) -> None:
        """Take the next size up; while that breaks a limit, let a linear programme add more."""
        branches = self._branches
        design = branches.ceiling(state.mix)
        for _ in range(_MOST_ATTEMPTS):
            found = self._evaluate(design)
            if found.violation == 0 or found.cost >= self._search.cheapest:
                break
            point = self._relaxer.linearise(Relaxed.of(design, branches))
            proposal = point and self._programme.relaxed(
                point, np.array(1.0), allowed=self._between(design, branches.problem.option_counts)
            )
            if proposal is None:
                break
            design = branches.ceiling(proposal.mix)

    def round(self, state: Relaxed) -> State | None:
        """The best whole design that integer programmes find within a size of a relaxed one.

        It may be slightly infeasible, or None. If the decisions are too many for a programme, those
        that are split between sizes are freed first, then those above their smallest size.
        """
        level = self._branches.level(state.mix)
        split = np.abs(level - level.round()) > 1e-6
        order = np.argsort(self._search.rng.random(len(level)) - 2 * split - (level > 0.5))
        return self._solve_whole(
            state, free=order[: _AFFORDABLE // len(self._branches.start) + 1], cutoff=1 + _NEAR_MISS
        )

    def refine(self, design: Ints) -> None:
        """Choose afresh, by integer programmes, in one random region of a whole design.

        A small design, which rounding has covered within a size, gets the choice of every size:
        where prices are concave, as with "not built", the best may be far from the relaxed one.
        """
        is_small = len(design) <= _REGION
        reach = int(self._search.problem.option_counts.max()) if is_small else 1
        self._solve_whole(
            Relaxed.of(design, self._branches),
            free=self._around_a_random_node()[: _CHOICES // reach if is_small else _REGION],
            cutoff=1 - 1e-6,
            reach=reach,
        )

    def _around_a_random_node(self) -> Ints:
        """The sized branches' decisions, the nearest first, along paths of random lengths."""
        branches, rng = self._branches, self._search.rng
        nodes = len(branches.problem.network.node_ids)
        lengths = rng.uniform(0.01, 1, len(branches.start))
        ends = np.array([branches.start, branches.end], np.int32)  # as older SciPys need
        graph = coo_array((lengths, tuple(ends)), shape=(nodes, nodes)).tocsr()
        distance = csgraph.dijkstra(graph, directed=False, indices=rng.integers(nodes))
        nearest = branches.decision[np.argsort(distance[branches.start], kind="stable")]
        return nearest[nearest >= 0]

    def _solve_whole(
        self, state: Relaxed, free: Ints, cutoff: float, reach: int = 1
    ) -> State | None:
        """The best design of a few integer programmes, each linearised around the one before.

        Args:
            state: Where to start.
            free: The decisions that may change. The others are rounded up.
            cutoff: The highest objective worth seeking, as a multiple of the best design's cost.
            reach: The sizes by which a decision may move in one programme.
        """
        found: list[State] = []
        while len(found) < _MOST_ATTEMPTS and (point := self._relaxer.linearise(state)):
            if (latest := self._next_whole(point, free, cutoff, reach)) is None:
                break
            is_settled = any(
                (latest.design == earlier.design).all()
                or (earlier.violation == 0 and latest.cost >= earlier.cost * (1 - _SETTLED))
                for earlier in found
            )
            found.append(latest)
            if is_settled:
                break
            state = Relaxed.of(latest.design, self._branches)
        return min(found, key=lambda state: state.objective(self._programme.penalty), default=None)

    def _next_whole(self, point: Linearised, free: Ints, cutoff: float, reach: int) -> State | None:
        """The design of one integer programme around a point, as `_solve_whole` describes it."""
        level = self._branches.level(point.mix)
        low, high = np.tile(self._branches.ceiling(point.mix).astype(float), (2, 1))
        low[free], high[free] = level[free] - reach - 0.01, level[free] + reach + 0.01
        proposal = self._programme.whole(
            point, _RADIUS, self._between(low, high), cutoff * self._search.cheapest
        )
        if proposal is None:
            return None
        return self._evaluate(self._branches.level(proposal.mix).round().astype(np.int64))

    def _between(self, low: Floats | Ints, high: Floats | Ints) -> Bools:
        """By place in a mix: whether its option is from its decision's `low` to its `high`."""
        decision, option = self._branches.decision_at, self._branches.option_at
        return (low[decision] <= option) & (option <= high[decision])

    def _evaluate(self, design: Ints) -> State:
        """Have the search evaluate a design, once its taper, which no row states, is mended."""
        search = self._search
        for _ in range(_MOST_MENDS if search.problem.rules.taper else 0):
            search.count_solve()
            before, solution = design, search.evaluator.solve(search.problem.pipework(design))
            for kind in search.evaluator.verdict.enforced:
                design = kind.mend(solution, design)
            if (design == before).all():
                break
        found = state_of(search, design)
        if found.violation == 0 and found.cost < search.cheapest:  # a recheck has turned it down
            return state_of(search.evaluator, design)
        return found
