"""Solves one instant: Newton's method on the loop flows, with each lane settling its own statuses.

The equations are those of `kernel.newton`, with each device's loss and slope added to its link's.
A valve that holds a head adds an unknown; see `throttles`.

A lane that has settled takes no further step, so its neighbours leave no trace in its result.
"""

from stawdn.hydraulics.kernel import (
    WIDTH,
    Lanes,
    add_to,
    any_less,
    back_substitute,
    clear,
    eliminate,
    full_loss,
    in_lane,
    inlined,
    linear_loss,
    load,
    magnitude,
    newton,
    power_loss,
    square_loss,
    store,
)
from stawdn.hydraulics.pumped.devices import (
    HEAD_TOLERANCE,
    STILL,
    device_loss,
    next_status,
    shut_by_tank,
)
from stawdn.hydraulics.pumped.plant import (
    ABOVE,
    CLOSED,
    NO_SETTING,
    POWER_PUMP,
    TANK_LIMIT,
    LaneStates,
    Plant,
    is_pump,
    set_device,
)
from stawdn.hydraulics.pumped.solver import InstantSolver
from stawdn.hydraulics.pumped.throttles import find_throttles, is_holding, missing_head
from stawdn.network import Floats

_TOLERANCE = 2e-5  # m, on the sum of the imbalances
_NEAR, _RELATIVELY_NEAR = 1.0, 0.2  # m, and of the head lost: from here on, statuses may change
_HASTY = 12  # iterations under the true law, after which statuses change only at a balance
_DAMP_AFTER = 40  # iterations, after which full steps are taken to be cycling
_OPENING_SLOPE = 10.0  # s/m²; steadies the first step through a link that carried nothing
_BLOCKED = 0.01  # of a closed link's resistance; a pump's curve is that steep only near no flow
_ROUGH = 2  # iterations, before which no status or throttle means anything
_FAR = 1e30  # m from a balance


@inlined
def balance(solver: InstantSolver, first: int) -> None:
    """Settle the lanes that are `moving`, or mark them as `failed`.

    Args:
        first: The iteration to begin with: 0 from cold, or `true_law` from the last instant.
    """
    topology, work, scratch = solver.topology, solver.work, solver.scratch
    newton.find_branch_losses(topology, work, solver.law)
    clear(scratch.drive)
    for at in range(len(topology.sources)):
        newton.scatter(
            solver.wiring.drives, at, load(work.head, topology.sources[at]), scratch.drive
        )
    clear(work.step)
    for iteration in range(first, solver.max_iterations):
        for again in range(2):  # a change of status needs new equations at the same flows
            lost = _assemble(solver, iteration)
            if again or iteration < _ROUGH or not _review(solver, lost, iteration):
                break
            clear(work.step)
        if not any_less(0.0, load(scratch.moving, 0)):
            return
        _find_step(solver, iteration)
    add_to(scratch.failed, 0, load(scratch.moving, 0))


@inlined
def _is_early(solver: InstantSolver, iteration: int) -> bool:
    """Whether statuses may still change before the flows have balanced."""
    return iteration < solver.true_law + _HASTY


@inlined
def _assemble(solver: InstantSolver, iteration: int) -> Lanes:
    """Take the step, fill the loop equations and the heads at the devices. Returns Σ |h|, in m."""
    topology, work, law, states = solver.topology, solver.work, solver.law, solver.states
    for loop in range(len(work.imbalance)):
        store(work.imbalance, loop, load(solver.scratch.drive, loop))
    clear(work.matrix)
    if iteration == 0:
        lost = newton.advance(topology, work, law, linear_loss)
    elif iteration < solver.true_law:
        lost = newton.advance(topology, work, law, square_loss)
    elif law.plain:
        lost = newton.advance(topology, work, law, power_loss)
    else:
        lost = newton.advance(topology, work, law, full_loss)
    _linearise(solver.plant, states, work.flow, solver.scratch.moving)
    for at in range(len(solver.plant.devices)):
        device = solver.plant.devices[at]
        link, chain, loss = device.link, device.chain, load(states.loss, at) * device.sign
        if chain < 0:
            as_a_pipe = full_loss(law, work.pipes, link, load(work.flow, link))[0]
        else:
            as_a_pipe = load(work.loss, link)
            newton.scatter(topology.loops, chain, loss, work.imbalance)
            newton.scatter(topology.jacobian, chain, load(states.slope, at), work.matrix)
        store(work.loss, link, as_a_pipe + loss)
        lost += magnitude(loss)
    for step in solver.wiring.spine:
        newton.find_head(topology, work, step)
    return lost


@inlined
def _linearise(plant: Plant, states: LaneStates, flows: Floats, moving: Floats) -> None:
    """Fill each device's loss and slope. One that has just opened is taken about a typical flow."""
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        for lane in range(WIDTH):
            if not moving[lane]:
                continue
            flow, about = flows[device.link, lane] * device.sign, states.about[at, lane]
            point = max(flow, about) if about > 0 else flow
            status, setting = states.status[at, lane], states.setting[at, lane]
            loss, slope = device_loss(device, plant.curve_x, plant.curve_y, status, setting, point)
            states.loss[at, lane] = loss + slope * (flow - point) + states.throttle[at, lane]
            states.slope[at, lane] = slope + _OPENING_SLOPE * (about < 0)


