"""Annealing of whole designs on the solver: one-size steps, and up-and-down pairs along a path."""

import math
from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics.jit import helper, inlined
from stawdn.network.model import Floats, Ints
from stawdn.search.bridge import Loop, copy, score
from stawdn.search.context import Search, State
from stawdn.search.defaults import check_effort, default_pc, solve_effort
from stawdn.search.guided.branches import Branches
from stawdn.search.operators import Stream, between, uniform

COST, VIOLATION, PC, TEMPERATURE, COOLING, CHEAPEST, LEAST_VIOLATION = range(7)  # numbers
EVALUATIONS, SOLVES, END, FOUND = range(4)  # counters

_STRETCH_SECONDS = 0.05
_LAST_CHECKS = 3  # for which time is kept
_COLD = 0.02  # the last temperature, in typical steps
_ANOTHER, _OPPOSITE, _ANYWHERE = 0.6, 0.7, 0.2  # the chances for each further step of a candidate
_PC_STEP = 1.002  # a block; pc rises while the design is infeasible, and falls while it is not


class Chain(NamedTuple):
    options: Ints
    option_costs: Floats
    neighbour_start: Ints
    neighbours: Ints
    stream: Stream
    design: Ints
    numbers: Floats
    counters: Ints
    block: Ints
    cost: Floats
    violation: Floats
    allowance: Floats  # how much worse each candidate may be


class Polisher:
    def __init__(self, search: Search, branches: Branches) -> None:
        self._search, self.effort = search, 0.0
        problem, width = search.problem, search.evaluator.width
        self._chain = Chain(
            problem.option_counts,
            problem.option_costs,
            *_neighbours(branches),
            stream=search.rng.integers(2**64, size=1, dtype=np.uint64),
            design=np.zeros(len(problem.option_counts), dtype=np.int64),
            numbers=np.zeros(7),
            counters=np.zeros(4, dtype=np.int64),
            block=np.zeros((width, len(problem.option_counts)), dtype=np.int64),
            cost=np.zeros(width),
            violation=np.zeros(width),
            allowance=np.zeros(width),
        )

    def anneal(self, start: State, heat: float, candidates: int) -> None:
        """Cool from `heat` times the cost of a typical step, and offer each new best design."""
        search, chain = self._search, self._chain
        counters, numbers, each = chain.counters, chain.numbers, solve_effort(search.problem)
        rows, above = np.arange(len(start.design)), np.minimum(start.design + 1, chain.options - 1)
        step = np.abs(
            chain.option_costs[rows, above] - chain.option_costs[rows, np.maximum(above - 1, 0)]
        )
        chain.design[:] = start.design
        numbers[: COOLING + 1] = (
            start.cost,
            start.violation,
            default_pc(search.problem),
            heat * step.mean(),
            (_COLD / heat) ** (1 / candidates),
        )
        end, stretch = search.evaluations + candidates, max(int(_STRETCH_SECONDS / each), 8)
        found: list[State] = []
        check, loadings = check_effort(search.problem), search.evaluator.loadings
        deferring = len(search.problem.network.tanks.node) > 0 and search.evaluator.referee
        while search.evaluations < end:
            if not deferring or search.seconds_left < _LAST_CHECKS * check:
                self._offer(found)
            search.check()
            if search.evaluator.loadings is not loadings:  # more cases have come into focus
                loadings = search.evaluator.loadings
                (numbers[VIOLATION],) = search.evaluator.violations(chain.design[None], 1.0)
            assert search.best is not None
            _, numbers[CHEAPEST], numbers[LEAST_VIOLATION] = found[-1] if found else search.best
            counters[:] = 0, 0, min(stretch, end - search.evaluations, search.evaluations_left), -1
            try:
                _run_chain(search, chain)
            finally:
                search.evaluations += int(counters[EVALUATIONS])
                search.solves += int(counters[SOLVES])
                self.effort += counters[SOLVES] * each
            if (at := counters[FOUND]) >= 0:
                found.append(
                    State(chain.block[at].copy(), float(chain.cost[at]), float(chain.violation[at]))
                )
            if not deferring or search.evaluations_left <= 0 or not search.improvements:
                self._offer(found)
        self._offer(found)

    def _offer(self, found: list[State]) -> None:
        """A referee is slow, so it hears the best first, and then ever fewer of those before it."""
        search, back = self._search, 1
        while back <= len(found) and (back == 1 or found[-back].cost < search.cheapest):
            search.offer(found[-back], search.evaluations, search.solves)
            back += 1 + back // 2
        found.clear()


