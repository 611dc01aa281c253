"""A solution with the pipes that gave it, and what several limits derive from the two."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from stawdn.hydraulics.solution import Simulation, Solution
from stawdn.hydraulics.zones import Zones
from stawdn.network.model import SMALLEST_PIPE, Bools, Floats
from stawdn.network.problem import Pipework, Problem
from stawdn.network.reach import components
from stawdn.network.toolkit import State
from stawdn.network.units import CFS

BACKFLOW = 1e-4 * CFS  # m³/s; EPANET shuts a one-way link that passes more, unless it is held open


@dataclass(frozen=True, eq=False)
class Solved:
    problem: Problem
    pipes: Pipework
    solution: Solution

    @cached_property
    def is_laid(self) -> Bools:
        """The pipes that can carry water at some time."""
        network, original = self.problem.network, self.problem.links.original
        may_open = self.pipes.is_open | network.is_switched[original]
        return network.is_pipe[original] & may_open & (self.pipes.diameter >= SMALLEST_PIPE)

    @cached_property
    def is_out(self) -> Bools:
        """By row and link: its loading closes it."""
        out = np.zeros((len(self.problem.loadings), len(self.problem.links.start)), dtype=bool)
        for own, loading in zip(out, self.problem.loadings, strict=True):
            own[list(loading.closed)] = True
        return out[self.solution.loading]

    @cached_property
    def gradient(self) -> Floats:
        """The head lost in each km of a pipe that is open, in m."""
        links, solution = self.problem.links, self.solution
        is_open = self.is_laid & ~self.is_out
        if isinstance(solution, Simulation):
            is_open &= solution.state >= State.OPEN
        fall = np.abs(solution.head[:, links.start] - solution.head[:, links.end])
        return np.where(is_open, 1000 * fall / np.where(self.is_laid, links.length, 1.0), 0.0)

    @cached_property
    def velocity(self) -> Floats:
        """m/s as EPANET reports it; 0 in closed pipes, pumps and valves."""
        area = np.pi / 4 * np.where(self.is_laid, self.pipes.diameter, np.inf) ** 2
        return np.abs(self.solution.flow) * CFS / self.problem.network.units.epanet_cfs / area

    @cached_property
    def wanted(self) -> Floats:
        """The demands by row, whether or not they are delivered."""
        return self.problem.demands(self.solution.loading, self.solution.time)

    @cached_property
    def unreached(self) -> Bools:
        """By row and node: no open way leads there from a source, so its head means nothing."""
        problem, solution = self.problem, self.solution
        zones = zones_of(problem, self.is_laid)
        unreached = np.zeros(solution.head.shape, dtype=bool)
        if not zones.of_node.any():
            return unreached
        original = problem.links.original[zones.gates]
        exists = self.is_laid[zones.gates] | ~problem.network.is_pipe[original]
        is_open = np.tile(exists, (len(unreached), 1))
        if isinstance(solution, Simulation):
            is_open &= solution.state[:, zones.gates] >= State.OPEN
        is_open &= ~self.is_out[:, zones.gates]
        two_way = ~problem.network.is_one_way[original] | (
            solution.flow[:, zones.gates] < -BACKFLOW
        )
        rows, found = zip(is_open, is_open & two_way, self.wanted < 0, strict=True), {}
        for row, (gates, backwards, inflow) in enumerate(rows):
            if (key := (gates.tobytes(), backwards.tobytes(), inflow.tobytes())) not in found:
                # An inflow supplies others too, as long as some source fixes its head.
                wells = inflow & zones.reached(gates, gates, np.zeros(1, dtype=int))
                origins = np.append(zones.of_node[wells], 0)
                found[key] = ~zones.reached(gates, backwards, origins)
            unreached[row] = found[key]
        return unreached


def zones_of(problem: Problem, is_laid: Bools | bool = True) -> Zones:
    """The zones that no design, control or loading can split."""
    return _zones(problem, (_always_open(problem) & is_laid).tobytes())


@lru_cache(8)
def _always_open(problem: Problem) -> Bools:
    network, links = problem.network, problem.links
    at_tank = np.zeros(len(network.node_ids), dtype=bool)  # whose pipes shut when it is empty
    at_tank[~network.is_junction] = bool(network.epanet_features)
    optional = np.bincount(links.row_link, ~links.states.is_open) > 0
    plain = (network.is_pipe & ~network.is_switched)[links.original]
    return plain & ~optional & ~at_tank[links.start] & ~at_tank[links.end]


@lru_cache(8)
def _zones(problem: Problem, firm: bytes) -> Zones:
    """A link that a loading closes only parts two zones if no other firm way joins its ends."""
    links, is_source = problem.links, ~problem.network.is_junction
    is_firm = np.frombuffer(firm, dtype=bool)
    parting = np.zeros(len(is_firm), dtype=bool)
    for closed in map(list, {case.closed for case in problem.loadings if case.closed}):
        joined = is_firm.copy()
        joined[closed] = False
        zone = components(links, joined, len(is_source))
        zone[np.isin(zone, zone[is_source])] = -1
        parting[closed] |= zone[links.start[closed]] != zone[links.end[closed]]
    return Zones.of(problem, is_firm & ~parting)
