"""Polishing: simulated annealing of whole designs, on the hydraulic solver.

A candidate has one pipe a size larger or smaller, and often others nearby moved the opposite way.
`Polisher` runs the kernel `_advance` in short stretches, between which the budget is heard.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import WIDTH, helper, inlined
from stawdn.network import Floats, Ints
from stawdn.search.bridge import SearchKernel, always_compiled, copy, record, score
from stawdn.search.context import Search, State
from stawdn.search.defaults import check_effort, default_pc, solve_effort
from stawdn.search.guided.branches import Branches
from stawdn.search.neighbourhood import adjacent_decisions
from stawdn.search.sta.operators import Stream, between, uniform

_NUMBERS = np.dtype(
    [
        ("cost", "f8"),  # of the present design's pipes
        ("energy", "f8"),
        ("violation", "f8"),
        ("pc", "f8"),  # the cost of a unit of violation
        ("pc_step", "f8"),  # a block; pc rises while the design is infeasible, and else falls
        ("takes_fittest", "?"),
        ("temperature", "f8"),  # in units of cost
        ("cooling", "f8"),  # the factor on the temperature, for each candidate
        ("best_cost", "f8"),  # of the search's best design, which a find must beat
        ("best_violation", "f8"),
    ]
)
_COUNTERS = np.dtype(
    [
        ("evaluations", "i8"),  # in this stretch
        ("solves", "i8"),
        ("end", "i8"),  # the evaluations at which the stretch ends
        ("found", "i8"),  # the row of `block` that holds a new best design, or -1
    ]
)

_STRETCH_SECONDS = 0.05
_LAST_CHECKS = 3  # by EPANET, for which time is kept
_COLD = 0.02  # the last temperature, in typical steps
_ANOTHER, _OPPOSITE, _ANYWHERE = 0.6, 0.7, 0.2  # the chances for each further step of a candidate


class AnnealingChain(NamedTuple):
    """All that the kernel reads and changes. A block is the candidates that are solved together."""

    options: Ints  # (decision,); how many each has
    option_costs: Floats  # (decision, option)
    neighbour_start: Ints  # with `neighbours`, as `adjacent_decisions` gives them
    neighbours: Ints
    stream: Stream
    design: Ints  # (decision,); the present design
    numbers: np.void  # a record of `_NUMBERS`
    counters: np.void  # a record of `_COUNTERS`
    block: Ints  # (engine's width, decision)
    cost: Floats  # (engine's width,); of the pipes of each candidate in the block
    violation: Floats  # (engine's width,)
    allowance: Floats  # (engine's width,); how much worse than the present design each may be
    energy: Floats = np.zeros(WIDTH)  # (engine's width,); the cost of each one's pumping
    enough: Floats = np.zeros(WIDTH)  # (engine's width,); the violation that rules each one out


class Polisher:
    """Anneals whole designs, and offers the search each new best one.

    Attributes:
        effort: The estimated seconds of its solves so far.
    """

    def __init__(self, search: Search, branches: Branches) -> None:
        self._search, self._tactics, self.effort = search, branches.tactics, 0.0
        problem, width = branches.problem, search.evaluator.width
        self._chain = AnnealingChain(
            problem.option_counts,
            problem.option_costs,
            *adjacent_decisions(problem, lone_gets_next=True),
            stream=search.rng.integers(2**64, size=1, dtype=np.uint64),
            design=np.zeros(len(problem.option_counts), dtype=np.int64),
            numbers=record(_NUMBERS),
            counters=record(_COUNTERS),
            block=np.zeros((width, len(problem.option_counts)), dtype=np.int64),
            cost=np.zeros(width),
            energy=np.zeros(width),
            enough=np.zeros(width),
            violation=np.zeros(width),
            allowance=np.zeros(width),
        )

    def anneal(self, start: State, heat: float, candidates: int) -> None:
        """Try `candidates` designs from `start`, cooling from `heat` times a typical step."""
        search, pipes = self._search, self._search.problem.cost(start.design)
        numbers = record(
            _NUMBERS,
            cost=pipes,
            energy=start.cost - pipes,
            violation=start.violation,
            pc=default_pc(search.problem),
            pc_step=self._tactics.pc_step,
            takes_fittest=self._tactics.takes_fittest,
            temperature=heat * self._typical_step(start.design),
            cooling=(_COLD / heat) ** (1 / candidates),
        )
        chain = self._chain._replace(design=start.design.astype(np.int64), numbers=numbers)
        end = search.evaluations + candidates
        found: list[State] = []  # ever better designs, which the search has not been offered yet
        check, evaluator = check_effort(search.problem), search.evaluator
        deferring = len(search.problem.network.tanks.node) > 0 and search.rechecks
        while search.evaluations < end:
            if not deferring or search.seconds_left < _LAST_CHECKS * check:
                self._offer(found)
            search.check()
            if search.evaluator is not evaluator:  # more fire or outage cases count now
                evaluator = search.evaluator
                (numbers["violation"],) = evaluator.violations(chain.design[None], 1.0)
            assert search.best is not None
            _, numbers["best_cost"], numbers["best_violation"] = found[-1] if found else search.best
            self._run_stretch(chain, min(end - search.evaluations, search.evaluations_left), found)
            if not deferring or search.evaluations_left <= 0 or not search.improvements:
                self._offer(found)
        self._offer(found)

    def _typical_step(self, design: Ints) -> float:
        """The mean cost of moving one decision of a design by a size."""
        decisions, costs = np.arange(len(design)), self._chain.option_costs
        above = np.minimum(design + 1, self._chain.options - 1)
        return np.abs(costs[decisions, above] - costs[decisions, np.maximum(above - 1, 0)]).mean()

    def _run_stretch(self, chain: AnnealingChain, most: int, found: list[State]) -> None:
        """Try up to `most` candidates, and count them. A new best design is added to `found`."""
        each = solve_effort(self._search.problem)
        counters = record(_COUNTERS, end=min(max(int(_STRETCH_SECONDS / each), 8), most), found=-1)
        try:
            _run_chain(self._search, chain._replace(counters=counters))
        finally:
            self._search.evaluations += int(counters["evaluations"])
            self._search.solves += int(counters["solves"])
            self.effort += counters["solves"] * each
        if (at := counters["found"]) >= 0:
            cost = float(chain.cost[at] + chain.energy[at])
            found.append(State(chain.block[at].copy(), cost, float(chain.violation[at])))

    def _offer(self, found: list[State]) -> None:
        """Offer the search the designs in `found`, and empty it.

        A recheck is slow, so the best is offered first, and then ever fewer of those before it.
        """
        search, back = self._search, 1
        while back <= len(found) and (back == 1 or found[-back].cost < search.cheapest):
            search.offer(found[-back], search.evaluations, search.solves)
            back += 1 + back // 2
        found.clear()


@helper
def _advance(engine: Any, chain: AnnealingChain) -> None:
    """Take Metropolis steps, a block of candidates at a time, until the end or a new best design.

    With f = cost + pc · violation, T the temperature and u a random number in (0, 1], a candidate
    is acceptable if f(candidate) < f(present) - T ln u. The first such of a block, or the one that
    passes by most, becomes the present design.
    """
    numbers, counters = chain.numbers, chain.counters
    while counters["evaluations"] < counters["end"] and counters["found"] < 0:
        objective = numbers["cost"] + numbers["energy"] + numbers["pc"] * numbers["violation"]
        used = _fill_block(chain, objective)
        score(engine, chain.block, used, 1.0, chain.violation, chain.energy, chain.enough)
        counters["solves"] += used

        accepted, greatest = -1, 0.0
        for at in range(used):
            if math.isnan(chain.energy[at]):  # it was given up
                continue
            cost, violation = chain.cost[at] + chain.energy[at], chain.violation[at]
            if (violation, cost) < (numbers["best_violation"], numbers["best_cost"]):
                numbers["best_violation"], numbers["best_cost"] = violation, cost
                counters["found"] = at
            spare = (objective + chain.allowance[at]) - (cost + numbers["pc"] * violation)
            if spare > greatest and (accepted < 0 or numbers["takes_fittest"]):
                accepted, greatest = at, spare
        if accepted >= 0:
            copy(chain.block[accepted], chain.design)
            numbers["cost"], numbers["energy"] = chain.cost[accepted], chain.energy[accepted]
            numbers["violation"] = chain.violation[accepted]
        factor = numbers["pc_step"] if numbers["violation"] > 0 else 1 / numbers["pc_step"]
        numbers["pc"] = min(max(numbers["pc"] * factor, 1e-9), 1e30)


@always_compiled
def _fill_block(chain: AnnealingChain, objective: float) -> int:
    """Fill the block with candidates that their pipes' cost does not rule out; gives how many."""
    used = 0
    while used < len(chain.block) and chain.counters["evaluations"] < chain.counters["end"]:
        chain.cost[used] = _propose(chain, chain.block[used])
        chain.allowance[used] = -chain.numbers["temperature"] * math.log(1 - uniform(chain.stream))
        chain.numbers["temperature"] *= chain.numbers["cooling"]
        chain.counters["evaluations"] += 1
        if chain.cost[used] < objective + chain.allowance[used]:
            room = objective + chain.allowance[used] - chain.cost[used]
            chain.enough[used] = max(room / chain.numbers["pc"], chain.numbers["best_violation"])
            used += 1
    return used


