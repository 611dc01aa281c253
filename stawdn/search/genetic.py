"""A baseline: pymoo's genetic algorithm, on the same interface that a user's algorithm has."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np

from stawdn import clock
from stawdn.errors import InputError, check_range
from stawdn.search.context import Search
from stawdn.search.defaults import default_evaluations


@dataclass(frozen=True, kw_only=True)
class GeneticAlgorithm:
    """pymoo's recipe for integers: rounded SBX and polynomial mutation, with feasibility first.

    Attributes:
        crossover_eta: The lower, the further children fall from their parents.
        mutation_eta: The lower, the larger the mutations.
    """

    revision: ClassVar[int] = 1
    objectives: ClassVar[int] = 1

    population: int = 100
    crossover_eta: float = 3.0
    mutation_eta: float = 3.0

    def __post_init__(self) -> None:
        check_range("algorithm.population", self.population, 2, 100_000, whole=True)
        check_range("algorithm.crossover_eta", self.crossover_eta, 0)
        check_range("algorithm.mutation_eta", self.mutation_eta, 0)
        if find_spec("pymoo") is None:
            raise InputError(
                f"algorithm={'ga' if self.objectives == 1 else 'nsga2'} needs pymoo. "
                "Install it with: pip install pymoo"
            )

    def run(self, search: Search) -> None:
        with clock.paused():
            from pymoo.core.problem import Problem
            from pymoo.core.termination import NoTermination
            from pymoo.operators.crossover.sbx import SBX
            from pymoo.operators.mutation.pm import PM
            from pymoo.operators.repair.rounding import RoundingRepair
            from pymoo.operators.sampling.rnd import IntegerRandomSampling

            method, judge = self._method(), self._judge

        class Sizing(Problem):
            def _evaluate(self, designs: np.ndarray, out: dict[str, np.ndarray]) -> None:
                out["F"], out["G"] = judge(search, designs.astype(np.int64))

        counts, whole = search.problem.option_counts, {"vtype": float, "repair": RoundingRepair()}
        algorithm = method(
            pop_size=self.population,
            sampling=IntegerRandomSampling(),
            crossover=SBX(prob=1.0, eta=self.crossover_eta, **whole),
            mutation=PM(prob=1.0, eta=self.mutation_eta, **whole),
            eliminate_duplicates=True,
        )
        sizing = Sizing(
            n_var=len(counts), n_obj=self.objectives, n_ieq_constr=1, xl=0, xu=counts - 1, vtype=int
        )
        algorithm.setup(sizing, termination=NoTermination(), seed=int(search.rng.integers(2**31)))
        if search.max_evaluations is None and search.time_limit is None:
            search.max_evaluations = default_evaluations(search.problem)
        while algorithm.has_next():  # false once it can breed no new design
            algorithm.next()

    def _method(self) -> Any:
        from pymoo.algorithms.soo.nonconvex.ga import GA

        return GA

    def _judge(self, search: Search, designs: Any) -> tuple[Any, Any]:
        return search.evaluate(designs)
