"""Moves one lane from one instant to the next, as EPANET does: tanks fill, and controls act."""

from stawdn.hydraulics.kernel import helper, inlined
from stawdn.hydraulics.pumped.devices import STILL, segment
from stawdn.hydraulics.pumped.plant import (
    ABOVE,
    ALWAYS,
    AT_CLOCK,
    AT_TIME,
    CLOSED,
    DAY,
    OPEN,
    LaneStates,
    Plant,
    Tank,
    change_setting,
    device_flow,
    set_device,
)
from stawdn.hydraulics.pumped.rules import Gauges, apply_rules
from stawdn.network import Floats


@inlined
def volume_at(plant: Plant, tank: Tank, head: float) -> float:
    """A tank's volume (m³) at a head (m)."""
    return segment(plant.curve_x, plant.curve_y, tank.first, tank.last, head)[0]


@helper
def apply_controls(plant: Plant, states: LaneStates, head: Floats, lane: int) -> None:
    """Before a solve, apply the pumps' patterns and the due controls on times and tanks."""
    time, clock = states.time[lane], plant.clock
    period = (time + clock.pattern_start) // clock.pattern_step
    for at in range(len(plant.devices)):
        pump = plant.devices[at]
        if pump.pattern_length:
            speed = plant.speeds[pump.pattern_first + period % pump.pattern_length]
            change_setting(plant, states, at, lane, speed)
    for index in range(len(plant.controls)):
        control = plant.controls[index]
        if control.kind == AT_TIME:
            is_due = control.time == time
        elif control.kind == AT_CLOCK:
            is_due = control.time == (time + clock.start) % DAY
        elif control.tank >= 0:
            tank, in_a_second = plant.tanks[control.tank], abs(states.inflow[control.tank, lane])
            above = volume_at(plant, tank, head[tank.node, lane]) - volume_at(
                plant, tank, control.head
            )
            is_due = (above if control.kind == ABOVE else -above) >= -in_a_second
        else:
            is_due = control.kind == ALWAYS
        at = control.device  # to a control, a link that a tank has shut is closed already
        seems = CLOSED if states.status[at, lane] <= CLOSED else OPEN
        if is_due and (seems != control.status or states.setting[at, lane] != control.setting):
            set_device(plant, states, at, lane, control.status, control.setting)


@helper
def move_on(plant: Plant, states: LaneStates, gauges: Gauges, lane: int, stop: int) -> None:
    """After a solve, fill the tanks and take the time to the next event, at most to `stop`.

    The time stays as it is if a tank had to be put at its limit, which needs another solve.
    """
    _find_inflows(plant, states, gauges.flow, lane)
    if _round_off(plant, states, gauges.head, lane, 0.5):
        return
    time, clock = states.time[lane], plant.clock
    step = min(clock.step, stop - time, clock.report_step - time % clock.report_step)
    ahead = ((time + clock.pattern_start) // clock.pattern_step + 1) * clock.pattern_step - time
    step = _until_tank(plant, states, lane, min(step, ahead))
    end = time + _until_control(plant, states, gauges.head, lane, step)
    while states.time[lane] < end:
        part = end - states.time[lane]
        if len(plant.rules):
            part = min(part, clock.rule_step - states.time[lane] % clock.rule_step)
        states.time[lane] += part
        _fill_tanks(plant, states, gauges.head, lane, part)
        if len(plant.rules) and apply_rules(plant, states, gauges, lane, part):
            break
    _round_off(plant, states, gauges.head, lane, 1.0)


@inlined
def _find_inflows(plant: Plant, states: LaneStates, flows: Floats, lane: int) -> None:
    """Fill each tank's net inflow. Every link at a tank is a device."""
    states.inflow[:, lane] = 0.0
    for at in range(len(plant.devices)):
        device, flow = plant.devices[at], device_flow(plant, states, flows, at, lane)
        if device.start_tank >= 0:
            states.inflow[device.start_tank, lane] -= flow
        if device.end_tank >= 0:
            states.inflow[device.end_tank, lane] += flow


@inlined
def _round_off(plant: Plant, states: LaneStates, head: Floats, lane: int, seconds: float) -> bool:
    """Put each tank at the limit that it is within `seconds` of, as `TankKeeper` does in EPANET.

    Returns:
        Whether some tank fell short of it.
    """
    fell_short = False
    for at in range(len(plant.tanks)):
        tank, inflow = plant.tanks[at], states.inflow[at, lane]
        volume, level = (tank.most, tank.highest) if inflow > 0 else (tank.least, tank.lowest)
        if abs(inflow) > STILL and (volume - states.volume[at, lane]) / inflow <= seconds:
            fell_short |= (level - head[tank.node, lane]) * inflow > 0
            states.volume[at, lane], head[tank.node, lane] = volume, level
    return fell_short


@inlined
def _sooner(step: int, volume: float, inflow: float) -> int:
    """A step in seconds, cut to the time in which a tank gains `volume`."""
    seconds = volume / inflow + 0.5 if abs(inflow) > STILL else 0.0
    return int(seconds) if 1 <= seconds < step else step


@inlined
def _until_tank(plant: Plant, states: LaneStates, lane: int, step: int) -> int:
    """A step in seconds, cut to the time at which some tank is full or empty."""
    for at in range(len(plant.tanks)):
        inflow = states.inflow[at, lane]
        limit = plant.tanks[at].most if inflow > 0 else plant.tanks[at].least
        step = _sooner(step, limit - states.volume[at, lane], inflow)
    return step


@inlined
def _until_control(plant: Plant, states: LaneStates, head: Floats, lane: int, step: int) -> int:
    """A step in seconds, cut to the time at which some control would change its device."""
    for index in range(len(plant.controls)):
        control = plant.controls[index]
        at, tank = control.device, control.tank
        is_so = (
            states.status[at, lane] == control.status
            and states.setting[at, lane] == control.setting
        )
        if is_so or states.is_locked[at] or control.kind == ALWAYS:
            continue
        if control.kind >= AT_TIME:
            wait = control.time - states.time[lane]
            wait = (wait - plant.clock.start) % DAY if control.kind == AT_CLOCK else wait
            step = wait if 0 < wait < step else step
        elif tank >= 0 and (head[control.node, lane] < control.head) == (control.kind == ABOVE):
            missing = volume_at(plant, plant.tanks[tank], control.head) - states.volume[tank, lane]
            step = _sooner(step, missing, states.inflow[tank, lane])
    return step


@inlined
def _fill_tanks(plant: Plant, states: LaneStates, head: Floats, lane: int, seconds: int) -> None:
    """Add `seconds` of inflow to each tank: V <- V + Q t.

    A tank within a second of full, or that was empty a second ago, is at that limit.
    """
    for at in range(len(plant.tanks)):
        tank, inflow = plant.tanks[at], states.inflow[at, lane]
        if abs(inflow) <= STILL or tank.least == tank.most:
            continue
        volume = states.volume[at, lane] + inflow * seconds
        level = segment(plant.curve_y, plant.curve_x, tank.first, tank.last, volume)[0]
        if volume + inflow >= tank.most:
            volume, level = tank.most, tank.highest
        elif volume - inflow <= tank.least:
            volume, level = tank.least, tank.lowest
        states.volume[at, lane], head[tank.node, lane] = volume, level
