"""Each device's head loss and its changes of status, for one lane, by EPANET's conventions.

These functions also run as plain Python.
"""

import math

from stawdn.hydraulics.jit import helper, inlined
from stawdn.hydraulics.pumped.records import (
    ACTIVE,
    CHECK_VALVE,
    CLOSED,
    EMITTER,
    FCV,
    FITTED_PUMP,
    GPV,
    NO_FLOW,
    NO_HEAD,
    NO_SETTING,
    ONE_WAY_EMITTER,
    OPEN,
    PBV,
    POWER_PUMP,
    PRV,
    PSV,
    TABLE_PUMP,
    TCV,
    Row,
)
from stawdn.network.model import Floats
from stawdn.network.units import FOOT

HEAD_TOLERANCE, FLOW_TOLERANCE, STILL = 5e-4 * FOOT, 1e-4 * FOOT**3, 1e-6 * FOOT**3
_WIDE_OPEN = 1e-6 / FOOT**2  # s/m²; the resistance of a valve that has no loss of its own


@inlined
def is_pump(device: Row) -> bool:
    return FITTED_PUMP <= device.kind <= POWER_PUMP


@inlined
def segment(points: Floats, first: int, last: int, x: float, axis: int) -> tuple[float, float]:
    """A curve's value and slope at `x` on one axis. Its end segments go on for ever."""
    at = first + 1
    while at < last and points[at, axis] < x:
        at += 1
    run = points[at, axis] - points[at - 1, axis]
    slope = (points[at, 1 - axis] - points[at - 1, 1 - axis]) / run if run else 0.0
    return points[at - 1, 1 - axis] + slope * (x - points[at - 1, axis]), slope


@helper
def device_loss(
    device: Row, points: Floats, status: int, setting: float, flow: float
) -> tuple[float, float]:
    """The head lost from its start to its end, beyond a pipe's own, and the slope of that."""
    kind = device.kind
    if status <= CLOSED or (is_pump(device) and setting == 0):
        return device.shut * flow, device.shut
    if kind <= CHECK_VALVE:
        return 0.0, 0.0
    if is_pump(device):
        return _pump(device, points, setting, flow)
    if kind >= EMITTER:
        secant = device.factor * (abs(flow) + 1e-12) ** (device.exponent - 1)
        return secant * flow, secant * device.exponent
    if kind == GPV:
        loss, slope = segment(points, device.first, device.last, abs(flow), 0)
        return math.copysign(1.0, flow) * loss, max(slope, _WIDE_OPEN)
    if setting == NO_SETTING:
        return _open_valve(device.minor, flow)
    if kind == FCV and status == ACTIVE:
        return device.shut * (flow - setting), device.shut
    if kind == PBV and 0 < setting >= device.minor * flow * flow:
        return setting, _WIDE_OPEN
    return _open_valve(device.per_setting * setting if kind == TCV else device.minor, flow)


@inlined
def _open_valve(minor: float, flow: float) -> tuple[float, float]:
    if minor == 0:
        return _WIDE_OPEN * flow, _WIDE_OPEN
    return minor * abs(flow) * flow, 2 * minor * abs(flow) + _WIDE_OPEN


@inlined
def _pump(device: Row, points: Floats, speed: float, flow: float) -> tuple[float, float]:
    """By the affinity laws: flow goes with the speed, and head with its square."""
    size = abs(flow) / speed + 1e-12
    if device.kind == POWER_PUMP:
        lift = speed * speed * device.factor / size
        return -lift, lift / (size * speed)
    if device.kind == TABLE_PUMP:
        lift, slope = segment(points, device.first, device.last, size, 0)
        return -speed * (speed * (lift - slope * size) + slope * flow), -slope * speed
    secant = speed * device.factor * size ** (device.exponent - 1)
    return secant * flow - speed * speed * device.lift, secant * device.exponent + _WIDE_OPEN


@inlined
def next_status(
    device: Row, status: int, setting: float, flow: float, fall: float, before: float, after: float
) -> int:
    """From its flow, its own loss, and the heads before and after it. A tank may still shut it."""
    kind = device.kind
    status = OPEN if status < CLOSED else status
    if kind == CHECK_VALVE or kind == ONE_WAY_EMITTER:  # noqa: SIM109
        return _check_valve(status, flow, fall)
    if is_pump(device) and status == OPEN and setting > 0:
        too_high = -fall > setting * setting * device.most_lift + HEAD_TOLERANCE
        return NO_HEAD if too_high else OPEN
    if setting == NO_SETTING:
        return status
    if kind == FCV:
        return _flow_control(status, flow, setting, fall - device.minor * flow * flow)
    if kind == PRV:
        held = device.datum + setting
        return _holding(device, status, flow, before - held, after - held)
    if kind == PSV:  # a reducing valve, with the heads upside down and the ends exchanged
        held = device.datum + setting
        return _holding(device, status, flow, held - after, held - before)
    return status


@inlined
def _check_valve(status: int, flow: float, fall: float) -> int:
    if flow < -FLOW_TOLERANCE or fall < -HEAD_TOLERANCE:
        return CLOSED
    return OPEN if fall > HEAD_TOLERANCE else status


@inlined
def _flow_control(status: int, flow: float, setting: float, spare: float) -> int:
    if status == ACTIVE:
        return NO_FLOW if spare < 0 else ACTIVE
    return ACTIVE if flow >= setting else NO_FLOW


@inlined
def _holding(device: Row, status: int, flow: float, free: float, held: float) -> int:
    """`held` and `free` are the heads at its two ends, above the one that it is set to."""
    if status == CLOSED:
        if free >= HEAD_TOLERANCE and held < -HEAD_TOLERANCE:
            return ACTIVE
        return OPEN if held + HEAD_TOLERANCE < free < -HEAD_TOLERANCE else CLOSED
    if flow < -FLOW_TOLERANCE:
        return CLOSED
    if status == ACTIVE and free - device.minor * flow * flow < -HEAD_TOLERANCE:
        return OPEN
    return ACTIVE if status == OPEN and held >= HEAD_TOLERANCE else status


@inlined
def shut_by_tank(tank: Row, head: float, outflow: float) -> bool:
    if outflow < 0:
        return head >= tank.highest and not tank.overflows
    return outflow > 0 and head <= tank.lowest
