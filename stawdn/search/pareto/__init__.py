"""A state transition search for the whole trade-off between cost and network resilience."""

from dataclasses import dataclass, replace
from typing import ClassVar

from stawdn.errors import InputError, check_range
from stawdn.network.problem import Problem
from stawdn.search.context import Search
from stawdn.search.defaults import front_evaluations


@dataclass(frozen=True, kw_only=True)
class Pareto:
    """Transforms the designs of an archive, and anneals from them along the front's slopes.

    Attributes:
        evaluations: With None, as many as the budget allows; without a budget, by network size.
        annealing: The share of the candidates that goes to annealing.
        chains: How many anneal side by side.
        guided: Whether the guided STA finds the cheap end first.
    """

    revision: ClassVar[int] = 2

    evaluations: int | None = None
    annealing: float = 0.5
    chains: int = 128
    guided: bool = True

    def __post_init__(self) -> None:
        check_range("algorithm.annealing", self.annealing, 0, 0.99)
        check_range("algorithm.chains", self.chains, 1, 4096, whole=True)
        if self.evaluations is not None:
            check_range("algorithm.evaluations", self.evaluations, 1, 1e18, whole=True)
        if not isinstance(self.guided, bool):
            raise InputError(f"algorithm.guided={self.guided} is not valid: give true or false.")

    def for_problem(
        self, problem: Problem, max_evaluations: int | None, time_limit: float | None
    ) -> "Pareto":
        if (self.evaluations, max_evaluations, time_limit) != (None, None, None):
            return self
        return replace(self, evaluations=front_evaluations(problem))

    def run(self, search: Search) -> None:
        from stawdn.search.pareto.rounds import find_front

        if self.evaluations:
            search.max_evaluations = min(
                self.evaluations, search.max_evaluations or self.evaluations
            )
        find_front(search, self.annealing, self.chains, guided=self.guided)
