"""Eight designs through every loading, from its start to its end, and against the limits.

Each lane has its own clock, since its tanks fill at their own times. Lanes wait for one another
only where the demands change.
"""

import math
from typing import NamedTuple

from stawdn.hydraulics import newton
from stawdn.hydraulics.friction import coefficient
from stawdn.hydraulics.headloss import AREA, LEAK
from stawdn.hydraulics.jit import inlined, kernel
from stawdn.hydraulics.limits.devices import NOTICED, SHUT
from stawdn.hydraulics.limits.supply import CUT_OFF
from stawdn.hydraulics.limits.tanks import EMPTY
from stawdn.hydraulics.pipe_rules import Closures, Rules, check_taper, finish, shut, watch
from stawdn.hydraulics.pumped.balance import Machine, balance, set_device, walk
from stawdn.hydraulics.pumped.controls import Clock, Readings, apply_controls, move_on, volume_at
from stawdn.hydraulics.pumped.records import (
    CLOSED,
    COUNTED,
    FAILED,
    FCV,
    GOING,
    MOVING,
    NO_FLOW,
    NOW,
)
from stawdn.hydraulics.simd import (
    WIDTH,
    any_less,
    down_column,
    if_less,
    lane,
    load,
    magnitude,
    maximum,
    pick,
    spread,
    store,
)
from stawdn.network.model import Floats, Ints

_MOST_EVENTS = 500  # in one pattern period, beyond which some control is taken to be hunting
FIRST, LAST, END, EXTRA_FROM, EXTRA_UNTIL, DRY_FROM, PEAK = range(7)  # a loading's times


class Schedule(NamedTuple):
    """What each loading starts from and draws. A `state` is a row of demands and source heads."""

    clock: Clock
    state_of: Ints  # by loading and pattern period
    tree_flow: Floats  # by state
    demand: Floats
    source_head: Floats
    times: Ints  # by loading: FIRST, LAST and so on
    extra: Floats  # by loading and node
    extra_flow: Floats
    drawn: Floats  # scratch: the present demands
    closures: Closures
    order: Ints  # the loadings to run
    status: Ints  # by loading and device
    setting: Floats
    level: Floats  # by loading and tank


class Checks(NamedTuple):
    """By loading. A guard's leeway is infinite where it is off."""

    min_head: Floats
    max_head: Floats
    limited: newton.Indices  # the links with a limit of their own
    max_velocity: Floats
    refill: Floats  # by tank
    dry: Floats
    valve: Floats  # by device
    valve_row: Ints  # its place in `worst`
    gates: newton.Gates
    ratings: newton.Ratings
    reached: Floats  # scratch, by zone
    per_metre: float
    rules: Rules


class Log(NamedTuple):
    """The steps of lane 0, as far as there is room. `rows[0]` counts them all."""

    rows: Ints
    when: Ints  # loading and time
    head: Floats
    flow: Floats
    devices: Floats  # status, setting and slope
    link: Ints  # the problem's link at each of the kernel's places
    sign: Floats


class Pumped(NamedTuple):
    machine: Machine
    catalogue: newton.Catalogue
    schedule: Schedule
    checks: Checks
    log: Log


@kernel
def simulate(system: Pumped, designs: Ints, rho: float, violation: Floats) -> None:
    """Fill `violation`, with NaN for a design that does not settle."""
    work, flags = system.machine.work, system.machine.scratch.flags
    for first in range(0, len(designs), WIDTH):
        used = min(WIDTH, len(designs) - first)
        newton.lay_pipes(system.catalogue, designs, first, used, work.pipes)
        for row in range(len(work.worst)):
            store(work.worst, row, spread(newton.NOTHING_YET))
        store(flags, FAILED, spread(0.0))
        for loading in system.schedule.order:
            shut(system.schedule.closures, loading, work.pipes, (0, WIDTH), 1.0)
            _run(system, loading, designs, first, used)
            shut(system.schedule.closures, loading, work.pipes, (0, WIDTH), -1.0)
        finish(system.checks.rules, work.pipes, work.worst)
        total = newton.total_violation(work.worst, system.checks.per_metre, rho)
        for own in range(used):
            violation[first + own] = math.nan if flags[FAILED, own] else lane(total, own)


