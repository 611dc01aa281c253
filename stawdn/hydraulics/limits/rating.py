"""The pressure class of a pipe, which limits the pressure at both its ends, in use and at rest."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import (
    Instant,
    Placing,
    Records,
    by_option,
    inlined,
    load,
    note_excess,
)
from stawdn.hydraulics.limits.limit import ROUNDING, Limit
from stawdn.hydraulics.limits.sizes import PipeLimit
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.zones import has_inflows
from stawdn.network import Floats, Ints, Pipework, Problem
from stawdn.network.static_heads import static_heads


class RatingCheck(NamedTuple):
    """The compiled check of `Rating`: excess = head - (elevation + rating), at each end."""

    places: Records
    most_at_start: Floats  # the greatest head in m, by row of `Links.states`
    most_at_end: Floats

    @inlined
    def at_instant(self, now: Instant) -> None:
        for at in range(len(self.places)):
            pipe = self.places[at]
            for node, most in ((pipe.start, self.most_at_start), (pipe.end, self.most_at_end)):
                excess = load(now.work.head, node) - by_option(most, pipe, now.designs)
                note_excess(now, pipe.row, excess)


class Rating(Limit):
    """The pressure class of a pipe, in every loading."""

    name, on_links = "rating", True
    wording = "pipe {id} is {amount} over the rating of its pressure class"

    @cached_property
    def places(self) -> Ints:
        """The pipes that have a class, unless no pressure could reach any of their ratings."""
        network, links = self.network, self.problem.links
        highest = network.source_head[:, ~network.is_junction].max() - network.elevation.min()
        if has_inflows(self.problem) or network.epanet_features:
            highest = np.inf
        is_in_reach = (links.states.rating < highest).any()
        return np.unique(links.row_link[np.isfinite(links.states.rating) & is_in_reach])

    def excess(self, solved: Solution) -> Floats:
        head = np.where(solved.unreached, -np.inf, solved.head)
        return _pressure(self.problem, head) - solved.pipes.rating - ROUNDING

    def compiled(self, placing: Placing) -> RatingCheck:
        links = self.problem.links
        start, end = self.network.elevation[np.array([links.start, links.end])[:, links.row_link]]
        rating = links.states.rating + ROUNDING
        return RatingCheck(placing.links(self.places), rating + start, rating + end)

    def by_state(self, solution: Solution) -> Floats:
        links = self.problem.links
        highest = _pressure(self.problem, solution.head).max(axis=0)
        return highest[links.row_link] - links.states.rating


class RatingAtRest(PipeLimit):
    """The pressure class of a pipe, when no water is drawn.

    Pressures are usually highest at night, which few models include.
    """

    name = "rating_at_rest"
    wording = "pipe {id} is {amount} over the rating of its pressure class when no water is drawn"

    def excess_of(self, links: Ints, pipes: Pipework) -> Floats:
        if not np.isfinite(pipes.rating).any():
            return -pipes.rating
        return self._static[links] - pipes.rating

    def by_state(self, solution: Solution) -> Floats:
        return self.of_states

    @cached_property
    def _static(self) -> Floats:
        """By link, its highest pressure at rest, in m."""
        return _pressure(self.problem, static_heads(self.problem)) - ROUNDING


def _pressure(problem: Problem, head: Floats) -> Floats:
    """By link, the pressure (m) at the end where it is higher."""
    links, pressure = problem.links, head - problem.network.elevation
    return np.maximum(pressure[..., links.start], pressure[..., links.end])
