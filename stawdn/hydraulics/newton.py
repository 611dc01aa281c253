"""Newton-Raphson on the loop flows, for eight designs at once.

Flows start on a spanning tree, where they meet every demand. Adding a flow x around a loop keeps
them so. With B the signed loop-by-link matrix, h the head losses and E the head difference that
drives a path between sources, the energy equations and the Newton step are

    F = B h(Q) - E = 0,    (B diag(h') Bᵀ) x = F,    Q <- Q - Bᵀ x.

The first step takes h as linear in Q and the second as a square. They cost little, and gain as much
as steps under the true law do so far from the answer.

Every solve starts afresh and a lane stops when it converges, so a design's result is the same to
the last bit whatever was solved before it or beside it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics.cholesky import Indices, Pattern, back_substitute, eliminate
from stawdn.hydraulics.friction import (
    Law,
    coefficient,
    full_loss,
    linear_loss,
    power_loss,
    square_loss,
)
from stawdn.hydraulics.gates import NO_GATES, Gates, cut_off, open_gates
from stawdn.hydraulics.headloss import AREA, FIRST_SLOPE, RESISTANCE
from stawdn.hydraulics.jit import helper, inlined
from stawdn.hydraulics.pipe_rules import (
    NO_CLOSURES,
    NO_RULES,
    Closures,
    Rules,
    check_taper,
    finish,
    shut,
    watch,
)
from stawdn.hydraulics.reserve import NO_RESERVE, Reserve, measure, weigh
from stawdn.hydraulics.simd import (
    WIDTH,
    Lanes,
    any_less,
    down_column,
    if_less,
    lane,
    load,
    magnitude,
    maximum,
    one_row,
    own_rows,
    pick,
    power,
    spread,
    store,
)
from stawdn.hydraulics.verdict import UNSOLVED
from stawdn.network.model import Bools, Floats, Ints

_TOLERANCE = 1e-6  # m, on the sum of the loops' imbalances
_RELATIVE_TOLERANCE = 1e-11  # of the head lost, which only counts in absurd designs
_SMALLEST_SLOPE = 1e-9  # s/m²; a pipe without flow has none
_DAMP_AFTER = 30  # iterations, after which full steps are taken to be cycling
NOTHING_YET = -0.0  # a loop that stores +0.0 becomes a call to memset, which empties the registers


class Sums(NamedTuple):
    """A sparse matrix by rows: row i has `sign` at column `term`, from start[i] to start[i + 1]."""

    start: Indices
    term: Indices
    sign: Floats


class Topology(NamedTuple):
    """Links are numbered chain by chain, with those in no loop last; see `layout`."""

    chain_start: Indices
    loops: Sums  # for each chain, the loops through it
    jacobian: Sums  # for each chain, the entries of the pattern that its slope adds to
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
    table: Floats  # (column, row)
    varying: Ints  # the columns, but for resistance and first slope, that differ between sizes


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
    demand: Floats = np.empty((0, 0))  # by node; it has no columns where there are no gates


class Ratings(NamedTuple):
    """The greatest head at each end of a pipe whose options have pressure classes."""

    ends: Indices  # rows of a node, the pipe's decision, and its places in `most` and `worst`
    most: Floats
    at_rest: Floats  # beside `most`: each option's excess when no water is drawn


NO_RATINGS = Ratings(np.empty((0, 4), np.uint32), np.empty(0), np.empty(0))


class Work(NamedTuple):
    """Scratch arrays, with the lane as the last axis."""

    pipes: Floats  # (column, link, lane)
    flow: Floats
    loss: Floats
    head: Floats
    imbalance: Floats
    step: Floats
    matrix: Floats
    worst: Floats  # the largest violation at each node, then in each limited link
    entry_of: Indices  # for `eliminate`


class System(NamedTuple):
    topology: Topology
    catalogue: Catalogue
    law: Law
    cases: Cases
    work: Work
    max_iterations: int
    gates: Gates = NO_GATES
    ratings: Ratings = NO_RATINGS
    closures: Closures = NO_CLOSURES
    rules: Rules = NO_RULES
    peak_case: int = -1  # whose flows say which pipes feed which
    reserve: Reserve = NO_RESERVE


@inlined
def score(system: System, designs: Ints, count: int, rho: float, violation: Floats) -> None:
    """Fill `violation` for the first `count` designs."""
    work, rules = system.work, system.rules
    for first in range(0, count, WIDTH):
        used = min(WIDTH, count - first)
        lay_pipes(system.catalogue, designs, first, used, work.pipes)
        for row in range(len(work.worst)):
            store(work.worst, row, spread(NOTHING_YET))
        failed = spread(0.0)
        if len(system.reserve.demand):
            weigh(system.reserve, designs, first, used)
        for case in range(len(system.cases.loading)):
            loading = system.cases.loading[case]
            _shut(system, loading, (0, WIDTH), 1.0)
            failed += _solve(system, case, one_row)
            if case < len(system.reserve.demand):
                measure(system.reserve, case, work.head, work.flow, work.loss)
            _check_reach(system, case, one_row)
            _check_limits(system.cases, loading, work, one_row)
            _check_ratings(system.ratings, designs, first, used, work)
            if loading < len(rules.most_gradient):
                watch(rules, loading, work.pipes, work.flow, work.loss, work.worst, spread(1.0))
                if case == system.peak_case:
                    check_taper(rules, work.pipes, work.flow, work.worst, spread(1.0))
            _shut(system, loading, (0, WIDTH), -1.0)
        if len(rules.link):
            finish(rules, work.pipes, work.worst)
        total = if_less(
            0.0, failed, UNSOLVED, total_violation(work.worst, system.cases.per_metre, rho)
        )
        for index in range(used):
            violation[first + index] = lane(total, index)


@helper
def record(system: System, head: Floats, flow: Floats, balanced: Bools) -> None:
    """Solve the pipes already laid in lane 0, and keep each case's heads and flows."""
    for case in range(len(head)):
        _shut(system, system.cases.loading[case], (0, WIDTH), 1.0)
        balanced[case] = lane(_solve(system, case, one_row), 0) == 0.0
        _shut(system, system.cases.loading[case], (0, WIDTH), -1.0)
        for node in range(head.shape[1]):
            head[case, node] = system.work.head[node, 0]
        for link in range(flow.shape[1]):
            flow[case, link] = system.work.flow[link, 0]


