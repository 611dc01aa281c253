"""Released names of the search algorithms, in terms of today's."""

from stawdn.search.context import Search
from stawdn.search.guided import Guided
from stawdn.search.guided.branches import Branches
from stawdn.search.sta import STA

# The columns by which the kernels' numbers went, before they were records.
ITERATIONS, EVALUATIONS, SOLVES, IMPROVEMENTS = range(4)
COST, VIOLATION, PC, TEMPERATURE, COOLING, CHEAPEST, LEAST_VIOLATION = range(7)
POLISH_EVALUATIONS, POLISH_SOLVES, END, FOUND = range(4)


def drive(sta: STA, search: Search) -> None:
    """Run the paper's STA with these settings."""
    STA.run(sta, search)


class Frame:
    """One run of the guided STA with these settings."""

    def __init__(self, settings: Guided, search: Search) -> None:
        self._settings, self._search = settings, search

    def run(self) -> None:
        """Make the iterations."""
        Guided.run(self._settings, self._search)


def is_crowded(branches: Branches) -> bool:
    """Whether the network has tanks and many branches."""
    return branches.tactics.few_cases
