"""One plain EPANET file for a case, always in feet and cfs, and its run to convergence."""

import copy
import ctypes
import os
from contextlib import chdir
from dataclasses import replace
from typing import NamedTuple

import epanet

from judge.inp import FOOT, Units, inp_text
from judge.town import Control, Junction, Link, Reservoir

UNITS = Units("CFS", "FEET")
TRIALS = 500
_LEVEL, _INFLOW, _HEAD, _VOLUME = 8, 9, 10, 24
_FLOW, _VELOCITY, _SETTING, _STATE = 8, 9, 12, 16
_statistic = ctypes.CDLL(epanet.__file__).EN_getstatistic  # the binding's own does not work


class Step(NamedTuple):
    """By id, in m and L/s. A state is EPANET's code: from 3 up, the link is open."""

    time: int
    head: dict
    flow: dict
    velocity: dict
    setting: dict
    state: dict
    drawn: dict


def plain_network(case, end):
    """The case with nothing but what any EPANET file can say."""
    network, loading = copy.deepcopy(case.network), case.loading
    _own_demands(network, case, end)
    for name, level in loading.get("levels", {}).items():
        network.tanks[name].level = level
    for name, setting in loading.get("settings", {}).items():
        is_off = setting == 0 and network.links[name].kind == "PUMP"
        network.links[name].setting, network.links[name].status = setting, "CLOSED" * is_off
    # A valve apart from the network: turning it makes EPANET stop at a time.
    network.reservoirs["clock_source"] = Reservoir(10.0)
    network.junctions["clock_node"] = Junction(0.0, -0.01)
    network.links["clock"] = Link("TCV", "clock_node", "clock_source", diameter=10, setting=1.0)
    for at, time in enumerate(sorted({case.first, case.last, end})):
        network.controls.append(Control("clock", 2.0 + at, "TIME", time))
    is_out = [case.place] * (case.kind == "outage")
    for name in [*loading.get("closed", ()), *is_out * (case.first == 0)]:
        _close(network, name)
    if is_out and case.first:
        _close_later(network, case.place, case.first)
    if case.kind == "fire":
        _burn(network, case, end)
    return network


def _own_demands(network, case, end):
    """Every pattern gets a factor for each hydraulic step, and each junction one of its own."""
    times, shift = range(0, end + 1, network.step), case.loading["frozen_at"] or 0
    patterns = {name: [network.factor(name, t + shift) for t in times] for name in network.patterns}
    for name, junction in network.junctions.items():
        patterns[f"at_{name}"] = [case.demand(name, time) for time in times]
        junction.demand, junction.pattern = 1.0, f"at_{name}"
    network.patterns, network.duration = patterns, end
    network.pattern_step, network.pattern_start = network.step, 0


def _close(network, name):
    link = network.links[name]
    link.kind, link.status, link.pattern = (
        link.kind.replace("CV", "PIPE") if link.is_pipe else link.kind,
        "CLOSED",
        "",
    )
    network.controls = [control for control in network.controls if control.link != name]
    for rule in network.rules:
        for actions in (rule.then, rule.otherwise):
            actions[:] = [("clock", "OPEN") if link == name else (link, to) for link, to in actions]


def _close_later(network, name, time):
    """A pipe that a check valve or a pressure control could open again gets a gate."""
    pipe, watching = network.links[name], [c.node for c in network.controls if c.link == name]
    if pipe.kind == "CV" or {*watching} & {*network.junctions}:
        end = "start" if pipe.start in network.junctions else "end"
        node, pipe.length = getattr(pipe, end), pipe.length - 20
        network.junctions["at_gate"] = Junction(network.junctions[node].elevation)
        network.links[name := "gate"] = Link("PIPE", node, "at_gate", 20, pipe.diameter)
        setattr(pipe, end, "at_gate")
    # EPANET skips the closing of a pipe that a full tank has shut, unless it is opened first.
    network.controls += [Control(name, to, "TIME", time) for to in ("OPEN", "CLOSED")]


def _burn(network, case, end):
    """A fire is a demand where that gives its whole flow at its time, and else a valve's flow."""
    if case.first % network.step:
        network.junctions["nozzle"], network.reservoirs["drain"] = Junction(-300), Reservoir(-300)
        network.links["hydrant"] = Link("FCV", case.place, "nozzle", status="CLOSED")
        network.links["hose"] = Link("PIPE", "nozzle", "drain", 100, 200)
        network.controls.append(Control("hydrant", case.flow, "TIME", case.first))
        return
    node = case.place
    if network.full_pressure:
        network.junctions[node := "nozzle"] = Junction(-1e3)
        network.links["hose"] = Link("PIPE", case.place, node, 100, 200, status="CLOSED")
        network.controls.append(Control("hose", "OPEN", "TIME", case.first))
    network.patterns["fire"] = [float(t >= case.first) for t in range(0, end + 1, network.step)]
    network.more_demands.append((node, case.flow, "fire"))


