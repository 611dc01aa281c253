"""Limits on whether a demand gets its water."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.headloss import LEAK
from stawdn.hydraulics.kernel import (
    WIDTH,
    Index,
    Instant,
    Placing,
    Records,
    Step,
    any_less,
    clear,
    coefficient,
    from_rows,
    helper,
    if_less,
    inlined,
    lane_rows,
    load,
    note_excess,
    raise_to,
    records_of,
    spread,
    store,
)
from stawdn.hydraulics.limits.limit import Limit
from stawdn.hydraulics.limits.pressures import HeadLimit
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.zones import BACKFLOW, has_inflows, zones_of
from stawdn.network import Floats, Ints, LinkState, Loading

CUT_OFF = 1e4  # m; what a demand that is cut off counts for, at least
_OPEN = int(LinkState.OPEN)


class ZonedNode(NamedTuple):
    """A node outside the sources' zone."""

    node: Index
    zone: Index


class Gate(NamedTuple):
    """A link between two zones, as a kernel has it."""

    link: Index
    device: int  # -1 if it has no status
    one_way: float  # 0 if it passes both ways, or else the kernel's sign of a forward flow
    start_zone: Index
    end_zone: Index


class CutOffCheck(NamedTuple):
    """The compiled check of `CutOff`, and so the twin of `Solution.unreached`.

    It also makes the head of every unreached node NaN, which no later check counts. Its scratch
    arrays hold 1 for yes and 0 for no.

    Attributes:
        places: `ZonedNode` records.
        gates: `Gate` records.
        forwards: (gate, lane): it is open.
        backwards: (gate, lane): it also passes water from its end to its start.
        reached: (zone, lane).
        wells: (zone, lane): it has an inflow. No rows if no node ever has.
    """

    places: Records
    gates: Records
    forwards: Floats
    backwards: Floats
    reached: Floats
    wells: Floats

    @helper
    def at_instant(self, now: Instant) -> None:
        if not any_less(0.0, now.counted):
            return
        _open_gates(self, now, now.step)
        if len(self.wells):
            _find_wells(self, now)
        _flood(self, self.backwards, len(self.wells))
        everywhere = spread(1.0)
        for zone in range(len(self.reached)):
            everywhere *= load(self.reached, zone)
        if not any_less(everywhere, 1.0):
            return
        for at in range(len(self.places)):
            node, is_reached = self.places[at].node, load(self.reached, self.places[at].zone)
            drawn = from_rows(now.demand, now.demand_row, node)
            excess = if_less(0.0, is_reached, 0.0, CUT_OFF)
            note_excess(now, node, if_less(0.0, drawn * drawn, excess, 0.0))
            store(
                now.work.head, node, if_less(0.0, is_reached, load(now.work.head, node), math.nan)
            )


@inlined
def _open_gates(check: CutOffCheck, now: Instant, step: Step | None) -> None:
    """Fill `forwards` and `backwards`, from the pipes that are laid and the devices' statuses."""
    for at in range(len(check.gates)):
        gate = check.gates[at]
        leak = coefficient(now.work.pipes, LEAK, gate.link)
        store(check.forwards, at, if_less(0.0, leak, 0.0, 1.0))
        if step is not None:  # noqa: SIM102  (Numba drops the branch only if this test stands alone)
            if gate.device >= 0:
                for lane in range(WIDTH):
                    check.forwards[at, lane] *= step.status[gate.device, lane] >= _OPEN
        onward = load(now.work.flow, gate.link) * gate.one_way
        passes = if_less(onward, -BACKFLOW, 1.0, 0.0) if gate.one_way else spread(1.0)
        store(check.backwards, at, load(check.forwards, at) * passes)


@inlined
def _find_wells(check: CutOffCheck, now: Instant) -> None:
    """Fill `wells`. An inflow supplies others too, as long as some source fixes its head."""
    _flood(check, check.forwards, 0)
    clear(check.wells)
    for at in range(len(check.places)):
        node, zone = check.places[at].node, check.places[at].zone
        drawn = from_rows(now.demand, now.demand_row, node)
        raise_to(check.wells, zone, if_less(drawn, 0.0, load(check.reached, zone), 0.0))


