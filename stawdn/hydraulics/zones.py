"""Which nodes water can reach, decided from the open links and never from a head.

A closed pipe is only a large resistance, so a small demand behind it keeps a plausible head.
"""

from typing import NamedTuple

import numpy as np

from stawdn.network.model import Bools, Ints
from stawdn.network.problem import Problem


class Zones(NamedTuple):
    """Nodes that links which never close join into one. Zone 0 holds every source.

    Attributes:
        of_node: Each node's zone.
        gates: The other links that run between two zones.
        ends: The zones at the start and the end of each gate.
    """

    of_node: Ints
    gates: Ints
    ends: Ints

    @classmethod
    def of(cls, problem: Problem, firm: Bools) -> "Zones":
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

    def reached(self, forward: Bools, backward: Bools, origins: Ints) -> Bools:
        """By node, from the zones `origins`, through the gates that pass each way."""
        found = np.zeros(self.of_node.max() + 1, dtype=bool)
        found[origins] = True
        tails = np.append(self.ends[0, forward], self.ends[1, backward])
        heads = np.append(self.ends[1, forward], self.ends[0, backward])
        while len(new := heads[found[tails] & ~found[heads]]):
            found[new] = True
        return found[self.of_node]
