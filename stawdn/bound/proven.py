"""The run of a problem that needs no search."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stawdn.search.context import Search, State


@dataclass(frozen=True)
class Proven:
    """Stands in for an algorithm, and gives a design that is proven to be the cheapest.

    So that design is checked, tracked, written and reported as any run's is.
    """

    revision: ClassVar[int] = 1

    design: tuple[int, ...]

    def run(self, search: Search) -> None:
        """Offer the design, which has already passed the verdict."""
        search.count_solve()
        state = State(np.array(self.design), search.problem.cost(self.design), 0.0)
        search.offer(state, search.evaluations, search.solves)