@inlined
def _run(system: Pumped, loading: int, designs: Ints, first: int, used: int) -> None:
    machine, schedule = system.machine, system.schedule
    lanes, flags, work, clock = machine.lanes, machine.scratch.flags, machine.work, schedule.clock
    _start(system, loading, used)
    times, state, extra, phase, events, cold = schedule.times[loading], -1, 0.0, -1, 0, True
    while any_less(0.0, load(flags, GOING)):
        time = 2**62
        for own in range(WIDTH):
            time = min(time, lanes.time[own]) if flags[GOING, own] else time
        now = _phase(clock, times, time)
        phase, events = now, events * (now == phase) + 1
        new = schedule.state_of[loading, min(_period(clock, time), schedule.state_of.shape[1] - 1)]
        draws = 1.0 if times[EXTRA_FROM] <= time and time < times[EXTRA_UNTIL] else 0.0
        if new != state or draws != extra:
            _draw(system, loading, state, new, extra, draws)
            state, extra = new, draws
        for own in range(WIDTH):
            flags[MOVING, own] = (
                flags[GOING, own] > 0 and _phase(clock, times, lanes.time[own]) == now
            )
            flags[COUNTED, own] = flags[MOVING, own]
            if flags[MOVING, own]:
                apply_controls(machine.plant, lanes, work.head, clock, own)
        balance(machine, 0 if cold else machine.true_law)
        cold = False
        for at in range(len(machine.topology.tree_node)):
            walk(machine, at)
        if len(system.log.when) and flags[COUNTED, 0]:
            _write(system, loading)
        for own in range(WIDTH):
            flags[MOVING, own], flags[NOW, own] = flags[COUNTED, own], lanes.time[own]
            flags[COUNTED, own] *= (
                times[FIRST] <= lanes.time[own] and lanes.time[own] <= times[LAST]
            )
        _check(system, loading, designs, first, used)
        for own in range(WIDTH):
            if flags[MOVING, own]:
                flags[FAILED, own] += events > _MOST_EVENTS + clock.pattern_step // clock.step
                _go_on(system, loading, own)


@inlined
def _period(clock: Clock, time: int) -> int:
    return (time + clock.pattern_start % clock.pattern_step) // clock.pattern_step


@inlined
def _phase(clock: Clock, times: Ints, time: int) -> int:
    """It rises whenever the demands change."""
    return _period(clock, time) + (time >= times[EXTRA_FROM]) + (time >= times[EXTRA_UNTIL])


@inlined
def _start(system: Pumped, loading: int, used: int) -> None:
    machine, schedule = system.machine, system.schedule
    plant, lanes, flags = machine.plant, machine.lanes, machine.scratch.flags
    for own in range(WIDTH):
        lanes.time[own], flags[GOING, own] = 0, own < used and not flags[FAILED, own]
        for at in range(len(plant.devices)):
            lanes.status[at, own], lanes.about[at, own], lanes.throttle[at, own] = CLOSED, 0.0, 0.0
            lanes.loss[at, own], lanes.slope[at, own] = 0.0, 1.0
            set_device(
                plant, lanes, at, own, schedule.status[loading, at], schedule.setting[loading, at]
            )
        for at in range(len(plant.tanks)):
            level = schedule.level[loading, at]
            machine.work.head[plant.tanks[at].node, own] = level
            lanes.volume[at, own] = volume_at(plant, plant.tanks[at], level)
            lanes.inflow[at, own], lanes.dry[at, own] = 0.0, -1.0


@inlined
def _draw(system: Pumped, loading: int, old: int, new: int, drew: float, draws: float) -> None:
    """Send the change of demands down the tree, and keep the flows round the loops."""
    schedule, work, sources = system.schedule, system.machine.work, system.machine.topology.sources
    for link in range(len(work.flow)):
        flow = schedule.tree_flow[new, link] + (draws - drew) * schedule.extra_flow[loading, link]
        store(
            work.flow,
            link,
            spread(flow)
            if old < 0
            else load(work.flow, link) + (flow - schedule.tree_flow[old, link]),
        )
    for node in range(len(schedule.drawn)):
        schedule.drawn[node] = schedule.demand[new, node] + draws * schedule.extra[loading, node]
    for at in range(len(sources)):
        if not math.isnan(schedule.source_head[new, at]):  # else it is a tank
            store(work.head, sources[at], spread(schedule.source_head[new, at]))


@inlined
def _go_on(system: Pumped, loading: int, own: int) -> None:
    machine, schedule, checks = system.machine, system.schedule, system.checks
    plant, lanes, work, flags = machine.plant, machine.lanes, machine.work, machine.scratch.flags
    time, times = lanes.time[own], schedule.times[loading]
    for at in range(len(plant.tanks)):
        lanes.inflow[at, own] = 0.0
        empty = work.head[plant.tanks[at].node, own] <= plant.tanks[at].lowest + EMPTY
        if not empty and time >= times[DRY_FROM]:
            lanes.dry[at, own] = max(lanes.dry[at, own], 0.0)
        lanes.is_dry[at] = empty and lanes.dry[at, own] >= 0
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        flow = work.flow[device.link, own] * device.sign * (lanes.status[at, own] > CLOSED)
        if device.start_tank >= 0:
            lanes.inflow[device.start_tank, own] -= flow
        if device.end_tank >= 0:
            lanes.inflow[device.end_tank, own] += flow
    seconds, over = 1, time >= times[END] or flags[FAILED, own] > 0
    if not over:
        seen = Readings(work.head, work.flow, schedule.drawn)
        stop = times[END]
        for at in range(EXTRA_UNTIL + 1):
            stop = min(stop, times[at]) if times[at] > time else stop
        seconds = move_on(plant, lanes, seen, schedule.clock, own, stop)
    flags[GOING, own] = not over
    for at in range(len(plant.tanks)):
        lanes.dry[at, own] += seconds * lanes.is_dry[at]
        if over:
            node = plant.tanks[at].node
            lower = schedule.level[loading, at] - work.head[node, own] - checks.refill[loading, at]
            dry = lanes.dry[at, own] / 3600 - checks.dry[loading, at]
            work.worst[node, own] = max(work.worst[node, own], lower, dry)


