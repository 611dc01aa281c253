"""The loadings, fires and outages that docs/explanation/standards.md and verdict.md call for."""

import copy
import math
from dataclasses import dataclass, replace

from judge.town import HOUR, Link, Network

LIMITS = (
    *("min_pressure", "min_head", "max_pressure", "max_velocity", "max_gradient", "exempt"),
    *("demand_nodes_only", "min_supply", "pressure_floor", "refill_tanks", "valve_flows"),
)
_KEPT_IN_CASES = (*LIMITS[:2], "exempt", "demand_nodes_only", "min_supply", "pressure_floor")
DAY = 24 * HOUR


@dataclass
class Case:
    """One simulation, with the limits that hold in it from `first` to `last`.

    Attributes:
        owner: For each limit, where in the statement it was given.
        share: Of the year, for which its energy is paid.
        frozen_at: In a file with no duration, the time whose demands it has throughout.
    """

    network: Network
    loading: dict
    limits: dict
    owner: dict
    first: int
    last: int
    kind: str = ""
    place: str = ""
    flow: float = 0.0
    factor: float = 1.0
    must_last: bool = False
    frozen_at: int | None = None
    share: float = 0.0

    def demand(self, node, time):
        """What a junction asks for, without a fire."""
        loading, junction = self.loading, self.network.junctions[node]
        usual = junction.demand * loading.get("demand_multiplier", 1)
        usual *= self.network.factor(
            junction.pattern, time if self.frozen_at is None else self.frozen_at
        )
        start = loading.get("start", 0)
        is_drawn = start <= time < start + loading.get("duration", math.inf)
        extra = loading.get("extra_demand", {}).get(node, 0) * is_drawn
        return (loading.get("demand", {}).get(node, usual) + extra) * self.factor

    def total(self, time):
        return round(sum(max(self.demand(node, time), 0) for node in self.network.junctions), 7)

    def draws(self, node):
        """Whether it is a customer, at some time of the file's period."""
        unfrozen = replace(self, frozen_at=self.loading.get("frozen_at"))
        times = range(0, self.network.duration + 1, self.network.step)
        return any(case.demand(node, time) > 0 for case in (self, unfrozen) for time in times)

    def peak(self):
        """When it first draws most; in a file with no duration, within the patterns' cycle."""
        network = self.network
        cycle = math.lcm(*map(len, network.patterns.values())) * network.pattern_step
        times = range(0, network.duration + 1 if network.duration else cycle, network.step)
        return max(times, key=replace(self, frozen_at=None).total)


def built(town, design):
    """The network with a design in it."""
    network = copy.deepcopy(town.network)
    for pipe, (action, size, _) in design.items():
        link = network.links[pipe]
        link.is_cleaned = action == "clean"
        if action in ("new", "replace"):
            link.diameter = size
        elif action == "none":
            link.status = "CLOSED"
        if "duplicate" in town.actions[pipe]:
            status = "" if action == "duplicate" else "CLOSED"
            twin = Link("PIPE", link.start, link.end, link.length, size or 100, status=status)
            network.links[f"{pipe}_twin"] = twin
    return network


def problem_time(town):
    time = town.keys.get("time")
    return Case(town.network, {}, {}, {}, 0, 0).peak() if time == "peak" else time


def loadings_of(town, network):
    """The statement's own."""
    time, found = problem_time(town), []
    first, last = (0, network.duration) if time is None or not network.duration else (time, time)
    frozen_at = None if network.duration else time or 0
    for at, loading in enumerate(stated := town.keys.get("loadings", [{}])):
        limits, owner = {}, {}
        for where, keys in (((), town.keys), (("loadings", at), loading)):
            _take_limits(limits, owner, where, keys)
        loading = loading | {"frozen_at": frozen_at}
        share = loading.get("share", len(stated) == 1) * ("energy" in town.keys)
        limits |= {"refill_tanks": True, "valve_flows": True} if share else {}
        found.append(
            Case(network, loading, limits, owner, first, last, frozen_at=frozen_at, share=share)
        )
    return found


def _take_limits(limits, owner, where, keys):
    if {"min_pressure", "min_head"} & {*keys}:
        for key in ("min_pressure", "min_head"):
            limits.pop(key, None)
    for key in {*LIMITS} & {*keys}:
        limits[key], owner[key] = keys[key], where


def is_ordinary(case):
    return not {"extra_demand", "closed"} & {*case.loading}


