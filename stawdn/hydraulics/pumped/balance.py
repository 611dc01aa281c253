"""One instant: Newton's method on the loop flows, with each lane settling its own statuses.

A device adds its loss and slope to those of its link. A valve that holds a head takes away some
more, its throttle. Each throttle is one more unknown, with the held head as its equation; the
few of them are solved first, from the responses of the loop equations.

A lane that has settled takes no further step, so its neighbours leave no trace in its result.
"""

from typing import NamedTuple

from stawdn.hydraulics import newton
from stawdn.hydraulics.cholesky import back_substitute, eliminate, substitute
from stawdn.hydraulics.friction import Law, full_loss, linear_loss, power_loss, square_loss
from stawdn.hydraulics.jit import helper, inlined
from stawdn.hydraulics.pumped.devices import (
    HEAD_TOLERANCE,
    STILL,
    device_loss,
    is_pump,
    next_status,
    shut_by_tank,
)
from stawdn.hydraulics.pumped.records import (
    ABOVE,
    ACTIVE,
    CLOSED,
    FAILED,
    MOVING,
    NO_SETTING,
    OPEN,
    POWER_PUMP,
    PRV,
    TANK_LIMIT,
    Lanes,
    Plant,
    Scratch,
    Wiring,
)
from stawdn.hydraulics.simd import WIDTH, any_less, if_less, lane, load, magnitude, spread, store
from stawdn.hydraulics.simd import Lanes as Vector
from stawdn.network.model import Floats

_TOLERANCE, _RELATIVE_TOLERANCE = 2e-5, 1e-11  # m, on the sum of imbalances; of the head lost
_NEAR, _RELATIVELY_NEAR = 1.0, 0.2  # likewise: from here on, statuses are worth a look
_HASTY = 12  # iterations under the true law, after which statuses change only at a balance
_DAMP_AFTER = 40
_OPENING_SLOPE = 10.0  # s/m²; steadies the first step through a link that carried nothing
_NO_HOLD = 1e-7  # m at its node for each m of throttle
_BLOCKED = 0.01  # of a closed link's resistance; a pump's curve is that steep only near no flow
_ROUGH = 2  # iterations, before which no status or throttle means anything


class Machine(NamedTuple):
    topology: newton.Topology
    law: Law
    work: newton.Work
    plant: Plant
    wiring: Wiring
    lanes: Lanes
    scratch: Scratch
    max_iterations: int
    true_law: int  # the first iteration from cold that takes it, and no longer a square


@inlined
def balance(machine: Machine, first: int) -> None:
    """Settle the lanes that are MOVING, or mark them FAILED. `first` is 0 from cold."""
    topology, work, flags = machine.topology, machine.work, machine.scratch.flags
    for link in range(topology.chain_start[-1], len(work.flow)):
        store(work.loss, link, full_loss(machine.law, work.pipes, link, load(work.flow, link))[0])
    _drive(machine)
    _stand_still(work)
    for iteration in range(first, machine.max_iterations):
        for again in range(2):
            lost = _assemble(machine, iteration)
            if again or iteration < _ROUGH or not _review(machine, lost, iteration):
                break
            _stand_still(work)
        if not any_less(0.0, load(flags, MOVING)):
            return
        _step(machine, iteration)
    store(flags, FAILED, load(flags, FAILED) + load(flags, MOVING))


@inlined
def walk(machine: Machine, at: int) -> None:
    """Find the head at one step of the tree."""
    topology, work = machine.topology, machine.work
    lost = load(work.loss, topology.tree_link[at]) * topology.tree_sign[at]
    store(work.head, topology.tree_node[at], load(work.head, topology.tree_parent[at]) - lost)


@inlined
def set_device(plant: Plant, lanes: Lanes, at: int, own: int, status: int, setting: float) -> None:
    """Give device `at` in lane `own` a new status and setting, unless it is locked."""
    if lanes.is_locked[at]:
        return
    device = plant.devices[at]
    if lanes.status[at, own] <= CLOSED < status:
        lanes.about[at, own] = device.typical_flow * (setting if is_pump(device) else 1.0)
    if status != ACTIVE or setting == NO_SETTING:
        lanes.throttle[at, own] = 0.0
    lanes.status[at, own], lanes.setting[at, own] = status, setting


@inlined
def _is_early(machine: Machine, iteration: int) -> bool:
    return iteration < machine.true_law + _HASTY


