"""A baseline: pymoo's genetic algorithm, on the same interface that a user's algorithm has."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from stawdn import clock
from stawdn.errors import check_range
from stawdn.search.baselines.sizing import give_budget
from stawdn.search.context import Search


@dataclass(frozen=True, kw_only=True)
class GeneticAlgorithm:
    """A genetic algorithm, by pymoo's recipe for integers.

    It breeds by simulated binary crossover and polynomial mutation, both rounded, and ranks any
    feasible design above any that is not.

    Args:
        population: The designs in a generation, from 2 to 100,000.
        crossover_eta: The lower, the further children fall from their parents.
        mutation_eta: The lower, the larger the mutations.

    Raises:
        InputError: If a setting is out of its range.
    """

    revision: ClassVar[int] = 2
    learns_cases: ClassVar[bool] = True
    objectives: ClassVar[int] = 1

    population: int = 100
    crossover_eta: float = 3.0
    mutation_eta: float = 3.0

    def __post_init__(self) -> None:
        check_range("algorithm.population", self.population, 2, 100_000, whole=True)
        check_range("algorithm.crossover_eta", self.crossover_eta, 0)
        check_range("algorithm.mutation_eta", self.mutation_eta, 0)

    def run(self, search: Search) -> None:
        """Breed until the budget ends; a search that has none gets one by the network's size."""
        with clock.paused():
            from pymoo.core.population import Population
            from pymoo.core.problem import Problem
            from pymoo.core.termination import NoTermination
            from pymoo.operators.crossover.sbx import SBX
            from pymoo.operators.mutation.pm import PM
            from pymoo.operators.repair.rounding import RoundingRepair
            from pymoo.operators.sampling.rnd import IntegerRandomSampling

            method, judge = self._method(), self._judge

        class Sizing(Problem):
            """The problem as pymoo sees it: objectives F, and the violation as one constraint G."""

            def _evaluate(self, designs: np.ndarray, out: dict[str, np.ndarray]) -> None:
                out["F"], out["G"] = judge(search, designs.astype(np.int64))

        algorithm = method(
            pop_size=self.population,
            sampling=IntegerRandomSampling(),
            crossover=SBX(prob=1.0, eta=self.crossover_eta, vtype=float, repair=RoundingRepair()),
            mutation=PM(prob=1.0, eta=self.mutation_eta, vtype=float, repair=RoundingRepair()),
            eliminate_duplicates=True,
        )
        algorithm.setup(
            Sizing(
                n_var=len(search.problem.option_counts),
                n_obj=self.objectives,
                n_ieq_constr=1,
                xl=0,
                xu=search.problem.largest_design,
                vtype=int,
            ),
            termination=NoTermination(),
            seed=int(search.rng.integers(2**31)),
        )
        give_budget(search)
        while algorithm.has_next():  # until it can breed no new design
            algorithm.next()
            if search.cases_have_changed():
                parents = Population.new(X=algorithm.pop.get("X"))
                algorithm.evaluator.eval(algorithm.problem, parents)
                algorithm.pop = algorithm.survival.do(algorithm.problem, parents)

    def _method(self) -> Any:
        """The pymoo class that selects among parents and children."""
        from pymoo.algorithms.soo.nonconvex.ga import GA

        return GA

    def _judge(self, search: Search, designs: Any) -> tuple[Any, Any]:
        """The objectives to minimise, and the violation, of a batch of designs."""
        return search.evaluate(designs)
