"""The limits of docs/explanation/verdict.md and reference/keys.md, held against EPANET."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import chain

from judge import cases, energy
from judge.solving import plain_network, simulate

TOLERANCE = 1e-4  # m
GUARDS = ("pressure_floor", "refill_tanks", "tank_dry", "valve_flows", "delivery")
TIGHT = (1e-6, 1e-5, 1e-4)  # the others where round-off keeps the first out of reach
MAX_CHECKS = (10, 0, 500)  # EPANET's default, and the others where that does not converge
FAILS = 100.0  # the excess of a limit that is simply kept or broken
_STILL, _BACKFLOW = 1e-3, 0.0028317  # L/s
_OPEN, _SHORT_OF_FLOW = 3, 6  # EPANET's states


@dataclass
class Judgement:
    """The greatest excess over each limit, by its name and where the statement gives it.

    Attributes:
        margins: By junction, the least pressure to spare at the tight accuracy.
        is_undecided: Some run did not converge.
        vital: The pipes that are left out of the outages.
        energy_costs: At present value: from the tight runs, and at the file's own accuracy.
    """

    excess: dict = field(default_factory=lambda: defaultdict(lambda: -math.inf))
    margins: dict = field(default_factory=lambda: defaultdict(lambda: math.inf))
    is_undecided: bool = False
    vital: set = field(default_factory=set)
    energy_costs: list = field(default_factory=lambda: [0.0, 0.0])

    def note(self, limit, excess, owner=()):
        self.excess[limit, owner] = max(self.excess[limit, owner], excess)

    def worst(self, guards=False):
        """Of the stated limits, or of the guards."""
        own = (e for (limit, _), e in self.excess.items() if (limit in GUARDS) == guards)
        return max(own, default=-math.inf)

    @property
    def is_sound(self):
        return not self.is_undecided and max(self.worst(), self.worst(guards=True)) <= TOLERANCE


def judge(town, design, folder, *, until_faulted=False, most_energy=math.inf):
    """A design must hold at the file's own accuracy and at a tight one.

    `until_faulted` also stops, with a fault, once its energy costs more than `most_energy`.
    """
    found, network = Judgement(), cases.built(town, design)
    _check_sizes(found, town, design)
    loadings, fastest = cases.loadings_of(town, network), [defaultdict(float), defaultdict(float)]

    def standard():
        yield from cases.fires_of(town, network)
        outages, found.vital = cases.outages_of(town, network)
        yield from outages

    for case in chain(loadings, standard()):
        follows_tanks = network.tanks and case.limits.get("refill_tanks", True)
        plain = plain_network(case, network.duration if follows_tanks or case.share else case.last)
        energy.priced(plain, town.keys.get("energy", {}))
        for way, accuracies in enumerate((TIGHT, (network.accuracy,))):
            if until_faulted and not found.is_sound:
                return found
            results = folder / "plain.out" if case.share else ""
            steps = _converged(plain, accuracies, folder, results)
            if steps is None:
                found.is_undecided = True
                continue
            checked = [step for step in steps if case.first <= step.time <= case.last]
            for step in checked:
                apart = _check_nodes(found, case, step, is_tight=way == 0)
                _check_links(found, town, design, case, step, apart, fastest[way])
            _check_tanks(found, case, steps)
            if case.share:
                a_year = energy.present_value(town.keys["energy"], energy.read_report(results))
                found.energy_costs[way] += case.share * a_year
                found.note("dear", FAILS if found.energy_costs[0] > most_energy else -math.inf)
                _check_delivery(found, town, case, steps, folder)
            if town.keys.get("taper") and case is _heaviest(loadings):
                peak = max(checked, key=lambda step: case.total(step.time))
                _check_taper(found, network, _sized(design), peak)
    for pipe in _sized(design) if "min_velocity" in town.keys else ():
        for speed in (own[pipe] for own in fastest if own[pipe]):
            found.note("min_velocity", town.keys["min_velocity"] - speed)
    return found


def _converged(plain, accuracies, folder, results=""):
    runs = (simulate(plain, a, folder, most, results) for most in MAX_CHECKS for a in accuracies)
    return next(filter(None, runs), None)


def _check_delivery(found, town, case, steps, folder):
    if (key := repr(case.loading)) not in town.filed_steps:
        filed = plain_network(replace(case, network=town.network), town.network.duration)
        town.filed_steps[key] = _converged(filed, TIGHT, folder)
    least, total = energy.needs(town, case, steps, town.filed_steps[key])
    got = energy.mean_inflows(steps)
    for node, flow in least.items():
        found.note("delivery", energy.ALL_OF_IT * ((flow - got[node]) / total - energy.SHORT_BY))


def _sized(design):
    return [name for pipe in design for name in (pipe, f"{pipe}_twin")]


def _laid(design):
    """The new pipes, each with its choice."""
    names = {"new": "{}", "replace": "{}", "duplicate": "{}_twin"}
    return {names[c.action].format(pipe): c for pipe, c in design.items() if c.action in names}


def _heaviest(loadings):
    """Of the ordinary loadings, the one that draws most; in a tie, as the manual says."""

    def most(case):
        times = {case.first, *range(0, case.last + 1, case.network.step)}
        return max(case.total(time) for time in times if time >= case.first)

    def precedence(case):
        return bool({"levels", "settings"} & {*case.loading}), case.loading.get("name", "")

    ordinary = [case for case in loadings if cases.is_ordinary(case)] or loadings
    return max(sorted(ordinary, key=precedence), key=most)


def _check_nodes(found, case, step, is_tight):
    """Gives the junctions that no water reaches."""
    network, limits, owner = case.network, case.limits, case.owner
    wanted = {node: case.demand(node, step.time) for node in network.junctions}
    ways = {}
    for name, link in network.links.items():
        is_open = step.state[name] >= _OPEN and (case.kind, case.place) != ("outage", name)
        is_one_way = link.kind in ("CV", "PUMP", "PRV", "PSV") and step.flow[name] >= -_BACKFLOW
        ways[name] = is_open, is_open and not is_one_way
    burning = {node: flow + case.flow * (node == case.place) for node, flow in wanted.items()}
    apart = cases.unreached(network, ways, burning)
    if any(burning[node] for node in apart):
        found.note("cut_off", FAILS)
    for node in network.junctions.keys() - apart:
        elevation = network.junctions[node].elevation
        pressure, least = step.head[node] - elevation, _least_pressures(case, node)
        for key, value in least.items():
            found.note(key, value - pressure, owner.get(key, ()))
            if is_tight:
                found.margins[node] = min(found.margins[node], pressure - value)
        if not least and (floor := limits.get("pressure_floor", 0)) is not None:
            found.note("pressure_floor", floor - pressure, owner.get("pressure_floor", ()))
        if "max_pressure" in limits and node not in limits.get("exempt", ()):
            found.note("max_pressure", pressure - limits["max_pressure"], owner["max_pressure"])
        if network.full_pressure and wanted[node] > 0:
            found.note(
                "min_supply", network.full_pressure * limits.get("min_supply", 1) ** 2 - pressure
            )
    return apart


def _least_pressures(case, node):
    limits, is_hydrant = case.limits, (case.kind, case.place) == ("fire", node)
    if node in limits.get("exempt", ()):
        return {"no vacuum at the hydrant": 0.0} if is_hydrant else {}
    if (case.kind == "fire" or limits.get("demand_nodes_only")) and not (
        is_hydrant or case.draws(node)
    ):
        return {}
    datum = {"min_pressure": 0.0, "min_head": case.network.junctions[node].elevation}
    return {key: limits[key] - datum[key] for key in datum if key in limits}


def _check_links(found, town, design, case, step, apart, fastest):
    network, limits, owner = case.network, case.limits, case.owner
    for name, link in network.links.items():
        if link.kind == "FCV" and limits.get("valve_flows", True):
            is_short = step.state[name] == _SHORT_OF_FLOW and step.setting[name] > 0
            found.note("valve_flows", FAILS if is_short else -FAILS)
        is_out = step.state[name] < _OPEN or (case.kind, case.place) == ("outage", name)
        if not link.is_pipe or is_out:
            continue
        if "max_velocity" in limits:
            found.note(
                "max_velocity", step.velocity[name] - limits["max_velocity"], owner["max_velocity"]
            )
        if "max_gradient" in limits:
            gradient = 1000 * abs(step.head[link.start] - step.head[link.end]) / link.length
            found.note("max_gradient", gradient - limits["max_gradient"], owner["max_gradient"])
        if not case.kind and abs(step.flow[name]) > _STILL:
            fastest[name] = max(fastest[name], step.velocity[name])
    heads = {node: head for node, head in step.head.items() if node not in apart}
    _check_ratings(found, town, design, network, heads)


def _check_ratings(found, town, design, network, heads):
    for name, choice in _laid(design).items() if town.weak_rating else ():
        for node in {network.links[name].start, network.links[name].end} & {*heads}:
            pressure = heads[node] - network.elevation(node)
            found.note("rating", -FAILS if choice.is_strong else pressure - town.weak_rating)


def _check_tanks(found, case, steps):
    for name, tank in case.network.tanks.items() if steps[-1].time else ():
        levels = [(step.time, step.head[name] - tank.floor) for step in steps]
        if case.limits.get("refill_tanks", True) and case.network.duration:
            found.note("refill_tanks", levels[0][1] - levels[-1][1])
            found.note("tank_dry", _runs_dry(tank, levels, 0))
        if case.must_last:
            found.note("tank_lasts", _runs_dry(tank, levels, case.first))


def _runs_dry(tank, levels, since):
    """A tank may begin empty, but once it has held water it may not be empty again."""
    water = [level - tank.low - 1e-3 for time, level in levels if time >= since]
    first = next((at for at, depth in enumerate(water) if depth > 0), None)
    if first is None:
        return -FAILS
    return FAILS if min(water[first:]) <= 0 else -min(water[first + 1 :], default=FAILS)


def _check_taper(found, network, sized, step):
    flowing = {
        name: (link.start, link.end)[:: 1 if step.flow[name] > 0 else -1]
        for name, link in network.links.items()
        if abs(step.flow[name]) > _STILL
    }
    for pipe in (
        pipe for pipe in sized if pipe in flowing and flowing[pipe][0] in network.junctions
    ):
        feeders = [
            network.links[name] for name, ends in flowing.items() if ends[1] == flowing[pipe][0]
        ]
        widths = [link.diameter if link.is_pipe else math.inf for link in feeders]
        is_wider = network.links[pipe].diameter > max(widths, default=math.inf)
        found.note("taper", FAILS if is_wider else -FAILS)


def _check_sizes(found, town, design):
    for choice in _laid(design).values():
        found.note(
            "min_diameter", FAILS if choice.size < town.keys.get("min_diameter", 0) else -FAILS
        )
    if town.weak_rating:
        network = cases.built(town, {p: town.choices(p, narrow=True)[-1] for p in town.actions})
        _check_ratings(found, town, design, network, _heads_at_rest(town, network))


def _heads_at_rest(town, network):
    """The top level of the highest source, through whatever link can ever pass water."""
    heads = {name: tank.floor + tank.high for name, tank in network.tanks.items()}
    for name, source in network.reservoirs.items():
        heads[name] = source.head * max(network.patterns.get(source.pattern, [1]))
    sources, passages = (
        set(heads),
        [p for name in network.links for p in _passages(town, network, name)],
    )
    draining = set(sources)
    while more := {a for a, b, _, cap in passages if b in draining and cap == math.inf} - draining:
        draining |= more
    for _ in network.links:
        for a, b, gain, cap in (p for p in passages if p[0] in heads and p[1] not in sources):
            head = min(heads[a] + (min(gain, 0) if b in draining else gain), cap)
            heads[b] = max(heads.get(b, -math.inf), head)
    return heads


def _passages(town, network, name):
    """Each way through a link: its two nodes, the head that it adds, and the most it lets by."""
    link, loadings = network.links[name], town.keys.get("loadings", [{}])
    first = [own.get("settings", {}).get(name, link.status or link.setting) for own in loadings]
    every = [*network.patterns.get(link.pattern, first), *network.orders(name)]
    every = [to for to in every if to != "CLOSED" and (to != 0 or link.kind != "PUMP")]
    a, b = link.start, link.end
    if not every:
        return []
    if link.kind == "PUMP":
        speed = max(1 if to == "OPEN" else to for to in every)
        shutoff = link.curve[0][1] * (1.33334 if len(link.curve) == 1 else 1) if link.curve else 0
        return [(a, b, speed**2 * shutoff, math.inf)]
    if link.kind == "CV" or (link.kind in ("PRV", "PSV", "PBV") and "OPEN" not in every):
        cap = network.elevation(b) + max(every) if link.kind == "PRV" else math.inf
        return [(a, b, -min(every) if link.kind == "PBV" else 0, cap)]
    return [(a, b, 0, math.inf), (b, a, 0, math.inf)]