@inlined
def _drive(machine: Machine) -> None:
    drive, sources = machine.scratch.drive, machine.topology.sources
    for loop in range(len(drive)):
        store(drive, loop, spread(newton.NOTHING_YET))
    for at in range(len(sources)):
        newton.add(machine.wiring.drives, at, load(machine.work.head, sources[at]), drive)


@inlined
def _stand_still(work: newton.Work) -> None:
    for loop in range(len(work.step)):
        store(work.step, loop, spread(newton.NOTHING_YET))


@inlined
def _assemble(machine: Machine, iteration: int) -> Vector:
    """Take the step, and fill the loop equations. Gives the sum of |h|."""
    topology, work, law, lanes = machine.topology, machine.work, machine.law, machine.lanes
    for loop in range(len(work.imbalance)):
        store(work.imbalance, loop, load(machine.scratch.drive, loop))
    for entry in range(len(work.matrix)):
        store(work.matrix, entry, spread(newton.NOTHING_YET))
    if iteration == 0:
        lost = newton.advance(topology, work, law, linear_loss)
    elif iteration < machine.true_law:
        lost = newton.advance(topology, work, law, square_loss)
    elif law.plain:
        lost = newton.advance(topology, work, law, power_loss)
    else:
        lost = newton.advance(topology, work, law, full_loss)
    _linearise(machine.plant, lanes, work.flow, machine.scratch.flags)
    for at in range(len(machine.plant.devices)):
        device = machine.plant.devices[at]
        link, chain, loss = device.link, device.chain, load(lanes.loss, at) * device.sign
        if chain < 0:
            own = full_loss(law, work.pipes, link, load(work.flow, link))[0]
        else:
            own = load(work.loss, link)
            newton.add(topology.loops, chain, loss, work.imbalance)
            newton.add(topology.jacobian, chain, load(lanes.slope, at), work.matrix)
        store(work.loss, link, own + loss)
        lost += magnitude(loss)
    for at in machine.wiring.spine:
        walk(machine, at)
    return lost


@helper
def _linearise(plant: Plant, lanes: Lanes, flows: Floats, flags: Floats) -> None:
    """Each device's loss and slope. One that has just opened is taken about a typical flow."""
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        for own in range(WIDTH):
            if not flags[MOVING, own]:
                continue
            flow, about = flows[device.link, own] * device.sign, lanes.about[at, own]
            point = max(flow, about) if about > 0 else flow
            status, setting = lanes.status[at, own], lanes.setting[at, own]
            loss, slope = device_loss(device, plant.points, status, setting, point)
            lanes.loss[at, own] = loss + slope * (flow - point) + lanes.throttle[at, own]
            lanes.slope[at, own] = slope + _OPENING_SLOPE * (about < 0)


@inlined
def _review(machine: Machine, lost: Vector, iteration: int) -> bool:
    """Stop the lanes that have settled. Gives whether some status has changed."""
    work, flags, error = machine.work, machine.scratch.flags, spread(0.0)
    for loop in range(len(work.imbalance)):
        error += magnitude(load(work.imbalance, loop))
    changed = False
    for own in range(WIDTH):
        if not flags[MOVING, own]:
            continue
        off = lane(error, own) + _off_setting(machine, own)
        balanced = off < _TOLERANCE + _RELATIVE_TOLERANCE * lane(lost, own)
        near = off < _NEAR + _RELATIVELY_NEAR * lane(lost, own) and _is_early(machine, iteration)
        balanced = balanced and iteration >= machine.true_law
        turned = (balanced or near) and _update(
            machine.plant, machine.lanes, work.flow, work.loss, work.head, own
        )
        if turned or (balanced and _pressure_controls(machine, own)):
            changed = True
        elif balanced:
            flags[MOVING, own] = 0.0
            flags[FAILED, own] += _has_blocked_power_pump(machine.plant, machine.lanes, own)
    return changed


@inlined
def _has_blocked_power_pump(plant: Plant, lanes: Lanes, own: int) -> bool:
    """Whether a pump of constant power runs against closed links, in one lane.

    Its lift then has no bound. EPANET stops such a pump, and whether that starts again depends on
    the course of EPANET's own trials, so the design is left to EPANET.
    """
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        runs = device.kind == POWER_PUMP and lanes.status[at, own] > CLOSED
        if runs and lanes.setting[at, own] > 0 and lanes.slope[at, own] > _BLOCKED * device.shut:
            return True
    return False


