"""Valves that hold a head: pressure-reducing and pressure-sustaining valves that are active.

Such a valve takes away an unknown head, its throttle, and its equation is the head that it holds.
With J = L D Lᵀ the loops' Jacobian and p the slopes along the path from a source to the held node,
a step raises that head by p · J⁻¹ F. A throttle adds to F in the loops v through its valve, and
lowers the held head directly if the valve is on that path. That gives one linear equation for each
active valve. The few of them are solved first, and the loops after that.

Since p · J⁻¹ F = (L⁻¹p) · D⁻¹ (L⁻¹F), and p and v touch few loops, only those of a `Reach`
are worked on.
"""

from stawdn.hydraulics.kernel import (
    WIDTH,
    ZERO,
    Lanes,
    add_to,
    any_less,
    full_loss,
    if_less,
    inlined,
    load,
    magnitude,
    newton,
    spread,
    square_loss,
    store,
)
from stawdn.hydraulics.kernel.cholesky import eliminate_below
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
from stawdn.hydraulics.pumped.solver import InstantSolver, Reach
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
    """Find the throttles that hold the heads after this step, and add them to the imbalances.

    The Jacobian must have been factorised, and the imbalances be L⁻¹F.

    Args:
        share: Of the full step, that is taken.
        is_square: Whether this step takes head loss as a square.
        may_open: Whether a valve that would have to add head opens at once.
    """
    scratch, count = solver.scratch, _list_holding(solver)
    for row in range(count):
        _find_path(solver, scratch.holding[row], is_square)
        _find_valve(solver, scratch.holding[row])
    for row in range(count):
        _fill_equation(solver, row, count)
    _solve_equations(scratch.equations, count)
    for row in range(count):
        _change_throttle(solver, row, count, share, may_open)


@inlined
def _list_holding(solver: InstantSolver) -> int:
    """Fill `holding` and `holds` with the valves that are active in some lane. Gives how many."""
    scratch, holders, count = solver.scratch, solver.wiring.holders, 0
    for holder in range(len(holders)):
        for lane in range(WIDTH):
            is_active = is_holding(solver.plant, solver.states, holders[holder], lane)
            scratch.holds[count, lane] = scratch.moving[lane] * is_active
        scratch.holding[count] = holder
        count += any_less(0.0, load(scratch.holds, count))
    return count


@inlined
def _find_path(solver: InstantSolver, holder: int, is_square: bool) -> None:
    """Fill a valve's D⁻¹ L⁻¹ p, from the slopes along the path to the node that it holds."""
    work, wiring, paths = solver.work, solver.wiring, solver.wiring.paths
    at, path, pattern = wiring.holders[holder], solver.scratch.path[holder], solver.topology.pattern
    _clear(path, wiring.path_reach, holder)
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
            newton.scatter(solver.topology.loops, chain, slope * paths.sign[term], path)
    _substitute(solver, path, wiring.path_reach, holder)
    for entry in _entries(wiring.path_reach, holder):
        loop = wiring.path_reach.loop[entry]
        store(path, loop, load(path, loop) * load(work.matrix, pattern.column_start[loop]))


@inlined
def _find_valve(solver: InstantSolver, holder: int) -> None:
    """Fill a valve's L⁻¹ v, from the loops that pass through it."""
    valve, through = solver.plant.devices[solver.wiring.holders[holder]], solver.scratch.through
    _clear(through[holder], solver.wiring.valve_reach, holder)
    if valve.chain >= 0:
        newton.scatter(solver.topology.loops, valve.chain, spread(valve.sign), through[holder])
        _substitute(solver, through[holder], solver.wiring.valve_reach, holder)


@inlined
def _entries(reach: Reach, holder: int) -> range:
    """The places in `reach.loop` of the loops that one valve reaches."""
    return range(reach.start[holder], reach.start[holder + 1])


@inlined
def _clear(vector: Floats, reach: Reach, holder: int) -> None:
    """Zero a vector in the loops that one valve reaches."""
    for entry in _entries(reach, holder):
        store(vector, reach.loop[entry], spread(ZERO))


