"""What the kernel knows of devices, tanks and controls, as rows of structured arrays. All in SI.

A device is a link whose loss turns on a status: a pump, a valve, a pipe that something can shut,
or an emitter, which is a link from its node to a fixed head at its elevation.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stawdn.hydraulics.cholesky import Indices
from stawdn.hydraulics.newton import Sums
from stawdn.network.model import Floats, Ints
from stawdn.network.toolkit import State

Row: TypeAlias = Any
Rows: TypeAlias = Any

PIPE, CHECK_VALVE, FITTED_PUMP, TABLE_PUMP, POWER_PUMP = range(5)
PRV, PSV, PBV, FCV, TCV, GPV, EMITTER, ONE_WAY_EMITTER = range(5, 13)
NO_HEAD, TANK_LIMIT, CLOSED, OPEN, ACTIVE, _, NO_FLOW, NO_PRESSURE = map(int, State)
NO_SETTING = -1e10  # of a valve that is held open or shut, as EPANET writes it
BELOW, ABOVE, AT_TIME, AT_CLOCK, ALWAYS = range(5)  # controls


def _dtype(whole: str, real: str) -> np.dtype:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)), align=True)


# `link` is its place in the kernel, which has turned it round where `sign` is -1; `chain` is -1 in
# no loop. A pump lifts by `lift` - `factor` Q^`exponent`, or by `factor` / Q, or by the curve's
# points from `first` to `last`. `held` is the node whose pressure a valve holds.
DEVICE = _dtype(
    "kind link chain start end held start_tank end_tank first last pattern_first pattern_length",
    "sign minor per_setting lift factor exponent most_lift typical_flow datum shut",
)
# `typical_flow` is -1 for a device that has none. A tank's curve gives volume against head.
TANK = _dtype("node first last overflows", "lowest highest least most")
CONTROL = _dtype("kind device node tank time status", "head setting")
# `place` is a node, or a link of the kernel's. (x - datum) / unit is in the file's units.
PREMISE = _dtype("is_or variable place device tank at_source relation status", "value datum unit")
ACTION = _dtype("device status", "setting tolerance")
RULE = _dtype("premises then otherwise end end_premises", "priority")


class Plant(NamedTuple):
    """What does not change while designs are solved."""

    devices: Rows
    tanks: Rows
    controls: Rows
    rules: Rows
    premises: Rows
    actions: Rows
    points: Floats  # of all curves, as rows of x and y
    speeds: Floats  # of all pumps' patterns


class Wiring(NamedTuple):
    """Where the plant sits in the network's tree and loops."""

    spine: Indices  # the steps of the tree that lead to a node whose head a status turns on
    paths: Sums  # for each device, the links from a source to the node that it holds
    on_path: Floats  # by holding valve and another: the other's sign in that path, or 0
    chain_of: Ints  # by link: its chain and its device, or -1
    drives: Sums  # for each source, the loops that its head drives, with the sign of -E


class Lanes(NamedTuple):
    """The state of eight simulations. The lane is the last axis."""

    status: Ints  # by device
    setting: Floats
    throttle: Floats  # the head that a valve takes away in order to hold its node
    about: Floats  # if above 0, the flow about which the next step takes the device as linear
    loss: Floats
    slope: Floats
    volume: Floats  # by tank
    inflow: Floats
    dry: Floats  # seconds; below 0 until the tank has held water
    is_dry: Ints  # scratch, by tank alone
    time: Ints
    chosen: Ints  # by device: the action that the rules have chosen, and its rule
    is_locked: Ints  # by device alone: the loading keeps it shut


class Scratch(NamedTuple):
    drive: Floats  # by loop
    spare: Floats
    response: Floats  # by holding valve and loop: how its node's head answers a loss in that loop
    holders: Ints  # the devices that can hold a head
    order: Ints
    small: Floats  # one lane's equations for the throttles
    flags: Floats  # rows of lanes


GOING, MOVING, FAILED, COUNTED, BEFORE_PEAK, AT_PEAK = range(6)  # rows of `Scratch.flags`
