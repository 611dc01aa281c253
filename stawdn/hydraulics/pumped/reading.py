"""A network's devices, tanks and controls, from EPANET's project into the kernel's rows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from stawdn.hydraulics.pumped import controls as code
from stawdn.hydraulics.pumped import records as r
from stawdn.hydraulics.pumped.devices import segment
from stawdn.network.model import Floats
from stawdn.network.problem import Problem
from stawdn.network.rest import ONE_POINT_SHUTOFF
from stawdn.network.toolkit import (
    OF_LINK,
    OF_NODE,
    Count,
    Link,
    LinkType,
    Node,
    NodeType,
    Option,
    Project,
    Time,
)
from stawdn.network.units import FOOT

_KINDS = {
    **{LinkType.PIPE: r.PIPE, LinkType.CHECK_VALVE: r.CHECK_VALVE, LinkType.PRV: r.PRV},
    **{LinkType.PSV: r.PSV, LinkType.PBV: r.PBV, LinkType.FCV: r.FCV},
    **{LinkType.TCV: r.TCV, LinkType.GPV: r.GPV, LinkType.PUMP: r.FITTED_PUMP},
}
_OR = 3  # EPANET's code in rules
_NOWHERE = dict.fromkeys(("held", "start_tank", "end_tank", "typical_flow"), -1)
_PSI_PER_FOOT, _KW_PER_HP = 0.4333, 0.7457
Fields = dict[str, Any]


class Reading:
    """Until it is wired, a device's `link` is the problem's; emitters' links and nodes come last.

    Attributes:
        status, setting: By device, as the file starts it.
        emitters: Their junctions.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._network, self._units = problem, problem.network, problem.network.units
        self._points: list[tuple[float, float]] = []
        self._speeds: list[float] = []
        with Project(problem.network.file) as self._project:
            project = self._project
            project.correct_power_pumps()
            tanks = list(self._tanks())
            self._tank_at = {tank["node"]: at for at, tank in enumerate(tanks)}
            self._device_at: dict[int, int] = {}
            self._devices: list[Fields] = []
            for link in self._switching():
                self._device(link)
            controls, (rules, premises, actions) = list(self._controls()), self._rules()
            self.emitters = np.flatnonzero(project.nodes(Node.EMITTER))
            self._devices += map(self._emitter, range(len(self.emitters)))
            steps = Time.HYDRAULIC_STEP, Time.PATTERN_STEP, Time.REPORT_STEP, Time.RULE_STEP
            step, pattern, report, rule = (max(project("gettimeparam", s), 1) for s in steps)
            start = project("gettimeparam", Time.CLOCK_START)
        self.clock = code.Clock(step, pattern, self._network.pattern_start, report, rule, start)
        self.status = np.array([device["status"] for device in self._devices], np.int64)
        self.setting = np.array([device["setting"] for device in self._devices], float)
        self.plant = r.Plant(
            _rows(r.DEVICE, self._devices),
            _rows(r.TANK, tanks),
            _rows(r.CONTROL, controls),
            _rows(r.RULE, rules),
            _rows(r.PREMISE, premises),
            _rows(r.ACTION, actions),
            np.array(self._points, float).reshape(-1, 2),
            np.array(self._speeds, float),
        )

    def _switching(self) -> list[int]:
        network, links, tanks = self._network, self._problem.links, list(self._tank_at)
        own = np.arange(len(links.start)) < len(network.link_ids)
        switched = own & (network.is_switched | ~network.is_pipe)[links.original]
        return np.flatnonzero(
            switched | np.isin(links.start, tanks) | np.isin(links.end, tanks)
        ).tolist()

    def _curve(self, index: float, x: float, y: float) -> Floats:
        return self._project.curve(int(index)) * (x, y)

    def _keep(self, points: Floats) -> Fields:
        first = len(self._points)
        self._points += map(tuple, points.tolist())
        return {"first": first, "last": len(self._points) - 1}

    def _tanks(self) -> Iterator[Fields]:
        network, length = self._network, self._units.length.si
        for node in np.flatnonzero(~network.is_junction).tolist():
            if self._project("getnodetype", node + 1) != NodeType.TANK:
                continue
            wanted = (
                Node.MIN_LEVEL,
                Node.MAX_LEVEL,
                Node.TANK_DIAMETER,
                Node.VOLUME_CURVE,
                Node.CAN_OVERFLOW,
            )
            low, high, diameter, curve, overflows = (
                self._project("getnodevalue", node + 1, w) for w in wanted
            )
            floor = self._project("getnodevalue", node + 1, Node.ELEVATION)
            ends = (floor + np.array([low, high])) * length
            points = np.array([[0, 0], [1, math.pi / 4 * (diameter * length) ** 2]], float)
            points = self._curve(curve, length, length**3) if curve else points
            points[:, 0] += floor * length
            fields = self._keep(points) | {"node": node, "overflows": overflows}
            least, most = (segment(points, 0, len(points) - 1, end, 0)[0] for end in ends)
            yield fields | {"lowest": ends[0], "highest": ends[1], "least": least, "most": most}

    def _device(self, link: int) -> int:
        if link in self._device_at:
            return self._device_at[link]
        network, links, cfs = self._network, self._problem.links, self._units.epanet_cfs
        start, end, original = (
            int(links.start[link]),
            int(links.end[link]),
            int(links.original[link]),
        )
        kind = _KINDS[LinkType(network.link_type[original])] if link == original else r.PIPE
        device = _NOWHERE | {
            **{"link": link, "kind": kind, "start": start, "end": end, "shut": 1e8 * FOOT / cfs},
            **{"start_tank": self._tank_at.get(start, -1), "end_tank": self._tank_at.get(end, -1)},
            **{"status": r.OPEN, "setting": r.NO_SETTING},
        }
        if link == original and (kind > r.CHECK_VALVE or network.is_switched[link]):
            device["status"] = r.CLOSED + int(self._value(link, Link.INITIAL_STATUS))
        if kind == r.FITTED_PUMP:
            device |= self._pump(link) | {"setting": self._value(link, Link.INITIAL_SETTING)}
        elif kind == r.GPV:
            curve = self._curve(
                self._value(link, Link.LOSS_CURVE), self._units.flow.si, self._units.length.si
            )
            device |= self._keep(curve) | {"status": min(device["status"], r.OPEN)}
        if kind >= r.PRV:
            per_setting = 0.02517 * FOOT / (network.diameter[link] / FOOT) ** 4 / cfs**2
            held = network.held_node[link]
            device |= {"per_setting": per_setting, "minor": per_setting * network.minor_loss[link]}
            device |= {"held": held, "datum": network.elevation[held]}
            if device["status"] == r.ACTIVE:
                device["setting"] = self._value(link, Link.INITIAL_SETTING) * self.unit_of(kind)
        self._device_at[link] = len(self._devices)
        self._devices.append(device)
        return self._device_at[link]

    def _value(self, link: int, what: Link) -> float:
        return self._project("getlinkvalue", link + 1, what)

    def unit_of(self, kind: int) -> float:
        """Of a device's setting."""
        pressures = dict.fromkeys((r.PRV, r.PSV, r.PBV), self._units.pressure.si)
        return (pressures | {r.FCV: self._units.flow.si}).get(kind, 1.0)

    def _pump(self, link: int) -> Fields:
        fields: Fields = {"pattern_first": len(self._speeds)}
        if pattern := int(self._value(link, Link.PATTERN)):
            speeds = self._project.pattern(pattern)
            self._speeds += speeds
            fields["pattern_length"] = len(speeds)
        if not (curve := self._value(link, Link.HEAD_CURVE)):
            horses = self._value(link, Link.POWER) / (1 if self._is_us else _KW_PER_HP)
            factor = 8.814 * horses * FOOT * self._units.epanet_cfs
            return fields | {
                "kind": r.POWER_PUMP,
                "factor": factor,
                "most_lift": 1e300,
                "typical_flow": factor / 50,
            }
        points = self._curve(curve, self._units.flow.si, self._units.length.si)
        if len(points) == 1:
            points = points * [(0, ONE_POINT_SHUTOFF), (1, 1), (2, 0)]
        if len(points) != 3 or points[0, 0]:
            typical = points[[0, -1], 0].mean()
            return (
                fields
                | self._keep(points)
                | {"kind": r.TABLE_PUMP, "most_lift": points[0, 1], "typical_flow": typical}
            )
        (_, lift), (q1, h1), (q2, h2) = points
        exponent = math.log((lift - h2) / (lift - h1)) / math.log(q2 / q1)
        law = {"lift": lift, "factor": (lift - h1) / q1**exponent, "exponent": exponent}
        return fields | law | {"most_lift": lift, "typical_flow": q1}

    @property
    def _is_us(self) -> bool:
        return self._units.length.si != 1

    def _emitter(self, at: int) -> Fields:
        """Its coefficient is per psi or per metre, whatever the file's unit of pressure."""
        project, node = self._project, int(self.emitters[at])
        metres = (
            FOOT / _PSI_PER_FOOT / project("getoption", Option.SPECIFIC_GRAVITY)
            if self._is_us
            else 1.0
        )
        flow = project("getnodevalue", node + 1, Node.EMITTER) * self._units.flow.si
        exponent = 1 / project("getoption", Option.EMITTER_EXPONENT)
        return _NOWHERE | {
            "kind": r.EMITTER
            if project("getoption", Option.EMITTER_BACKFLOW)
            else r.ONE_WAY_EMITTER,
            "link": len(self._problem.links.start) + at,
            **{"start": node, "end": len(self._network.node_ids) + at, "shut": 1e10},
            **{"factor": metres / flow**exponent, "exponent": exponent},
            **{"typical_flow": flow * (30 / metres) ** (1 / exponent)},
            **{"status": r.OPEN, "setting": r.NO_SETTING},
        }

    def _controls(self) -> Iterator[Fields]:
        network, project, units = self._network, self._project, self._units
        for _, kind, link, value, node, level, acts in project.controls():
            at, at_junction = self._device(link - 1), node and network.is_junction[node - 1]
            # EPANET ignores a junction's pressure where the link is a GPV, and takes a
            # reservoir to be both above and below any level.
            if not acts or (at_junction and self._devices[at]["kind"] == r.GPV):
                continue
            if node and not at_junction and node - 1 not in self._tank_at:
                kind, node = r.ALWAYS, 0
            own, status, setting = (
                self._devices[at]["kind"],
                r.OPEN if value > 0 else r.CLOSED,
                r.NO_SETTING,
            )
            if r.FITTED_PUMP <= own <= r.POWER_PUMP:
                setting = float(value > 0) if abs(value) >= -r.NO_SETTING else value
            elif r.PRV <= own < r.GPV and abs(value) < -r.NO_SETTING:
                status, setting = r.ACTIVE, value * self.unit_of(own)
            fields = {
                "kind": kind,
                "device": at,
                "status": status,
                "setting": setting,
                "time": level,
            }
            fields |= {"node": node - 1, "tank": self._tank_at.get(node - 1, -1)}
            if node:
                unit = units.pressure if network.is_junction[node - 1] else units.length
                fields["head"] = (
                    project("getnodevalue", node, Node.ELEVATION) * units.length.si
                    + level * unit.si
                )
            yield fields

    def _rules(self) -> tuple[list[Fields], list[Fields], list[Fields]]:
        project, every = self._project, self._project.actions()
        rules: list[Fields] = []
        premises: list[Fields] = []
        actions: list[Fields] = []
        for index in range(1, project("getcount", Count.RULES) + 1):
            if not project("getruleenabled", index):
                continue
            ifs, thens, elses, priority = project("getrule", index)
            rules.append(
                {
                    "premises": len(premises),
                    "end_premises": len(premises) + ifs,
                    "priority": priority,
                }
            )
            rules[-1] |= {
                "then": len(actions),
                "otherwise": len(actions) + thens,
                "end": len(actions) + thens + elses,
            }
            premises += [self._premise(*project("getpremise", index, i + 1)) for i in range(ifs)]
            actions += [self._action(*each[3:]) for each in every if each.rule == index]
        return rules, premises, actions

    def _premise(
        self,
        joint: int,
        of: int,
        index: int,
        variable: int,
        relation: int,
        status: int,
        value: float,
    ) -> Fields:
        units, place = self._units, index - 1 if of in (OF_NODE, OF_LINK) else -1
        fields: Fields = {
            "is_or": joint == _OR,
            "variable": variable,
            "place": place,
            "value": value,
        }
        fields |= {
            "relation": relation,
            "status": max(status, 0),
            "tank": self._tank_at.get(place, -1),
            "unit": 1.0,
        }
        if of == OF_LINK:
            fields["device"] = at = self._device(place)
            fields["unit"] = self.unit_of(self._devices[at]["kind"])
        if of == OF_NODE and variable == code.DEMAND and not self._network.is_junction[place]:
            links, fields["at_source"] = self._problem.links, True
            for link in np.flatnonzero((links.start == place) | (links.end == place)).tolist():
                self._device(link)  # its demand is the sum of their flows
        if variable in (code.DEMAND, code.FLOW):
            fields["unit"] = units.flow.si
        elif variable <= code.PRESSURE:
            fields["unit"] = (units.pressure if variable == code.PRESSURE else units.length).si
            fields["datum"] = self._network.elevation[place] * (variable >= code.LEVEL)
        return fields

    def _action(self, link: int, status: int, value: float) -> Fields:
        at = self._device(link - 1)
        kind, unit = self._devices[at]["kind"], self.unit_of(self._devices[at]["kind"])
        # EPANET compares settings in feet, or in cubic feet a second.
        feet = {r.FCV: FOOT**3}.get(kind, FOOT if kind in (r.PRV, r.PSV, r.PBV) else 1.0)
        setting = r.NO_SETTING if value == r.NO_SETTING else value * unit
        return {
            "device": at,
            "status": status,
            "setting": setting,
            "tolerance": code.RULE_TOLERANCE * feet,
        }


def _rows(dtype: np.dtype, rows: list[Fields]) -> r.Rows:
    return np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows], dtype)
