"""Each device's head loss and its changes of status, for one lane, by EPANET's conventions.

These functions also run as plain Python.
"""

import math

from stawdn.files import FOOT
from stawdn.hydraulics.kernel import inlined
from stawdn.hydraulics.pumped.plant import (
    ACTIVE,
    CHECK_VALVE,
    CLOSED,
    EMITTER,
    FCV,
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
    Device,
    Tank,
    is_pump,
)
from stawdn.network import Floats

HEAD_TOLERANCE, FLOW_TOLERANCE = 5e-4 * FOOT, 1e-4 * FOOT**3  # EPANET's, in m and m³/s
STILL = 1e-6 * FOOT**3  # m³/s; less counts as no flow
_WIDE_OPEN = 1e-6 / FOOT**2  # s/m²; the resistance of a valve that has no loss of its own


@inlined
def segment(xs: Floats, ys: Floats, first: int, last: int, x: float) -> tuple[float, float]:
    """The value and the slope at `x` of the curve through some points, extended at both ends."""
    at = first + 1
    while at < last and xs[at] < x:
        at += 1
    run = xs[at] - xs[at - 1]
    slope = (ys[at] - ys[at - 1]) / run if run else 0.0
    return ys[at - 1] + slope * (x - xs[at - 1]), slope


@inlined
def device_loss(
    device: Device, xs: Floats, ys: Floats, status: int, setting: float, flow: float
) -> tuple[float, float]:
    """The head (m) that a device loses beyond a pipe's own, and the slope of that (s/m²).

    Args:
        xs: The points of the plant's curves, with `ys`.
        flow: From its start to its end, in m³/s.
    """
    kind = device.kind
    if status <= CLOSED or (is_pump(device) and setting == 0):
        return device.shut * flow, device.shut
    if kind <= CHECK_VALVE:
        return 0.0, 0.0
    if is_pump(device):
        return _pump(device, xs, ys, setting, flow)
    if kind >= EMITTER:
        secant = device.factor * (abs(flow) + 1e-12) ** (device.exponent - 1)
        return secant * flow, secant * device.exponent
    if kind == GPV:
        loss, slope = segment(xs, ys, device.first, device.last, abs(flow))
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
    """h = minor |Q| Q, and its slope."""
    if minor == 0:
        return _WIDE_OPEN * flow, _WIDE_OPEN
    return minor * abs(flow) * flow, 2 * minor * abs(flow) + _WIDE_OPEN


@inlined
def _pump(device: Device, xs: Floats, ys: Floats, speed: float, flow: float) -> tuple[float, float]:
    """A pump's lift as a negative loss, and its slope.

    By the affinity laws, flow goes with the speed, and head with its square.
    """
    size = abs(flow) / speed + 1e-12
    if device.kind == POWER_PUMP:
        lift = speed * speed * device.factor / size
        return -lift, lift / (size * speed)
    if device.kind == TABLE_PUMP:
        lift, slope = segment(xs, ys, device.first, device.last, size)
        return -speed * (speed * (lift - slope * size) + slope * flow), -slope * speed
    secant = speed * device.factor * size ** (device.exponent - 1)
    return secant * flow - speed * speed * device.lift, secant * device.exponent + _WIDE_OPEN


@inlined
def next_status(
    device: Device,
    status: int,
    setting: float,
    flow: float,
    fall: float,
    before: float,
    after: float,
) -> int:
    """The status that a device should have at these hydraulics. A tank may still shut it.

    Args:
        fall: Its own loss, in m.
        before: The head at its start.
        after: The head at its end.
    """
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
    """A check valve's next status."""
    if flow < -FLOW_TOLERANCE or fall < -HEAD_TOLERANCE:
        return CLOSED
    return OPEN if fall > HEAD_TOLERANCE else status


@inlined
def _flow_control(status: int, flow: float, setting: float, spare: float) -> int:
    """A flow control valve's next status. `spare` is the head that it has to throttle."""
    if status == ACTIVE:
        return NO_FLOW if spare < 0 else ACTIVE
    return ACTIVE if flow >= setting else NO_FLOW


@inlined
def _holding(device: Device, status: int, flow: float, free: float, held: float) -> int:
    """A pressure-reducing valve's next status.

    `free` and `held` are the heads before and after it, above the one that it is set to.
    """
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
def shut_by_tank(tank: Tank, head: float, outflow: float) -> bool:
    """Whether a tank shuts a link: when full against inflow, or when empty against outflow."""
    if outflow < 0:
        return head >= tank.highest and not tank.overflows
    return outflow > 0 and head <= tank.lowest