@helper
def score_cases(system: System, design: Ints, cases: Ints, beyond: Floats) -> None:
    """One design, which `score` has just laid, with a case in each lane. It adds to `work.worst`.

    `cases` has rows of a case and its loading; `beyond` gets each one's greatest excess.
    """
    for first in range(0, len(cases), WIDTH):
        used = min(WIDTH, len(cases) - first)
        loadings = down_column(cases, first, used, 1)
        for own in range(WIDTH):
            _shut(system, loadings[own], (own, own + 1), 1.0)
        rows = down_column(cases, first, used, 0)
        failed = _solve(system, rows, own_rows)
        found = _check_reach(system, rows, own_rows)
        found = maximum(found, _check_limits(system.cases, loadings, system.work, own_rows))
        found = maximum(found, _check_ratings(system.ratings, design, 0, 1, system.work))
        for own in range(WIDTH):
            _shut(system, loadings[own], (own, own + 1), -1.0)
        for own in range(used):
            beyond[first + own] = UNSOLVED if lane(failed, own) else lane(found, own)


@inlined
def _shut(system: System, loading: Any, lanes: tuple[int, int], way: float) -> None:
    if len(system.closures.link):
        shut(system.closures, int(loading), system.work.pipes, lanes, way)


@inlined
def lay_pipes(catalogue: Catalogue, designs: Ints, first: int, used: int, pipes: Floats) -> None:
    table, rows, links = catalogue.table, catalogue.table.shape[1], pipes.shape[1]
    for at in range(len(catalogue.link)):
        options = down_column(designs, first, used, catalogue.decision[at])
        link, row = catalogue.link[at], catalogue.first_row[at]
        store(pipes, RESISTANCE * links + link, pick(table, RESISTANCE * rows + row, options))
        store(pipes, FIRST_SLOPE * links + link, pick(table, FIRST_SLOPE * rows + row, options))
        for column in catalogue.varying:
            store(pipes, column * links + link, pick(table, column * rows + row, options))


@inlined
def _solve(system: System, case: Any, fetch: Callable) -> Lanes:
    """Balance the loops and find the heads. Gives 1 in lanes that did not converge, else 0.

    `fetch` reads `case`, which is one row for all lanes or a row for each.
    """
    topology, cases, work, law = system.topology, system.cases, system.work, system.law
    for link in range(len(work.flow)):
        store(work.flow, link, fetch(cases.tree_flow, case, link))
    for loop in range(len(work.step)):
        store(work.step, loop, spread(NOTHING_YET))
    unsettled = spread(1.0)
    for iteration in range(system.max_iterations + 1):
        _clear(work, cases.drive, case, fetch)
        if iteration == 0:
            advance(topology, work, law, linear_loss)
        elif iteration == 1:
            advance(topology, work, law, square_loss)
        else:
            if law.plain:
                lost = advance(topology, work, law, power_loss)
            else:
                lost = advance(topology, work, law, full_loss)
            error = spread(0.0)
            for loop in range(len(work.imbalance)):
                error += magnitude(load(work.imbalance, loop))
            unsettled = if_less(error, lost * _RELATIVE_TOLERANCE + _TOLERANCE, 0.0, 1.0)
            if not any_less(0.0, unsettled):
                break
        share = unsettled * (1.0 if iteration < _DAMP_AFTER else 0.5)
        eliminate(topology.pattern, work.matrix, work.imbalance, work.entry_of)
        back_substitute(topology.pattern, work.matrix, work.imbalance, share, work.step)
    _find_heads(system, case, fetch)
    return unsettled


