"""EPANET's rule-based controls, for one lane."""

import math
from typing import NamedTuple

from stawdn.hydraulics.kernel import inlined
from stawdn.hydraulics.pumped.devices import STILL
from stawdn.hydraulics.pumped.plant import (
    ACTIVE,
    CHECK_VALVE,
    CLOSED,
    DAY,
    EMITTER,
    GPV,
    NO_SETTING,
    OPEN,
    LaneStates,
    Plant,
    Premise,
    RuleEffect,
    change_setting,
    device_flow,
    is_pump,
    set_device,
)
from stawdn.network import IS_CLOSED, IS_OPEN, Floats

# EPANET's codes for what a rule watches, how it compares, and a link's status.
DEMAND, HEAD, GRADE, LEVEL, PRESSURE, FLOW, STATUS, SETTING, _, TIME, CLOCK, FILL, DRAIN = range(13)
_EQUAL, _UNEQUAL, _AT_MOST, _AT_LEAST, _LESS, _MORE = range(6)
_IS_ACTIVE = 3  # beside IS_OPEN and IS_CLOSED
RULE_TOLERANCE = 1e-3  # in the file's units


class Gauges(NamedTuple):
    """The hydraulics that controls and rules can read."""

    head: Floats  # (node, lane)
    flow: Floats  # (link, lane)
    demand: Floats  # (node,)


@inlined
def apply_rules(plant: Plant, states: LaneStates, gauges: Gauges, lane: int, seconds: int) -> bool:
    """Give each device the effect of the first rule of the highest priority that names it.

    Args:
        seconds: Since the rules were last applied.

    Returns:
        Whether any device changed.
    """
    chosen, priority, acted = states.chosen_effect, states.chosen_priority, False
    chosen[:] = -1
    for index in range(len(plant.rules)):
        rule, holds = plant.rules[index], True
        for at in range(rule.premises, rule.end_premises):
            premise = plant.premises[at]
            if not holds and not premise.is_or:
                break
            if not holds or not premise.is_or:
                holds = _holds(plant, states, gauges, premise, lane, seconds)
        first, end = (rule.then, rule.otherwise) if holds else (rule.otherwise, rule.end)
        for effect in range(first, end):
            at = plant.effects[effect].device
            if chosen[at] < 0 or rule.priority > priority[at]:
                chosen[at], priority[at] = effect, rule.priority
    for at in range(len(chosen)):
        if chosen[at] >= 0 and not states.is_locked[at]:
            acted |= _act(plant, states, plant.effects[chosen[at]], lane)
    return acted


@inlined
def _act(plant: Plant, states: LaneStates, effect: RuleEffect, lane: int) -> bool:
    """Carry out one effect. Returns whether it changed its device."""
    at, device = effect.device, plant.devices[effect.device]
    is_shut, setting = states.status[at, lane] <= CLOSED, states.setting[at, lane]
    if effect.status == (IS_OPEN if is_shut else IS_CLOSED):
        if is_pump(device):
            setting = 1.0 if is_shut else 0.0
        elif device.kind != GPV and device.kind > CHECK_VALVE:
            setting = NO_SETTING
        set_device(plant, states, at, lane, OPEN if is_shut else CLOSED, setting)
        return True
    if effect.setting != NO_SETTING and abs(effect.setting - setting) > effect.tolerance:
        change_setting(plant, states, at, lane, effect.setting)
        return True
    return False


@inlined
def _holds(
    plant: Plant, states: LaneStates, gauges: Gauges, premise: Premise, lane: int, seconds: int
) -> bool:
    """Whether a premise is true, with EPANET's own tolerances."""
    variable, relation = premise.variable, premise.relation
    is_upper_bound = relation in (_AT_MOST, _LESS)
    if variable in (TIME, CLOCK):
        time, due = states.time[lane], int(premise.value)
        if variable == CLOCK:
            time = (time + plant.clock.start) % DAY
        since = (time - due) % DAY if variable == CLOCK else time - due
        if relation <= _UNEQUAL:
            return (0 <= since < seconds) == (relation == _EQUAL)
        if is_upper_bound:
            return time < due + (relation == _AT_MOST)
        return time > due - (relation == _AT_LEAST)
    if premise.status:
        status = states.status[premise.device, lane]
        found = IS_CLOSED if status <= CLOSED else _IS_ACTIVE if status == ACTIVE else IS_OPEN
        return (found == premise.status) == (relation == _EQUAL)
    reading = _reading(plant, states, gauges, premise, lane)
    over = (reading - premise.datum) / premise.unit - premise.value
    if relation <= _UNEQUAL:
        return abs(over) <= RULE_TOLERANCE if relation == _EQUAL else abs(over) >= RULE_TOLERANCE
    if is_upper_bound:
        return over <= (RULE_TOLERANCE if relation == _LESS else -RULE_TOLERANCE)
    return over >= (-RULE_TOLERANCE if relation == _MORE else RULE_TOLERANCE)


@inlined
def _reading(
    plant: Plant, states: LaneStates, gauges: Gauges, premise: Premise, lane: int
) -> float:
    """The quantity that a premise watches, in SI; NaN if there is none, which fails any test."""
    variable, place, tank = premise.variable, premise.place, premise.tank
    if variable == DEMAND:
        if place >= 0:
            return _demand(plant, states, gauges, premise, lane)
        total = 0.0
        for node in range(len(gauges.demand)):
            total += max(gauges.demand[node], 0.0)
        return total
    if variable <= PRESSURE:
        return gauges.head[place, lane]
    if variable == FLOW:
        return abs(gauges.flow[place, lane])
    if variable == SETTING:
        setting = states.setting[premise.device, lane]
        return math.nan if setting == NO_SETTING else setting
    inflow = states.inflow[tank, lane] if tank >= 0 else 0.0
    if (inflow if variable == FILL else -inflow) <= STILL:
        return math.nan
    limit = plant.tanks[tank].most if variable == FILL else plant.tanks[tank].least
    return (limit - states.volume[tank, lane]) / inflow


@inlined
def _demand(plant: Plant, states: LaneStates, gauges: Gauges, premise: Premise, lane: int) -> float:
    """A junction's demand with its emitter's flow, or the net inflow of a tank or a reservoir."""
    node, total = premise.place, gauges.demand[premise.place]
    for at in range(len(plant.devices)):
        device, flow = plant.devices[at], device_flow(plant, states, gauges.flow, at, lane)
        if premise.at_source:
            total += flow * (int(device.end == node) - int(device.start == node))
        elif device.kind >= EMITTER and device.start == node:
            total += flow
    return total