def simulate(network, accuracy, folder, max_check=10, results=""):
    """Every step up to the network's duration; None if one of them does not converge.

    With `results`, EPANET writes its binary results to that file.
    """
    (path := folder / "plain.inp").write_text(inp_text(replace(network, accuracy=1e-3), UNITS))
    _, handle = epanet.EN_createproject()

    def call(name, *arguments):
        code, *values = getattr(epanet, f"EN_{name}")(handle, *arguments)
        assert code < 100, f"EPANET error {code} in {name}"
        return values[0] if len(values) == 1 else values

    try:
        call("open", str(path), os.devnull, str(results))
        for option, value in ((0, TRIALS), (1, accuracy), (14, 0), (16, max_check)):
            call("setoption", option, float(value))
        call("openH")
        if not results:
            call("initH", 10)
            return _steps(network, handle, call)
        with chdir(folder):  # where EPANET keeps a scratch file
            call("initH", 11)
            if steps := _steps(network, handle, call):
                for name in ("nextH", "closeH", "saveH"):
                    call(name)
            epanet.EN_close(handle)
        return steps
    finally:
        epanet.EN_closeH(handle)
        epanet.EN_deleteproject(handle)


def _steps(network, handle, call):
    nodes = [call("getnodeid", n + 1) for n in range(call("getcount", 0))]
    links = [call("getlinkid", k + 1) for k in range(call("getcount", 2))]
    tanks, steps = [_Tank(call, nodes.index(name) + 1, t) for name, t in network.tanks.items()], []

    def by_link(code, unit=1.0):
        return {name: v * unit for name, v in zip(links, call("getlinkvalues", code), strict=True)}

    while True:
        code, time = epanet.EN_runH(handle)
        _statistic(ctypes.c_void_p(handle), 0, ctypes.byref(trials := ctypes.c_double()))
        if code >= 100 or trials.value > TRIALS:
            return None
        heads = {n: h * FOOT for n, h in zip(nodes, call("getnodevalues", _HEAD), strict=True)}
        flows, speeds = by_link(_FLOW, 1 / UNITS.flow), by_link(_VELOCITY, FOOT)
        drawn = {
            n: q / UNITS.flow for n, q in zip(nodes, call("getnodevalues", _INFLOW), strict=True)
        }
        steps.append(Step(time, heads, flows, speeds, by_link(_SETTING), by_link(_STATE), drawn))
        if time >= network.duration:
            return steps
        if not sum(tank.arrives_within(0.5) for tank in tanks):
            seconds = call("nextH")
            for tank in tanks:
                tank.account_for(seconds)


class _Tank:
    """Keeps its own books, since EPANET 2.3.5 misses the moment when a tank is full or empty."""

    def __init__(self, call, number, tank):
        self._call, self._number, self._tank = call, number, tank
        self._volumes = {level: self._put(level) for level in (tank.low, tank.high)}
        self._volume, self._inflow = self._put(tank.level), 0.0

    def _put(self, level):
        self._call("setnodevalue", self._number, _LEVEL, level * UNITS.length)
        return self._call("getnodevalue", self._number, _VOLUME)

    def arrives_within(self, seconds):
        """Put it at the limit that it is about to reach. Gives whether that moved it."""
        self._inflow = self._call("getnodevalue", self._number, _INFLOW)
        limit = self._tank.high if self._inflow > 0 else self._tank.low
        room = self._volumes[limit] - self._volume
        if abs(self._inflow) <= 1e-6 or room / self._inflow > seconds:
            return False
        self._volume = self._put(limit)
        return room != 0

    def account_for(self, seconds):
        expected = self._volume + self._inflow * seconds
        expected = (
            min(expected, self._volumes[self._tank.high]) if self._tank.overflows else expected
        )
        self._volume = self._call("getnodevalue", self._number, _VOLUME)
        self.arrives_within(1.0)
        lost = abs(self._volume - expected)
        assert lost <= 3 * abs(self._inflow) + 0.02, f"the judge's own tank lost {lost} ft³"
