"""Limits on the pressure at junctions."""

from functools import cached_property

import numpy as np

from stawdn.hydraulics.limits.limit import ROUNDING, HeadLimit, Limit, Limits, Role
from stawdn.hydraulics.limits.solved import Solved
from stawdn.network.model import Floats
from stawdn.network.problem import Loading


class MinPressure(HeadLimit):
    name = "min_pressure"
    wording = "node {id} is {amount} short of its minimum"

    def least_in(self, loading: Loading) -> Floats:
        return loading.min_head


class MaxPressure(Limit):
    name = "max_pressure"
    wording = "node {id} is {amount} over its maximum"

    @cached_property
    def most(self) -> Floats:
        return np.array([loading.max_head + ROUNDING for loading in self.problem.loadings])

    def in_force(self) -> bool:
        return bool(np.isfinite(self.most).any())

    def excess(self, solved: Solved) -> Floats:
        over = solved.solution.head - self.most[solved.solution.loading]
        return np.where(solved.unreached, -np.inf, over)

    def tighten(self, limits: Limits) -> None:
        np.minimum(limits.max_head, self.most, out=limits.max_head)


class PressureFloor(HeadLimit):
    """Left free, a search pulls junctions that have no minimum far into a vacuum."""

    name, role, slack = "pressure_floor", Role.GUARD, 0.05
    wording = "node {id} is {amount} below the pressure floor"
    advice = "network.pressure_floor sets the least pressure where there is no minimum; null, none."

    def least_in(self, loading: Loading) -> Floats:
        free = self.network.is_junction & np.isinf(loading.min_head)
        return np.where(free, self.network.elevation + loading.pressure_floor, -np.inf)


class NegativePressure(HeadLimit):
    """EPANET's warning 6, at the demands for which no other limit would raise it."""

    name, role = "negative_pressure", Role.CAVEAT
    wording = "node {id} draws its demand at {amount} below zero pressure"
    advice = "EPANET warns of negative pressures. network.min_pressure would rule them out."

    def least_in(self, loading: Loading) -> Floats:
        network = self.network
        floor = network.elevation + loading.pressure_floor
        held = np.where(np.isinf(loading.min_head), floor, loading.min_head) >= network.elevation
        return np.where(network.is_junction & ~held, network.elevation, -np.inf)

    def excess(self, solved: Solved) -> Floats:
        drawing = (solved.wanted > 0) & (self.network.pressure_driven is None)
        return np.where(drawing, super().excess(solved), -np.inf)
