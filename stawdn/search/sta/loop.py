"""The main loop of the discrete STA. `iterate` and `_transform` follow the paper's pseudocode:

    repeat                                                      (iterate)
        for each of swap, shift, symmetry and substitute:       (_transform)
            newBest = the fittest of SE transformations of Best
            if f(newBest) < f(Best):  Best = newBest            greedy criterion
            else if rand < p2:        Best = newBest            risk in probability
        if f(Best) < f(Best*):  Best* = Best                    greedy criterion
        if rand < p1:           Best = Best*                    restore in probability

where f = cost + pc · violation. The rest of the file avoids solves that cannot change the result,
and keeps the cheapest feasible design seen. It is all compiled together with the gravity solver;
on the other engines all but the making of candidates runs as Python (see `bridge.py`).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import helper, inlined
from stawdn.network import Floats, Ints
from stawdn.search.bridge import SearchKernel, always_compiled, copy, score
from stawdn.search.sta.operators import Stream, shift, substitute, swap, symmetry, uniform

OPERATORS = ("swap", "shift", "symmetry", "substitute")
SWAP, SHIFT, SYMMETRY, SUBSTITUTE = range(4)
BEST, BEST_STAR, CHEAPEST, CANDIDATES = range(4)  # rows of `StoredDesigns`

COUNTERS = np.dtype(
    [("iterations", "i8"), ("evaluations", "i8"), ("solves", "i8"), ("improvements", "i8")]
)
# A new cheapest feasible design, and the work done by then.
IMPROVEMENT = np.dtype([("evaluations", "i8"), ("solves", "i8"), ("cost", "f8")])


class STAParameters(NamedTuple):
    """The paper's settings, as `STA` describes them, in exactly the types that are compiled for."""

    se: int
    p1: float
    p2: float
    rho: float
    factors: tuple[int, int, int, int]  # by operator: ma, mb, mc and md


class StoredDesigns(NamedTuple):
    """The designs at hand, one a row: Best, Best*, the cheapest feasible, and SE candidates.

    Until one is feasible, `CHEAPEST` is the least infeasible. Cost and violation stay apart, so
    that any pc can price them.
    """

    design: Ints  # (row, decision)
    cost: Floats  # (row,); of the pipes alone, until the violation is known
    violation: Floats  # (row,); NaN until it is known
    fingerprint: Ints  # (row,); see `ViolationCache`


class ViolationCache(NamedTuple):
    """The violations and energy costs of recently solved designs, by fingerprint.

    A design's fingerprint is the XOR of its options' codes, and the low bits of that are its slot.
    """

    codes: Ints  # (decision, option); 64 random bits each
    fingerprint: Ints  # (slot,)
    violation: Floats  # (slot,); NaN in an empty slot
    energy: Floats  # (slot,)


class STAWorkspace(NamedTuple):
    """All that the loop reads and changes. Compiled code allocates nothing of its own."""

    parameters: STAParameters
    max_evaluations: int
    option_counts: Ints  # (decision,)
    option_costs: Floats  # (decision, option)
    stored: StoredDesigns
    cache: ViolationCache
    stream: Stream
    counters: np.void  # a record of `COUNTERS`
    successes: Ints  # (operator,); how often each has improved on Best
    improvements: np.ndarray  # records of `IMPROVEMENT`, since the driver last took them
    places: Ints  # (decision,); every position, in the order that the operators have left
    waiting: Ints  # (SE,); the rows of the candidates that may need a solve, cheapest first
    block: Ints  # (engine's width, decision); the designs that are solved together
    block_enough: Floats  # (engine's width,); the violation beyond which each cannot matter
    block_energy: Floats  # (engine's width,)
    block_violation: Floats  # (engine's width,)