def _bases(town, network, kind):
    """What each fire or outage stands on, at its time."""
    own, loadings = town.keys[kind], loadings_of(town, network)
    if "loadings" in own:
        chosen = [case for case in loadings if case.loading["name"] in own["loadings"]]
    else:
        chosen = [case for case in loadings if is_ordinary(case)] or loadings
    for case in chosen:
        limits = {key: value for key, value in case.limits.items() if key in _KEPT_IN_CASES}
        owner = dict(case.owner)
        _take_limits(limits, owner, (kind,), own)
        limits |= {"refill_tanks": False, "valve_flows": False}
        case = replace(
            case, limits=limits, owner=owner, factor=own.get("demand_multiplier", 1), share=0
        )
        if (time := own.get("time", "peak" if kind == "fire" else None)) is not None:
            time = case.peak() if time == "peak" else time
            timing = {"first": time, "last": time} if network.duration else {"frozen_at": time}
            case = replace(case, **timing)
        yield case


def fires_of(town, network):
    if "fire" not in town.keys:
        return []
    own, bases = town.keys["fire"], list(_bases(town, network, "fire"))
    customers = [node for node in network.junctions if any(base.draws(node) for base in bases)]
    seconds = max(own.get("duration", 0) - 1, 0) if network.duration or network.tanks else 0
    return [
        replace(
            base,
            kind="fire",
            place=node,
            flow=own["flow"],
            last=base.first + seconds,
            must_last="duration" in own,
        )
        for base in bases
        for node in own.get("hydrants", customers)
    ]


def outages_of(town, network):
    """The cases, and the pipes that are left out since no design could do without them."""
    if "outages" not in town.keys:
        return [], set()
    fullest = built(town, {p: town.choices(p, narrow=True)[-1] for p in town.actions})
    every = [
        name
        for name, link in fullest.links.items()
        if link.is_pipe and (link.status != "CLOSED" or fullest.orders(name))
    ]
    own, cases, vital = town.keys["outages"], [], set()
    pipes = {*every} & {*town.network.links} if own["pipes"] == "all" else {*own["pipes"]}
    if own.get("duplicates"):
        pipes |= {f"{pipe}_twin" for pipe in pipes} & {*every}
    for base in _bases(town, network, "outages"):
        for pipe in pipes - {*base.loading.get("closed", ())}:
            if _is_vital(replace(base, network=fullest), pipe):
                vital.add(pipe)
            else:
                cases.append(replace(base, kind="outage", place=pipe))
    return sorted(cases, key=lambda case: case.place), vital


def _is_vital(case, pipe):
    network, shift = case.network, case.loading["frozen_at"] or 0
    for time in range(case.first, case.last + 1, 300):
        ways = {name: _ways(case, name, time, shift) for name in network.links}
        wanted = {node: case.demand(node, time) for node in network.junctions}
        apart = [unreached(network, ways | lost, wanted) for lost in ({}, {pipe: (False, False)})]
        if any(wanted[node] for node in apart[1] - apart[0]):
            return True
    return False


def _ways(case, name, time, shift):
    """Whether a link may pass water each way. Only timers and patterns are sure to have acted."""
    network, link = case.network, case.network.links[name]
    if name in case.loading.get("closed", ()):
        return False, False
    to = case.loading.get("settings", {}).get(name, link.status or link.setting)
    acts = [(time, -1, network.factor(link.pattern, time + shift))] if link.pattern else []
    for at, control in enumerate(c for c in network.controls if c.link == name and not c.node):
        since = time - control.value + network.clock_start * (control.when == "CLOCKTIME")
        acts.append(
            (time - (since % DAY if control.when == "CLOCKTIME" else since), at, control.to)
        )
    to = max(((-1, 0, to), *(act for act in acts if 0 <= act[0] <= time)), key=lambda a: a[:2])[2]
    possible = [to, *(c.to for c in network.controls if c.link == name and c.node)]
    possible += replace(network, controls=[]).orders(name) * (time > 0)
    passing = [to for to in possible if to != "CLOSED" and (to != 0 or link.kind != "PUMP")]
    is_two_way = link.kind not in ("CV", "PUMP") and (
        "OPEN" in passing or link.kind not in ("PRV", "PSV")
    )
    return bool(passing), bool(passing) and is_two_way


def unreached(network, ways, wanted):
    """The junctions that no water gets to, given the (forwards, backwards) of each link."""

    def spread(nodes, any_way):
        edges = [
            edge
            for name, link in network.links.items()
            for edge, passes in (
                ((link.start, link.end), ways[name][0]),
                ((link.end, link.start), ways[name][0 if any_way else 1]),
            )
            if passes
        ]
        while more := {b for a, b in edges if a in nodes} - nodes:
            nodes = nodes | more
        return nodes

    sources = {*network.reservoirs, *network.tanks}
    wells = {node for node, flow in wanted.items() if flow < 0}
    wells &= spread(sources, any_way=True) if wells else set()
    return set(network.junctions) - spread(sources | wells, any_way=False)