@inlined
def _check(system: Pumped, loading: int, designs: Ints, first: int, used: int) -> None:
    machine, checks = system.machine, system.checks
    work, lanes, counted = machine.work, machine.lanes, load(machine.scratch.flags, COUNTED)
    rules, peak = checks.rules, system.schedule.times[loading, PEAK]
    if loading < len(rules.most_gradient):
        watch(rules, loading, work.pipes, work.flow, work.loss, work.worst, counted)
        at_peak = if_less(
            magnitude(load(machine.scratch.flags, NOW) - float(peak)), 0.5, counted, 0.0
        )
        check_taper(rules, work.pipes, work.flow, work.worst, at_peak)
    _cut_off(system)
    nodes, ends = checks.min_head.shape[1], checks.ratings.ends
    for node in range(nodes):
        head = load(work.head, node)
        beyond = maximum(
            checks.min_head[loading, node] - head, head - checks.max_head[loading, node]
        )
        _raise(work.worst, node, counted, beyond)
    for at in range(len(checks.limited)):
        link = checks.limited[at]
        velocity = magnitude(load(work.flow, link)) / coefficient(work.pipes, AREA, link)
        _raise(work.worst, nodes + at, counted, velocity - checks.max_velocity[loading, at])
    for at in range(len(ends)):
        most = pick(
            checks.ratings.most, ends[at, 2], down_column(designs, first, used, ends[at, 1])
        )
        _raise(work.worst, ends[at, 3], counted, load(work.head, ends[at, 0]) - most)
    for at in range(len(machine.plant.devices)):
        device = machine.plant.devices[at]
        for own in range(WIDTH * (device.kind == FCV)):
            if (
                lane(counted, own)
                and lanes.status[at, own] == NO_FLOW
                and lanes.setting[at, own] > 0
            ):
                share = work.flow[device.link, own] * device.sign / lanes.setting[at, own]
                short, row = max(SHUT * (1 - share), NOTICED), checks.valve_row[at]
                work.worst[row, own] = max(work.worst[row, own], short - checks.valve[loading, at])


@inlined
def _raise(worst: Floats, row: int, counted: newton.Lanes, beyond: newton.Lanes) -> None:
    """A NaN raises nothing."""
    store(worst, row, maximum(if_less(0.0, counted, beyond, 0.0), load(worst, row)))


@inlined
def _cut_off(system: Pumped) -> None:
    """A demand that no open way reaches fails. Where there is no limit, its head is forgotten."""
    machine, gates, reached = system.machine, system.checks.gates, system.checks.reached
    work, passes = machine.work, machine.scratch.passes
    for at in range(len(gates.links)):
        link = gates.links[at, 0]
        store(passes, at, if_less(0.0, coefficient(work.pipes, LEAK, link), 0.0, 1.0))
        device = machine.wiring.chain_of[link, 1]
        if device >= 0:
            for own in range(WIDTH):
                passes[at, own] *= machine.lanes.status[device, own] > CLOSED
    for zone in range(len(reached)):
        store(reached, zone, spread(1.0 if zone == 0 else 0.0))
    gained, total = spread(1.0), spread(1.0)
    while any_less(0.0, gained):
        gained = spread(0.0)
        for at in range(len(gates.links)):
            a, b = gates.links[at, 1], gates.links[at, 2]
            passed = load(passes, at) * magnitude(load(reached, a) - load(reached, b))
            store(reached, a, maximum(load(reached, a), passed))
            store(reached, b, maximum(load(reached, b), passed))
            gained += passed
        total += gained
    counted = load(machine.scratch.flags, COUNTED)
    for at in range(len(gates.nodes) * any_less(total, float(len(reached)))):
        node, is_reached = gates.nodes[at, 0], load(reached, gates.nodes[at, 1])
        if system.schedule.drawn[node] != 0:
            _raise(work.worst, node, counted, if_less(0.0, is_reached, 0.0, CUT_OFF))
        if gates.nodes[at, 2] == newton.NOTHING:
            store(work.head, node, if_less(0.0, is_reached, load(work.head, node), math.nan))


@inlined
def _write(system: Pumped, loading: int) -> None:
    log, work, lanes = system.log, system.machine.work, system.machine.lanes
    row = log.rows[0]
    log.rows[0] += 1
    if row < len(log.when):
        log.when[row, 0], log.when[row, 1] = loading, lanes.time[0]
        for node in range(log.head.shape[1]):
            log.head[row, node] = work.head[node, 0]
        for link in range(len(work.flow)):
            log.flow[row, log.link[link]] = work.flow[link, 0] * log.sign[link]
        for at in range(len(lanes.status)):
            log.devices[0, row, at], log.devices[1, row, at] = (
                lanes.status[at, 0],
                lanes.setting[at, 0],
            )
            log.devices[2, row, at] = lanes.slope[at, 0]
