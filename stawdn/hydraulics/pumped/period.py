"""Takes eight designs through every loading, from its start to its end, and checks each step.

Each lane has its own clock, since its tanks fill at their own times. Lanes wait for one another
only where the demands change.
"""

import math
from typing import NamedTuple

from stawdn.hydraulics.headloss import LEAK
from stawdn.hydraulics.kernel import (
    WIDTH,
    Catalogue,
    Checks,
    Closures,
    Instant,
    Step,
    add_to,
    any_less,
    check_end,
    check_instant,
    clear,
    in_lane,
    inlined,
    lay_pipes,
    load,
    newton,
    set_closed,
    spread,
    store,
    total_violation,
)
from stawdn.hydraulics.kernel.compiling import kernel
from stawdn.hydraulics.pumped.balance import balance
from stawdn.hydraulics.pumped.controls import apply_controls, move_on, volume_at
from stawdn.hydraulics.pumped.meter import Meter, charge, read_pumps
from stawdn.hydraulics.pumped.plant import CLOSED, NO_SETTING, PIPE, Clock, is_pump, set_device
from stawdn.hydraulics.pumped.rules import Gauges
from stawdn.hydraulics.pumped.schedule import Schedule, Timing
from stawdn.hydraulics.pumped.solver import InstantSolver
from stawdn.network import Floats, Ints

_MOST_EVENTS = 500  # in one pattern period, beyond which some control is taken to be hunting


class Flags(NamedTuple):
    """Where each lane is in its loading. Each array is shaped (lane,), with 1 for yes."""

    going: Floats  # its simulation has not ended
    solved: Floats  # it takes the present step, and is not waiting for the others
    counted: Floats  # it does, and the limits apply at its time
    before_peak: Floats
    at_peak: Floats
    is_last: Floats
    given_up: Floats  # its violation is enough already, so it takes no more steps in any loading


class StepLog(NamedTuple):
    """The steps of lane 0, as far as there is room. With no rows, nothing is kept.

    Attributes:
        steps: (1,): all the steps, kept or not.
        loading: (step,), as is `time`.
        head: (step, node).
        flow: (step, link of the kernel).
        status: (step, device), as are `setting` and `slope`.
    """

    steps: Ints
    loading: Ints
    time: Ints
    head: Floats
    flow: Floats
    status: Ints
    setting: Floats
    slope: Floats


class PumpedSystem(NamedTuple):
    """All that the pumped kernel reads and writes.

    Attributes:
        per_metre: The network's own length units in a metre.
    """

    solver: InstantSolver
    catalogue: Catalogue
    schedule: Schedule
    checks: Checks
    meter: Meter
    flags: Flags
    log: StepLog
    per_metre: float


class Drawing(NamedTuple):
    """What the nodes draw at some time."""

    row: int  # of the schedule's demands; -1 before the first
    extra: float  # 1 while the loading's extra demand is drawn
    incident: float  # 1 once its fire or outage has begun


@kernel
def simulate(
    system: PumpedSystem,
    designs: Ints,
    rho: float,
    enough: Floats,
    energy: Floats,
    violation: Floats,
) -> None:
    """Fill the `energy` cost and the `violation` of `designs` (design, decision).

    One that does not settle gets a violation of NaN. One whose violation passes what is `enough`
    for it is given up at that step, and gets an energy of NaN.
    """
    work, failed, schedule = system.solver.work, system.solver.scratch.failed, system.schedule
    given_up = system.flags.given_up
    for first in range(0, len(designs), WIDTH):
        block = designs[first : first + WIDTH]
        lay_pipes(system.catalogue, block, work.pipes)
        clear(work.worst)
        store(failed, 0, spread(0.0))
        store(system.meter.cost, 0, spread(0.0))
        store(given_up, 0, spread(0.0))
        for loading in schedule.loadings:
            _run_loading(system, loading, block, rho, enough[first : first + WIDTH])
            for closures in (schedule.closed_at_start, schedule.closed_later):
                set_closed(closures, loading, work.pipes, range(WIDTH), False)
        check_end(system.checks, block, work)
        total = total_violation(work.worst, system.per_metre, rho)
        for lane in range(len(block)):
            energy[first + lane] = math.nan if given_up[lane] else system.meter.cost[lane]
            violation[first + lane] = math.nan if failed[lane] else in_lane(total, lane)


