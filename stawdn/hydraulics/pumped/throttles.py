"""Valves that hold a head: pressure-reducing and pressure-sustaining valves that are active.

Such a valve takes away an unknown head, its throttle, and its equation is the head that it holds.
With J the loops' Jacobian and p the slopes along the path from a source to the held node, a step
raises that head by r · F, where r = J⁻¹ p. A throttle adds to F in each loop through its valve, and
lowers the held head directly if the valve is on that path. That gives one linear equation for each
active valve. The few of them are solved first, lane by lane, and the loops after that.
"""

from stawdn.hydraulics.kernel import (
    WIDTH,
    clear,
    full_loss,
    helper,
    inlined,
    load,
    newton,
    square_loss,
    substitute,
)
from stawdn.hydraulics.pumped.plant import (
    ACTIVE,
    CLOSED,
    NO_SETTING,
    OPEN,
    PRV,
    LaneStates,
    Plant,
    set_device,
)
from stawdn.hydraulics.pumped.solver import InstantSolver
from stawdn.network import Floats

_NO_HOLD = 1e-7  # m at its node for each m of throttle, below which a valve has no effect there


@inlined
def is_holding(plant: Plant, states: LaneStates, at: int, lane: int) -> bool:
    """Whether device `at` is holding a head in one lane."""
    is_active = states.status[at, lane] == ACTIVE and states.setting[at, lane] != NO_SETTING
    return is_active and plant.devices[at].held >= 0


@inlined
def missing_head(solver: InstantSolver, at: int, lane: int) -> float:
    """How far (m) the head that valve `at` holds is below its setting."""
    valve = solver.plant.devices[at]
    return valve.datum + solver.states.setting[at, lane] - solver.work.head[valve.held, lane]


@inlined
def find_throttles(solver: InstantSolver, share: float, is_square: bool, may_open: bool) -> None:
    """Find the throttles that hold the heads after this step, and add them to the imbalances F.

    The Jacobian must have been factorised.

    Args:
        share: Of the full step, that is taken.
        is_square: Whether this step takes head loss as a square.
        may_open: Whether a valve that would have to add head opens at once.
    """
    plant, states, scratch, holders = (
        solver.plant,
        solver.states,
        solver.scratch,
        solver.wiring.holders,
    )
    for holder in range(len(holders)):
        is_needed = False
        for lane in range(WIDTH):
            is_needed |= scratch.moving[lane] > 0 and is_holding(
                plant, states, holders[holder], lane
            )
        if is_needed:
            _find_response(solver, holders[holder], scratch.response[holder], is_square)
    for lane in range(WIDTH):
        if not scratch.moving[lane]:
            continue
        count = 0
        for holder in range(len(holders)):
            if is_holding(plant, states, holders[holder], lane):
                scratch.holding[count] = holder
                count += 1
        for row in range(count):
            _fill_equation(solver, row, count, lane)
        _solve_equations(scratch.equations, count)
        for row in range(count):
            _change_throttle(solver, row, count, lane, share, may_open)


@inlined
def _change_throttle(
    solver: InstantSolver, row: int, count: int, lane: int, share: float, may_open: bool
) -> None:
    """Give the valve of one solved equation its new throttle, or open or close it."""
    plant, states, equations = solver.plant, solver.states, solver.scratch.equations
    at, change = solver.wiring.holders[solver.scratch.holding[row]], equations[row, count]
    valve, setting, loops = plant.devices[at], states.setting[at, lane], solver.topology.loops
    if abs(equations[row, row]) < _NO_HOLD:  # others fix that head, so it can only give up
        is_above = solver.work.head[valve.held, lane] - valve.datum - setting > 0
        status = CLOSED if is_above == (valve.kind == PRV) else OPEN
        set_device(plant, states, at, lane, status, setting)
        return
    if may_open and states.throttle[at, lane] + change < 0:  # no valve is a pump
        change = -states.throttle[at, lane]
        set_device(plant, states, at, lane, OPEN, setting)
    else:
        states.throttle[at, lane] += share * change
    if valve.chain >= 0:
        for term in range(loops.start[valve.chain], loops.start[valve.chain + 1]):
            solver.work.imbalance[loops.term[term], lane] += change * valve.sign * loops.sign[term]


@inlined
def _find_response(solver: InstantSolver, at: int, response: Floats, is_square: bool) -> None:
    """Fill r (loop, lane): how far valve `at`'s head rises for each metre of a loop's imbalance."""
    work, wiring, paths = solver.work, solver.wiring, solver.wiring.paths
    clear(response)
    for term in range(paths.start[at], paths.start[at + 1]):
        link = paths.term[term]
        chain, device = wiring.chain_of[link], wiring.device_of[link]
        if chain >= 0:
            if is_square:
                slope = square_loss(solver.law, work.pipes, link, load(work.flow, link))[1]
            else:
                slope = full_loss(solver.law, work.pipes, link, load(work.flow, link))[1]
            if device >= 0:
                slope += load(solver.states.slope, device)
            newton.scatter(solver.topology.loops, chain, slope * paths.sign[term], response)
    substitute(solver.topology.pattern, work.matrix, response)


@inlined
def _fill_equation(solver: InstantSolver, row: int, count: int, lane: int) -> None:
    """Fill one valve's equation: each of `count` throttles' effect, then the head still wanted."""
    scratch, wiring, loops = solver.scratch, solver.wiring, solver.topology.loops
    holder = scratch.holding[row]
    response, wanted = scratch.response[holder], missing_head(solver, wiring.holders[holder], lane)
    for loop in range(len(response)):
        wanted -= response[loop, lane] * solver.work.imbalance[loop, lane]
    scratch.equations[row, count] = wanted
    for column in range(count):
        other = solver.plant.devices[wiring.holders[scratch.holding[column]]]
        effect = -wiring.on_path[holder, scratch.holding[column]]
        if other.chain >= 0:
            for term in range(loops.start[other.chain], loops.start[other.chain + 1]):
                effect += response[loops.term[term], lane] * loops.sign[term]
        scratch.equations[row, column] = effect * other.sign


@helper
def _solve_equations(equations: Floats, count: int) -> None:
    """Solve `count` equations by Gauss-Jordan, and leave the answers in column `count`.

    An unknown with no hold on its equation stays 0, and keeps its tiny pivot.
    """
    for row in range(count):
        if abs(equations[row, row]) >= _NO_HOLD:
            for other in range(count):
                if other != row:
                    factor = equations[other, row] / equations[row, row]
                    for column in range(row, count + 1):
                        equations[other, column] -= factor * equations[row, column]
    for row in range(count):
        holds = abs(equations[row, row]) >= _NO_HOLD
        equations[row, count] = equations[row, count] / equations[row, row] if holds else 0.0