@inlined
def _substitute(solver: InstantSolver, vector: Floats, reach: Reach, holder: int) -> None:
    """Overwrite a vector with L⁻¹ vector, which has entries only where one valve reaches."""
    for entry in _entries(reach, holder):
        eliminate_below(solver.topology.pattern, solver.work.matrix, vector, reach.loop[entry])


@inlined
def _dot(a: Floats, b: Floats, reach: Reach, holder: int) -> Lanes:
    """The sum of a b over the loops that one valve reaches."""
    total = spread(0.0)
    for entry in _entries(reach, holder):
        total += load(a, reach.loop[entry]) * load(b, reach.loop[entry])
    return total


@inlined
def _fill_equation(solver: InstantSolver, row: int, count: int) -> None:
    """Fill one valve's equation: each of `count` throttles' effect, then the head still wanted.

    In a lane where a valve is not active, its row and its column are zero.
    """
    scratch, wiring, holder = solver.scratch, solver.wiring, solver.scratch.holding[row]
    at, path, holds = wiring.holders[holder], scratch.path[holder], load(scratch.holds, row)
    valve, equation = solver.plant.devices[at], scratch.equations[row]
    wanted = load(solver.states.setting, at) + valve.datum - load(solver.work.head, valve.held)
    wanted -= _dot(path, solver.work.imbalance, wiring.path_reach, holder)
    store(equation, count, if_less(0.0, holds, wanted, 0.0))
    for column in range(count):
        other = scratch.holding[column]
        effect = _dot(path, scratch.through[other], wiring.valve_reach, other)
        effect -= wiring.on_path[holder, other] * solver.plant.devices[wiring.holders[other]].sign
        store(equation, column, if_less(0.0, holds * load(scratch.holds, column), effect, 0.0))


@inlined
def _solve_equations(equations: Floats, count: int) -> None:
    """Solve `count` equations by Gauss-Jordan, and leave the answers in column `count`.

    An unknown with no hold on its equation stays 0, and keeps its tiny pivot.
    """
    for row in range(count):
        inverse = _inverse_pivot(equations, row)
        for other in range(count):
            factor = load(equations[other], row) * inverse
            if other != row and any_less(0.0, magnitude(factor)):
                for column in range(row, count + 1):
                    less = factor * load(equations[row], column)
                    store(equations[other], column, load(equations[other], column) - less)
    for row in range(count):
        store(equations[row], count, load(equations[row], count) * _inverse_pivot(equations, row))


@inlined
def _inverse_pivot(equations: Floats, row: int) -> Lanes:
    """One over an equation's own coefficient; 0 in the lanes where its unknown has no hold."""
    pivot = load(equations[row], row)
    return if_less(magnitude(pivot), _NO_HOLD, 0.0, 1.0 / pivot)


@inlined
def _change_throttle(
    solver: InstantSolver, row: int, count: int, share: float, may_open: bool
) -> None:
    """Give the valve of one solved equation its new throttle, or open or close it."""
    plant, states, scratch = solver.plant, solver.states, solver.scratch
    holder, equation = scratch.holding[row], scratch.equations[row]
    at, change = solver.wiring.holders[holder], equation[count]
    for lane in range(WIDTH):
        if not scratch.holds[row, lane]:
            continue
        setting = states.setting[at, lane]
        if abs(equation[row, lane]) < _NO_HOLD:  # others fix that head, so it can only give up
            is_above = missing_head(solver, at, lane) < 0
            status = CLOSED if is_above == (plant.devices[at].kind == PRV) else OPEN
            set_device(plant, states, at, lane, status, setting)
        elif may_open and states.throttle[at, lane] + change[lane] < 0:  # no valve is a pump
            change[lane] = -states.throttle[at, lane]
            set_device(plant, states, at, lane, OPEN, setting)
        else:
            states.throttle[at, lane] += share * change[lane]
    for entry in _entries(solver.wiring.valve_reach, holder):
        loop = solver.wiring.valve_reach.loop[entry]
        add_to(solver.work.imbalance, loop, load(change, 0) * load(scratch.through[holder], loop))
