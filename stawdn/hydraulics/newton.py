"""Newton-Raphson on the loop flows, for eight designs at once.

Flows start on a spanning tree, where they meet every demand. Adding a flow x around a loop keeps
them so. With B the signed loop-by-link matrix, h the head losses and E the head difference that
drives a path between sources, the energy equations and the Newton step are

    F = B h(Q) - E = 0,    (B diag(h') Bᵀ) x = F,    Q <- Q - Bᵀ x.

Every solve starts afresh and a lane stops when it converges, so a design's result is the same to
the last bit whatever was solved before it or beside it.
"""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.cholesky import Indices, Pattern, factorise, substitute
from stawdn.hydraulics.evaluator import UNSOLVED
from stawdn.hydraulics.friction import log_power, pipe_loss
from stawdn.hydraulics.headloss import AREA, COLUMNS, FIRST_SLOPE
from stawdn.hydraulics.jit import helper, inlined
from stawdn.hydraulics.simd import (
    WIDTH,
    Lanes,
    any_less,
    exp2,
    if_less,
    lane,
    load,
    magnitude,
    maximum,
    power,
    spread,
    store,
)
from stawdn.network.model import Bools, Floats, Ints

_TOLERANCE = 1e-6  # m, on the sum of the loops' imbalances
_RELATIVE_TOLERANCE = 1e-11  # of the head lost, which only counts in absurd designs
_SMALLEST_SLOPE = 1e-9  # s/m²; a pipe without flow has none
_DAMP_AFTER = 30  # iterations, after which full steps are taken to be cycling


class Sums(NamedTuple):
    """A sparse matrix by rows: row i adds `sign * value[term]` from start[i] to start[i + 1]."""

    start: Indices
    term: Indices
    sign: Floats


class Topology(NamedTuple):
    looped: Indices  # the links in some loop
    branches: Indices  # the others, whose flows the demands fix
    loops: Sums  # B
    jacobian: Sums  # each entry of the pattern, from the slopes
    pattern: Pattern
    sources: Indices
    tree_node: Indices
    tree_parent: Indices
    tree_link: Indices
    tree_sign: Floats


class Catalogue(NamedTuple):
    """Each sized link's decision, and its rows in a table of coefficients."""

    link: Indices
    decision: Indices
    first_row: Indices
    table: Floats
    varying: int  # the leading columns, which differ between a link's rows
    exponent: float


class Cases(NamedTuple):
    """A row for each demand case; limits have a row for each loading."""

    tree_flow: Floats
    drive: Floats  # E
    source_head: Floats
    loading: Indices
    min_head: Floats
    max_head: Floats
    limited: Indices  # the links with a velocity limit
    max_velocity: Floats
    per_metre: float  # violations count in the network's own length unit


class Work(NamedTuple):
    """Scratch arrays, with the lane as the last axis."""

    pipes: Floats  # (link, column, lane)
    flow: Floats
    loss: Floats
    slope: Floats
    head: Floats
    imbalance: Floats
    matrix: Floats
    column: Floats
    worst: Floats  # the largest violation at each node, then in each limited link


class System(NamedTuple):
    topology: Topology
    catalogue: Catalogue
    cases: Cases
    work: Work
    max_iterations: int


@helper
def score(system: System, designs: Ints, count: int, rho: float, violation: Floats) -> None:
    """Fill `violation` for the first `count` designs."""
    work = system.work
    for first in range(0, count, WIDTH):
        used = min(WIDTH, count - first)
        _lay_pipes(system.catalogue, designs, first, used, work.pipes)
        for row in range(len(work.worst)):
            store(work.worst, row, spread(0.0))
        failed = spread(0.0)
        for case in range(len(system.cases.loading)):
            failed += _solve(system, case)
            _check_limits(system.cases, system.cases.loading[case], work)
        total = if_less(0.0, failed, UNSOLVED, _total(work.worst, system.cases.per_metre, rho))
        for index in range(used):
            violation[first + index] = lane(total, index)


@helper
def record(system: System, head: Floats, flow: Floats, balanced: Bools) -> None:
    """Solve the pipes already laid in lane 0, and keep each case's heads and flows."""
    for case in range(len(head)):
        balanced[case] = lane(_solve(system, case), 0) == 0.0
        for node in range(head.shape[1]):
            head[case, node] = system.work.head[node, 0]
        for link in range(flow.shape[1]):
            flow[case, link] = system.work.flow[link, 0]


@inlined
def _lay_pipes(catalogue: Catalogue, designs: Ints, first: int, used: int, pipes: Floats) -> None:
    for at in range(len(catalogue.link)):
        link, decision, base = catalogue.link[at], catalogue.decision[at], catalogue.first_row[at]
        for column in range(np.uint64(catalogue.varying)):
            for index in range(WIDTH):
                design = np.uint64(first + min(index, used - 1))  # spare lanes repeat the last
                row = base + np.uint32(designs[design, decision])
                pipes[link, column, index] = catalogue.table[row, column]


