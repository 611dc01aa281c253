"""Pumps and valves that cannot do what they are set to: EPANET's warnings 2, 4 and 5."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from stawdn.hydraulics.limits.limit import Limit, Role, Row
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.solution import Simulation, Solution
from stawdn.network.model import Floats, Ints
from stawdn.network.toolkit import LinkType, State
from stawdn.network.units import Unit

SHUT = 10.0  # m; what a flow control valve that passes nothing counts for
NOTICED = 1e-3  # the least excess of a link that EPANET warns of


class _OnDevices(Limit):
    on_links, role = True, Role.CAVEAT
    types: ClassVar[tuple[LinkType, ...]]
    state: ClassVar[State]

    @cached_property
    def links(self) -> Ints:
        return np.flatnonzero(np.isin(self.network.link_type, self.types))

    def in_force(self) -> bool:
        return len(self.links) > 0

    def measure(self, solution: Simulation) -> Floats:
        """By row and device: the excess, if it is in `state`."""
        raise NotImplementedError

    def excess(self, solved: Solved) -> Floats:
        solution = solved.solution
        assert isinstance(solution, Simulation)
        excess, failing = np.zeros(solution.flow.shape), solution.state[:, self.links] == self.state
        excess[:, self.links] = np.where(failing, self.measure(solution).clip(min=NOTICED), 0.0)
        return excess


class ValveFlow(_OnDevices):
    """Left free, a search starves a flow control valve, and with it whatever that feeds."""

    name, role, slack = "valve_flows", Role.GUARD, 0.005 * SHUT
    types, state = (LinkType.FCV,), State.NO_FLOW
    wording = "valve {id} passes {amount} less than its set flow"
    advice = "EPANET warns that it cannot deliver. network.valve_flows=false accepts that."

    @property
    def unit(self) -> Unit:
        return Unit("%", SHUT / 100)

    def in_force(self) -> bool:
        return super().in_force() and any(case.valve_flows for case in self.problem.loadings)

    def measure(self, solution: Simulation) -> Floats:
        return SHUT - solution.flow[:, self.links] * self._weights(solution)

    def excess(self, solved: Solved) -> Floats:
        excess = super().excess(solved)
        excess[:, self.links] *= self._weights(solved.solution) > 0
        return excess

    def cases(self, solution: Solution) -> list[int]:
        """When a valve has the least head to spare."""
        links = self.problem.links
        fall = solution.head[:, links.start[self.links]] - solution.head[:, links.end[self.links]]
        return [int(np.where(self._weights(solution) > 0, fall, np.inf).min(axis=1).argmin())]

    def rows(self, solution: Solution, cases: Ints) -> Iterator[Row]:
        assert isinstance(solution, Simulation)
        leeway = np.broadcast_to(self.leeway, (len(self.problem.loadings), solution.flow.shape[1]))
        weights, short = self._weights(solution), self.measure(solution)
        for case, row in enumerate(cases):
            for at, link in enumerate(self.links):
                own = np.zeros((len(cases), solution.flow.shape[1]))
                own[case, link] = weights[row, at] * (solution.state[row, link] == self.state)
                least = short[row, at] - leeway[solution.loading[row], link]
                yield Row(own, least if own.any() else 0.0)

    def _weights(self, solution: Solution) -> Floats:
        """The excess for each m³/s that is missing; 0 where nothing is asked."""
        assert isinstance(solution, Simulation)
        setting = solution.setting[:, self.links]
        guarded = np.array([case.valve_flows for case in self.problem.loadings])[solution.loading]
        asked = (setting > 0) & guarded[:, None]
        return np.divide(SHUT, setting, out=np.zeros_like(setting), where=asked)


class PumpHead(_OnDevices):
    name, types, state = "pump_head", (LinkType.PUMP,), State.NO_HEAD
    wording = "pump {id} cannot deliver against a head of {amount}, and stops"
    advice = "EPANET warns of that. network.edits can give it another curve."

    @property
    def unit(self) -> Unit:
        return self.network.units.length

    def measure(self, solution: Simulation) -> Floats:
        network, links = self.network, self.links
        return solution.head[:, network.end[links]] - solution.head[:, network.start[links]]


class PumpRunout(_OnDevices):
    name, types, state = "pump_flow", (LinkType.PUMP,), State.PAST_CURVE
    wording = "pump {id} carries {amount}, which is past the end of its curve"
    advice = "EPANET warns that it cannot deliver that. network.edits can give it another curve."

    @property
    def unit(self) -> Unit:
        return Unit(self.network.units.flow.name, 1000 * self.network.units.flow.si)

    def measure(self, solution: Simulation) -> Floats:
        return 1000 * solution.flow[:, self.links]  # L/s, so that a small pump is noticed too


class ValvePressure(_OnDevices):
    name, types, state = "valve_pressure", (LinkType.PRV, LinkType.PSV), State.NO_PRESSURE
    wording = "valve {id} cannot hold its set pressure, and stands open at {amount}"
    advice = "EPANET warns of that. network.edits can give it another setting."

    def measure(self, solution: Simulation) -> Floats:
        held = self.network.held_node[self.links]
        return solution.head[:, held] - self.network.elevation[held]


class Unstable(Limit):
    name, role = "unstable", Role.CAVEAT
    wording = "the system is unstable: some pumps or valves keep switching"
    advice = (
        "EPANET balanced it only with difficulty. Check their settings, or change Trials, "
        "Maxcheck or Damplimit in [OPTIONS], in the file or through network.edits."
    )

    def in_force(self) -> bool:
        return bool(self.network.epanet_features)

    def excess(self, solved: Solved) -> Floats:
        """It has no place of its own, so it counts at the last node, which is a source."""
        assert isinstance(solved.solution, Simulation)
        excess = np.zeros(solved.solution.head.shape)
        excess[:, -1] = solved.solution.unstable
        return excess