@inlined
def _review(solver: InstantSolver, lost: Lanes, iteration: int) -> bool:
    """Update the statuses, and stop the lanes that have settled. Returns whether any changed."""
    plant, states, work, scratch = solver.plant, solver.states, solver.work, solver.scratch
    imbalance, changed = newton.total_imbalance(work), False
    for lane in range(WIDTH):
        if not scratch.moving[lane]:
            continue
        error, loss = in_lane(imbalance, lane) + _device_error(solver, lane), in_lane(lost, lane)
        is_near = error < _NEAR + _RELATIVELY_NEAR * loss and _is_early(solver, iteration)
        is_balanced = error < _TOLERANCE + newton.RELATIVE_TOLERANCE * loss
        is_balanced = is_balanced and iteration >= solver.true_law
        switched = (is_balanced or is_near) and _update_statuses(
            plant, states, work.flow, work.loss, work.head, lane
        )
        if switched or (is_balanced and _apply_pressure_controls(plant, states, work.head, lane)):
            changed = True
        elif is_balanced:
            scratch.moving[lane] = 0.0
            scratch.failed[lane] += _has_blocked_power_pump(plant, states, lane)
    return changed


@inlined
def _has_blocked_power_pump(plant: Plant, states: LaneStates, lane: int) -> bool:
    """Whether a pump of constant power runs against closed links, in one lane.

    Its lift then has no bound. EPANET stops such a pump, and whether that starts again depends on
    the course of EPANET's own trials, so the design is left to EPANET.
    """
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        runs = device.kind == POWER_PUMP and states.status[at, lane] > CLOSED
        if (
            runs
            and states.setting[at, lane] > 0
            and states.slope[at, lane] > _BLOCKED * device.shut
        ):
            return True
    return False


@inlined
def _device_error(solver: InstantSolver, lane: int) -> float:
    """How far (m) one lane is from its held heads; very far if a device is not on its true law."""
    plant, states, error = solver.plant, solver.states, 0.0
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        if is_holding(plant, states, at, lane):
            error += abs(missing_head(solver, at, lane))
        flow = solver.work.flow[device.link, lane] * device.sign
        if states.status[at, lane] > CLOSED and states.about[at, lane] > max(flow, 0.0):
            error += _FAR
    return error


@inlined
def _update_statuses(
    plant: Plant, states: LaneStates, flows: Floats, losses: Floats, head: Floats, lane: int
) -> bool:
    """Give each device the status that one lane's hydraulics ask. Returns whether any changed."""
    changed = False
    for at in range(len(plant.devices)):
        device, old, setting = plant.devices[at], states.status[at, lane], states.setting[at, lane]
        flow, fall = flows[device.link, lane] * device.sign, losses[device.link, lane] * device.sign
        before, after = head[device.start, lane], head[device.end, lane]
        status = next_status(device, old, setting, flow, fall, before, after)
        if status > CLOSED:
            # Behind a shut link the flow tells only which way the heads lean.
            ahead = 1.0 if old <= CLOSED and is_pump(device) else flow
            ends = (device.start_tank, before, ahead), (device.end_tank, after, -ahead)
            for tank, level, outflow in ends:
                if tank >= 0 and shut_by_tank(plant.tanks[tank], level, outflow):
                    status = TANK_LIMIT
        if status != old and not states.is_locked[at]:
            set_device(plant, states, at, lane, status, setting)
            changed = True
    return changed


@inlined
def _apply_pressure_controls(plant: Plant, states: LaneStates, head: Floats, lane: int) -> bool:
    """Apply the controls on junctions' pressures in one lane. Returns whether any acted."""
    changed = False
    for index in range(len(plant.controls)):
        control = plant.controls[index]
        if control.node < 0 or control.tank >= 0 or states.is_locked[control.device]:
            continue
        above, at = head[control.node, lane] - control.head, control.device
        if (above if control.kind == ABOVE else -above) < -HEAD_TOLERANCE:
            continue
        by_status = control.setting == NO_SETTING and states.status[at, lane] != control.status
        if by_status or states.setting[at, lane] != control.setting:
            set_device(plant, states, at, lane, control.status, control.setting)
            changed = True
    return changed


@inlined
def _find_step(solver: InstantSolver, iteration: int) -> None:
    """Solve the loop equations for the step x, which is 0 in the lanes that have settled."""
    pattern, work, scratch = solver.topology.pattern, solver.work, solver.scratch
    share, moving = 1.0 if iteration < _DAMP_AFTER else 0.5, load(scratch.moving, 0)
    eliminate(pattern, work.matrix, work.imbalance, work.entry_of)
    if iteration >= _ROUGH:
        find_throttles(solver, share, iteration < solver.true_law, _is_early(solver, iteration))
    back_substitute(pattern, work.matrix, work.imbalance, moving * share, work.step)
    _forget_openings(solver.plant, solver.states, work.flow, scratch.moving)


@inlined
def _forget_openings(plant: Plant, states: LaneStates, flows: Floats, moving: Floats) -> None:
    """Put the devices that have just opened back on their true laws.

    A pump of constant power has no law below zero flow, so it may only halve its flow in a step.
    """
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        for lane in range(WIDTH):
            if moving[lane]:
                flow = max(flows[device.link, lane] * device.sign, states.about[at, lane], STILL)
                runs = device.kind == POWER_PUMP and states.status[at, lane] > CLOSED
                states.about[at, lane] = flow / 2 if runs else 0.0