@inlined
def _run_loading(
    system: PumpedSystem, loading: int, designs: Ints, rho: float, enough: Floats
) -> None:
    """Step every lane through one loading: set the demands, solve, check, and move on."""
    solver, schedule, flags = system.solver, system.schedule, system.flags
    states, clock, timing = solver.states, solver.plant.clock, schedule.timing[loading]
    _start(system, loading, len(designs))
    drawing, phase, events = Drawing(-1, 0.0, 0.0), -1, 0
    while any_less(0.0, load(flags.going, 0)):
        time = 2**62  # of the lanes that are furthest behind
        for lane in range(WIDTH):
            time = min(time, states.time[lane]) if flags.going[lane] else time
        is_first, last_phase, phase = phase < 0, phase, _phase(clock, timing, time)
        events = events + 1 if phase == last_phase else 1
        drawing = _draw(system, loading, drawing, time)
        for lane in range(WIDTH):
            takes_it = flags.going[lane] > 0 and _phase(clock, timing, states.time[lane]) == phase
            flags.solved[lane] = solver.scratch.moving[lane] = takes_it
            if takes_it:
                apply_controls(solver.plant, states, solver.work.head, lane)
        balance(solver, 0 if is_first else solver.true_law)
        if events > _MOST_EVENTS + clock.pattern_step // clock.step:
            add_to(solver.scratch.failed, 0, load(flags.solved, 0))
        newton.find_heads(solver.topology, solver.work)
        if len(system.log.time) and flags.solved[0]:
            _log_step(system, loading)
        _check(system, loading, designs, is_first)
        _move_lanes_on(system, loading)
        _give_up(system, rho, enough)


@inlined
def _give_up(system: PumpedSystem, rho: float, enough: Floats) -> None:
    """End the lanes whose violation has passed what is `enough`. It could only grow."""
    flags, may_end = system.flags, False
    for lane in range(len(enough)):
        may_end |= flags.going[lane] > 0 and enough[lane] < math.inf
    if may_end:
        total = total_violation(system.solver.work.worst, system.per_metre, rho)
        for lane in range(len(enough)):
            if flags.going[lane] and in_lane(total, lane) > enough[lane]:
                flags.going[lane], flags.given_up[lane] = 0.0, 1.0


@inlined
def _period(clock: Clock, time: int) -> int:
    """The number of pattern periods that have ended by a time."""
    return (time + clock.pattern_start % clock.pattern_step) // clock.pattern_step


@inlined
def _phase(clock: Clock, timing: Timing, time: int) -> int:
    """A number that rises whenever the demands change, and when a fire or an outage begins."""
    begun = int(time >= timing.extra_from) + int(time >= timing.incident)
    return _period(clock, time) + begun + int(time >= timing.extra_until)


@inlined
def _start(system: PumpedSystem, loading: int, used: int) -> None:
    """Put the first `used` lanes at a loading's start, with its statuses, levels and closures."""
    solver, schedule, flags = system.solver, system.schedule, system.flags
    plant, states = solver.plant, solver.states
    states.is_locked[:] = states.time[:] = 0
    store(system.meter.peak, 0, spread(0.0))
    for lane in range(WIDTH):
        flags.going[lane] = lane < used and not (
            solver.scratch.failed[lane] or flags.given_up[lane]
        )
        flags.before_peak[lane] = schedule.timing[loading].peak >= 0
        for at in range(len(plant.devices)):
            states.status[at, lane], states.slope[at, lane] = CLOSED, 1.0
            states.about[at, lane] = states.throttle[at, lane] = states.loss[at, lane] = 0.0
            device, status = plant.devices[at], schedule.status[loading, at]
            if device.kind == PIPE and solver.work.pipes[LEAK, device.link, lane] > 0:
                status = CLOSED  # the file has it closed, or the design does not build it
            set_device(plant, states, at, lane, status, schedule.setting[loading, at])
        for at in range(len(plant.tanks)):
            level = schedule.level[loading, at]
            solver.work.head[plant.tanks[at].node, lane] = level
            states.volume[at, lane] = volume_at(plant, plant.tanks[at], level)
            states.inflow[at, lane] = 0.0
    _close(solver, schedule.closed_at_start, loading)


@inlined
def _close(solver: InstantSolver, closures: Closures, loading: int) -> None:
    """Shut a loading's links in every lane, and lock them against controls and rules."""
    set_closed(closures, loading, solver.work.pipes, range(WIDTH), True)
    for closure in range(closures.start[loading], closures.start[loading + 1]):
        at = solver.wiring.device_of[closures.link[closure]]
        if at >= 0:
            setting = 0.0 if is_pump(solver.plant.devices[at]) else NO_SETTING
            for lane in range(WIDTH):
                set_device(solver.plant, solver.states, at, lane, CLOSED, setting)
            solver.states.is_locked[at] = 1


