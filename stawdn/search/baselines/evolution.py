"""A baseline: differential evolution (Storn and Price 1997), run by SciPy."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from stawdn import clock
from stawdn.errors import check_range
from stawdn.network import Floats
from stawdn.search.baselines.sizing import give_budget, population_size
from stawdn.search.context import Search

_FEWEST = 5  # members, as SciPy asks
_CONVERGED = 1e-4  # the spread of the members' costs, over their mean


@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution:
    """DE/rand/1/bin on real vectors, which `search.objective` rounds and penalises.

    It starts afresh whenever its population has converged.

    Args:
        population: The members, from 5 to 100,000. With None, by the budget and the network.
        population_scale: A factor on that number, so that one setting suits any network.
        mutation: The mean weight F of the difference between two members, from 0 to 2.
        dither: Each trial draws its F within this share of that mean, from 0 to 1.
        crossover: The probability CR that a trial takes a pipe's size from the mutant.
        pc_scale: A factor on the penalty of `search.objective`.

    Raises:
        InputError: If a setting is out of its range.
    """

    revision: ClassVar[int] = 1
    learns_cases: ClassVar[bool] = True

    population: int | None = None
    population_scale: float = 1.0
    mutation: float = 0.5
    dither: float = 0.2
    crossover: float = 0.8
    pc_scale: float = 1.0

    def __post_init__(self) -> None:
        if self.population is not None:
            check_range("algorithm.population", self.population, _FEWEST, 100_000, whole=True)
        check_range("algorithm.population_scale", self.population_scale, 0.01, 100)
        check_range("algorithm.mutation", self.mutation, 0, 2)
        check_range("algorithm.dither", self.dither, 0, 1)
        check_range("algorithm.crossover", self.crossover, 0, 1)
        check_range("pc_scale", self.pc_scale, 0, 1e9)

    def run(self, search: Search) -> None:
        """Evolve until the budget ends; a search that has none gets one by the network's size."""
        with clock.paused():
            from scipy.optimize import differential_evolution

        give_budget(search)
        size = max(population_size(search, self.population, self.population_scale), _FEWEST)
        (low, high), members = np.array(search.bounds).T, None
        has_cases = search.problem.own_loadings < len(search.problem.loadings)
        stop = (lambda intermediate_result: search.cases_have_changed()) if has_cases else None
        while True:
            if members is None:
                members = search.rng.uniform(low, high, (size, len(low)))
            ended = differential_evolution(
                lambda columns: search.objective(columns.T, self.pc_scale),
                search.bounds,
                strategy=_Trials(self, search),
                init=members,
                callback=stop,
                tol=_CONVERGED,
                maxiter=2**62,
                polish=False,
                updating="deferred",
                vectorized=True,
                seed=search.rng,
            )
            # Stopped for a new fire or outage case, it goes on, and scores its members again.
            members = None if ended.success else ended.population


class _Trials:
    """SciPy's `strategy`: rand/1/bin, made for a whole generation when the first is asked for.

    SciPy's own draws one trial at a time, which takes far longer than solving it. And it redraws a
    value beyond a bound at random, so it seldom keeps a pipe at the largest or the smallest size,
    where many of the best design's are. Here such a value stays at the bound.
    """

    def __init__(self, settings: DifferentialEvolution, search: Search) -> None:
        self._settings, self._rng = settings, search.rng
        # Just inside, since SciPy would redraw a value that its scaling rounds to the outside.
        self._low, self._high = np.array(search.bounds).T + np.array([[1e-6], [-1e-6]])
        self._generation = np.empty(0)

    def __call__(self, member: int, population: Floats, rng: Any = None) -> Floats:
        if member == 0:
            self._generation = self._breed(population)
        return self._generation[member]

    def _breed(self, members: Floats) -> Floats:
        """For each member x, a trial that mixes it with a + F (b - c), from three others."""
        rng, settings, (size, decisions) = self._rng, self._settings, members.shape
        ring = rng.permutation(size)  # a, b and c are the three that follow x round it
        a, b, c = members[ring[(ring.argsort() + np.arange(1, 4)[:, None]) % size]]
        weight = settings.mutation * (1 + settings.dither * rng.uniform(-1, 1, (size, 1)))
        is_taken = rng.random(members.shape) < settings.crossover
        is_taken[np.arange(size), rng.integers(decisions, size=size)] = True
        return np.where(is_taken, a + weight * (b - c), members).clip(self._low, self._high)