@helper
def iterate(engine: Any, work: STAWorkspace, schedule: Floats, objective: Floats) -> None:
    """Make one iteration for each pc in `schedule`, and write f(Best*) after it to `objective`.

    Both are shaped (iteration,). `engine` is what `bridge.score` solves designs with.
    """
    stored = work.stored
    for iteration, pc in enumerate(schedule):
        for operator in (SWAP, SHIFT, SYMMETRY, SUBSTITUTE):
            _transform(work, engine, operator, pc)
        if _f(stored, BEST, pc) < _f(stored, BEST_STAR, pc):  # greedy criterion
            _assign(stored, BEST_STAR, BEST)
        if uniform(work.stream) < work.parameters.p1:  # restore in probability
            _assign(stored, BEST, BEST_STAR)
        objective[iteration] = _f(stored, BEST_STAR, pc)
        work.counters["iterations"] += 1


@inlined
def _transform(work: STAWorkspace, engine: Any, operator: int, pc: float) -> None:
    """Make SE candidates from Best by one operator; take the fittest if it is better, or at p2."""
    stored = work.stored
    count = min(work.parameters.se, work.max_evaluations - work.counters["evaluations"])
    if count == 0:
        return
    risk = uniform(work.stream) < work.parameters.p2  # drawn first, to tell which solves can matter
    _generate_all(work, operator, count)
    new_best = _fittest(work, engine, count, pc, math.inf if risk else _f(stored, BEST, pc))
    if _f(stored, new_best, pc) < _f(stored, BEST, pc):  # greedy criterion
        _assign(stored, BEST, new_best)
        work.successes[operator] += 1
    elif risk:  # risk in probability
        _assign(stored, BEST, new_best)


@inlined
def _f(stored: StoredDesigns, row: int, pc: float) -> float:
    """The paper's objective of a stored design: cost + pc · Σ deficit^rho."""
    return stored.cost[row] + pc * stored.violation[row]


@inlined
def _assign(stored: StoredDesigns, target: int, source: int) -> None:
    """The pseudocode's `target = source`, for two rows."""
    copy(stored.design[source], stored.design[target])
    stored.cost[target], stored.violation[target] = stored.cost[source], stored.violation[source]
    stored.fingerprint[target] = stored.fingerprint[source]


@always_compiled
def _generate_all(work: STAWorkspace, operator: int, count: int) -> None:
    """Make `count` candidates by one operator."""
    for row in range(CANDIDATES, CANDIDATES + count):
        _generate(work, operator, row)


@inlined
def _generate(work: STAWorkspace, operator: int, row: int) -> None:
    """Put a transformation of Best in `row`, with its cost and, if that is known, its violation."""
    stored, cache = work.stored, work.cache
    design = stored.design[row]
    copy(stored.design[BEST], design)
    if operator == SWAP:
        swap(design, work.parameters.factors[SWAP], work.stream, work.places)
    elif operator == SHIFT:
        shift(design, work.parameters.factors[SHIFT], work.stream)
    elif operator == SYMMETRY:
        symmetry(design, work.parameters.factors[SYMMETRY], work.stream)
    else:
        substitute(
            design,
            work.parameters.factors[SUBSTITUTE],
            work.stream,
            work.places,
            work.option_counts,
        )
    cost, fingerprint = _price(work, design)
    slot, violation = fingerprint & (len(cache.fingerprint) - 1), math.nan
    if fingerprint == stored.fingerprint[BEST]:
        cost, violation = stored.cost[BEST], stored.violation[BEST]
    elif cache.fingerprint[slot] == fingerprint and not math.isnan(cache.violation[slot]):
        cost, violation = cost + cache.energy[slot], cache.violation[slot]
    stored.cost[row], stored.violation[row], stored.fingerprint[row] = cost, violation, fingerprint


@inlined
def _price(work: STAWorkspace, design: Ints) -> tuple[float, int]:
    """Keep each option within its decision's catalogue; give the pipes' cost and a fingerprint."""
    cost, fingerprint = 0.0, 0
    for place in range(len(design)):
        design[place] = min(design[place], work.option_counts[place] - 1)
        option = np.uint64(design[place])  # unsigned, so no test for an index from the end
        cost += work.option_costs[place, option]
        fingerprint ^= work.cache.codes[place, option]
    return cost, fingerprint