@inlined
def _draw(system: PumpedSystem, loading: int, old: Drawing, time: int) -> Drawing:
    """Bring the demands, the sources and any outage up to a time. Returns what is then drawn.

    The change of demands goes down the tree, and the flows round the loops stay as they are.
    """
    schedule, solver, work = system.schedule, system.solver, system.solver.work
    timing, last_period = schedule.timing[loading], schedule.row_of.shape[1] - 1
    new = Drawing(
        schedule.row_of[loading, min(_period(solver.plant.clock, time), last_period)],
        1.0 if timing.extra_from <= time < timing.extra_until else 0.0,
        1.0 if time >= timing.incident else 0.0,
    )
    if new == old:
        return new
    if new.incident > old.incident:
        _close(solver, schedule.closed_later, loading)
    for link in range(len(work.flow)):
        flow = schedule.tree_flow[new.row, link]
        flow += (new.extra - old.extra) * schedule.extra_flow[loading, link]
        flow += (new.incident - old.incident) * schedule.fire_flow[loading, link]
        if old.row < 0:
            store(work.flow, link, spread(flow))
        else:
            add_to(work.flow, link, spread(flow - schedule.tree_flow[old.row, link]))
    for node in range(schedule.drawn.shape[1]):
        drawn = schedule.demand[new.row, node] + new.extra * schedule.extra[loading, node]
        schedule.drawn[0, node] = drawn + new.incident * schedule.fire[loading, node]
    for at in range(len(solver.topology.sources)):
        if not math.isnan(schedule.source_head[new.row, at]):  # else it is a tank
            store(work.head, solver.topology.sources[at], spread(schedule.source_head[new.row, at]))
    return new


@inlined
def _check(system: PumpedSystem, loading: int, designs: Ints, is_first: bool) -> None:
    """Hold the step that has just been solved against the limits."""
    solver, flags, states = system.solver, system.flags, system.solver.states
    timing = system.schedule.timing[loading]
    for lane in range(WIDTH):
        time, is_solved = states.time[lane], flags.solved[lane] > 0
        flags.counted[lane] = is_solved and timing.first <= time <= timing.last
        flags.at_peak[lane] = flags.before_peak[lane] * flags.counted[lane] * (time >= timing.peak)
        flags.before_peak[lane] -= flags.at_peak[lane]
        flags.is_last[lane] = is_solved and (time >= timing.end or solver.scratch.failed[lane] > 0)
    step = Step(is_first, flags.solved, flags.is_last, states.time, states.status, states.setting)
    counted, at_peak = load(flags.counted, 0), load(flags.at_peak, 0)
    now = Instant(designs, solver.work, loading, system.schedule.drawn, 0, counted, at_peak, step)
    check_instant(system.checks, now)
    if len(solver.plant.rules):  # which may read a head that the checks have blanked
        newton.find_heads(solver.topology, solver.work)


@inlined
def _move_lanes_on(system: PumpedSystem, loading: int) -> None:
    """Take each lane to its next event or end it, and charge it for the pumping meanwhile."""
    solver, flags, meter = system.solver, system.flags, system.meter
    timing, is_billed = system.schedule.timing[loading], meter.days[loading] > 0
    gauges = Gauges(solver.work.head, solver.work.flow, system.schedule.drawn[0])
    for lane in range(WIDTH):
        if not flags.solved[lane]:
            continue
        time = solver.states.time[lane]
        reading = read_pumps(meter, solver, lane) if is_billed else (0.0, 0.0)  # before rules act
        if flags.is_last[lane]:
            flags.going[lane] = 0.0
        else:
            stop = timing.end
            for event in (timing.first, timing.last, timing.extra_from, timing.extra_until):
                stop = min(stop, event) if event > time else stop
            move_on(solver.plant, solver.states, gauges, lane, stop)
        if is_billed:
            share = (solver.states.time[lane] - time) / timing.end if timing.end else 1.0
            charge(meter, loading, lane, reading, share)


@inlined
def _log_step(system: PumpedSystem, loading: int) -> None:
    """Add lane 0's present step to the log."""
    log, work, states = system.log, system.solver.work, system.solver.states
    step = log.steps[0]
    log.steps[0] += 1
    if step < len(log.time):
        log.loading[step], log.time[step] = loading, states.time[0]
        for node in range(log.head.shape[1]):
            log.head[step, node] = work.head[node, 0]
        for link in range(len(work.flow)):
            log.flow[step, link] = work.flow[link, 0]
        for at in range(len(states.status)):
            log.status[step, at], log.setting[step, at] = (
                states.status[at, 0],
                states.setting[at, 0],
            )
            log.slope[step, at] = states.slope[at, 0]
