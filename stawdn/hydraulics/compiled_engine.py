"""The compiled engine: lays a problem out as the arrays that the Newton kernel reads."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stawdn.hydraulics import newton
from stawdn.hydraulics.cholesky import indices
from stawdn.hydraulics.evaluator import Evaluator, Objectives, Scores
from stawdn.hydraulics.friction import loss_law
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.hydraulics.jit import inlined, kernel
from stawdn.hydraulics.layout import lay_out
from stawdn.hydraulics.loops import Tree, short_loops, spanning_tree
from stawdn.hydraulics.reserve import UNDEFINED, Reserve
from stawdn.hydraulics.simd import WIDTH, down_column, lane, pick, spread
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.tables import (
    aligned,
    catalogue,
    closure_rows,
    limited_links,
    matrix,
    pipe_rules,
    work_arrays,
    zone_gates,
)
from stawdn.hydraulics.verdict import UNSOLVED, Leeway
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Pipework, Problem

MAX_ITERATIONS = 100

_FEW = 6  # designs, which would leave lanes idle

_record, _score_cases = kernel(newton.record), kernel(newton.score_cases)


@kernel
def _evaluate(
    system: newton.System,
    prices: Floats,
    counts: Ints,
    designs: Ints,
    rho: float,
    scores: Objectives,
) -> bool:
    """Check, price and solve in one pass over memory. Gives False at an option out of range."""
    for first in range(0, len(designs), WIDTH):
        block = designs[first : first + WIDTH]
        if not _in_range(block, counts):
            return False
        cost = spread(0.0)
        for decision in range(len(prices)):
            options = down_column(block, 0, len(block), decision)
            cost += pick(prices, decision * prices.shape[1], options)
        for design in range(len(block)):
            scores.cost[first + design] = lane(cost, design)
        newton.score(system, block, len(block), rho, scores.violation[first:])
        for design in range(len(block) * len(system.reserve.lowest)):
            scores.resilience[first + design] = system.reserve.lowest[0, design]
    return True


@inlined
def _in_range(designs: Ints, counts: Ints) -> bool:
    """With no early exit, the loop is vectorised. Unsigned, a negative option is huge."""
    beyond = False
    for design in range(len(designs)):
        for decision in range(len(counts)):
            beyond |= bool(np.uint64(designs[design, decision]) >= np.uint64(counts[decision]))
    return not beyond


class CompiledEvaluator(Evaluator):
    """The loop-flow Newton solver, for networks of pipes and fixed heads."""

    engine = "compiled"
    width = WIDTH

    def __init__(
        self, problem: Problem, headloss: HeadLoss, max_iterations: int = MAX_ITERATIONS
    ) -> None:
        super().__init__(problem, headloss)
        network, links = problem.network, problem.links
        optional = np.bincount(links.row_link, ~links.states.is_open) > 0
        graph = (links.start, links.end, network.is_junction, optional)
        tree = spanning_tree(*graph)
        self._layout = lay_out(
            network.is_junction, len(links.start), tree, short_loops(*graph, tree)
        )
        limited, ratings = limited_links(self.verdict)
        zones = zone_gates(problem, self._layout.place, self._layout.sign)
        topology, cases = self._layout.topology, self._cases(tree, limited)
        cases = cases._replace(demand=matrix(self._demand[:, : None if len(zones.nodes) else 0]))
        table = headloss.coefficients(problem, links.row_link, links.states)
        work = work_arrays(topology, len(links.start), len(network.node_ids), len(cases.limited))
        work.pipes[:] = table[links.first_row[self._layout.link]].T[:, :, None]
        sizes = catalogue(problem, self._layout.place, table, velocities=len(limited) > 0)
        exponent = headloss.exponent(network.friction)
        law = loss_law(exponent, None if problem.closable.any() else table)
        shut, rules = (
            closure_rows([list(case.closed) for case in problem.loadings], self._layout.place),
            pipe_rules(problem, self._layout, limited),
        )
        self.system = newton.System(
            topology,
            sizes,
            law,
            cases,
            work,
            max_iterations,
            zones,
            ratings,
            shut,
            rules,
            self._peak,
        )
        self._every_case = cases
        self._single = self.system._replace(
            law=loss_law(exponent), work=work._replace(pipes=aligned(*work.pipes.shape))
        )

    def eased(self, leeway: Leeway) -> Self:
        other = super().eased(leeway)
        other._every_case = self._every_case._replace(min_head=matrix(other.limits.min_head))
        other.attend(self.loadings)
        return other

    def attend(self, loadings: list[int]) -> None:
        """A lone solve is quick, and still takes every loading."""
        super().attend(loadings)
        self.system = self._on(loadings)

    def by_loading(self, design: Ints) -> Floats:
        return self._case_by_case(design, 1.0)[1]

    def _on(self, loadings: Sequence[int]) -> newton.System:
        rows, every = np.isin(self._loading, loadings), self._every_case
        if rows.all():
            return self.system._replace(cases=every)
        taken = {
            name: getattr(every, name)[rows]
            for name in ("tree_flow", "drive", "source_head", "loading", "demand")
        }
        return self.system._replace(cases=every._replace(**taken))

    def _case_by_case(self, design: Ints, rho: float) -> tuple[float, Floats]:
        """One design's violation, and `by_loading`. A standard's cases share out the lanes."""
        problem, own, batch = self.problem, self.problem.own_loadings, design[None]
        scores, rows = Objectives(*np.empty((3, 1))), np.flatnonzero(self._loading >= own)
        _evaluate(
            self._on(range(own)), problem.option_costs, problem.option_counts, batch, rho, scores
        )
        beyond, found = np.empty(len(rows)), np.zeros(len(problem.loadings))
        cases = np.stack([rows, self._loading[rows]], axis=1)
        _score_cases(self.system._replace(cases=self._every_case), batch, cases, beyond)
        found[:own] = scores.violation
        np.maximum.at(found, self._loading[rows], beyond)
        total = float(
            ((self.system.work.worst.max(axis=1) * self._every_case.per_metre) ** rho).sum()
        )
        return total if max(total, found.max()) < UNSOLVED else UNSOLVED, found

    def evaluate(self, designs: ArrayLike, rho: float = 1.0) -> Scores:
        problem, batch = self.problem, self.problem.as_batch(designs)
        if len(batch) < _FEW and len(self.loadings) == len(problem.loadings) > problem.own_loadings:
            lone = [
                self._case_by_case(design, float(rho))[0] for design in problem.check_designs(batch)
            ]
            return Scores(self.costs(batch), np.array(lone))
        cost, _, violation = self._scores(self.system, batch, rho)
        return Scores(cost, violation)

    def objectives(self, designs: ArrayLike) -> Objectives:
        system = self.system._replace(reserve=self._reserve)
        found = self._scores(system, self.problem.as_batch(designs), 1.0)
        found.resilience[~(found.resilience < UNDEFINED)] = 0.0
        return found

    def _scores(self, system: newton.System, batch: Ints, rho: float) -> Objectives:
        problem, scores = self.problem, Objectives(*np.empty((3, len(batch))))
        prices, counts = problem.option_costs, problem.option_counts
        if not _evaluate(system, prices, counts, batch, float(rho), scores):
            problem.check_designs(batch)  # raises
        return scores

    @cached_property
    def _reserve(self) -> Reserve:
        problem, network, links = self.problem, self.problem.network, self.problem.links
        own = self._loading < problem.own_loadings
        minimum = np.array([problem.loadings[at].min_head for at in self._loading[own]])
        return Reserve(
            demand=matrix(self._demand[own].clip(min=0) * network.is_junction),
            required=matrix(np.where(np.isfinite(minimum), minimum, network.elevation)),
            pipes=np.array([links.start, links.end, links.decision, links.first_row]).T.copy(),
            diameter=links.states.diameter * links.states.is_open,
            sums=aligned(3 * len(network.node_ids), WIDTH),
            lowest=aligned(1, WIDTH),
        )

    def violations(self, designs: Ints, rho: float) -> Floats:
        return self.evaluate(designs, rho).violation

    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Solution:
        work, cases = self._single.work, len(self._loading)
        every_link = np.arange(len(work.flow))
        table = self.headloss.coefficients(self.problem, every_link, pipes, stretch)
        work.pipes[:] = table[self._layout.link].T[:, :, None]
        head, flow = np.empty((cases, len(work.head))), np.empty((cases, len(work.flow)))
        balanced = np.empty(cases, dtype=bool)
        _record(self._single, head, flow, balanced)
        flow = (flow * self._layout.sign).take(self._layout.place, axis=1)
        return Solution(self._loading, self._time, head, flow, self._demand, bool(balanced.all()))

    def _cases(self, tree: Tree, limited: Ints) -> newton.Cases:
        problem, network, links = self.problem, self.problem.network, self.problem.links
        times = [problem.instants(index) for index in range(len(problem.loadings))]
        self._loading, self._time = (
            np.repeat(np.arange(len(times)), [*map(len, times)]),
            np.concatenate(times),
        )
        self._demand = problem.demands(self._loading, self._time)
        at_peak = (self._loading == problem.peak_loading) & (self._time == problem.peak_time)
        self._peak = int(at_peak.argmax())
        head = network.source_head[network.steps_at(self._time)]
        self._time += problem.time_shifts[self._loading]

        layout = self._layout
        drive = layout.around_loops(head[:, links.start] - head[:, links.end])
        return newton.Cases(
            tree_flow=matrix(
                tree.flows(self._demand, len(links.start))[:, layout.link] * layout.sign
            ),
            drive=matrix(drive),
            source_head=matrix(head[:, layout.topology.sources]),
            loading=indices(self._loading),
            min_head=matrix(self.limits.min_head),
            max_head=matrix(self.limits.max_head),
            limited=indices(layout.place[limited]),
            max_velocity=matrix(self.limits.max_velocity[:, limited]),
            per_metre=1 / network.units.length.si,
        )
