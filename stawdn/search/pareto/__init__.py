"""A state transition search for the whole trade-off between cost and network resilience.

`Pareto` holds the settings, `rounds.py` is the search, and `moves.py` makes its candidates.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

from stawdn.errors import InputError, check_range
from stawdn.network import Problem
from stawdn.search.context import Search
from stawdn.search.defaults import front_evaluations


@dataclass(frozen=True, kw_only=True)
class Pareto:
    """The search for a front: the designs that no other beats on both cost and resilience.

    It keeps an archive of such designs. In turns it transforms them, and anneals from them along
    the front's slopes. A problem with few enough designs is enumerated instead. The run's result
    has the `front`, and its own design is the cheapest point of that.

    Args:
        evaluations: The most candidates to consider. With None, as many as the budget allows;
            without a budget, by network size.
        annealing: The share of the candidates that goes to annealing, from 0 to 0.99.
        chains: How many designs anneal side by side, from 1 to 4,096.
        guided: Whether the guided STA finds the cheap end first. It gets 15% of the budget, but
            may overrun a small number of evaluations.

    Raises:
        InputError: If a setting is out of its range, or `guided` is neither True nor False.

    Example:
        >>> import stawdn
        >>> front = stawdn.solve("two_loop", Pareto(evaluations=2000, guided=False)).front
        >>> front[0].cost < front[-1].cost and front[0].resilience < front[-1].resilience
        True
    """

    revision: ClassVar[int] = 3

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
        """These settings, with a number of evaluations if nothing else would end the run.

        Args:
            problem: Its size gives that number.
            max_evaluations: The run's budget of candidates, if it has one.
            time_limit: The run's budget in seconds, if it has one.
        """
        if (self.evaluations, max_evaluations, time_limit) != (None, None, None):
            return self
        return replace(self, evaluations=front_evaluations(problem))

    def run(self, search: Search) -> None:
        """Search, with settings from `for_problem`. `stawdn.solve` calls this.

        Args:
            search: The run in progress, which counts the work and keeps the archive.

        Raises:
            BudgetSpent: At the end of every run that does not enumerate.
        """
        from stawdn.search.pareto.rounds import find_front

        if self.evaluations:
            search.max_evaluations = min(
                self.evaluations, search.max_evaluations or self.evaluations
            )
        find_front(search, self.annealing, self.chains, guided=self.guided)