@helper
def _solve(system: System, case: int) -> Lanes:
    """Balance the loops and find the heads. Gives 1 in lanes that did not converge, else 0."""
    topology, work, exponent = system.topology, system.work, system.catalogue.exponent
    for link in range(len(work.flow)):
        flow = spread(system.cases.tree_flow[case, link])
        slope = load(work.pipes, link * COLUMNS + FIRST_SLOPE)
        store(work.flow, link, flow)
        store(work.loss, link, slope * flow)
        store(work.slope, link, slope)
    _imbalance(topology.loops, system.cases.drive, case, work)

    unsettled = spread(1.0)
    for iteration in range(system.max_iterations):
        _step(topology, work, unsettled * (1.0 if iteration < _DAMP_AFTER else 0.5))
        lost = _update_losses(topology.looped, work, exponent)
        error = _imbalance(topology.loops, system.cases.drive, case, work)
        unsettled = if_less(error, lost * _RELATIVE_TOLERANCE + _TOLERANCE, 0.0, 1.0)
        if not any_less(0.0, unsettled):
            break

    _update_losses(topology.branches, work, exponent)
    for at in range(len(topology.sources)):
        store(work.head, topology.sources[at], spread(system.cases.source_head[case, at]))
    for at in range(len(topology.tree_node)):
        lost = load(work.loss, topology.tree_link[at]) * topology.tree_sign[at]
        store(work.head, topology.tree_node[at], load(work.head, topology.tree_parent[at]) - lost)
    return unsettled


@inlined
def _row_sum(sums: Sums, row: int, values: Floats) -> Lanes:
    total = spread(0.0)
    for at in range(sums.start[row], sums.start[row + 1]):
        total += load(values, sums.term[at]) * sums.sign[at]
    return total


@inlined
def _update_losses(links: Indices, work: Work, exponent: float) -> Lanes:
    """Set h and h' from the flows; gives the sum of |h|.

    In one pass, a pipe's chain of operations would be too long for the processor to overlap with
    the next pipe's. `slope` holds the intermediate results.
    """
    for at in range(len(links)):
        link = links[at]
        store(work.slope, link, log_power(work.pipes, link, load(work.flow, link), exponent))
    for at in range(len(links)):
        store(work.slope, links[at], exp2(load(work.slope, links[at])))
    total = spread(0.0)
    for at in range(len(links)):
        link = links[at]
        flow, raised = load(work.flow, link), load(work.slope, link)
        loss, slope = pipe_loss(work.pipes, link, flow, raised, exponent)
        store(work.loss, link, loss)
        store(work.slope, link, slope + _SMALLEST_SLOPE)
        total += magnitude(loss)
    return total


@inlined
def _imbalance(loops: Sums, drive: Floats, case: int, work: Work) -> Lanes:
    """Set F = B h - E; gives the sum of |F|."""
    total = spread(0.0)
    for loop in range(len(work.imbalance)):
        imbalance = _row_sum(loops, loop, work.loss) - drive[case, loop]
        store(work.imbalance, loop, imbalance)
        total += magnitude(imbalance)
    return total


@inlined
def _step(topology: Topology, work: Work, share: Lanes) -> None:
    """Take `share` of the Newton step."""
    for entry in range(len(work.matrix)):
        store(work.matrix, entry, _row_sum(topology.jacobian, entry, work.slope))
    factorise(topology.pattern, work.matrix, work.column)
    substitute(topology.pattern, work.matrix, work.imbalance)
    loops = topology.loops
    for loop in range(len(work.imbalance)):
        change = load(work.imbalance, loop) * share
        for at in range(loops.start[loop], loops.start[loop + 1]):
            link = loops.term[at]
            store(work.flow, link, load(work.flow, link) - change * loops.sign[at])


@inlined
def _check_limits(cases: Cases, loading: int, work: Work) -> None:
    nodes = len(work.head)
    for node in range(nodes):
        head = load(work.head, node)
        beyond = maximum(cases.min_head[loading, node] - head, head - cases.max_head[loading, node])
        store(work.worst, node, maximum(load(work.worst, node), beyond))
    for at in range(len(cases.limited)):
        link = cases.limited[at]
        velocity = magnitude(load(work.flow, link)) / load(work.pipes, link * COLUMNS + AREA)
        beyond = velocity - cases.max_velocity[loading, at]
        store(work.worst, nodes + at, maximum(load(work.worst, nodes + at), beyond))


@inlined
def _total(worst: Floats, per_metre: float, rho: float) -> Lanes:
    """The paper's sum of violation^rho; NaN counts as unsolved."""
    total = spread(0.0)
    for row in range(len(worst)):
        beyond = load(worst, row) * per_metre
        total += beyond if rho == 1.0 else if_less(0.0, beyond, power(beyond, rho), beyond)
    return if_less(total, UNSOLVED, total, UNSOLVED)
