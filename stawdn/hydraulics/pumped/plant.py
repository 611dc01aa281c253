"""What the pumped kernel knows of devices, tanks and controls. Everything is in SI.

A device is a link whose loss turns on a status: a pump, a valve, a pipe that something can shut,
or an emitter, which is a link from its node to a fixed head at its elevation.

The first six classes are the rows of the arrays in `Plant`. An index of -1 stands for none.
"""

from typing import NamedTuple

from stawdn.hydraulics.kernel import Records, inlined
from stawdn.network import Floats, Ints, LinkState

# A device's kind. The order counts: pipes, pumps, valves, emitters.
PIPE, CHECK_VALVE, FITTED_PUMP, TABLE_PUMP, POWER_PUMP = range(5)
PRV, PSV, PBV, FCV, TCV, GPV, EMITTER, ONE_WAY_EMITTER = range(5, 13)
# Its status. Up to CLOSED it carries nothing.
NO_HEAD, TANK_LIMIT, CLOSED, OPEN, ACTIVE, _, NO_FLOW, NO_PRESSURE = map(int, LinkState)
NO_SETTING = -1e10  # of a valve that is held open or shut, as EPANET writes it
BELOW, ABOVE, AT_TIME, AT_CLOCK, ALWAYS = range(5)  # a control's kind
DAY = 86400  # s


class Device(NamedTuple):
    """A pump, a valve, an emitter or a pipe that can shut.

    A fitted pump lifts by `lift` - `factor` Q^`exponent`, and one of constant power by
    `factor` / Q. An emitter loses `factor` Q^`exponent`.
    """

    kind: int
    link: int  # the problem's, until `wiring` makes it the kernel's
    start: int
    end: int
    shut: float  # its resistance when it is closed, in s/m²
    first_status: int = OPEN  # as the file starts it
    first_setting: float = NO_SETTING
    start_tank: int = -1
    end_tank: int = -1
    sign: float = 1.0  # -1 where the kernel has turned it round
    chain: int = -1  # of the layout; none if it lies in no loop
    first: int = 0  # the first and last point of its curve
    last: int = 0
    pattern_first: int = 0  # of a pump: its place in `Plant.speeds`
    pattern_length: int = 0
    lift: float = 0.0
    factor: float = 0.0
    exponent: float = 0.0
    most_lift: float = 0.0
    typical_flow: float = -1.0  # of a pump or an emitter
    minor: float = 0.0  # an open valve loses this times Q²
    per_setting: float = 0.0  # `minor` for each unit of a throttle control valve's setting
    held: int = -1  # the node whose pressure a valve holds
    datum: float = 0.0  # that node's elevation


class Tank(NamedTuple):
    """A tank, whose curve gives its volume against its head."""

    node: int
    first: int  # the first and last point of that curve
    last: int
    overflows: bool
    lowest: float  # heads
    highest: float
    least: float  # volumes
    most: float


class DeviceControl(NamedTuple):
    """A simple control, which gives a device a status and a setting at a time or at a head."""

    kind: int
    device: int
    status: int
    setting: float
    time: int
    node: int
    tank: int
    head: float


class Premise(NamedTuple):
    """One condition of a rule: (x - datum) / unit, in the file's units, against `value`."""

    is_or: bool
    variable: int  # EPANET's codes; see `rules`
    relation: int
    status: int  # the one that it asks about, or 0
    value: float
    place: int  # a node or a link
    tank: int
    device: int
    at_source: bool  # it asks for the demand of a tank or a reservoir
    datum: float
    unit: float


class RuleEffect(NamedTuple):
    """What a rule does to one device: a status in EPANET's codes, or a setting."""

    device: int
    status: int
    setting: float
    tolerance: float  # a setting that differs by less is left alone


class Rule(NamedTuple):
    """A rule, as ranges of `Plant.premises` and `Plant.effects`."""

    premises: int
    end_premises: int
    then: int
    otherwise: int
    end: int
    priority: float


class Clock(NamedTuple):
    """The time steps of a simulation, in seconds."""

    step: int
    pattern_step: int
    pattern_start: int
    report_step: int
    rule_step: int
    start: int  # the time of day at 0:00


class Plant(NamedTuple):
    """What does not change while designs are solved.

    Attributes:
        curve_x: The points of all curves, one curve after another.
        speeds: The factors of all pumps' patterns.
    """

    devices: Records
    tanks: Records
    controls: Records
    rules: Records
    premises: Records
    effects: Records
    curve_x: Floats
    curve_y: Floats
    speeds: Floats
    clock: Clock


class LaneStates(NamedTuple):
    """The state of the plant in eight simulations.

    Attributes:
        time: (lane,), in seconds.
        status: (device, lane), as are the next five.
        throttle: The head that a valve takes away in order to hold its node.
        about: If above 0, the flow about which the next step takes the device as linear. Below 0
            for a pipe or a valve that has just opened.
        loss: Its head loss, beyond a pipe's own.
        slope: The slope of that.
        volume: (tank, lane), as is `inflow`.
        is_locked: (device,): the loading keeps it shut.
        chosen_effect: (device,): scratch for the effect that the rules have chosen for it.
        chosen_priority: (device,): the priority of that rule.
    """

    time: Ints
    status: Ints
    setting: Floats
    throttle: Floats
    about: Floats
    loss: Floats
    slope: Floats
    volume: Floats
    inflow: Floats
    is_locked: Ints
    chosen_effect: Ints
    chosen_priority: Floats


@inlined
def is_pump(device: Device) -> bool:
    """Whether a device is a pump of any kind."""
    return FITTED_PUMP <= device.kind <= POWER_PUMP


@inlined
def set_device(
    plant: Plant, states: LaneStates, at: int, lane: int, status: int, setting: float
) -> None:
    """Give device `at` a new status and setting in one lane, unless it is locked."""
    if states.is_locked[at]:
        return
    device = plant.devices[at]
    if states.status[at, lane] <= CLOSED < status:
        states.about[at, lane] = device.typical_flow * (setting if is_pump(device) else 1.0)
    if status != ACTIVE or setting == NO_SETTING:
        states.throttle[at, lane] = 0.0
    states.status[at, lane], states.setting[at, lane] = status, setting


@inlined
def change_setting(plant: Plant, states: LaneStates, at: int, lane: int, setting: float) -> None:
    """Give device `at` a new setting in one lane, with the status that EPANET then gives it."""
    device, status = plant.devices[at], states.status[at, lane]
    if is_pump(device):
        status = OPEN if setting > 0 else CLOSED
    elif device.kind == FCV:
        status = ACTIVE
    elif states.setting[at, lane] == NO_SETTING and status <= CLOSED:
        status = OPEN
    set_device(plant, states, at, lane, status, setting)


@inlined
def device_flow(plant: Plant, states: LaneStates, flow: Floats, at: int, lane: int) -> float:
    """The flow through device `at` from its start to its end; 0 while it is shut."""
    device = plant.devices[at]
    return flow[device.link, lane] * device.sign * (states.status[at, lane] > CLOSED)
