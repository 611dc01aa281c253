"""The compiled engine: lays a problem out as the arrays that the Newton kernel reads."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stawdn.hydraulics import newton
from stawdn.hydraulics.cholesky import indices
from stawdn.hydraulics.evaluator import Evaluator, Scores
from stawdn.hydraulics.friction import loss_law
from stawdn.hydraulics.headloss import AREA, COLUMNS, FIRST_SLOPE, RESISTANCE, HeadLoss
from stawdn.hydraulics.jit import inlined, kernel
from stawdn.hydraulics.layout import lay_out
from stawdn.hydraulics.limits.limit import ROUNDING
from stawdn.hydraulics.limits.rating import Rating
from stawdn.hydraulics.limits.solved import zones_of
from stawdn.hydraulics.loops import Tree, short_loops, spanning_tree
from stawdn.hydraulics.simd import WIDTH, down_column, lane, pick, spread
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.verdict import Leeway
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Pipework, Problem

MAX_ITERATIONS = 100

_record = kernel(newton.record)


@kernel
def _evaluate(
    system: newton.System, prices: Floats, counts: Ints, designs: Ints, rho: float, scores: Scores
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
        topology, cases = self._layout.topology, self._cases(tree)
        table = headloss.coefficients(problem, links.row_link, links.states)
        work = _work(topology, len(links.start), len(network.node_ids), len(cases.limited))
        work.pipes[:] = table[links.first_row[self._layout.link]].T[:, :, None]
        catalogue = self._catalogue(table, velocities=len(cases.limited) > 0)
        exponent = headloss.exponent(network.friction)
        law = loss_law(exponent, table)
        self.system = newton.System(
            topology, catalogue, law, cases, work, max_iterations, self._gates(), self._ratings()
        )
        self._single = self.system._replace(
            law=loss_law(exponent), work=work._replace(pipes=_aligned(*work.pipes.shape))
        )

    def eased(self, leeway: Leeway) -> Self:
        other = super().eased(leeway)
        cases = self.system.cases._replace(min_head=_matrix(other.limits.min_head))
        other.system = self.system._replace(cases=cases)
        return other

    def evaluate(self, designs: ArrayLike, rho: float = 1.0) -> Scores:
        problem, batch = self.problem, self.problem.as_batch(designs)
        scores = Scores(np.empty(len(batch)), np.empty(len(batch)))
        prices, counts = problem.option_costs, problem.option_counts
        if not _evaluate(self.system, prices, counts, batch, float(rho), scores):
            problem.check_designs(batch)  # raises
        return scores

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

    def _cases(self, tree: Tree) -> newton.Cases:
        problem, network, links = self.problem, self.problem.network, self.problem.links
        times = network.times if problem.time is None else np.array([problem.time])
        steps = [network.step_at(time) for time in times.tolist()]
        self._loading = np.repeat(np.arange(len(problem.loadings)), len(steps))
        self._time = np.tile(times, len(problem.loadings))
        self._demand = np.vstack(
            [network.demand[steps] * c.scale + c.extra for c in problem.loadings]
        )
        head = np.tile(network.source_head[steps], (len(problem.loadings), 1))

        layout = self._layout
        drive = layout.around_loops(head[:, links.start] - head[:, links.end])
        self._rated = np.bincount(links.row_link, np.isfinite(links.states.rating)) > 0
        self._rated &= any(isinstance(kind, Rating) for kind in self.verdict.kinds)
        has_limit = np.isfinite(self.limits.max_velocity).any(axis=0) | self._rated
        self._limited = limited = np.flatnonzero(has_limit)
        return newton.Cases(
            tree_flow=_matrix(
                tree.flows(self._demand, len(links.start))[:, layout.link] * layout.sign
            ),
            drive=_matrix(drive),
            source_head=_matrix(head[:, layout.topology.sources]),
            loading=indices(self._loading),
            min_head=_matrix(self.limits.min_head),
            max_head=_matrix(self.limits.max_head),
            limited=indices(layout.place[limited]),
            max_velocity=_matrix(self.limits.max_velocity[:, limited]),
            per_metre=1 / network.units.length.si,
        )

    def _ratings(self) -> newton.Ratings:
        links, elevation = self.problem.links, self.problem.network.elevation
        ends, most = [], list[float]()
        for link in np.flatnonzero(self._rated).tolist():
            place = len(elevation) + np.searchsorted(self._limited, link)
            count = self.problem.option_counts[links.decision[link]]
            rating = links.states.rating[links.first_row[link] :][:count] + ROUNDING
            for node in (links.start[link], links.end[link]):
                ends.append((node, links.decision[link], len(most), place))
                most += (rating + elevation[node]).tolist()
        return newton.Ratings(indices(ends).reshape(-1, 4), np.array(most))

    def _gates(self) -> newton.Gates:
        """Cut off, a node with a demand fails, and one with no stated limit is left in peace."""
        zones, loadings = zones_of(self.problem), self.problem.loadings
        node = np.flatnonzero(zones.of_node)
        limited = np.isfinite([(c.min_head[node], c.max_head[node]) for c in loadings]).any((0, 1))
        at_stake = np.where(limited, newton.PRESSURE, newton.NOTHING)
        at_stake[self._demand[:, node].any(axis=0)] = newton.DEMAND
        return newton.Gates(
            links=indices([self._layout.place[zones.gates], *zones.ends]).T.copy(),
            nodes=indices([node, zones.of_node[node], at_stake]).T.copy(),
        )

    def _catalogue(self, table: Floats, *, velocities: bool) -> newton.Catalogue:
        links = self.problem.links
        sized = np.flatnonzero(links.decision >= 0)
        varies = (table != table[links.first_row[links.row_link]]).any(axis=0)
        varies[AREA] &= velocities
        varies[[RESISTANCE, FIRST_SLOPE]] = False
        return newton.Catalogue(
            link=indices(self._layout.place[sized]),
            decision=indices(links.decision[sized]),
            first_row=indices(links.first_row[sized]),
            table=_matrix(table.T),
            varying=np.flatnonzero(varies),
        )


def _work(topology: newton.Topology, links: int, nodes: int, limited: int) -> newton.Work:
    """One piece of memory, since arrays placed apart can fall on the same sets of the cache."""
    loops = len(topology.pattern.column_start) - 1
    ends = np.cumsum(
        [links, links, nodes, loops, loops, len(topology.pattern.row), nodes + limited]
    )
    *arrays, pipes = np.split(_aligned(ends[-1] + COLUMNS * links, WIDTH), ends)
    return newton.Work._make([pipes.reshape(COLUMNS, links, WIDTH), *arrays, indices(range(loops))])


def _aligned(*shape: int) -> Floats:
    """Zeros in which each row of lanes fills one cache line, instead of straddling two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + WIDTH)
    skip = -memory.ctypes.data % (WIDTH * memory.itemsize) // memory.itemsize
    return memory[skip : skip + size].reshape(shape)


def _matrix(values: Floats) -> Floats:
    return np.array(values, dtype=float, order="C")
