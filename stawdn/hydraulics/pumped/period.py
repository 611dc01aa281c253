"""Eight designs through every loading, from its start to its end, and against the limits.

Each lane has its own clock, since its tanks fill at their own times. Lanes wait for one another
only where the demands change.
"""

import math
from typing import NamedTuple

from stawdn.hydraulics import newton
from stawdn.hydraulics.friction import coefficient
from stawdn.hydraulics.gates import Gates, cut_off, open_gates
from stawdn.hydraulics.headloss import AREA, LEAK
from stawdn.hydraulics.jit import inlined, kernel
from stawdn.hydraulics.limits.devices import NOTICED, SHUT
from stawdn.hydraulics.limits.tanks import EMPTY
from stawdn.hydraulics.pipe_rules import Closures, Rules, check_taper, finish, shut, watch
from stawdn.hydraulics.pumped.balance import Machine, balance, set_device, walk
from stawdn.hydraulics.pumped.controls import Clock, Readings, apply_controls, move_on, volume_at
from stawdn.hydraulics.pumped.devices import is_pump
from stawdn.hydraulics.pumped.records import (
    AT_PEAK,
    BEFORE_PEAK,
    CLOSED,
    COUNTED,
    FAILED,
    FCV,
    GOING,
    MOVING,
    NO_FLOW,
    NO_SETTING,
    PIPE,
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
    one_row,
    spread,
    store,
)
from stawdn.network.model import Floats, Ints

_MOST_EVENTS = 500  # in one pattern period, beyond which some control is taken to be hunting
FIRST, LAST, END, EXTRA_FROM, EXTRA_UNTIL, DRY_FROM, PEAK, INCIDENT = range(8)  # a loading's times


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
    hydrant: Ints  # by loading: the node of its fire
    fire: Floats  # by loading: what that draws, or 0
    fire_flow: Floats  # by loading and link: the same, sent down the tree
    drawn: Floats  # scratch: the present demands, as one row
    closures: Closures  # two rows a loading: what is shut from the start, and from its incident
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
    gates: Gates
    ratings: newton.Ratings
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
            _run(system, loading, designs, first, used)
            for row in range(2 * loading, 2 * loading + 2):
                shut(system.schedule.closures, row, work.pipes, (0, WIDTH), -1.0)
        finish(system.checks.rules, work.pipes, work.worst)
        total = newton.total_violation(work.worst, system.checks.per_metre, rho)
        for own in range(used):
            violation[first + own] = math.nan if flags[FAILED, own] else lane(total, own)


@inlined
def _run(system: Pumped, loading: int, designs: Ints, first: int, used: int) -> None:
    machine, schedule = system.machine, system.schedule
    lanes, flags, work, clock = machine.lanes, machine.scratch.flags, machine.work, schedule.clock
    _start(system, loading, used)
    _close(system, 2 * loading)
    times, phase, events, cold = schedule.times[loading], -1, 0, True
    drawing = -1, 0.0, 0.0  # the state of the demands; whether the extra is drawn, and the fire
    while any_less(0.0, load(flags, GOING)):
        time = 2**62
        for own in range(WIDTH):
            time = min(time, lanes.time[own]) if flags[GOING, own] else time
        now = _phase(clock, times, time)
        phase, events = now, events * (now == phase) + 1
        due = (
            schedule.state_of[loading, min(_period(clock, time), schedule.state_of.shape[1] - 1)],
            1.0 if times[EXTRA_FROM] <= time and time < times[EXTRA_UNTIL] else 0.0,
            1.0 if time >= times[INCIDENT] else 0.0,
        )
        if due[2] > drawing[2]:
            _close(system, 2 * loading + 1)
        if due != drawing:
            _draw(system, loading, drawing, due)
            drawing = due
        for own in range(WIDTH):
            flags[MOVING, own] = (
                flags[GOING, own] > 0 and _phase(clock, times, lanes.time[own]) == now
            )
            flags[COUNTED, own] = flags[MOVING, own]
            if flags[MOVING, own]:
                apply_controls(machine.plant, lanes, work.head, clock, own)
        balance(machine, 0 if cold else machine.true_law)
        cold = False
        _find_heads(machine)
        if len(system.log.when) and flags[COUNTED, 0]:
            _write(system, loading)
        for own in range(WIDTH):
            flags[MOVING, own] = flags[COUNTED, own]
            flags[COUNTED, own] *= (
                times[FIRST] <= lanes.time[own] and lanes.time[own] <= times[LAST]
            )
            is_peak = (
                flags[BEFORE_PEAK, own] * flags[COUNTED, own] * (lanes.time[own] >= times[PEAK])
            )
            flags[AT_PEAK, own], flags[BEFORE_PEAK, own] = (
                is_peak,
                flags[BEFORE_PEAK, own] - is_peak,
            )
        _check(system, loading, designs, first, used)
        if len(machine.plant.rules) and len(system.checks.gates.nodes):
            _find_heads(machine)  # the check has blanked those that are cut off
        for own in range(WIDTH):
            if flags[MOVING, own]:
                flags[FAILED, own] += events > _MOST_EVENTS + clock.pattern_step // clock.step
                _go_on(system, loading, own)


