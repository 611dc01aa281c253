"""A baseline for fronts: pymoo's NSGA-II, on the same interface that a user's algorithm has."""

from dataclasses import dataclass
from typing import Any, ClassVar

from stawdn.search.context import Search
from stawdn.search.genetic import GeneticAlgorithm


@dataclass(frozen=True, kw_only=True)
class NSGA2(GeneticAlgorithm):
    """NSGA-II on cost and network resilience, with `GeneticAlgorithm`'s operators and settings.

    Its front is the archive of all the designs that it tried, and not only of its last generation.
    """

    revision: ClassVar[int] = 3
    learns_cases: ClassVar[bool] = False  # every point of a front must meet every case
    objectives: ClassVar[int] = 2

    def _method(self) -> Any:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2

    def _judge(self, search: Search, designs: Any) -> tuple[Any, Any]:
        cost, resilience, violation = search.objectives(designs)
        return [cost, -resilience], violation