@inlined
def _clear(work: Work, drive: Floats, case: Any, fetch: Callable) -> None:
    """Empty the loop equations, but for E."""
    for loop in range(len(work.imbalance)):
        store(work.imbalance, loop, NOTHING_YET - fetch(drive, case, loop))
    for entry in range(len(work.matrix)):
        store(work.matrix, entry, spread(NOTHING_YET))


@inlined
def advance(topology: Topology, work: Work, law: Law, loss_of: Callable) -> Lanes:
    """Take the step, and fill the loop equations at the new flows. Gives the sum of |h|."""
    loops, lost = topology.loops, spread(0.0)
    for chain in range(len(topology.chain_start) - 1):
        change, loss, slope = spread(0.0), spread(0.0), spread(_SMALLEST_SLOPE)
        for at in range(loops.start[chain], loops.start[chain + 1]):
            change += load(work.step, loops.term[at]) * loops.sign[at]
        for link in range(topology.chain_start[chain], topology.chain_start[chain + 1]):
            flow = load(work.flow, link) - change
            own_loss, own_slope = loss_of(law, work.pipes, link, flow)
            store(work.flow, link, flow)
            store(work.loss, link, own_loss)
            loss, slope, lost = loss + own_loss, slope + own_slope, lost + magnitude(own_loss)
        add(loops, chain, loss, work.imbalance)
        add(topology.jacobian, chain, slope, work.matrix)
    return lost


@inlined
def add(sums: Sums, row: int, value: Lanes, totals: Floats) -> None:
    for at in range(sums.start[row], sums.start[row + 1]):
        store(totals, sums.term[at], load(totals, sums.term[at]) + value * sums.sign[at])


@inlined
def _find_heads(system: System, case: Any, fetch: Callable) -> None:
    """Walk down the tree from the sources. Links in no loop keep the tree's flows."""
    topology, work = system.topology, system.work
    for link in range(topology.chain_start[-1], len(work.flow)):
        store(work.loss, link, full_loss(system.law, work.pipes, link, load(work.flow, link))[0])
    for at in range(len(topology.sources)):
        store(work.head, topology.sources[at], fetch(system.cases.source_head, case, at))
    for at in range(len(topology.tree_node)):
        lost = load(work.loss, topology.tree_link[at]) * topology.tree_sign[at]
        store(work.head, topology.tree_node[at], load(work.head, topology.tree_parent[at]) - lost)


@inlined
def _check_limits(cases: Cases, loading: Any, work: Work, fetch: Callable) -> Lanes:
    """Gives the greatest excess, as `_check_ratings` does."""
    nodes, found = len(work.head), spread(0.0)
    for node in range(nodes):
        head = load(work.head, node)
        low, high = fetch(cases.min_head, loading, node), fetch(cases.max_head, loading, node)
        found = _raise(work.worst, node, maximum(low - head, head - high), found)
    for at in range(len(cases.limited)):
        link = cases.limited[at]
        velocity = magnitude(load(work.flow, link)) / coefficient(work.pipes, AREA, link)
        found = _raise(
            work.worst, nodes + at, velocity - fetch(cases.max_velocity, loading, at), found
        )
    return found


@inlined
def _check_ratings(ratings: Ratings, designs: Ints, first: int, used: int, work: Work) -> Lanes:
    ends, found = ratings.ends, spread(0.0)
    for at in range(len(ends)):
        beyond = over_rating(ratings, at, down_column(designs, first, used, ends[at, 1]), work.head)
        found = _raise(work.worst, ends[at, 3], beyond, found)
    return found


@inlined
def over_rating(ratings: Ratings, at: int, options: Any, head: Floats) -> Lanes:
    """The excess at one of the `ends`, under each lane's option: at these heads, or at rest."""
    node, place = ratings.ends[at, 0], ratings.ends[at, 2]
    in_use = load(head, node) - pick(ratings.most, place, options)
    return maximum(in_use, pick(ratings.at_rest, place, options))


@inlined
def _raise(worst: Floats, row: int, beyond: Lanes, found: Lanes) -> Lanes:
    """The NaN of a node that is cut off raises nothing."""
    store(worst, row, maximum(beyond, load(worst, row)))
    return maximum(beyond, found)


@inlined
def _check_reach(system: System, case: Any, fetch: Callable) -> Lanes:
    if not len(system.gates.nodes):
        return spread(0.0)
    open_gates(system.gates, system.work.pipes)
    return cut_off(system.gates, system.work, system.cases.demand, case, fetch, spread(1.0))


@inlined
def total_violation(worst: Floats, per_metre: float, rho: float) -> Lanes:
    """The paper's sum of violation^rho; NaN counts as unsolved."""
    total = spread(0.0)
    for row in range(len(worst)):
        beyond = load(worst, row) * per_metre
        total += beyond if rho == 1.0 else if_less(0.0, beyond, power(beyond, rho), beyond)
    return if_less(total, UNSOLVED, total, UNSOLVED)
