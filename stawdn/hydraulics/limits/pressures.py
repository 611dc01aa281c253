"""Limits on the pressure at junctions. A node that no water reaches has no pressure to limit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.hydraulics.kernel import (
    Indices,
    Instant,
    Placing,
    from_rows,
    indices,
    inlined,
    load,
    matrix,
    note_excess,
)
from stawdn.hydraulics.limits.limit import ROUNDING, Bounds, Givens, Limit, Role
from stawdn.hydraulics.solution import Solution
from stawdn.network import Floats, Loading

_SURELY_SHORT = 1e-6  # m


class HeadCheck(NamedTuple):
    """The compiled check of a least or a greatest head: excess = sign (bound - head)."""

    places: Indices
    bound: Floats  # (loading, place), in m
    sign: float  # 1 for a least head, and -1 for a greatest

    @inlined
    def at_instant(self, now: Instant) -> None:
        for at in range(len(self.places)):
            short = from_rows(self.bound, now.loading, at) - load(now.work.head, self.places[at])
            note_excess(now, self.places[at], short * self.sign)


class HeadLimit(Limit):
    """A least head at some nodes, in m."""

    def excess(self, solved: Solution) -> Floats:
        short = (self.bound - ROUNDING)[solved.loading] - solved.head
        return np.where(solved.unreached, -np.inf, short)

    def compiled(self, placing: Placing) -> HeadCheck:
        return HeadCheck(indices(self.places), matrix(self._eased[:, self.places]), 1.0)

    def tighten(self, limits: Bounds) -> None:
        np.maximum(limits.min_head, self._eased, out=limits.min_head)

    @property
    def _eased(self) -> Floats:
        """The least head that a search must keep."""
        return self.bound - self.leeway - ROUNDING


class MinPressure(HeadLimit):
    """The statement's `min_pressure` or `min_head`."""

    name = "min_pressure"
    wording = "node {id} is {amount} short of its minimum"

    def bound_in(self, loading: Loading) -> Floats:
        return loading.limits.min_head

    def excess_so_far(self, loading: int, head: Floats) -> float:
        return float((self.bound[loading] - ROUNDING - head).max())

    def impossible(self, givens: Givens) -> Iterator[tuple[int, str]]:
        unit = self.network.units.length
        for loading, (least, highest) in enumerate(
            zip(self.bound, givens.highest_head, strict=True)
        ):
            if len(short := np.flatnonzero(least > highest + _SURELY_SHORT)):
                names = some(
                    self.network.node_ids[node] for node in short[np.argsort(-least[short])]
                )
                cause = (
                    f"the minimum at node {names} needs a head of up to "
                    f"{least.max() / unit.si:.2f} {unit.name}, and the highest source gives "
                    f"{highest / unit.si:.2f} {unit.name}. Lower the minimum pressure, or list "
                    "such nodes under network.exempt."
                )
                yield loading, cause


class MaxPressure(Limit):
    """The statement's `max_pressure`."""

    name = "max_pressure"
    wording = "node {id} is {amount} over its maximum"

    def bound_in(self, loading: Loading) -> Floats:
        return loading.limits.max_head + ROUNDING

    def excess(self, solved: Solution) -> Floats:
        return np.where(solved.unreached, -np.inf, solved.head - self.bound[solved.loading])

    def compiled(self, placing: Placing) -> HeadCheck:
        return HeadCheck(indices(self.places), matrix(self.bound[:, self.places]), -1.0)

    def tighten(self, limits: Bounds) -> None:
        np.minimum(limits.max_head, self.bound, out=limits.max_head)


class PressureFloor(HeadLimit):
    """A least pressure at junctions that have no minimum.

    Left free, a search pulls them far into a vacuum.
    """

    name, role, slack = "pressure_floor", Role.GUARD, 0.05
    wording = "node {id} is {amount} below the pressure floor"
    advice = (
        "That floor holds where there is no minimum. Lower network.pressure_floor to accept this, "
        "or set it to null."
    )

    def bound_in(self, loading: Loading) -> Floats:
        free = self.network.is_junction & np.isinf(loading.limits.min_head)
        return np.where(free, self.network.elevation + loading.limits.pressure_floor, -np.inf)


class NegativePressure(HeadLimit):
    """A demand that is drawn below zero pressure, where the other limits allow that.

    It is EPANET's warning 6.
    """

    name, role = "negative_pressure", Role.CAVEAT
    wording = "node {id} draws its demand at {amount} below zero pressure"
    advice = "EPANET warns of negative pressures. network.min_pressure would rule them out."

    def bound_in(self, loading: Loading) -> Floats:
        network, limits = self.network, loading.limits
        floor = network.elevation + limits.pressure_floor
        held = np.where(np.isinf(limits.min_head), floor, limits.min_head) >= network.elevation
        return np.where(network.is_junction & ~held, network.elevation, -np.inf)

    def excess(self, solved: Solution) -> Floats:
        drawing = (solved.wanted > 0) & (self.network.pressure_driven is None)
        return np.where(drawing, super().excess(solved), -np.inf)
