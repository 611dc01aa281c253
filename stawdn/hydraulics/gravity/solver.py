"""Solves and checks eight designs of a gravity network at once, by the method of `kernel.newton`.

Every solve starts afresh and a lane stops when it converges, so a design's result is the same to
the last bit whatever was solved before it or beside it.
"""

from typing import NamedTuple

from stawdn.hydraulics.gravity.resilience import ResilienceInputs, note_resilience, pipe_uniformity
from stawdn.hydraulics.kernel import (
    UNSOLVED,
    WIDTH,
    ZERO,
    Catalogue,
    Checks,
    Closures,
    Instant,
    LaneIndex,
    Lanes,
    Law,
    Topology,
    any_less,
    back_substitute,
    check_end,
    check_instant,
    clear,
    down_column,
    eliminate,
    from_rows,
    full_loss,
    helper,
    if_less,
    in_lane,
    inlined,
    lay_pipes,
    linear_loss,
    load,
    maximum,
    newton,
    power_loss,
    raise_to,
    set_closed,
    spread,
    square_loss,
    store,
    total_violation,
)
from stawdn.network import Bools, Floats, Ints

_TOLERANCE = 1e-6  # m, on the sum of the loops' imbalances
_DAMP_AFTER = 30  # iterations, after which full steps are taken to be cycling


class DemandRows(NamedTuple):
    """The steady states to solve: a row for each loading, and each time that differs in it.

    Attributes:
        loading: (row,).
        tree_flow: (row, link): the demands sent down the tree, in m³/s.
        drive: (row, loop): E, in m.
        source_head: (row, source), in m.
        demand: (row, node), in m³/s.
    """

    loading: Ints
    tree_flow: Floats
    drive: Floats
    source_head: Floats
    demand: Floats


class GravitySystem(NamedTuple):
    """All that the gravity kernel reads and writes.

    Attributes:
        closures: A set of links for each loading.
        peak_row: The demand row of the problem's peak.
        per_metre: The network's own length units in a metre.
    """

    topology: Topology
    catalogue: Catalogue
    law: Law
    rows: DemandRows
    closures: Closures
    checks: Checks
    resilience: ResilienceInputs
    work: newton.Work
    peak_row: int
    per_metre: float
    max_iterations: int


@inlined
def score(system: GravitySystem, designs: Ints, count: int, rho: float, violation: Floats) -> None:
    """Fill `violation` for the first `count` of `designs` (design, decision), a design a lane."""
    work, resilience = system.work, system.resilience
    for first in range(0, count, WIDTH):
        block, failed = designs[first : min(first + WIDTH, count)], spread(0.0)
        lay_pipes(system.catalogue, block, work.pipes)
        clear(work.worst)
        if len(resilience.demand):
            pipe_uniformity(resilience, block)
        for row in range(len(system.rows.loading)):
            loading = system.rows.loading[row]
            _set_closed(system, loading, range(WIDTH), True)
            failed += _solve(system, row)
            if row < len(resilience.demand):
                note_resilience(resilience, row, work)
            _check(system, block, loading, row, row == system.peak_row)
            _set_closed(system, loading, range(WIDTH), False)
        check_end(system.checks, block, work)
        total = if_less(0.0, failed, UNSOLVED, total_violation(work.worst, system.per_metre, rho))
        for lane in range(len(block)):
            violation[first + lane] = in_lane(total, lane)


