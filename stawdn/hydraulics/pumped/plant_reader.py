"""Reads a network's devices, tanks and controls from EPANET, as the records of a `Plant`."""

import math
from collections.abc import Iterator

import numpy as np

from stawdn.files import FOOT
from stawdn.hydraulics.headloss import CLOSED_RESISTANCE, MINOR_LOSS
from stawdn.hydraulics.kernel import records
from stawdn.hydraulics.pumped import plant as code
from stawdn.hydraulics.pumped import rules as watched
from stawdn.hydraulics.pumped.devices import segment
from stawdn.hydraulics.pumped.plant import (
    NO_SETTING,
    Clock,
    Device,
    DeviceControl,
    Plant,
    Premise,
    Rule,
    RuleEffect,
    Tank,
    is_pump,
)
from stawdn.network import (
    FEET_CFS_PER_HP,
    KW_PER_HP,
    OF_LINK,
    OF_NODE,
    AnalysisOption,
    Count,
    Floats,
    Link,
    LinkType,
    Node,
    NodeType,
    Problem,
    Project,
    Time,
)
from stawdn.network.static_heads import ONE_POINT_SHUTOFF

_KINDS = {
    LinkType.PIPE: code.PIPE,
    LinkType.CHECK_VALVE: code.CHECK_VALVE,
    LinkType.PUMP: code.FITTED_PUMP,  # until its curve has been read
    LinkType.PRV: code.PRV,
    LinkType.PSV: code.PSV,
    LinkType.PBV: code.PBV,
    LinkType.FCV: code.FCV,
    LinkType.TCV: code.TCV,
    LinkType.GPV: code.GPV,
}
_PRESSURE_VALVES = (code.PRV, code.PSV, code.PBV)
_OR = 3  # EPANET's code in rules
_PSI_PER_FOOT = 0.4333  # as EPANET rounds it
_TYPICAL_LIFT, _TYPICAL_PRESSURE = 50, 30  # m, for a first guess at a flow