@inlined
def _fittest(work: STAWorkspace, engine: Any, count: int, pc: float, bar: float) -> int:
    """The row of the first of `count` candidates with the lowest f, if that is below `bar`.

    Otherwise it is any row that is no better. Candidates whose violation is not known are solved
    from the cheapest up, a block at a time, for as long as they may matter.
    """
    stored, cache = work.stored, work.cache
    fittest, lowest = BEST, math.inf
    waiting = 0
    for row in range(CANDIDATES, CANDIDATES + count):
        if _f(stored, row, pc) < lowest:  # never so while its violation is NaN
            fittest, lowest = row, _f(stored, row, pc)
        elif math.isnan(stored.violation[row]) and _may_matter(stored, row, bar, math.inf):
            _insert_by_cost(work.waiting, waiting, row, stored.cost)
            waiting += 1

    for first in range(0, waiting, len(work.block)):
        used = 0
        for row in work.waiting[first : min(first + len(work.block), waiting)]:
            if _may_matter(stored, row, bar, lowest):
                copy(stored.design[row], work.block[used])
                room = (min(bar, lowest) - stored.cost[row]) / max(pc, 1e-300)
                work.block_enough[used] = max(room, stored.violation[CHEAPEST])
                used += 1
        if used == 0:
            break
        score(
            engine,
            work.block,
            used,
            work.parameters.rho,
            work.block_violation,
            work.block_energy,
            work.block_enough,
        )
        work.counters["solves"] += used
        for at, row in enumerate(work.waiting[first : first + used]):
            if math.isnan(work.block_energy[at]):  # it was given up
                continue
            slot = stored.fingerprint[row] & (len(cache.fingerprint) - 1)
            cache.fingerprint[slot] = stored.fingerprint[row]
            cache.violation[slot] = stored.violation[row] = work.block_violation[at]
            cache.energy[slot] = work.block_energy[at]
            stored.cost[row] += work.block_energy[at]
            _keep_if_cheapest(work, row)
            if (_f(stored, row, pc), row) < (lowest, fittest):
                fittest, lowest = row, _f(stored, row, pc)
    work.counters["evaluations"] += count
    return fittest


@inlined
def _may_matter(stored: StoredDesigns, row: int, bar: float, lowest: float) -> bool:
    """Whether a candidate could be the fittest or the cheapest feasible; f >= its pipes' cost."""
    cost = stored.cost[row]
    return (
        (cost < bar and cost <= lowest)
        or cost < stored.cost[CHEAPEST]
        or stored.violation[CHEAPEST] > 0
    )


@inlined
def _insert_by_cost(rows: Ints, count: int, row: int, cost: Floats) -> None:
    """Insert `row` among the first `count` of `rows`, which are in order of rising `cost[row]`."""
    while count > 0 and cost[rows[count - 1]] > cost[row]:
        rows[count] = rows[count - 1]
        count -= 1
    rows[count] = row


@inlined
def _keep_if_cheapest(work: STAWorkspace, row: int) -> None:
    """Make a solved candidate `CHEAPEST` if it is less infeasible, or as feasible and cheaper."""
    cost, violation = work.stored.cost, work.stored.violation
    if (violation[row], cost[row]) < (violation[CHEAPEST], cost[CHEAPEST]):
        _assign(work.stored, CHEAPEST, row)
        if violation[row] == 0:
            entry = work.improvements[work.counters["improvements"]]
            entry["evaluations"] = work.counters["evaluations"] + row - CANDIDATES + 1
            entry["solves"], entry["cost"] = work.counters["solves"], cost[row]
            work.counters["improvements"] += 1


run_iterations = SearchKernel(iterate)