@inlined
def _off_setting(machine: Machine, own: int) -> float:
    """How far one lane is from its held heads, and from its devices' true laws."""
    plant, lanes, off = machine.plant, machine.lanes, 0.0
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        if _is_holding(plant, lanes, at, own):
            off += abs(device.datum + lanes.setting[at, own] - machine.work.head[device.held, own])
        flow = machine.work.flow[device.link, own] * device.sign
        if lanes.status[at, own] > CLOSED and lanes.about[at, own] > max(flow, 0.0):
            off += 1e30
    return off


@inlined
def _is_holding(plant: Plant, lanes: Lanes, at: int, own: int) -> bool:
    active = lanes.status[at, own] == ACTIVE and lanes.setting[at, own] != NO_SETTING
    return active and plant.devices[at].held >= 0


@helper
def _update(
    plant: Plant, lanes: Lanes, flows: Floats, losses: Floats, head: Floats, own: int
) -> bool:
    changed = False
    for at in range(len(plant.devices)):
        device, old, setting = plant.devices[at], lanes.status[at, own], lanes.setting[at, own]
        flow = flows[device.link, own] * device.sign
        before, after = head[device.start, own], head[device.end, own]
        status = next_status(
            device, old, setting, flow, losses[device.link, own] * device.sign, before, after
        )
        if status > CLOSED:
            # Behind a shut link the flow tells only which way the heads lean.
            ahead = 1.0 if old <= CLOSED and is_pump(device) else flow
            for tank, level, out in (
                (device.start_tank, before, ahead),
                (device.end_tank, after, -ahead),
            ):
                if tank >= 0 and shut_by_tank(plant.tanks[tank], level, out):
                    status = TANK_LIMIT
        if status != old and not lanes.is_locked[at]:
            set_device(plant, lanes, at, own, status, setting)
            changed = True
    return changed


@inlined
def _pressure_controls(machine: Machine, own: int) -> bool:
    plant, lanes, changed = machine.plant, machine.lanes, False
    for index in range(len(plant.controls)):
        control = plant.controls[index]
        if control.node < 0 or control.tank >= 0 or lanes.is_locked[control.device]:
            continue
        above, at = machine.work.head[control.node, own] - control.head, control.device
        if (above if control.kind == ABOVE else -above) < -HEAD_TOLERANCE:
            continue
        by_status = control.setting == NO_SETTING and lanes.status[at, own] != control.status
        if by_status or lanes.setting[at, own] != control.setting:
            set_device(plant, lanes, at, own, control.status, control.setting)
            changed = True
    return changed


@inlined
def _step(machine: Machine, iteration: int) -> None:
    pattern, work, scratch = machine.topology.pattern, machine.work, machine.scratch
    share = 1.0 if iteration < _DAMP_AFTER else 0.5
    if len(scratch.holders) and iteration >= _ROUGH:
        eliminate(pattern, work.matrix, scratch.spare, work.entry_of)
        _throttle(machine, share, iteration)
        substitute(pattern, work.matrix, work.imbalance)
        for loop in range(len(work.step)):
            taken = if_less(
                0.0, load(scratch.flags, MOVING), load(work.imbalance, loop) * share, 0.0
            )
            store(work.step, loop, taken)
    else:
        eliminate(pattern, work.matrix, work.imbalance, work.entry_of)
        shares = load(scratch.flags, MOVING) * share
        back_substitute(pattern, work.matrix, work.imbalance, shares, work.step)
    _forget_openings(machine.plant, machine.lanes, work.flow, scratch.flags)


@helper
def _forget_openings(plant: Plant, lanes: Lanes, flows: Floats, flags: Floats) -> None:
    """A pump of constant power has no law below zero flow, so it may only halve its flow."""
    for at in range(len(plant.devices)):
        device = plant.devices[at]
        for own in range(WIDTH):
            if flags[MOVING, own]:
                flow = max(flows[device.link, own] * device.sign, lanes.about[at, own], STILL)
                runs = device.kind == POWER_PUMP and lanes.status[at, own] > CLOSED
                lanes.about[at, own] = flow / 2 if runs else 0.0