class PlantReader:
    """Reads a problem's plant. Links and nodes are the problem's; emitters' own come after them.

    Attributes:
        plant: What it has read.
        emitters: Their junctions.
        device_at: Each device's row, by its link.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._network, self._units = problem, problem.network, problem.network.units
        self._is_us = self._units.length.si != 1
        self._points: list[list[float]] = []
        self._speeds: list[float] = []
        self._devices: list[Device] = []
        self.device_at: dict[int, int] = {}
        with Project(problem.network.file) as self._project:
            self._project.correct_power_pumps()
            tanks = list(self._tanks())
            self._tank_at = {tank.node: at for at, tank in enumerate(tanks)}
            for link in self._links_that_switch():
                self._device(link)
            controls, (rules, premises, effects) = list(self._controls()), self._rules()
            self.emitters = np.flatnonzero(self._project.nodes(Node.EMITTER))
            self._devices += map(self._emitter, range(len(self.emitters)))
            clock = self._clock()
        curve_x, curve_y = np.array(self._points, float).reshape(-1, 2).T.copy()
        self.plant = Plant(
            devices=records(Device, self._devices),
            tanks=records(Tank, tanks),
            controls=records(DeviceControl, controls),
            rules=records(Rule, rules),
            premises=records(Premise, premises),
            effects=records(RuleEffect, effects),
            curve_x=curve_x,
            curve_y=curve_y,
            speeds=np.array(self._speeds, float),
            clock=clock,
        )

    def unit_of(self, kind: int) -> float:
        """The file's unit for the setting of a kind of device, in SI."""
        if kind in _PRESSURE_VALVES:
            return self._units.pressure.si
        return self._units.flow.si if kind == code.FCV else 1.0

    def _clock(self) -> Clock:
        """The file's time steps."""
        steps = Time.HYDRAULIC_STEP, Time.PATTERN_STEP, Time.REPORT_STEP, Time.RULE_STEP
        step, pattern, report, rule = (max(self._project("gettimeparam", s), 1) for s in steps)
        start = self._project("gettimeparam", Time.CLOCK_START)
        return Clock(step, pattern, self._network.pattern_start, report, rule, start)

    def _links_that_switch(self) -> list[int]:
        """Pumps, valves, the pipes that controls act on, and those that a tank can shut."""
        network, links, tanks = self._network, self._problem.links, list(self._tank_at)
        is_filed = np.arange(len(links.start)) < len(network.link_ids)
        switched = is_filed & (network.is_switched | ~network.is_pipe)[links.original]
        at_tank = np.isin(links.start, tanks) | np.isin(links.end, tanks)
        return np.flatnonzero(switched | at_tank).tolist()

    def _link_value(self, link: int, what: Link) -> float:
        """One of a link's values, in the file's units."""
        return self._project("getlinkvalue", link + 1, what)

    def _node_value(self, node: int, what: Node) -> float:
        """One of a node's values, in the file's units."""
        return self._project("getnodevalue", node + 1, what)

    def _head_curve(self, index: float) -> Floats:
        """A curve's points of flow and head, in SI."""
        return self._project.curve(int(index)) * (self._units.flow.si, self._units.length.si)

    def _keep(self, points: Floats) -> tuple[int, int]:
        """Add a curve to the plant's. Returns the places of its first and last point."""
        self._points += points.tolist()
        return len(self._points) - len(points), len(self._points) - 1

    def _tanks(self) -> Iterator[Tank]:
        """Every tank. A cylinder gets a curve of two points."""
        length = self._units.length.si
        for node in np.flatnonzero(~self._network.is_junction).tolist():
            if self._project("getnodetype", node + 1) != NodeType.TANK:
                continue
            if curve := self._node_value(node, Node.VOLUME_CURVE):
                points = self._project.curve(int(curve)) * (length, length**3)
            else:
                area = math.pi / 4 * (self._node_value(node, Node.TANK_DIAMETER) * length) ** 2
                points = np.array([(0.0, 0.0), (1.0, area)])
            floor = self._node_value(node, Node.ELEVATION)
            points = points + np.array([floor * length, 0.0])
            (first, last), (heads, volumes) = self._keep(points), points.T
            levels = (self._node_value(node, which) for which in (Node.MIN_LEVEL, Node.MAX_LEVEL))
            lowest, highest = ((floor + level) * length for level in levels)
            least, most = (
                segment(heads, volumes, 0, last - first, h)[0] for h in (lowest, highest)
            )
            overflows = bool(self._node_value(node, Node.CAN_OVERFLOW))
            yield Tank(node, first, last, overflows, lowest, highest, least, most)

    def _device(self, link: int) -> int:
        """The row of a link's device, which is added if it is new."""
        if link in self.device_at:
            return self.device_at[link]
        network, links = self._network, self._problem.links
        start, end, is_filed = (
            int(links.start[link]),
            int(links.end[link]),
            link < len(network.link_ids),
        )
        device = Device(
            kind=_KINDS[LinkType(network.link_type[link])] if is_filed else code.PIPE,
            link=link,
            start=start,
            end=end,
            shut=CLOSED_RESISTANCE * FOOT / self._units.epanet_cfs,
            start_tank=self._tank_at.get(start, -1),
            end_tank=self._tank_at.get(end, -1),
        )
        if is_filed and (device.kind > code.CHECK_VALVE or network.is_switched[link]):
            status = code.CLOSED + int(self._link_value(link, Link.INITIAL_STATUS))
            device = device._replace(first_status=status)
        if is_pump(device):
            device = self._pump(device)
        elif device.kind >= code.PRV:
            device = self._valve(device)
        self.device_at[link] = len(self._devices)
        self._devices.append(device)
        return self.device_at[link]

    def _valve(self, valve: Device) -> Device:
        """A valve with its losses, the node that it holds and its first setting."""
        network, link = self._network, valve.link
        if valve.kind == code.GPV:
            first, last = self._keep(self._head_curve(self._link_value(link, Link.LOSS_CURVE)))
            status = min(valve.first_status, code.OPEN)
            valve = valve._replace(first=first, last=last, first_status=status)
        if valve.first_status == code.ACTIVE:
            setting = self._link_value(link, Link.INITIAL_SETTING) * self.unit_of(valve.kind)
            valve = valve._replace(first_setting=setting)
        feet, cfs = network.diameter[link] / FOOT, self._units.epanet_cfs
        per_setting, held = MINOR_LOSS * FOOT / feet**4 / cfs**2, network.held_node[link]
        minor, datum = per_setting * network.minor_loss[link], network.elevation[held]
        return valve._replace(per_setting=per_setting, minor=minor, held=held, datum=datum)

    def _pump(self, pump: Device) -> Device:
        """A pump with its speeds and its law, as EPANET chooses that from its curve."""
        link, pattern = pump.link, int(self._link_value(pump.link, Link.PATTERN))
        speeds = self._project.pattern(pattern) if pattern else []
        speed = self._link_value(link, Link.INITIAL_SETTING)
        pump = pump._replace(
            first_setting=speed, pattern_first=len(self._speeds), pattern_length=len(speeds)
        )
        self._speeds += speeds
        if not (curve := self._link_value(link, Link.HEAD_CURVE)):
            horses = self._link_value(link, Link.POWER) / (1 if self._is_us else KW_PER_HP)
            factor = FEET_CFS_PER_HP * horses * FOOT * self._units.epanet_cfs
            return pump._replace(
                kind=code.POWER_PUMP,
                factor=factor,
                most_lift=1e300,
                typical_flow=factor / _TYPICAL_LIFT,
            )
        points = self._head_curve(curve)
        if len(points) == 1:
            points = points * [(0, ONE_POINT_SHUTOFF), (1, 1), (2, 0)]
        flows, lifts = points.T
        if len(points) != 3 or flows[0]:
            (first, last), typical = self._keep(points), flows[[0, -1]].mean()
            return pump._replace(
                kind=code.TABLE_PUMP,
                first=first,
                last=last,
                most_lift=lifts[0],
                typical_flow=typical,
            )
        (_, q1, q2), (lift, h1, h2) = flows, lifts
        exponent = math.log((lift - h2) / (lift - h1)) / math.log(q2 / q1)
        factor = (lift - h1) / q1**exponent
        return pump._replace(
            lift=lift, factor=factor, exponent=exponent, most_lift=lift, typical_flow=q1
        )

    def _emitter(self, at: int) -> Device:
        """One of `emitters`. Its coefficient is per psi or metre, whatever the file's pressures."""
        project, node = self._project, int(self.emitters[at])
        gravity = project("getoption", AnalysisOption.SPECIFIC_GRAVITY)
        metres = FOOT / _PSI_PER_FOOT / gravity if self._is_us else 1.0
        flow = self._node_value(node, Node.EMITTER) * self._units.flow.si
        exponent = 1 / project("getoption", AnalysisOption.EMITTER_EXPONENT)
        flows_back = project("getoption", AnalysisOption.EMITTER_BACKFLOW)
        return Device(
            kind=code.EMITTER if flows_back else code.ONE_WAY_EMITTER,
            link=len(self._problem.links.start) + at,
            start=node,
            end=len(self._network.node_ids) + at,
            shut=1e10,
            factor=metres / flow**exponent,
            exponent=exponent,
            typical_flow=flow * (_TYPICAL_PRESSURE / metres) ** (1 / exponent),
        )

    def _controls(self) -> Iterator[DeviceControl]:
        """The simple controls that act."""
        network, units = self._network, self._units
        for _, kind, link, value, number, level, acts in self._project.controls():
            at, node = self._device(link - 1), number - 1
            device, at_junction = self._devices[at], node >= 0 and network.is_junction[node]
            # EPANET ignores a junction's pressure where the link is a GPV, and takes a
            # reservoir to be both above and below any level.
            if not acts or (at_junction and device.kind == code.GPV):
                continue
            if node >= 0 and not at_junction and node not in self._tank_at:
                kind, node = code.ALWAYS, -1
            status, setting = code.OPEN if value > 0 else code.CLOSED, NO_SETTING
            is_number = abs(value) < -NO_SETTING  # and not OPEN or CLOSED
            if is_pump(device):
                setting = value if is_number else float(value > 0)
            elif code.PRV <= device.kind < code.GPV and is_number:
                status, setting = code.ACTIVE, value * self.unit_of(device.kind)
            head = 0.0
            if node >= 0:
                unit = units.pressure if at_junction else units.length
                head = self._node_value(node, Node.ELEVATION) * units.length.si + level * unit.si
            tank = self._tank_at.get(node, -1)
            yield DeviceControl(kind, at, status, setting, int(level), node, tank, head)

    def _rules(self) -> tuple[list[Rule], list[Premise], list[RuleEffect]]:
        """The rules that are enabled, with their premises and effects."""
        project, actions = self._project, self._project.actions()
        rules, premises, effects = list[Rule](), list[Premise](), list[RuleEffect]()
        for index in range(1, project("getcount", Count.RULES) + 1):
            if project("getruleenabled", index):
                ifs, thens, elses, priority = project("getrule", index)
                first, then = len(premises), len(effects)
                rules.append(
                    Rule(first, first + ifs, then, then + thens, then + thens + elses, priority)
                )
                premises += [
                    self._premise(*project("getpremise", index, i + 1)) for i in range(ifs)
                ]
                effects += [self._effect(*action[3:]) for action in actions if action.rule == index]
        return rules, premises, effects

    def _premise(
        self,
        joint: int,
        of: int,
        index: int,
        variable: int,
        relation: int,
        status: int,
        value: float,
    ) -> Premise:
        """A premise, from the fields that EPANET gives."""
        units, links, place = (
            self._units,
            self._problem.links,
            index - 1 if of in (OF_NODE, OF_LINK) else -1,
        )
        device = self._device(place) if of == OF_LINK else -1
        unit, datum = self.unit_of(self._devices[device].kind) if of == OF_LINK else 1.0, 0.0
        at_source = (
            of == OF_NODE and variable == watched.DEMAND and not self._network.is_junction[place]
        )
        if at_source:  # its demand is the sum of its links' flows, so they become devices
            for link in np.flatnonzero((links.start == place) | (links.end == place)).tolist():
                self._device(link)
        if variable in (watched.DEMAND, watched.FLOW):
            unit = units.flow.si
        elif variable <= watched.PRESSURE:
            unit = (units.pressure if variable == watched.PRESSURE else units.length).si
            datum = self._network.elevation[place] if variable >= watched.LEVEL else 0.0
        return Premise(
            is_or=joint == _OR,
            variable=variable,
            relation=relation,
            status=max(status, 0),
            value=value,
            place=place,
            tank=self._tank_at.get(place, -1),
            device=device,
            at_source=at_source,
            datum=datum,
            unit=unit,
        )

    def _effect(self, link: int, status: int, value: float) -> RuleEffect:
        """A rule's action, from the fields that EPANET gives."""
        at = self._device(link - 1)
        kind = self._devices[at].kind
        # EPANET compares settings in feet, or in cubic feet a second.
        feet = FOOT**3 if kind == code.FCV else FOOT if kind in _PRESSURE_VALVES else 1.0
        setting = NO_SETTING if value == NO_SETTING else value * self.unit_of(kind)
        return RuleEffect(at, status, setting, watched.RULE_TOLERANCE * feet)