def _neighbours(branches: Branches) -> tuple[Ints, Ints]:
    """For each decision, those that share a node with it; or else the next one."""
    at_node: list[set[int]] = [set() for _ in branches.problem.network.node_ids]
    near: list[set[int]] = [set() for _ in branches.first]
    sized = [
        row
        for row in zip(branches.decision.tolist(), branches.start, branches.end, strict=True)
        if row[0] >= 0
    ]
    for decision, start, end in sized:
        at_node[start].add(decision)
        at_node[end].add(decision)
    for decision, start, end in sized:
        near[decision] |= (at_node[start] | at_node[end]) - {decision}
    lists = [sorted(own) or [(decision + 1) % len(near)] for decision, own in enumerate(near)]
    return np.cumsum([0, *map(len, lists)]), np.concatenate(lists)


@helper
def _advance(engine: Any, chain: Chain) -> None:
    """Metropolis steps, a block of candidates at a time, up to the end or to a new best design."""
    numbers, counters = chain.numbers, chain.counters
    while counters[EVALUATIONS] < counters[END] and counters[FOUND] < 0:
        objective, used = numbers[COST] + numbers[PC] * numbers[VIOLATION], 0
        while used < len(chain.block) and counters[EVALUATIONS] < counters[END]:
            chain.cost[used] = _propose(chain, chain.block[used])
            chain.allowance[used] = -numbers[TEMPERATURE] * math.log(1.0 - uniform(chain.stream))
            numbers[TEMPERATURE] *= numbers[COOLING]
            counters[EVALUATIONS] += 1
            if chain.cost[used] < objective + chain.allowance[used]:  # else its price rules it out
                used += 1
        score(engine, chain.block, used, 1.0, chain.violation)
        counters[SOLVES] += used

        accepted = -1
        for at in range(used):
            cost, violation = chain.cost[at], chain.violation[at]
            if (violation, cost) < (numbers[LEAST_VIOLATION], numbers[CHEAPEST]):
                numbers[LEAST_VIOLATION], numbers[CHEAPEST], counters[FOUND] = violation, cost, at
            if accepted < 0 and cost + numbers[PC] * violation < objective + chain.allowance[at]:
                accepted = at
        if accepted >= 0:
            copy(chain.block[accepted], chain.design)
            numbers[COST], numbers[VIOLATION] = chain.cost[accepted], chain.violation[accepted]
        factor = _PC_STEP if numbers[VIOLATION] > 0 else 1 / _PC_STEP
        numbers[PC] = min(max(numbers[PC] * factor, 1e-9), 1e30)


@inlined
def _propose(chain: Chain, design: Ints) -> float:
    """Step one pipe by a size, then perhaps others nearby. Gives the new cost."""
    copy(chain.design, design)
    place = between(chain.stream, 0, len(design) - 1)
    direction = 1 if design[place] == 0 or uniform(chain.stream) < 0.5 else -1
    cost = chain.numbers[COST] + _step(chain, design, place, direction)
    while uniform(chain.stream) < _ANOTHER:
        place = _along_a_path(chain, place)
        direction = -direction if uniform(chain.stream) < _OPPOSITE else direction
        cost += _step(chain, design, place, direction)
    return cost


@inlined
def _along_a_path(chain: Chain, place: int) -> int:
    if uniform(chain.stream) < _ANYWHERE:
        return between(chain.stream, 0, len(chain.design) - 1)
    for _ in range(between(chain.stream, 1, 3)):
        first, last = chain.neighbour_start[place], chain.neighbour_start[place + 1] - 1
        place = chain.neighbours[between(chain.stream, first, last)]
    return place


@inlined
def _step(chain: Chain, design: Ints, place: int, direction: int) -> float:
    before = design[place]
    design[place] = min(max(before + direction, 0), chain.options[place] - 1)
    return chain.option_costs[place, design[place]] - chain.option_costs[place, before]


_run_chain = Loop(_advance)
