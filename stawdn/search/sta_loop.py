"""The main loop of the discrete STA, line for line beside the paper's pseudocode.

It is compiled together with the loop solver. On the EPANET engine the same code runs as Python.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from stawdn.hydraulics.jit import OPTIONS, helper, inlined
from stawdn.network.model import Floats, Ints
from stawdn.search.bridge import Loop, copy, score
from stawdn.search.operators import Stream, shift, substitute, swap, symmetry, uniform

OPERATORS = ("swap", "shift", "symmetry", "substitute")
SWAP, SHIFT, SYMMETRY, SUBSTITUTE = range(4)
BEST, BEST_STAR, CHEAPEST, CANDIDATES = range(4)  # rows of the pool; candidates fill the rest
ITERATIONS, EVALUATIONS, SOLVES, IMPROVEMENTS = range(4)  # counters


class Settings(NamedTuple):
    se: int
    p1: float
    p2: float
    rho: float
    ma: int
    mb: int
    mc: int
    md: int
    max_evaluations: int
    options: Ints
    option_costs: Floats


class Pool(NamedTuple):
    """Stored states and candidates. Cost and violation stay apart, so any pc prices them."""

    design: Ints
    cost: Floats
    violation: Floats
    fingerprint: Ints


class Memory(NamedTuple):
    """Recent violations by fingerprint: the XOR of a random 64-bit code for each chosen option."""

    codes: Ints
    fingerprint: Ints
    violation: Floats


class Run(NamedTuple):
    settings: Settings
    pool: Pool
    memory: Memory
    stream: Stream
    counters: Ints
    successes: Ints
    improvements: Floats  # rows of evaluations, solves and cost
    places: Ints
    waiting: Ints  # candidates that may need a solve, cheapest first
    block: Ints  # the designs handed to the engine together
    block_violation: Floats


@helper
def iterate(engine: Any, run: Run, schedule: Floats, objective: Floats) -> None:
    """One iteration for each pc in `schedule`, keeping f(Best*) in `objective`."""
    pool = run.pool
    for iteration in range(len(schedule)):
        pc = schedule[iteration]
        for operator in range(len(OPERATORS)):
            _transform(run, engine, operator, pc)
        if _f(pool, BEST, pc) < _f(pool, BEST_STAR, pc):  # greedy criterion
            _copy(pool, BEST, BEST_STAR)
        if uniform(run.stream) < run.settings.p1:  # restore in probability
            _copy(pool, BEST_STAR, BEST)
        objective[iteration] = _f(pool, BEST_STAR, pc)
        run.counters[ITERATIONS] += 1


@helper
def _transform(run: Run, engine: Any, operator: int, pc: float) -> None:
    pool = run.pool
    count = min(run.settings.se, run.settings.max_evaluations - run.counters[EVALUATIONS])
    if count == 0:
        return
    risk = uniform(run.stream) < run.settings.p2  # drawn first, to tell which solves can matter
    for row in range(CANDIDATES, CANDIDATES + count):
        _generate(run, operator, row)
    fittest = _fittest(run, engine, count, pc, math.inf if risk else _f(pool, BEST, pc))
    if _f(pool, fittest, pc) < _f(pool, BEST, pc):  # greedy criterion
        _copy(pool, fittest, BEST)
        run.successes[operator] += 1
    elif risk:  # risk in probability
        _copy(pool, fittest, BEST)


@inlined
def _f(pool: Pool, row: int, pc: float) -> float:
    return pool.cost[row] + pc * pool.violation[row]


@inlined
def _copy(pool: Pool, source: int, target: int) -> None:
    copy(pool.design[source], pool.design[target])
    pool.cost[target], pool.violation[target] = pool.cost[source], pool.violation[source]
    pool.fingerprint[target] = pool.fingerprint[source]


def _price(run: Run, design: Ints) -> tuple[float, int]:
    """Keep each option within its catalogue, and give the design's cost and fingerprint."""
    np.minimum(design, run.settings.options - 1, out=design)
    chosen = np.arange(len(design)), design
    return run.settings.option_costs[chosen].sum(), np.bitwise_xor.reduce(run.memory.codes[chosen])


