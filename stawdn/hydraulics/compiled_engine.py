"""The compiled engine: lays a problem out as the arrays that the Newton kernel reads."""

from collections import defaultdict

import numpy as np

from stawdn.hydraulics import cholesky, newton
from stawdn.hydraulics.cholesky import indices, starts
from stawdn.hydraulics.evaluator import Evaluator, Solution
from stawdn.hydraulics.headloss import AREA, COLUMNS, HeadLoss
from stawdn.hydraulics.jit import kernel
from stawdn.hydraulics.loops import Loop, Tree, short_loops, spanning_tree
from stawdn.hydraulics.simd import WIDTH
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Pipework, Problem

MAX_ITERATIONS = 100

_score, _record = kernel(newton.score), kernel(newton.record)


@kernel
def _price(option_costs: Floats, designs: Ints, costs: Floats) -> None:
    for design in range(len(designs)):
        total = 0.0
        for decision in range(len(option_costs)):
            total += option_costs[decision, np.uint64(designs[design, decision])]
        costs[design] = total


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
        loops = _in_elimination_order(short_loops(*graph, tree))
        topology = _topology(problem, tree, loops)
        cases = self._cases(tree, topology)
        table = headloss.coefficients(problem, links.row_link, links.states)
        work = _work(topology, len(network.node_ids), len(cases.limited))
        work.pipes[:] = table[links.first_row, :, None]
        catalogue = self._catalogue(table, velocities=len(cases.limited) > 0)
        self.system = newton.System(topology, catalogue, cases, work, max_iterations)
        self._single = self.system._replace(work=work._replace(pipes=_aligned(*work.pipes.shape)))

    def costs(self, designs: Ints) -> Floats:
        costs = np.empty(len(designs))
        _price(self.problem.option_costs, designs, costs)
        return costs

    def violations(self, designs: Ints, rho: float) -> Floats:
        violation = np.empty(len(designs))
        _score(self.system, designs, len(designs), float(rho), violation)
        return violation

    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Solution:
        work, cases = self._single.work, len(self._loading)
        every_link = np.arange(len(work.flow))
        table = self.headloss.coefficients(self.problem, every_link, pipes, stretch)
        work.pipes[:] = table[:, :, None]
        head, flow = np.empty((cases, len(work.head))), np.empty((cases, len(work.flow)))
        balanced = np.empty(cases, dtype=bool)
        _record(self._single, head, flow, balanced)
        return Solution(self._loading, self._time, head, flow, self._demand, bool(balanced.all()))

    def _cases(self, tree: Tree, topology: newton.Topology) -> newton.Cases:
        problem, network, links = self.problem, self.problem.network, self.problem.links
        times = network.times if problem.time is None else np.array([problem.time])
        steps = [network.step_at(time) for time in times.tolist()]
        self._loading = np.repeat(np.arange(len(problem.loadings)), len(steps))
        self._time = np.tile(times, len(problem.loadings))
        self._demand = np.vstack(
            [network.demand[steps] * c.scale + c.extra for c in problem.loadings]
        )
        head = np.tile(network.source_head[steps], (len(problem.loadings), 1))

        loops = topology.loops
        fall = (head[:, links.start] - head[:, links.end])[:, loops.term] * loops.sign
        drive = np.add.reduceat(fall, loops.start[:-1].astype(int), axis=1)
        limited = np.flatnonzero(np.isfinite(self.limits.max_velocity).any(axis=0))
        return newton.Cases(
            tree_flow=tree.flows(self._demand, len(links.start)),
            drive=_matrix(drive),
            source_head=_matrix(head[:, topology.sources]),
            loading=indices(self._loading),
            min_head=_matrix(self.limits.min_head),
            max_head=_matrix(self.limits.max_head),
            limited=indices(limited),
            max_velocity=_matrix(self.limits.max_velocity[:, limited]),
            per_metre=1 / network.units.length.si,
        )

    def _catalogue(self, table: Floats, *, velocities: bool) -> newton.Catalogue:
        links = self.problem.links
        sized = np.flatnonzero(links.decision >= 0)
        varies = (table != table[links.first_row[links.row_link]]).any(axis=0)
        varies[AREA] &= velocities
        return newton.Catalogue(
            link=indices(sized),
            decision=indices(links.decision[sized]),
            first_row=indices(links.first_row[sized]),
            table=table,
            varying=int(np.flatnonzero(varies).max(initial=0)) + 1,
            exponent=self.headloss.exponent(self.problem.network.friction),
        )


def _crossings(loops: list[Loop]) -> dict[int, list[tuple[int, int]]]:
    """The loops through each link, with their directions."""
    crossings = defaultdict(list)
    for index, loop in enumerate(loops):
        for link, sign in loop:
            crossings[link].append((index, sign))
    return crossings


def _neighbours(loops: list[Loop]) -> list[set[int]]:
    crossings = _crossings(loops)
    return [{other for link, _ in loop for other, _ in crossings[link]} for loop in loops]


def _in_elimination_order(loops: list[Loop]) -> list[Loop]:
    return [loops[index] for index in cholesky.fill_reducing_order(_neighbours(loops))]


def _sums(rows: list[Loop]) -> newton.Sums:
    terms = np.array([term for row in rows for term in row]).reshape(-1, 2)
    return newton.Sums(starts(rows), indices(terms[:, 0]), terms[:, 1].astype(float))


def _topology(problem: Problem, tree: Tree, loops: list[Loop]) -> newton.Topology:
    pattern = cholesky.analyse(_neighbours(loops))
    crossings = _crossings(loops)
    shared: dict[tuple[int, int], Loop] = defaultdict(list)
    for link, through in crossings.items():
        for at, (column, sign) in enumerate(through):
            for row, other_sign in through[at:]:
                shared[row, column].append((link, sign * other_sign))
    columns = np.repeat(np.arange(len(loops)), np.diff(pattern.column_start))
    entries = zip(pattern.row.tolist(), columns.tolist(), strict=True)
    return newton.Topology(
        looped=indices(sorted(crossings)),
        branches=indices([k for k in range(len(problem.links.start)) if k not in crossings]),
        loops=_sums(loops),
        jacobian=_sums([shared.get(entry, []) for entry in entries]),
        pattern=pattern,
        sources=indices(np.flatnonzero(~problem.network.is_junction)),
        tree_node=indices(tree.node),
        tree_parent=indices(tree.parent),
        tree_link=indices(tree.link),
        tree_sign=tree.sign,
    )


def _work(topology: newton.Topology, nodes: int, limited: int) -> newton.Work:
    links, loops = len(topology.looped) + len(topology.branches), len(topology.loops.start) - 1
    rows = (links, links, links, nodes, loops, len(topology.pattern.row), loops, nodes + limited)
    return newton.Work(_aligned(links, COLUMNS, WIDTH), *(_aligned(count, WIDTH) for count in rows))


def _aligned(*shape: int) -> Floats:
    """Zeros in which each row of lanes fills one cache line, instead of straddling two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + WIDTH)
    skip = -memory.ctypes.data % (WIDTH * memory.itemsize) // memory.itemsize
    return memory[skip : skip + size].reshape(shape)


def _matrix(values: Floats) -> Floats:
    return np.array(values, dtype=float, order="C")
