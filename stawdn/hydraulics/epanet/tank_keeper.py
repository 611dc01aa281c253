"""Keeps the tanks of an open EPANET project within their levels, and checks their volumes.

EPANET 2.3.5 shuts a tank's links only once its level is at a limit to the last bit, and it rounds
its steps to whole seconds. So a tank that ends a step a hair short of full goes on filling for
the whole next step, and the water vanishes; one a hair above empty gives water that it does not
have. Here such a tank is put at its limit, where EPANET does shut it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import epanet

from stawdn.network import CFS, Network, Node, NodeType, Project

_TOLERATED_SECONDS = 3.0  # of a tank's flow: rounding a step, and putting the tank at its limit
_IGNORED_FLOW = 1e-6 * CFS  # m³/s; below it, EPANET leaves a tank's level as it is
_LAST_DIGITS = 4  # how many a level may lose on its way through EPANET's feet and back


class _Bound(NamedTuple):
    """A tank's least or greatest level, with its head and volume there; in the file's units."""

    level: float
    head: float
    volume: float


class _Tank(NamedTuple):
    """A tank, in the file's units."""

    number: int  # EPANET's
    first_level: float
    empty: _Bound
    full: _Bound
    overflows: bool


class TankKeeper:
    """Watches the tanks of one project through its simulations.

    Call `start` for each loading, `settle` after each solve and `moved` after each step.

    Attributes:
        mended: The places in `Network.tanks` of those that EPANET would have run past a limit.
    """

    def __init__(self, network: Network, project: Project, nodes: Sequence[int]) -> None:
        """`nodes` has EPANET's number for each of the network's."""
        self._project, units = project, network.units
        self._tanks = {
            node: self._tank(number)
            for node, number in enumerate(nodes)
            if not network.is_junction[node] and project("getnodetype", number) == NodeType.TANK
        }
        self._moving = [self._tanks[node] for node in network.tanks.node.tolist()]
        self._cubic_metres = units.length.si**3  # in the file's unit of volume
        self._per_flow = units.flow.si * CFS / units.epanet_cfs / self._cubic_metres
        self._ignored = _IGNORED_FLOW / self._cubic_metres
        self._volumes: list[float] = []
        self._inflows: list[float] = []  # volume a second
        self.mended: set[int] = set()

    def start(self, levels: Sequence[tuple[int, float]]) -> None:
        """Give the tanks these first levels, and the others the file's."""
        given = dict(levels)
        for node, tank in self._tanks.items():
            level = given.get(node, tank.first_level)
            bounds = (tank.empty.level, tank.full.level)
            self._put(tank.number, next((b for b in bounds if abs(level - b) < 1e-9), level))
        self._volumes = [self._read(tank.number, Node.VOLUME) for tank in self._moving]

    def settle(self) -> bool:
        """Put each tank at the limit that it would reach in too short a step for EPANET.

        Returns:
            Whether there was one, in which case the instant needs another solve.
        """
        self._inflows = [self._read(t.number, Node.DEMAND) * self._per_flow for t in self._moving]
        return any([self._round_off(at, 0.5) for at in range(len(self._moving))])  # noqa: C419

    def moved(self, seconds: int) -> list[float]:
        """Put each tank at the limit that the step has brought it to.

        Returns:
            For each tank, the change of volume that its flow does not explain (m³).
        """
        unaccounted = []
        for at, (tank, inflow) in enumerate(zip(self._moving, self._inflows, strict=True)):
            expected = self._volumes[at] + inflow * seconds
            expected = min(expected, tank.full.volume) if tank.overflows else expected
            self._volumes[at] = self._read(tank.number, Node.VOLUME)
            self._round_off(at, 1.0)
            off = abs(self._volumes[at] - expected)
            tolerated = _TOLERATED_SECONDS * abs(inflow) + 2 * self._ignored * seconds
            tolerated += 1e-9 * abs(tank.full.volume)
            unaccounted.append(off * self._cubic_metres if off > tolerated else 0.0)
        return unaccounted

    def _round_off(self, at: int, seconds: float) -> bool:
        """Put a tank at its limit if it is within `seconds` of it. Gives whether it fell short."""
        tank, inflow = self._moving[at], self._inflows[at]
        bound = tank.full if inflow > 0 else tank.empty
        if abs(inflow) <= self._ignored or (bound.volume - self._volumes[at]) / inflow > seconds:
            return False
        fell_short = (bound.head - self._read(tank.number, Node.HEAD)) * inflow > 0
        is_too_near = (bound.volume - self._volumes[at]) / inflow < 0.5
        if fell_short and is_too_near and not (tank.overflows and inflow > 0):
            self.mended.add(at)
        self._put(tank.number, bound.level)
        self._volumes[at] = bound.volume
        return fell_short

    def _tank(self, number: int) -> _Tank:
        """Read the tank with that number."""
        first_level = self._read(number, Node.TANK_LEVEL)
        empty, full = self._bound(number, Node.MIN_LEVEL), self._bound(number, Node.MAX_LEVEL)
        return _Tank(number, first_level, empty, full, bool(self._read(number, Node.CAN_OVERFLOW)))

    def _bound(self, number: int, which: Node) -> _Bound:
        """The outermost level that EPANET accepts, which is the limit itself to the last bit."""
        level, outward = self._read(number, which), 1 if which == Node.MAX_LEVEL else -1
        for digits in range(_LAST_DIGITS, -_LAST_DIGITS - 1, -1):
            if self._put(number, tried := level + outward * digits * math.ulp(level)):
                break
        return _Bound(tried, self._read(number, Node.HEAD), self._read(number, Node.VOLUME))

    def _read(self, number: int, what: Node) -> float:
        """One of a node's values, by the toolkit's quickest call."""
        return epanet.EN_getnodevalue(self._project.handle, number, what)[1]

    def _put(self, number: int, level: float) -> bool:
        """Set a tank's level, now and at the next start. Gives False if it is past a limit."""
        return not epanet.EN_setnodevalue(self._project.handle, number, Node.TANK_LEVEL, level)[0]