@helper
def score_rows(
    system: GravitySystem, design: Ints, rows: Ints, loadings: Ints, beyond: Floats, worst: Floats
) -> None:
    """Check the design that `score` has just laid in every lane, with a demand row in each lane.

    Args:
        design: (1, decision).
        rows: (row, 1): the demand rows of a standard's cases.
        loadings: (row, 1): the loading of each.
        beyond: Gets the greatest excess in each of those rows.
        worst: Shaped as `Work.worst`. It is raised to their excesses.
    """
    work = system.work
    for first in range(0, len(beyond), WIDTH):
        row, loading = down_column(rows[first:], 0), down_column(loadings[first:], 0)
        clear(work.worst)
        for lane in range(WIDTH):
            _set_closed(system, loading[lane], range(lane, lane + 1), True)
        failed = _solve(system, row)
        _check(system, design, loading, row, False)
        for lane in range(WIDTH):
            _set_closed(system, loading[lane], range(lane, lane + 1), False)
        greatest = spread(0.0)
        for place in range(len(worst)):
            greatest = maximum(load(work.worst, place), greatest)
            raise_to(worst, place, load(work.worst, place))
        for lane in range(min(WIDTH, len(beyond) - first)):
            beyond[first + lane] = UNSOLVED if in_lane(failed, lane) else in_lane(greatest, lane)


@helper
def solve_rows(system: GravitySystem, head: Floats, flow: Floats, balanced: Bools) -> None:
    """Solve lane 0's pipes, and fill `head` (row, node), `flow` (row, link) and `balanced`."""
    for row in range(len(head)):
        _set_closed(system, system.rows.loading[row], range(WIDTH), True)
        balanced[row] = in_lane(_solve(system, row), 0) == 0.0
        _set_closed(system, system.rows.loading[row], range(WIDTH), False)
        for node in range(head.shape[1]):
            head[row, node] = system.work.head[node, 0]
        for link in range(flow.shape[1]):
            flow[row, link] = system.work.flow[link, 0]


@inlined
def _set_closed(system: GravitySystem, loading: int, lanes: range, is_closed: bool) -> None:
    """Close a loading's links in some lanes, or open them again."""
    if len(system.closures.link):
        set_closed(system.closures, loading, system.work.pipes, lanes, is_closed)


@inlined
def _check(
    system: GravitySystem, designs: Ints, loading: LaneIndex, row: LaneIndex, is_peak: bool
) -> None:
    """Hold the demand row that has just been solved against the limits."""
    counted, at_peak = spread(1.0), spread(is_peak)
    now = Instant(designs, system.work, loading, system.rows.demand, row, counted, at_peak, None)
    check_instant(system.checks, now)


@inlined
def _solve(system: GravitySystem, row: LaneIndex) -> Lanes:
    """Balance the loops of a demand row, and find the heads.

    Returns:
        1 in the lanes that did not converge, and else 0.
    """
    topology, rows, work, law = system.topology, system.rows, system.work, system.law
    for link in range(len(work.flow)):
        store(work.flow, link, from_rows(rows.tree_flow, row, link))
    clear(work.step)
    unsettled = spread(1.0)
    for iteration in range(system.max_iterations + 1):
        for loop in range(len(work.imbalance)):
            store(work.imbalance, loop, ZERO - from_rows(rows.drive, row, loop))
        clear(work.matrix)
        if iteration == 0:
            newton.advance(topology, work, law, linear_loss)
        elif iteration == 1:
            newton.advance(topology, work, law, square_loss)
        else:
            if law.plain:
                lost = newton.advance(topology, work, law, power_loss)
            else:
                lost = newton.advance(topology, work, law, full_loss)
            tolerated = lost * newton.RELATIVE_TOLERANCE + _TOLERANCE
            unsettled = if_less(newton.total_imbalance(work), tolerated, 0.0, 1.0)
            if not any_less(0.0, unsettled):
                break
        share = unsettled * (1.0 if iteration < _DAMP_AFTER else 0.5)
        eliminate(topology.pattern, work.matrix, work.imbalance, work.entry_of)
        back_substitute(topology.pattern, work.matrix, work.imbalance, share, work.step)
    newton.find_branch_losses(topology, work, law)
    for at in range(len(topology.sources)):
        store(work.head, topology.sources[at], from_rows(rows.source_head, row, at))
    newton.find_heads(topology, work)
    return unsettled
