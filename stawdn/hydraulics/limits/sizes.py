"""Limits on the pipes alone, whatever flows in them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import Placing, Records, Work, by_option, inlined, raise_to
from stawdn.hydraulics.limits.limit import Limit, Worst
from stawdn.hydraulics.solution import Solution, is_laid
from stawdn.network import Floats, Ints, Pipework


class OptionCheck(NamedTuple):
    """The compiled check of a `PipeLimit`, which looks up the excess of each lane's option."""

    places: Records
    excess: Floats  # by row of `Links.states`

    @inlined
    def at_end(self, designs: Ints, work: Work) -> None:
        for at in range(len(self.places)):
            pipe = self.places[at]
            raise_to(work.worst, pipe.row, by_option(self.excess, pipe, designs))


class PipeLimit(Limit):
    """A limit that each option of a pipe meets or fails by itself. It counts in loading 0."""

    on_links = is_timeless = True

    def excess_of(self, links: Ints, pipes: Pipework) -> Floats:
        """The excess of each of some links, in the state that `pipes` gives it."""
        raise NotImplementedError

    @cached_property
    def of_states(self) -> Floats:
        """The excess of each row of `Links.states`."""
        return self.excess_of(self.problem.links.row_link, self.problem.links.states)

    @cached_property
    def places(self) -> Ints:
        return np.unique(self.problem.links.row_link[self.of_states > 0])

    def worst(self, solved: Solution) -> Worst:
        worst = self._filled(-np.inf)
        worst.excess[0] = self.excess_of(np.arange(len(self.problem.links.start)), solved.pipes)
        return worst

    def compiled(self, placing: Placing) -> OptionCheck:
        return OptionCheck(placing.links(self.places), self.of_states)


class MinDiameter(PipeLimit):
    """The statement's `min_diameter`.

    No search is offered a size that breaks it, but a file or a given design may have one.
    """

    name = "min_diameter"
    wording = "pipe {id} is {amount} below its least diameter"
    measured_in = "diameter"

    def in_force(self) -> bool:
        return bool(self.problem.undersizes)

    def excess_of(self, links: Ints, pipes: Pipework) -> Floats:
        if not self.in_force():
            return np.zeros(len(links))
        sizes = zip(links.tolist(), pipes.diameter.tolist(), strict=True)
        short = np.array([self._shortfalls.get(size, 0.0) for size in sizes])
        return short * is_laid(self.problem, links, pipes)

    @cached_property
    def _shortfalls(self) -> dict[tuple[int, float], float]:
        """By link and bore, in m."""
        return {(link, bore): short for link, bore, short in self.problem.undersizes}
