"""Which nodes water can reach, decided from the open links and never from a head.

A closed pipe is only a large resistance, so a small demand behind it keeps a plausible head.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stawdn.network import CFS, Bools, Ints, Problem
from stawdn.network.reach import components

BACKFLOW = 1e-4 * CFS  # m³/s; EPANET shuts a one-way link that passes more, unless it is held open


class Zones(NamedTuple):
    """The parts of a network that only links which may close connect. Zone 0 holds every source.

    Attributes:
        of_node: Each node's zone.
        gates: The links that run between two zones.
        ends: (2, gate): the zones at the start and at the end of each gate.
    """

    of_node: Ints
    gates: Ints
    ends: Ints

    @classmethod
    def of(cls, problem: Problem, firm: Bools) -> "Zones":
        """The zones that the `firm` links, which never close, hold together."""
        links, is_junction = problem.links, problem.network.is_junction
        leader = [0, *np.where(is_junction, np.arange(len(is_junction)) + 1, 0).tolist()]

        def find(node: int) -> int:
            while leader[node] != node:
                leader[node] = leader[leader[node]]
                node = leader[node]
            return node

        for a, b in zip(links.start[firm].tolist(), links.end[firm].tolist(), strict=True):
            low, high = sorted((find(a + 1), find(b + 1)))
            leader[high] = low
        zone = np.unique([find(node) for node in range(len(leader))], return_inverse=True)[1][1:]
        gates = np.flatnonzero(zone[links.start] != zone[links.end])
        return cls(zone, gates, zone[np.array([links.start, links.end])[:, gates]])

    def supplied(self, forward: Bools, backward: Bools, has_inflow: Bools) -> Bools:
        """By node, whether a source or an inflow reaches it through the gates that pass each way.

        An inflow supplies others only as long as some source fixes its head.
        """
        wells = has_inflow & self.reached(forward, forward, np.zeros(1, dtype=int))
        return self.reached(forward, backward, np.append(self.of_node[wells], 0))

    def reached(self, forward: Bools, backward: Bools, origins: Ints) -> Bools:
        """By node, whether the zones `origins` reach it through the gates that pass each way."""
        found = np.zeros(self.of_node.max() + 1, dtype=bool)
        found[origins] = True
        tails = np.append(self.ends[0, forward], self.ends[1, backward])
        heads = np.append(self.ends[1, forward], self.ends[0, backward])
        while len(new := heads[found[tails] & ~found[heads]]):
            found[new] = True
        return found[self.of_node]


def zones_of(problem: Problem, is_laid: Bools | bool = True) -> Zones:
    """The zones that no design, control or loading can split."""
    return _zones(problem, (_always_open(problem) & is_laid).tobytes())


def has_inflows(problem: Problem) -> bool:
    """Whether some junction has a negative demand, at some time or in some loading."""
    extras = (loading.demand.extra for loading in problem.loadings)
    return any((demand < 0).any() for demand in (problem.network.demand, *extras))


def is_optional(problem: Problem) -> Bools:
    """By link, whether the file or some option leaves it closed or unbuilt."""
    return np.bincount(problem.links.row_link, ~problem.links.states.is_open) > 0


@lru_cache(8)
def _always_open(problem: Problem) -> Bools:
    """By link, whether it is a pipe that no design, control or tank can close."""
    network, links = problem.network, problem.links
    at_tank = np.zeros(len(network.node_ids), dtype=bool)  # whose pipes shut when it is empty
    at_tank[~network.is_junction] = bool(network.epanet_features)
    plain = (network.is_pipe & ~network.is_switched)[links.original]
    return plain & ~is_optional(problem) & ~at_tank[links.start] & ~at_tank[links.end]


@lru_cache(8)
def _zones(problem: Problem, firm: bytes) -> Zones:
    """The zones of the `firm` links, which come as bytes so that the result can be cached.

    A link that a loading closes only parts two zones if no other firm way joins its ends.
    """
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
