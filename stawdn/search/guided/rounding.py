"""From relaxed designs to whole ones, each checked by a true solve."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from stawdn.hydraulics.limits.solved import Solved
from stawdn.network.model import Bools, Floats, Ints
from stawdn.search.context import Search, State
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.programme import Programme
from stawdn.search.guided.relaxation import Relaxed, Relaxer
from stawdn.search.guided.tangents import is_crowded

_RADIUS = 3.0  # wide, since whole sizes cannot balance a loop at given flows
_MOST_ATTEMPTS, _SETTLED = 4, 2e-4
_NEAR_MISS = 0.003  # above the cheapest design: the next linearisation may make up that much
_MOST_MENDS = 30
_REGION = 100  # decisions
_CHOICES = 300  # options, in a region of a small design
_AFFORDABLE = 250_000  # free decisions times branches, in one integer programme


class Rounder:
    def __init__(
        self, search: Search, branches: Branches, programme: Programme, relaxer: Relaxer
    ) -> None:
        self._search, self._branches = search, branches
        self._programme, self._relaxer = programme, relaxer
        self._counts = search.problem.option_counts

    def round_up(self, state: Relaxed) -> None:
        """Take the next size up; while that breaks a limit, let a linear programme add more."""
        design = self._branches.ceiling(state.mix)
        for _ in range(_MOST_ATTEMPTS):
            found = self._evaluate(design)
            hopeless = found.violation == 0 or found.cost >= self._search.cheapest
            point = (
                None if hopeless else self._relaxer.linearise(Relaxed.of(design, self._branches))
            )
            larger = self._between(design, self._counts)
            plan = point and self._programme.relaxed(point, np.array(1.0), allowed=larger)
            if plan is None:
                break
            before, design = design, self._branches.ceiling(plan.mix)
            if is_crowded(self._branches) and (design == before).all():
                break
        if is_crowded(self._branches) and self._search.improvements:
            self._relink(design)

    def _relink(self, design: Ints) -> None:
        """A programme sees little of tanks' cycles, so try designs between this and the best."""
        search, width = self._search, self._search.evaluator.width
        rows, costs, failures = np.arange(len(design)), search.problem.option_costs, 0
        while failures < _MOST_ATTEMPTS and search.problem.cost(design) < search.cheapest:
            assert search.best is not None
            best, cheapest = search.best.design, search.cheapest
            saves = costs[rows, design] < costs[rows, best]
            share = search.rng.uniform(0, 1, (width, 1)) ** (1 + failures)
            taken = search.rng.random((width, len(design))) < np.where(saves, share, share**0.5)
            mixed = np.where(taken, design, best)
            search.evaluate(mixed[np.argsort(search.evaluator.costs(mixed), kind="stable")])
            failures = failures + 1 if search.cheapest > cheapest * (1 - _NEAR_MISS) else 0

    def round(self, state: Relaxed) -> State | None:
        """Of very many decisions, the free ones are the split ones and then some others."""
        level = self._branches.level(state.mix)
        split = np.abs(level - level.round()) > 1e-6
        order = np.argsort(self._search.rng.random(len(level)) - 2 * split - (level > 0.5))
        free = order[: _AFFORDABLE // len(self._branches.start) + 1]
        return self._solve_whole(state, free, 1 + _NEAR_MISS)

    def refine(self, design: Ints) -> None:
        """Choose afresh in one random region of a whole design.

        A small design, which rounding has covered within a size, gets the choice of every size:
        where prices are concave, as with "not built", the best may be far from the relaxed one.
        """
        small = len(design) <= _REGION
        reach = int(self._counts.max()) if small else 1
        region = _CHOICES // reach if small else _REGION
        branches, rng = self._branches, self._search.rng
        nodes = len(self._search.problem.network.node_ids)
        lengths = rng.uniform(0.01, 1, len(branches.start))
        ends = np.array([branches.start, branches.end], np.int32)  # as older SciPys need
        graph = coo_array((lengths, tuple(ends)), shape=(nodes, nodes)).tocsr()
        distance = dijkstra(graph, directed=False, indices=rng.integers(nodes))
        nearest = branches.decision[np.argsort(distance[branches.start], kind="stable")]
        free = nearest[nearest >= 0][:region]
        self._solve_whole(Relaxed.of(design, branches), free, 1 - 1e-6, reach)

    def _solve_whole(
        self, state: Relaxed, free: Ints, cutoff: float, reach: int = 1
    ) -> State | None:
        """Integer programmes, each within `reach` sizes of the last and linearised around it."""
        found: list[State] = []
        while len(found) < _MOST_ATTEMPTS and (point := self._relaxer.linearise(state)):
            low = self._branches.ceiling(state.mix).astype(float)
            high, level = low.copy(), self._branches.level(state.mix)
            low[free], high[free] = level[free] - reach - 0.01, level[free] + reach + 0.01
            allowed = self._between(low, high)
            plan = self._programme.whole(point, _RADIUS, allowed, cutoff * self._search.cheapest)
            if plan is None:
                break
            latest = self._evaluate(self._branches.level(plan.mix).round().astype(np.int64))
            settled = any(
                (latest.design == earlier.design).all()
                or (earlier.violation == 0 and latest.cost >= earlier.cost * (1 - _SETTLED))
                for earlier in found
            )
            found.append(latest)
            if settled:
                break
            state = Relaxed.of(latest.design, self._branches)
        return min(found, key=lambda state: state.objective(self._programme.penalty), default=None)

    def _between(self, low: Floats | Ints, high: Floats | Ints) -> Bools:
        """The places in a mix of each decision's options from `low` to `high`."""
        option = np.arange(self._counts.sum()) - np.repeat(self._branches.first, self._counts)
        return (np.repeat(low, self._counts) <= option) & (option <= np.repeat(high, self._counts))

    def _evaluate(self, design: Ints) -> State:
        problem, evaluator = self._search.problem, self._search.evaluator
        for _ in range(_MOST_MENDS * problem.rules.taper):
            self._search.count_solve()
            solved, before = (
                Solved(problem, pipes := problem.pipework(design), evaluator.solve(pipes)),
                design,
            )
            for kind in evaluator.verdict.enforced:
                design = kind.mend(solved, design)
            if (design == before).all():
                break
        (cost,), (violation,) = self._search.evaluate(design)
        if violation == 0 and cost < self._search.cheapest:  # its referee has turned it down
            violation = evaluator.violations(design[None], 1.0)[0]
        return State(design, float(cost), float(violation))
