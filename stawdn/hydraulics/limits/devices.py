"""Pumps and valves that cannot do what they are set to: EPANET's warnings 2, 4 and 5."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import WIDTH, Instant, Placing, Records, in_lane, inlined
from stawdn.hydraulics.limits.limit import Limit, ProgrammeRow, Role
from stawdn.hydraulics.solution import Solution
from stawdn.network import Bools, Floats, Ints, LinkState, LinkType, Unit

SHUT = 10.0  # m; what a flow control valve that passes nothing counts for
NOTICED = 1e-3  # the least excess of a link that EPANET warns of
_NO_FLOW = int(LinkState.NO_FLOW)


class _OnDevices(Limit):
    """A status that links of some types should not have."""

    on_links, role, solvers = True, Role.CAVEAT, ("pumped",)
    types: ClassVar[tuple[LinkType, ...]]
    state: ClassVar[LinkState]

    @cached_property
    def places(self) -> Ints:
        return np.flatnonzero(np.isin(self.network.link_type, self.types))

    def measure(self, solution: Solution) -> Floats:
        """By row and item of `places`, its excess if it has that status."""
        raise NotImplementedError

    def excess(self, solved: Solution) -> Floats:
        excess, measured = np.zeros(solved.flow.shape), self.measure(solved).clip(min=NOTICED)
        excess[:, self.places] = np.where(self._fails(solved), measured, 0.0)
        return excess

    def _fails(self, solution: Solution) -> Bools:
        """By row and item of `places`, whether it has that status."""
        assert solution.devices is not None
        return solution.devices.status[:, self.places] == self.state


class ValveFlowCheck(NamedTuple):
    """The compiled check of `ValveFlow`: excess = SHUT (1 - Q / setting), at a starved valve."""

    places: Records
    allowed: Floats  # (loading, valve)

    @inlined
    def at_instant(self, now: Instant) -> None:
        worst, status = now.work.worst, now.step.status
        for at in range(len(self.places)):
            valve = self.places[at]
            for lane in range(WIDTH):
                setting = now.step.setting[valve.device, lane]
                is_starved = status[valve.device, lane] == _NO_FLOW and setting > 0
                if is_starved and in_lane(now.counted, lane):
                    share = now.work.flow[valve.link, lane] * valve.sign / setting
                    excess = max(SHUT * (1 - share), NOTICED) - self.allowed[now.loading, at]
                    worst[valve.row, lane] = max(worst[valve.row, lane], excess)


class ValveFlow(_OnDevices):
    """The guard that a flow control valve passes its setting.

    Left free, a search starves such a valve, and with it whatever that feeds.
    """

    name, role, slack = "valve_flows", Role.GUARD, 0.005 * SHUT
    types, state = (LinkType.FCV,), LinkState.NO_FLOW
    wording = "valve {id} passes {amount} less than its set flow"
    measured_in = Unit("%", SHUT / 100)
    advice = "Check its setting and the head upstream, or accept it with network.valve_flows=false."
    guards_energy = True

    def in_force(self) -> bool:
        return super().in_force() and any(self._applies)

    def measure(self, solution: Solution) -> Floats:
        return SHUT - solution.flow[:, self.places] * self._weights(solution)

    def excess(self, solved: Solution) -> Floats:
        excess = super().excess(solved)
        excess[:, self.places] *= self._weights(solved) > 0
        return excess

    def compiled(self, placing: Placing) -> ValveFlowCheck:
        return ValveFlowCheck(placing.links(self.places), self._allowance(self._applies))

    def cases(self, solution: Solution) -> list[int]:
        """The row in which a valve has the least head to spare."""
        fall = np.where(self._weights(solution) > 0, solution.fall[:, self.places], np.inf)
        return [int(fall.min(axis=1).argmin())]

    def rows(self, solution: Solution, cases: Ints) -> Iterator[ProgrammeRow]:
        """A row for each valve and case, which asks a starved valve for the flow that it lacks."""
        weights, short = self._weights(solution) * self._fails(solution), self.measure(solution)
        allowed = self._allowance(self._applies)
        for case, row in enumerate(cases):
            for at, link in enumerate(self.places):
                own = np.zeros((len(cases), solution.flow.shape[1]))
                own[case, link] = weights[row, at]
                least = short[row, at] - allowed[solution.loading[row], at]
                yield ProgrammeRow(own, least if own.any() else 0.0)

    @property
    def _applies(self) -> list[bool]:
        """By loading."""
        return [loading.limits.valve_flows for loading in self.problem.loadings]

    def _weights(self, solution: Solution) -> Floats:
        """By row and valve, the excess for each m³/s that is missing; 0 where nothing is asked."""
        assert solution.devices is not None
        setting = solution.devices.setting[:, self.places]
        asked = (setting > 0) & np.array(self._applies)[solution.loading, None]
        return np.divide(SHUT, setting, out=np.zeros_like(setting), where=asked)


class PumpHead(_OnDevices):
    """A pump that stops, as it cannot lift against the head beyond it."""

    name, types, state = "pump_head", (LinkType.PUMP,), LinkState.NO_HEAD
    wording = "pump {id} cannot deliver against a head of {amount}, and stops"
    measured_in = "length"
    advice = "EPANET warns of that. network.edits can give it another curve."

    def measure(self, solution: Solution) -> Floats:
        return -solution.fall[:, self.places]


class PumpRunout(_OnDevices):
    """A pump that carries more than the last flow of its curve."""

    name, types, state = "pump_flow", (LinkType.PUMP,), LinkState.PAST_CURVE
    wording = "pump {id} carries {amount}, which is past the end of its curve"
    advice = "EPANET warns that it cannot deliver that. network.edits can give it another curve."

    @property
    def unit(self) -> Unit:
        return Unit(self.network.units.flow.name, 1000 * self.network.units.flow.si)

    def measure(self, solution: Solution) -> Floats:
        return 1000 * solution.flow[:, self.places]  # L/s, so that a small pump is noticed too


class ValvePressure(_OnDevices):
    """A reducing or sustaining valve that cannot hold its pressure."""

    name, types, state = "valve_pressure", (LinkType.PRV, LinkType.PSV), LinkState.NO_PRESSURE
    wording = "valve {id} cannot hold its set pressure, and stands open at {amount}"
    advice = "EPANET warns of that. network.edits can give it another setting."

    def measure(self, solution: Solution) -> Floats:
        held = self.network.held_node[self.places]
        return solution.head[:, held] - self.network.elevation[held]


class Unstable(Limit):
    """Pumps or valves that kept switching while EPANET solved an instant."""

    name, role = "unstable", Role.CAVEAT
    wording = "the system is unstable: some pumps or valves keep switching"
    advice = (
        "EPANET balanced it only with difficulty. Check their settings, or change Trials, "
        "Maxcheck or Damplimit in [OPTIONS], in the file or through network.edits."
    )

    @cached_property
    def places(self) -> Ints:
        """It has no place of its own, so it counts at the last node, which is a source."""
        last = [len(self.network.node_ids) - 1]
        return np.array(last if self.network.epanet_features else [], dtype=np.int64)

    def excess(self, solved: Solution) -> Floats:
        excess = np.zeros(solved.head.shape)
        if solved.difficulties is not None:
            excess[:, self.places] = solved.difficulties.unstable[:, None]
        return excess
