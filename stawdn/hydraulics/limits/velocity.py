"""The limit on the velocity in pipes."""

from functools import cached_property

import numpy as np

from stawdn.hydraulics.limits.limit import Limit, Limits
from stawdn.hydraulics.limits.solved import Solved
from stawdn.network.model import Floats
from stawdn.network.units import Unit


class MaxVelocity(Limit):
    name, on_links = "max_velocity", True
    wording = "pipe {id} is {amount} over its velocity limit"

    @cached_property
    def most(self) -> Floats:
        original = self.problem.links.original
        return np.array([loading.max_velocity[original] for loading in self.problem.loadings])

    @property
    def unit(self) -> Unit:
        return self.network.units.velocity

    def in_force(self) -> bool:
        return bool(np.isfinite(self.most).any())

    def excess(self, solved: Solved) -> Floats:
        return solved.velocity - self.most[solved.solution.loading]

    def tighten(self, limits: Limits) -> None:
        np.minimum(limits.max_velocity, self.most, out=limits.max_velocity)
