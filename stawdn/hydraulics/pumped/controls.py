"""What moves one lane from one instant to the next: tanks, controls and rules, as in EPANET."""

import math
from typing import NamedTuple

from stawdn.hydraulics.jit import helper, inlined
from stawdn.hydraulics.pumped.balance import set_device
from stawdn.hydraulics.pumped.devices import STILL, is_pump, segment
from stawdn.hydraulics.pumped.records import (
    ABOVE,
    ACTIVE,
    ALWAYS,
    AT_CLOCK,
    AT_TIME,
    CHECK_VALVE,
    CLOSED,
    EMITTER,
    FCV,
    GPV,
    NO_SETTING,
    OPEN,
    Lanes,
    Plant,
    Row,
)
from stawdn.network.model import Floats

DAY = 86400
# EPANET's codes for what a rule watches, how it compares, and a link's status.
DEMAND, HEAD, GRADE, LEVEL, PRESSURE, FLOW, STATUS, SETTING, _, TIME, CLOCK, FILL, DRAIN = range(13)
_EQUAL, _UNEQUAL, _AT_MOST, _AT_LEAST, _LESS, _MORE = range(6)
IS_OPEN, IS_CLOSED, _IS_ACTIVE = 1, 2, 3
RULE_TOLERANCE = 1e-3  # in the file's units


class Clock(NamedTuple):
    """In seconds."""

    step: int
    pattern_step: int
    pattern_start: int
    report_step: int
    rule_step: int
    start: int


class Readings(NamedTuple):
    head: Floats  # by node and lane
    flow: Floats  # by link and lane
    demand: Floats  # by node


@inlined
def volume_at(plant: Plant, tank: Row, head: float) -> float:
    return segment(plant.points, tank.first, tank.last, head, 0)[0]


@helper
def apply_controls(plant: Plant, lanes: Lanes, head: Floats, clock: Clock, own: int) -> None:
    """Pumps' patterns, and the controls on times and tanks that are due."""
    time = lanes.time[own]
    period = (time + clock.pattern_start) // clock.pattern_step
    for at in range(len(plant.devices)):
        length = plant.devices[at].pattern_length
        if length:
            speed = plant.speeds[plant.devices[at].pattern_first + period % length]
            _adjust(plant, lanes, at, own, speed)
    for index in range(len(plant.controls)):
        control = plant.controls[index]
        if control.kind == AT_TIME:
            due = control.time == time
        elif control.kind == AT_CLOCK:
            due = control.time == (time + clock.start) % DAY
        elif control.tank >= 0:  # within a second of its level
            tank = plant.tanks[control.tank]
            above = volume_at(plant, tank, head[tank.node, own]) - volume_at(
                plant, tank, control.head
            )
            due = (above if control.kind == ABOVE else -above) >= -abs(
                lanes.inflow[control.tank, own]
            )
        else:
            due = control.kind == ALWAYS
        at = control.device  # to a control, a link that a tank has shut is closed already
        seems = CLOSED if lanes.status[at, own] <= CLOSED else OPEN
        if due and (seems != control.status or lanes.setting[at, own] != control.setting):
            set_device(plant, lanes, at, own, control.status, control.setting)


@inlined
def _adjust(plant: Plant, lanes: Lanes, at: int, own: int, setting: float) -> None:
    device, status = plant.devices[at], lanes.status[at, own]
    if is_pump(device):
        status = OPEN if setting > 0 else CLOSED
    elif device.kind == FCV:
        status = ACTIVE
    elif lanes.setting[at, own] == NO_SETTING and status <= CLOSED:
        status = OPEN
    set_device(plant, lanes, at, own, status, setting)


