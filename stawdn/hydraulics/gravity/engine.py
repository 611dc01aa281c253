"""The evaluator for gravity networks, which lays a problem out as the arrays of `solver`."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from stawdn.hydraulics.evaluator import Evaluator, Objectives, Scores
from stawdn.hydraulics.gravity import solver
from stawdn.hydraulics.gravity.resilience import UNDEFINED, resilience_inputs
from stawdn.hydraulics.gravity.solver import DemandRows, GravitySystem
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.hydraulics.kernel import (
    UNSOLVED,
    WIDTH,
    catalogue,
    closure_rows,
    down_column,
    in_lane,
    inlined,
    lane_rows,
    lay_out,
    loss_law,
    matrix,
    pick,
    spread,
    work_arrays,
)
from stawdn.hydraulics.kernel.compiling import kernel
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.verdict import Leeway
from stawdn.hydraulics.zones import is_optional
from stawdn.network import Floats, Ints, Pipework, Problem

MAX_ITERATIONS = 100

_FEW = 6  # designs, which would leave lanes idle

_solve_rows, _score_rows = kernel(solver.solve_rows), kernel(solver.score_rows)


class GravityEvaluator(Evaluator):
    """The compiled loop-flow Newton solver, for networks of pipes and fixed heads.

    Its `solve` and `by_loading` are quick, and take every loading whatever its `loadings` are.

    Attributes:
        system: What a compiled search hands to `solver.score`.
    """

    engine, width = "compiled", WIDTH

    def __init__(
        self, problem: Problem, headloss: HeadLoss, max_iterations: int = MAX_ITERATIONS
    ) -> None:
        super().__init__(problem, headloss)
        network, links = problem.network, problem.links
        self._layout = layout = lay_out(
            links.start, links.end, network.is_junction, is_optional(problem)
        )
        self._rows, time = self._demand_rows()
        self._time = time + problem.time_shifts[self._rows.loading]
        checks, placing = self.verdict.compiled("gravity", layout)
        table = headloss.coefficients(problem, links.row_link, links.states)
        work = work_arrays(layout.topology, len(links.start), len(network.node_ids), placing.rows)
        work.pipes[:] = layout.in_every_lane(table[links.first_row])
        own, exponent = (
            self._rows.loading < problem.own_loadings,
            headloss.exponent(network.friction),
        )
        self._resilience = resilience_inputs(
            placing, self._rows.loading[own], self._rows.demand[own]
        )
        self._own_rows = DemandRows._make(each[own] for each in self._rows)
        is_peak = (self._rows.loading == problem.peak_loading) & (time == problem.peak_time)
        self.system = GravitySystem(
            topology=layout.topology,
            catalogue=catalogue(placing, table),
            law=loss_law(exponent, None if problem.closable.any() else table),
            rows=self._rows,
            closures=closure_rows([list(case.closed) for case in problem.loadings], layout.place),
            checks=checks,
            resilience=self._resilience._replace(demand=self._resilience.demand[:0]),
            work=work,
            peak_row=int(is_peak.argmax()),
            per_metre=1 / network.units.length.si,
            max_iterations=max_iterations,
        )
        # `solve` takes pipes in any state, so it needs the whole law, and room of its own for them.
        own_pipes = work._replace(pipes=lane_rows(*work.pipes.shape[:-1]))
        self._for_solve = self.system._replace(law=loss_law(exponent), work=own_pipes)

    def eased(self, leeway: Leeway) -> Self:
        other = super().eased(leeway)
        checks, _ = other.verdict.compiled("gravity", self._layout)
        return other._changed(system=self.system._replace(checks=checks))

    def with_loadings(self, loadings: Sequence[int]) -> Self:
        return super().with_loadings(loadings)._changed(system=self._system_on(loadings))

    def evaluate(self, designs: np.typing.ArrayLike, rho: float = 1.0) -> Scores:
        problem, batch = self.problem, self.problem.as_batch(designs)
        if len(batch) < _FEW and len(self.loadings) == len(problem.loadings) > problem.own_loadings:
            each = (self._case_by_case(design, rho) for design in problem.check_designs(batch))
            return Scores(self.costs(batch), np.array([violation for violation, _ in each]))
        cost, _, violation = self._scores(self.system, batch, rho)
        return Scores(cost, violation)

    def objectives(self, designs: np.typing.ArrayLike) -> Objectives:
        system = self.system._replace(resilience=self._resilience)
        found = self._scores(system, self.problem.as_batch(designs), 1.0)
        found.resilience[~(found.resilience < UNDEFINED)] = 0.0
        return found

    def violations(self, designs: Ints, rho: float) -> Floats:
        return self.evaluate(designs, rho).violation

    def by_loading(self, design: Ints) -> Floats:
        return self._case_by_case(design, 1.0)[1]

    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Solution:
        work, rows, layout = self._for_solve.work, self._rows, self._layout
        table = self.headloss.coefficients(self.problem, np.arange(len(work.flow)), pipes, stretch)
        work.pipes[:] = layout.in_every_lane(table)
        head, flow = np.empty(rows.demand.shape), np.empty(rows.tree_flow.shape)
        balanced = np.empty(len(head), dtype=bool)
        _solve_rows(self._for_solve, head, flow, balanced)
        flow = (flow * layout.sign).take(layout.place, axis=1)
        return Solution(
            self.problem,
            pipes,
            rows.loading,
            self._time,
            head,
            flow,
            rows.demand,
            bool(balanced.all()),
        )

    def _demand_rows(self) -> tuple[DemandRows, Ints]:
        """The steady states of every loading, and the time of each."""
        problem, network, links = self.problem, self.problem.network, self.problem.links
        times = [problem.instants(loading) for loading in range(len(problem.loadings))]
        loading, time = np.repeat(np.arange(len(times)), [*map(len, times)]), np.concatenate(times)
        demand, head = problem.demands(loading, time), network.source_head[network.steps_at(time)]
        rows = DemandRows(
            loading=loading,
            tree_flow=self._layout.tree_flows(demand),
            drive=matrix(self._layout.around_loops(head[:, links.start] - head[:, links.end])),
            source_head=matrix(head[:, self._layout.topology.sources]),
            demand=demand,
        )
        return rows, time

    def _system_on(self, loadings: Sequence[int]) -> GravitySystem:
        """`system` with the demand rows of some loadings."""
        chosen = np.isin(self._rows.loading, loadings)
        return self.system._replace(rows=DemandRows._make(each[chosen] for each in self._rows))

    def _scores(self, system: GravitySystem, batch: Ints, rho: float) -> Objectives:
        """Run the kernel on a batch, a design a lane."""
        problem, scores = self.problem, Objectives(*np.empty((3, len(batch))))
        if not _evaluate(
            system, problem.option_costs, problem.option_counts, batch, float(rho), scores
        ):
            problem.check_designs(batch)  # raises
        return scores

    def _case_by_case(self, design: Ints, rho: float) -> tuple[float, Floats]:
        """One design's violation, and `by_loading`. A standard's cases share out the lanes."""
        own, loading, batch = self.problem.own_loadings, self._rows.loading, design[None]
        by_loading = np.zeros(len(self.problem.loadings))
        by_loading[:own] = self._scores(
            self.system._replace(rows=self._own_rows), batch, rho
        ).violation
        rows, worst = np.flatnonzero(loading >= own), self.system.work.worst.copy()
        beyond, every_row = np.empty(len(rows)), self.system._replace(rows=self._rows)
        _score_rows(every_row, batch, rows[:, None], loading[rows, None], beyond, worst)
        np.maximum.at(by_loading, loading[rows], beyond)
        total = float(((worst.max(axis=1) * self.system.per_metre) ** float(rho)).sum())
        return total if max(total, by_loading.max()) < UNSOLVED else UNSOLVED, by_loading


@kernel
def _evaluate(
    system: GravitySystem,
    prices: Floats,
    counts: Ints,
    designs: Ints,
    rho: float,
    scores: Objectives,
) -> bool:
    """Fill `scores`, checking, pricing and solving `designs` in one pass over memory.

    Args:
        prices: (decision, option).
        counts: Each decision's number of options.
        designs: (design, decision).

    Returns:
        False if it has stopped at an option that is out of range.
    """
    for first in range(0, len(designs), WIDTH):
        block = designs[first : first + WIDTH]
        if not _in_range(block, counts):
            return False
        cost = spread(0.0)
        for decision in range(len(prices)):
            cost += pick(prices, decision * prices.shape[1], down_column(block, decision))
        for lane in range(len(block)):
            scores.cost[first + lane] = in_lane(cost, lane)
        solver.score(system, block, len(block), rho, scores.violation[first:])
        if len(system.resilience.demand):
            for lane in range(len(block)):
                scores.resilience[first + lane] = system.resilience.lowest[lane]
    return True


@inlined
def _in_range(designs: Ints, counts: Ints) -> bool:
    """Whether every option exists. With no early exit, the loop is vectorised."""
    beyond = False
    for design in range(len(designs)):
        for decision in range(len(counts)):  # unsigned, a negative option is huge
            beyond |= bool(np.uint64(designs[design, decision]) >= np.uint64(counts[decision]))
    return not beyond