@inlined
def _propose(chain: AnnealingChain, design: Ints) -> float:
    """Write a candidate to `design`: one pipe a size away, and perhaps others. Gives its cost."""
    copy(chain.design, design)
    decision = between(chain.stream, 0, len(design) - 1)
    direction = 1 if design[decision] == 0 or uniform(chain.stream) < 0.5 else -1
    cost = chain.numbers["cost"] + _step(chain, design, decision, direction)
    while uniform(chain.stream) < _ANOTHER:
        decision = _along_a_path(chain, decision)
        direction = -direction if uniform(chain.stream) < _OPPOSITE else direction
        cost += _step(chain, design, decision, direction)
    return cost


@inlined
def _along_a_path(chain: AnnealingChain, decision: int) -> int:
    """A random decision one to three pipes from this one, or now and then anywhere."""
    if uniform(chain.stream) < _ANYWHERE:
        return between(chain.stream, 0, len(chain.design) - 1)
    for _ in range(between(chain.stream, 1, 3)):
        first, last = chain.neighbour_start[decision], chain.neighbour_start[decision + 1] - 1
        decision = chain.neighbours[between(chain.stream, first, last)]
    return decision


@inlined
def _step(chain: AnnealingChain, design: Ints, decision: int, direction: int) -> float:
    """Move a decision a size up (1) or down (-1), within its catalogue; gives the added cost."""
    before = design[decision]
    design[decision] = min(max(before + direction, 0), chain.options[decision] - 1)
    return chain.option_costs[decision, design[decision]] - chain.option_costs[decision, before]


_run_chain = SearchKernel(_advance)