@inlined
def _throttle(machine: Machine, share: float, iteration: int) -> None:
    """Find the throttles that hold the heads after this step, and add them to the imbalances."""
    scratch, work, plant, lanes = machine.scratch, machine.work, machine.plant, machine.lanes
    for index in range(len(scratch.holders)):
        needed = False
        for own in range(WIDTH):
            needed |= scratch.flags[MOVING, own] > 0 and _is_holding(
                plant, lanes, scratch.holders[index], own
            )
        if needed:
            _respond(machine, scratch.holders[index], scratch.response[index], iteration)
    for own in range(WIDTH):
        if not scratch.flags[MOVING, own]:
            continue
        count = 0
        for index in range(len(scratch.holders)):
            if _is_holding(plant, lanes, scratch.holders[index], own):
                scratch.order[count] = index
                count += 1
        for row in range(count):
            _equation(machine, row, count, own)
        _solve_small(scratch.small, count)
        for row in range(count):
            at, change = scratch.holders[scratch.order[row]], scratch.small[row, count]
            device = plant.devices[at]
            if abs(scratch.small[row, row]) < _NO_HOLD:  # others fix that head: it can only give up
                above = work.head[device.held, own] - device.datum - lanes.setting[at, own]
                status = CLOSED if (above > 0) == (device.kind == PRV) else OPEN
                set_device(plant, lanes, at, own, status, lanes.setting[at, own])
                continue
            if (
                _is_early(machine, iteration) and lanes.throttle[at, own] + change < 0
            ):  # no valve is a pump
                change = -lanes.throttle[at, own]
                set_device(plant, lanes, at, own, OPEN, lanes.setting[at, own])
            else:
                lanes.throttle[at, own] += share * change
            loops = machine.topology.loops
            if device.chain >= 0:
                for term in range(loops.start[device.chain], loops.start[device.chain + 1]):
                    work.imbalance[loops.term[term], own] += change * device.sign * loops.sign[term]


@inlined
def _respond(machine: Machine, at: int, response: Floats, iteration: int) -> None:
    """How far the head that a valve holds rises in a step, for each metre of a loop's imbalance."""
    work, paths = machine.work, machine.wiring.paths
    for loop in range(len(response)):
        store(response, loop, spread(newton.NOTHING_YET))
    for term in range(paths.start[at], paths.start[at + 1]):
        link = paths.term[term]
        chain, device = machine.wiring.chain_of[link, 0], machine.wiring.chain_of[link, 1]
        if chain >= 0:
            if iteration < machine.true_law:
                slope = square_loss(machine.law, work.pipes, link, load(work.flow, link))[1]
            else:
                slope = full_loss(machine.law, work.pipes, link, load(work.flow, link))[1]
            if device >= 0:
                slope += load(machine.lanes.slope, device)
            newton.add(machine.topology.loops, chain, slope * paths.sign[term], response)
    substitute(machine.topology.pattern, work.matrix, response)


@inlined
def _equation(machine: Machine, row: int, count: int, own: int) -> None:
    scratch, plant, loops = machine.scratch, machine.plant, machine.topology.loops
    index = scratch.order[row]
    at, response = scratch.holders[index], scratch.response[index]
    device = plant.devices[at]
    wanted = device.datum + machine.lanes.setting[at, own] - machine.work.head[device.held, own]
    for loop in range(len(response)):
        wanted -= response[loop, own] * machine.work.imbalance[loop, own]
    scratch.small[row, count] = wanted
    for column in range(count):
        other = plant.devices[scratch.holders[scratch.order[column]]]
        effect = -machine.wiring.on_path[index, scratch.order[column]]
        if other.chain >= 0:
            for term in range(loops.start[other.chain], loops.start[other.chain + 1]):
                effect += response[loops.term[term], own] * loops.sign[term]
        scratch.small[row, column] = effect * other.sign


@helper
def _solve_small(small: Floats, count: int) -> None:
    """Gauss-Jordan. An unknown with no hold on its equation stays 0, and keeps its tiny pivot."""
    for row in range(count):
        if abs(small[row, row]) >= _NO_HOLD:
            for other in range(count):
                if other != row:
                    factor = small[other, row] / small[row, row]
                    for column in range(row, count + 1):
                        small[other, column] -= factor * small[row, column]
    for row in range(count):
        held = abs(small[row, row]) >= _NO_HOLD
        small[row, count] = small[row, count] / small[row, row] if held else 0.0