@inlined
def _flood(check: CutOffCheck, backwards: Floats, wells: int) -> None:
    """Fill `reached` from the sources and that many rows of `wells`, until no lane gains a zone."""
    reached = check.reached
    for zone in range(len(reached)):
        store(reached, zone, load(check.wells, zone) if zone < wells else spread(0.0))
    store(reached, 0, spread(1.0))
    gained = spread(1.0)
    while any_less(0.0, gained):
        gained = spread(0.0)
        for at in range(len(check.gates)):
            start, end = check.gates[at].start_zone, check.gates[at].end_zone
            at_start, at_end = load(reached, start), load(reached, end)
            onward = if_less(at_end, at_start, load(check.forwards, at), 0.0)
            back = if_less(at_start, at_end, load(backwards, at), 0.0)
            store(reached, end, at_end + onward)
            store(reached, start, at_start + back)
            gained += onward + back


class CutOff(Limit):
    """The rule that an open way leads from some source to every demand."""

    name = "cut_off"
    wording = "node {id} is cut off from every source"

    @cached_property
    def places(self) -> Ints:
        return np.flatnonzero(zones_of(self.problem).of_node)

    def in_force(self) -> bool:
        """Always, since pipework that is no design of the problem can cut off any node."""
        return True

    def excess(self, solved: Solution) -> Floats:
        if not solved.unreached.any():
            return np.zeros(solved.unreached.shape)
        return np.where(solved.unreached & ~solved.is_idle, CUT_OFF, 0.0)

    def compiled(self, placing: Placing) -> CutOffCheck:
        zones = zones_of(self.problem)
        links, count = placing.links(zones.gates), int(zones.of_node.max()) + 1
        one_way = self.network.is_one_way[self.problem.links.original[zones.gates]] * links["sign"]
        return CutOffCheck(
            places=records_of(ZonedNode, self.places, zones.of_node[self.places]),
            gates=records_of(Gate, links["link"], links["device"], one_way, *zones.ends),
            forwards=lane_rows(len(links)),
            backwards=lane_rows(len(links)),
            reached=lane_rows(count),
            wells=lane_rows(count if has_inflows(self.problem) else 0),
        )


class MinSupply(HeadLimit):
    """The statement's `min_supply`: under pressure-driven demand, the share that is delivered.

    That share is a function of the pressure, so the limit is a least head.
    """

    name, solvers = "min_supply", ()  # only EPANET solves such networks
    wording = "node {id} gets only {amount} of its demand, less than network.min_supply asks"

    def bound_in(self, loading: Loading) -> Floats:
        network, demand = self.network, loading.demand
        if network.pressure_driven is None or loading.limits.min_supply == 0:
            return np.full(len(network.node_ids), -np.inf)
        draws = network.demand.max(axis=0) * demand.scale + demand.extra.clip(min=0) > 0
        return np.where(draws, network.elevation + self._pressure(loading), -np.inf)

    def excess(self, solved: Solution) -> Floats:
        # A fire's flow is drawn in full at any pressure.
        wanted = self.problem.demands(solved.loading, solved.time, fires=False)
        return np.where(wanted > 0, super().excess(solved), -np.inf)

    def amount(self, excess: float, loading: int) -> tuple[float, str]:
        assert self.network.pressure_driven is not None
        least, full, exponent = self.network.pressure_driven
        pressure = self._pressure(self.problem.loadings[loading]) - excess
        return 100 * (max(pressure - least, 0) / (full - least)) ** exponent, "%"

    def _pressure(self, loading: Loading) -> float:
        """The pressure (m) at which a node gets the share that a loading asks for."""
        assert self.network.pressure_driven is not None
        least, full, exponent = self.network.pressure_driven
        return least + (full - least) * loading.limits.min_supply ** (1 / exponent)
