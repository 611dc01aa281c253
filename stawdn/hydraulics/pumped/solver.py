"""The arrays with which the pumped kernel solves one instant."""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import WIDTH, Indices, Law, SignedSums, Topology, Work, lane_rows
from stawdn.hydraulics.pumped.plant import LaneStates, Plant
from stawdn.network import Floats, Ints


class Reach(NamedTuple):
    """Some loops for each holder: those from loop[start[holder]] up to loop[start[holder + 1]]."""

    start: Indices
    loop: Indices


class Wiring(NamedTuple):
    """Where the plant sits in the network's tree and loops. An index of -1 stands for none.

    Attributes:
        chain_of: (link,): its chain.
        device_of: (link,): its device.
        spine: The steps of the tree that lead to a node whose head a status turns on.
        drives: For each source, the loops that its head drives, with the sign of -E.
        holders: The devices that can hold a head.
        paths: For each device, the links from a source to the node that it holds.
        on_path: (holder, holder): the second one's sign in the first one's path, or 0.
        path_reach: Where L⁻¹ p has entries; see `throttles`.
        valve_reach: Where L⁻¹ v has.
    """

    chain_of: Ints
    device_of: Ints
    spine: Indices
    drives: SignedSums
    holders: Ints
    paths: SignedSums
    on_path: Floats
    path_reach: Reach
    valve_reach: Reach


class Scratch(NamedTuple):
    """The scratch arrays that devices add to `Work`.

    Attributes:
        moving: (lane,): 1 where the lane is being solved, and has not settled yet.
        failed: (lane,): above 0 where some instant did not settle.
        drive: (loop, lane): -E.
        path: (holder, loop, lane): D⁻¹ L⁻¹ p; see `throttles`.
        through: (holder, loop, lane): L⁻¹ v.
        holding: The holders that are active in some lane.
        holds: (item of `holding`, lane): 1 where it is active.
        equations: (item of `holding`, the same + 1, lane): the equations for their throttles.
    """

    moving: Floats
    failed: Floats
    drive: Floats
    path: Floats
    through: Floats
    holding: Ints
    holds: Floats
    equations: Floats


class InstantSolver(NamedTuple):
    """All that the solve of one instant reads and writes.

    Attributes:
        true_law: The first iteration from cold that takes the true head loss, and not a square.
    """

    topology: Topology
    law: Law
    work: Work
    plant: Plant
    wiring: Wiring
    states: LaneStates
    scratch: Scratch
    max_iterations: int
    true_law: int


def lane_states(plant: Plant) -> LaneStates:
    """Allocate the states of a plant."""
    devices, tanks = len(plant.devices), len(plant.tanks)
    return LaneStates(
        time=np.zeros(WIDTH, np.int64),
        status=np.zeros((devices, WIDTH), np.int64),
        setting=lane_rows(devices),
        throttle=lane_rows(devices),
        about=lane_rows(devices),
        loss=lane_rows(devices),
        slope=lane_rows(devices),
        volume=lane_rows(tanks),
        inflow=lane_rows(tanks),
        is_locked=np.zeros(devices, np.int64),
        chosen_effect=np.zeros(devices, np.int64),
        chosen_priority=np.zeros(devices),
    )


def scratch_arrays(loops: int, holders: int) -> Scratch:
    """Allocate the scratch arrays."""
    return Scratch(
        moving=lane_rows(),
        failed=lane_rows(),
        drive=lane_rows(loops),
        path=lane_rows(holders, loops),
        through=lane_rows(holders, loops),
        holding=np.zeros(holders, np.int64),
        holds=lane_rows(holders),
        equations=lane_rows(holders, holders + 1),
    )