@overload(_price, jit_options=OPTIONS | {"forceinline": True}, strict=False)
def _compiled_price(*_: Any) -> Callable[..., tuple[float, int]]:
    def by_element(run: Run, design: Ints) -> tuple[float, int]:
        cost, fingerprint = 0.0, 0
        for place in range(len(design)):
            design[place] = min(design[place], run.settings.options[place] - 1)
            option = np.uint64(design[place])
            cost += run.settings.option_costs[place, option]
            fingerprint ^= run.memory.codes[place, option]
        return cost, fingerprint

    return by_element


@inlined
def _generate(run: Run, operator: int, row: int) -> None:
    """Put a transformation of Best in `row`, priced. Its violation is NaN if it is not known."""
    settings, pool = run.settings, run.pool
    design = pool.design[row]
    copy(pool.design[BEST], design)
    if operator == SWAP:
        swap(design, settings.ma, run.stream, run.places)
    elif operator == SHIFT:
        shift(design, settings.mb, run.stream)
    elif operator == SYMMETRY:
        symmetry(design, settings.mc, run.stream)
    else:
        substitute(design, settings.md, run.stream, run.places, settings.options)
    cost, fingerprint = _price(run, design)
    slot = fingerprint & (len(run.memory.fingerprint) - 1)
    violation = (
        run.memory.violation[slot] if run.memory.fingerprint[slot] == fingerprint else math.nan
    )
    pool.cost[row], pool.fingerprint[row] = cost, fingerprint
    pool.violation[row] = (
        pool.violation[BEST] if fingerprint == pool.fingerprint[BEST] else violation
    )


@inlined
def _fittest(run: Run, engine: Any, count: int, pc: float, bar: float) -> int:
    """The first candidate of the lowest f, where that f is below `bar`; otherwise any no better.

    A candidate is not solved if it is its parent or is remembered, or if its pipes alone cost too
    much to be either the fittest or the cheapest feasible design. That changes no result.
    """
    pool, fittest, lowest, waiting = run.pool, BEST, math.inf, 0
    for row in range(CANDIDATES, CANDIDATES + count):
        if not math.isnan(pool.violation[row]):
            if _f(pool, row, pc) < lowest:
                fittest, lowest = row, _f(pool, row, pc)
        elif _may_matter(pool, row, bar, math.inf):
            _insert_by_cost(run.waiting, waiting, row, pool.cost)
            waiting += 1

    for first in range(0, waiting, len(run.block)):
        used = 0
        for row in run.waiting[first : min(first + len(run.block), waiting)]:
            if _may_matter(pool, row, bar, lowest):
                copy(pool.design[row], run.block[used])
                used += 1
        if used == 0:
            break
        score(engine, run.block, used, run.settings.rho, run.block_violation)
        run.counters[SOLVES] += used
        for at in range(used):
            row = run.waiting[first + at]
            slot = pool.fingerprint[row] & (len(run.memory.fingerprint) - 1)
            run.memory.fingerprint[slot] = pool.fingerprint[row]
            run.memory.violation[slot] = pool.violation[row] = run.block_violation[at]
            _keep_if_cheapest(run, row)
            if (_f(pool, row, pc), row) < (lowest, fittest):
                fittest, lowest = row, _f(pool, row, pc)
    run.counters[EVALUATIONS] += count
    return fittest


@inlined
def _may_matter(pool: Pool, row: int, bar: float, lowest: float) -> bool:
    cost = pool.cost[row]
    return (
        (cost < bar and cost <= lowest)
        or cost < pool.cost[CHEAPEST]
        or pool.violation[CHEAPEST] > 0
    )


@inlined
def _insert_by_cost(rows: Ints, count: int, row: int, cost: Floats) -> None:
    while count > 0 and cost[rows[count - 1]] > cost[row]:
        rows[count] = rows[count - 1]
        count -= 1
    rows[count] = row


@inlined
def _keep_if_cheapest(run: Run, row: int) -> None:
    pool, counters = run.pool, run.counters
    if (pool.violation[row], pool.cost[row]) < (pool.violation[CHEAPEST], pool.cost[CHEAPEST]):
        _copy(pool, row, CHEAPEST)
        if pool.violation[row] == 0:
            entry = run.improvements[counters[IMPROVEMENTS]]
            entry[0] = counters[EVALUATIONS] + row - CANDIDATES + 1
            entry[1], entry[2] = counters[SOLVES], pool.cost[row]
            counters[IMPROVEMENTS] += 1


run_iterations = Loop(iterate)
