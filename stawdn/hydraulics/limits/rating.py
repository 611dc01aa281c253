"""The pressure class of a pipe, which limits the pressure at both its ends, in use and at rest."""

from functools import cached_property

import numpy as np

from stawdn.hydraulics.limits.limit import ROUNDING, Limit, PipeLimit
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.solution import Solution
from stawdn.network.model import Floats
from stawdn.network.problem import Problem
from stawdn.network.rest import static_heads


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
        head = np.where(solved.unreached, -np.inf, solved.solution.head)
        return _pressure(self.problem, head) - solved.pipes.rating - ROUNDING

    def by_state(self, solution: Solution) -> Floats:
        links = self.problem.links
        highest = _pressure(self.problem, solution.head).max(axis=0)
        return highest[links.row_link] - links.states.rating


class RatingAtRest(PipeLimit):
    """Pressures are usually highest at night, which few models include."""

    name = "rating_at_rest"
    wording = "pipe {id} is {amount} over the rating of its pressure class when no water is drawn"

    @cached_property
    def of_states(self) -> Floats:
        """The excess of each row of `Links.states`."""
        links = self.problem.links
        return self._static[links.row_link] - links.states.rating

    @cached_property
    def _static(self) -> Floats:
        return _pressure(self.problem, static_heads(self.problem)) - ROUNDING

    def in_force(self) -> bool:
        is_rated = np.isfinite(self.problem.links.states.rating).any()
        return bool(is_rated and (self.of_states > 0).any())

    def of_pipes(self, solved: Solved) -> Floats:
        return self._static - solved.pipes.rating

    def by_state(self, solution: Solution) -> Floats:
        return self.of_states


def _pressure(problem: Problem, head: Floats) -> Floats:
    """By link, at the end where it is higher."""
    links, pressure = problem.links, head - problem.network.elevation
    return np.maximum(pressure[..., links.start], pressure[..., links.end])
