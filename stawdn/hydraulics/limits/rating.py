"""The pressure class of a pipe, which limits the pressure at both its ends."""

import numpy as np

from stawdn.hydraulics.limits.limit import ROUNDING, Limit
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.solution import Solution
from stawdn.network.model import Floats


class Rating(Limit):
    name, on_links = "rating", True
    wording = "pipe {id} is {amount} over the rating of its pressure class"

    def in_force(self) -> bool:
        """Without pumps or inflows, no pressure can exceed the highest source's."""
        network = self.network
        highest = network.source_head[:, ~network.is_junction].max() - network.elevation.min()
        inflows = (network.demand < 0).any() or any(
            (c.extra < 0).any() for c in self.problem.loadings
        )
        unbounded = inflows or bool(network.epanet_features)
        return bool((self.problem.links.states.rating < (np.inf if unbounded else highest)).any())

    def excess(self, solved: Solved) -> Floats:
        return self._pressure(solved.solution) - solved.pipes.rating - ROUNDING

    def by_state(self, solution: Solution) -> Floats:
        links = self.problem.links
        return self._pressure(solution).max(axis=0)[links.row_link] - links.states.rating

    def _pressure(self, solution: Solution) -> Floats:
        links, pressure = self.problem.links, solution.head - self.network.elevation
        return np.maximum(pressure[:, links.start], pressure[:, links.end])