@inlined
def _period(clock: Clock, time: int) -> int:
    return (time + clock.pattern_start % clock.pattern_step) // clock.pattern_step


@inlined
def _phase(clock: Clock, times: Ints, time: int) -> int:
    """It rises whenever the demands change, and when a fire or an outage begins."""
    begun = int(time >= times[EXTRA_FROM]) + int(time >= times[INCIDENT])
    return _period(clock, time) + begun + int(time >= times[EXTRA_UNTIL])


@inlined
def _find_heads(machine: Machine) -> None:
    for at in range(len(machine.topology.tree_node)):
        walk(machine, at)


@inlined
def _start(system: Pumped, loading: int, used: int) -> None:
    machine, schedule = system.machine, system.schedule
    plant, lanes, flags = machine.plant, machine.lanes, machine.scratch.flags
    for at in range(len(plant.devices)):
        lanes.is_locked[at] = 0
    for own in range(WIDTH):
        lanes.time[own], flags[GOING, own] = 0, own < used and not flags[FAILED, own]
        flags[BEFORE_PEAK, own] = schedule.times[loading, PEAK] >= 0
        for at in range(len(plant.devices)):
            lanes.status[at, own], lanes.about[at, own], lanes.throttle[at, own] = CLOSED, 0.0, 0.0
            lanes.loss[at, own], lanes.slope[at, own] = 0.0, 1.0
            device, status = plant.devices[at], schedule.status[loading, at]
            if device.kind == PIPE and machine.work.pipes[LEAK, device.link, own] > 0:
                status = CLOSED  # the file has it closed, or the design does not build it
            set_device(plant, lanes, at, own, status, schedule.setting[loading, at])
        for at in range(len(plant.tanks)):
            level = schedule.level[loading, at]
            machine.work.head[plant.tanks[at].node, own] = level
            lanes.volume[at, own] = volume_at(plant, plant.tanks[at], level)
            lanes.inflow[at, own], lanes.dry[at, own] = 0.0, -1.0


@inlined
def _close(system: Pumped, row: int) -> None:
    """Shut the links of one row of the closures, and lock them against controls and rules."""
    machine, closures = system.machine, system.schedule.closures
    shut(closures, row, machine.work.pipes, (0, WIDTH), 1.0)
    for closure in range(closures.start[row], closures.start[row + 1]):
        at = machine.wiring.chain_of[closures.link[closure], 1]
        if at >= 0:
            setting = 0.0 if is_pump(machine.plant.devices[at]) else NO_SETTING
            for own in range(WIDTH):
                set_device(machine.plant, machine.lanes, at, own, CLOSED, setting)
            machine.lanes.is_locked[at] = 1


@inlined
def _draw(
    system: Pumped, loading: int, before: tuple[int, float, float], after: tuple[int, float, float]
) -> None:
    """Send the change of demands down the tree, and keep the flows round the loops."""
    schedule, work, sources = system.schedule, system.machine.work, system.machine.topology.sources
    (old, drew, burned), (new, draws, burns) = before, after
    for link in range(len(work.flow)):
        flow = schedule.tree_flow[new, link] + (draws - drew) * schedule.extra_flow[loading, link]
        flow += (burns - burned) * schedule.fire_flow[loading, link]
        store(
            work.flow,
            link,
            spread(flow)
            if old < 0
            else load(work.flow, link) + (flow - schedule.tree_flow[old, link]),
        )
    for node in range(schedule.drawn.shape[1]):
        schedule.drawn[0, node] = schedule.demand[new, node] + draws * schedule.extra[loading, node]
    schedule.drawn[0, schedule.hydrant[loading]] += burns * schedule.fire[loading]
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
        seen = Readings(work.head, work.flow, schedule.drawn[0])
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
    rules, at_peak = checks.rules, load(machine.scratch.flags, AT_PEAK)
    if loading < len(rules.most_gradient):
        watch(rules, loading, work.pipes, work.flow, work.loss, work.worst, counted)
        check_taper(rules, work.pipes, work.flow, work.worst, at_peak)
    if len(checks.gates.nodes) and any_less(0.0, counted):
        _cut_off(system, counted)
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
        options = down_column(designs, first, used, ends[at, 1])
        beyond = newton.over_rating(checks.ratings, at, options, work.head)
        _raise(work.worst, ends[at, 3], counted, beyond)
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
def _cut_off(system: Pumped, counted: newton.Lanes) -> None:
    machine, gates = system.machine, system.checks.gates
    open_gates(gates, machine.work.pipes)
    for at in range(len(gates.links)):
        device = machine.wiring.chain_of[gates.links[at, 0], 1]
        for own in range(WIDTH * (device >= 0)):
            gates.forwards[at, own] *= machine.lanes.status[device, own] > CLOSED
    cut_off(gates, machine.work, system.schedule.drawn, 0, one_row, counted)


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