@helper
def move_on(plant: Plant, lanes: Lanes, seen: Readings, clock: Clock, own: int, stop: int) -> int:
    """Go to the next event, and no further than `stop`. Gives the seconds that pass."""
    if _round_off(plant, lanes, seen.head, own, 0.5):
        return 0
    time = lanes.time[own]
    step = min(clock.step, stop - time, clock.report_step - time % clock.report_step)
    ahead = ((time + clock.pattern_start) // clock.pattern_step + 1) * clock.pattern_step - time
    step = _until_control(
        plant, lanes, seen.head, clock, own, _until_tank(plant, lanes, own, min(step, ahead))
    )
    done = 0
    while done < step:
        part = step - done
        if len(plant.rules):
            part = min(part, clock.rule_step - (time + done) % clock.rule_step)
        done += part
        lanes.time[own] = time + done
        _fill(plant, lanes, seen.head, own, part)
        if len(plant.rules) and _apply_rules(plant, lanes, seen, clock, own, part):
            break
    _round_off(plant, lanes, seen.head, own, 1.0)
    return done


@inlined
def _round_off(plant: Plant, lanes: Lanes, head: Floats, own: int, seconds: float) -> bool:
    """Put each tank at the limit that it is within `seconds` of, as `TankKeeper` does in EPANET.

    Gives whether some tank fell short of it.
    """
    fell_short = False
    for at in range(len(plant.tanks)):
        tank, inflow = plant.tanks[at], lanes.inflow[at, own]
        volume, level = (tank.most, tank.highest) if inflow > 0 else (tank.least, tank.lowest)
        if abs(inflow) > STILL and (volume - lanes.volume[at, own]) / inflow <= seconds:
            fell_short |= (level - head[tank.node, own]) * inflow > 0
            lanes.volume[at, own], head[tank.node, own] = volume, level
    return fell_short


@inlined
def _sooner(step: int, volume: float, inflow: float) -> int:
    seconds = volume / inflow + 0.5 if abs(inflow) > STILL else 0.0
    return int(seconds) if 1 <= seconds < step else step


@inlined
def _until_tank(plant: Plant, lanes: Lanes, own: int, step: int) -> int:
    for at in range(len(plant.tanks)):
        inflow = lanes.inflow[at, own]
        limit = plant.tanks[at].most if inflow > 0 else plant.tanks[at].least
        step = _sooner(step, limit - lanes.volume[at, own], inflow)
    return step


@inlined
def _until_control(
    plant: Plant, lanes: Lanes, head: Floats, clock: Clock, own: int, step: int
) -> int:
    for index in range(len(plant.controls)):
        control, time = plant.controls[index], lanes.time[own]
        at, tank = control.device, control.tank
        is_so = (lanes.status[at, own], lanes.setting[at, own]) == (control.status, control.setting)
        if is_so or lanes.is_locked[at] or control.kind == ALWAYS:
            continue
        if control.kind >= AT_TIME:
            wait = control.time - time
            wait = (wait - clock.start) % DAY if control.kind == AT_CLOCK else wait
            step = wait if 0 < wait < step else step
        elif tank >= 0 and (head[control.node, own] < control.head) == (control.kind == ABOVE):
            missing = volume_at(plant, plant.tanks[tank], control.head) - lanes.volume[tank, own]
            step = _sooner(step, missing, lanes.inflow[tank, own])
    return step


@inlined
def _fill(plant: Plant, lanes: Lanes, head: Floats, own: int, seconds: int) -> None:
    """A tank within a second of full, or that was empty a second ago, is at that limit."""
    for at in range(len(plant.tanks)):
        tank, inflow = plant.tanks[at], lanes.inflow[at, own]
        if abs(inflow) <= STILL or tank.least == tank.most:
            continue
        volume = lanes.volume[at, own] + inflow * seconds
        level = segment(plant.points, tank.first, tank.last, volume, 1)[0]
        if volume + inflow >= tank.most:
            volume, level = tank.most, tank.highest
        elif volume - inflow <= tank.least:
            volume, level = tank.least, tank.lowest
        lanes.volume[at, own], head[tank.node, own] = volume, level


@inlined
def _apply_rules(
    plant: Plant, lanes: Lanes, seen: Readings, clock: Clock, own: int, seconds: int
) -> bool:
    """Each device takes the action of the first rule of the highest priority."""
    chosen, acted = lanes.chosen, False
    for at in range(len(chosen)):
        chosen[at, 0] = -1
    for index in range(len(plant.rules)):
        rule, holds = plant.rules[index], True
        for at in range(rule.premises, rule.end_premises):
            premise = plant.premises[at]
            if not holds and not premise.is_or:
                break
            if not holds or not premise.is_or:
                holds = _is_so(plant, lanes, seen, clock, premise, own, seconds)
        first, end = (rule.then, rule.otherwise) if holds else (rule.otherwise, rule.end)
        for action in range(first, end):
            at = plant.actions[action].device
            if chosen[at, 0] < 0 or rule.priority > plant.rules[chosen[at, 1]].priority:
                chosen[at, 0], chosen[at, 1] = action, index
    for at in range(len(chosen)):
        if chosen[at, 0] >= 0 and not lanes.is_locked[at]:
            acted |= _act(plant, lanes, plant.actions[chosen[at, 0]], own)
    return acted


@inlined
def _act(plant: Plant, lanes: Lanes, action: Row, own: int) -> bool:
    at = action.device
    device, is_shut, setting = (
        plant.devices[at],
        lanes.status[at, own] <= CLOSED,
        lanes.setting[at, own],
    )
    if action.status == (IS_OPEN if is_shut else IS_CLOSED):
        if is_pump(device):
            setting = 1.0 if is_shut else 0.0
        elif device.kind != GPV and device.kind > CHECK_VALVE:
            setting = NO_SETTING
        set_device(plant, lanes, at, own, OPEN if is_shut else CLOSED, setting)
        return True
    if action.setting != NO_SETTING and abs(action.setting - setting) > action.tolerance:
        _adjust(plant, lanes, at, own, action.setting)
        return True
    return False


@inlined
def _is_so(
    plant: Plant, lanes: Lanes, seen: Readings, clock: Clock, premise: Row, own: int, seconds: int
) -> bool:
    variable, relation, at = premise.variable, premise.relation, premise.device
    if variable == TIME or variable == CLOCK:  # noqa: SIM109
        time, due = lanes.time[own], int(premise.value)
        if variable == CLOCK:
            time = (time + clock.start) % DAY
        since = (time - due) % DAY if variable == CLOCK else time - due
        if relation <= _UNEQUAL:
            return (0 <= since < seconds) == (relation == _EQUAL)
        if relation == _AT_MOST or relation == _LESS:  # noqa: SIM109
            return time < due + (relation == _AT_MOST)
        return time > due - (relation == _AT_LEAST)
    if premise.status:
        status = lanes.status[at, own]
        found = IS_CLOSED if status <= CLOSED else _IS_ACTIVE if status == ACTIVE else IS_OPEN
        return (found == premise.status) == (relation == _EQUAL)
    over = (_reading(plant, lanes, seen, premise, own) - premise.datum) / premise[
        "unit"
    ] - premise.value
    if relation <= _UNEQUAL:
        return abs(over) <= RULE_TOLERANCE if relation == _EQUAL else abs(over) >= RULE_TOLERANCE
    if relation == _AT_MOST or relation == _LESS:  # noqa: SIM109
        return over <= (RULE_TOLERANCE if relation == _LESS else -RULE_TOLERANCE)
    return over >= (-RULE_TOLERANCE if relation == _MORE else RULE_TOLERANCE)


@inlined
def _reading(plant: Plant, lanes: Lanes, seen: Readings, premise: Row, own: int) -> float:
    """NaN where there is none, which fails every comparison."""
    variable, place, tank, none = premise.variable, premise.place, premise.tank, math.nan
    if variable == DEMAND:
        if place >= 0:
            return _demand(plant, lanes, seen, premise, own)
        total = 0.0
        for node in range(len(seen.demand)):
            total += max(seen.demand[node], 0.0)
        return total
    if variable <= PRESSURE:
        return seen.head[place, own]
    if variable == FLOW:
        return abs(seen.flow[place, own])
    if variable == SETTING:
        setting = lanes.setting[premise.device, own]
        return none if setting == NO_SETTING else setting
    inflow = lanes.inflow[tank, own] if tank >= 0 else 0.0
    if (inflow if variable == FILL else -inflow) <= STILL:
        return none
    limit = plant.tanks[tank].most if variable == FILL else plant.tanks[tank].least
    return (limit - lanes.volume[tank, own]) / inflow


@inlined
def _demand(plant: Plant, lanes: Lanes, seen: Readings, premise: Row, own: int) -> float:
    """A junction's with its emitter's flow, or the net inflow of a tank or a reservoir."""
    node, total = premise.place, seen.demand[premise.place]
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        flow = seen.flow[device.link, own] * device.sign * (lanes.status[at, own] > CLOSED)
        if premise.at_source:
            total += flow * (int(device.end == node) - int(device.start == node))
        elif device.kind >= EMITTER and device.start == node:
            total += flow
    return total
