"""A baseline: particle swarm optimisation (Kennedy and Eberhart 1995), on pymoo's equation.

pymoo's own swarm keeps an object for each particle, which takes a hundred times as long as solving
it. So the particles are rows of an array here.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stawdn import clock
from stawdn.errors import check_range
from stawdn.search.baselines.sizing import give_budget, population_size
from stawdn.search.context import Search


@dataclass(frozen=True, kw_only=True)
class ParticleSwarm:
    """A ring of particles on real vectors, which `search.objective` rounds and penalises.

    Each is drawn to its own best place and to the best of its neighbours'. The ring and the
    default weights are those of Bratton and Kennedy's standard (2007). A few random sizes keep the
    swarm from settling on one design, as it soon does among whole sizes.

    Args:
        population: The particles, from 2 to 100,000. With None, by the budget and the network.
        population_scale: A factor on that number, so that one setting suits any network.
        inertia: The share w of its velocity that a particle keeps, from 0 to 1.
        attraction: The weights c1 and c2 of the two best places, from 0 to 4.
        neighbours: How many a particle has on each side. With many, all follow the best.
        max_velocity: The most that a pipe moves in a step, as a share of its sizes.
        turbulence: The mean number of pipes that get a random size, in each particle and step.
        pc_scale: A factor on the penalty of `search.objective`.

    Raises:
        InputError: If a setting is out of its range.
    """

    revision: ClassVar[int] = 1
    learns_cases: ClassVar[bool] = True

    population: int | None = None
    population_scale: float = 1.0
    inertia: float = 0.73
    attraction: float = 1.5
    neighbours: int = 2
    max_velocity: float = 0.2
    turbulence: float = 0.3
    pc_scale: float = 1.0

    def __post_init__(self) -> None:
        if self.population is not None:
            check_range("algorithm.population", self.population, 2, 100_000, whole=True)
        check_range("algorithm.population_scale", self.population_scale, 0.01, 100)
        check_range("algorithm.inertia", self.inertia, 0, 1)
        check_range("algorithm.attraction", self.attraction, 0, 4)
        check_range("algorithm.neighbours", self.neighbours, 1, 100, whole=True)
        check_range("algorithm.max_velocity", self.max_velocity, 0.001, 1)
        check_range("algorithm.turbulence", self.turbulence, 0)
        check_range("pc_scale", self.pc_scale, 0, 1e9)

    def run(self, search: Search) -> None:
        """Fly until the budget ends; a search that has none gets one by the network's size."""
        with clock.paused():
            from pymoo.algorithms.soo.nonconvex.pso import pso_equation

        give_budget(search)
        size = max(population_size(search, self.population, self.population_scale), 2)
        rng, (low, high), particles = search.rng, np.array(search.bounds).T, np.arange(size)
        ring = (particles[:, None] + np.arange(-self.neighbours, self.neighbours + 1)) % size
        fastest = self.max_velocity * (high - low)
        weights = self.inertia, self.attraction, self.attraction

        place = rng.uniform(low, high, (size, len(low)))
        velocity, own_best = np.zeros_like(place), place.copy()
        own_score = search.objective(own_best, self.pc_scale)
        while True:
            if search.cases_have_changed():
                own_score = search.objective(own_best, self.pc_scale)
            leader = own_best[ring[particles, own_score[ring].argmin(axis=1)]]
            r1, r2, chance, anywhere = rng.random((4, *place.shape))
            place, velocity = pso_equation(
                place, own_best, leader, velocity, fastest, *weights, r1=r1, r2=r2
            )
            is_stirred = chance < self.turbulence / len(low)
            place = np.where(is_stirred, low + anywhere * (high - low), place.clip(low, high))
            score = search.objective(place, self.pc_scale)
            is_better = score <= own_score
            own_best[is_better], own_score[is_better] = place[is_better], score[is_better]
