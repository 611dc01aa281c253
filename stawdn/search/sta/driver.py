"""Runs the STA's loop in short stretches, between which the budget and Ctrl-C are heard."""

from collections.abc import Callable

import numpy as np

from stawdn import clock
from stawdn.network import Floats
from stawdn.search.bridge import record
from stawdn.search.context import Search, State
from stawdn.search.sta import loop

_STRETCH_SECONDS = 0.02
_LONGEST_STRETCH = 100_000  # candidates
_GROWTH = 16  # from one stretch to the next, at most
_CACHED = 2**15  # designs; a power of two
_SLOW_BATCH = 0.1  # s; beyond it, an iteration is too long to go without a look at the clock


def run_in_stretches(
    search: Search,
    parameters: loop.STAParameters,
    iterations: int | None,
    schedule: Callable[[int, int, Search], Floats],
) -> None:
    """Start from the fittest of SE random designs, and iterate.

    Args:
        search: The run in progress.
        parameters: The paper's settings.
        iterations: With None, the run goes on until `search` raises `BudgetSpent`.
        schedule: `STA.schedule`, which gives the penalty coefficient of each iteration.
    """
    (pc,) = schedule(0, 1, search)
    designs = search.random_designs(min(parameters.se, search.evaluations_left))
    cost, violation = search.evaluate(designs, parameters.rho)
    fittest = int((cost + pc * violation).argmin())
    start = State(designs[fittest], float(cost[fittest]), float(violation[fittest]))
    search.trace(start, pc)

    work = _new_workspace(search, parameters, start)
    is_quick = search.seconds < _SLOW_BATCH
    done, stretch = 0, 1  # iterations
    while iterations is None or done < iterations:
        search.check()
        count = stretch if iterations is None else min(stretch, iterations - done)
        started = clock.now()
        pcs, objective = schedule(done, count, search), np.empty(count)  # by iteration
        evaluator = search.evaluator
        try:
            loop.run_iterations(search, work, pcs, objective, compiled=is_quick)
        finally:
            _report(work, search, objective[: work.counters["iterations"] - done])
        if search.evaluator is not evaluator:
            _rejudge(work, search)
        done += count
        search.share_done = done / (iterations or np.inf)
        affordable = int(stretch * _STRETCH_SECONDS / (clock.now() - started + 1e-9))
        longest = min(affordable, _GROWTH * stretch, _LONGEST_STRETCH // (4 * parameters.se))
        # Rechecks add cases between stretches, and the clock must not decide when.
        stretch = 1 if search.rechecks else max(longest, 1)


def _new_workspace(
    search: Search, parameters: loop.STAParameters, start: State
) -> loop.STAWorkspace:
    """The loop's arrays, with Best and Best* at `start`."""
    problem, width = search.problem, search.evaluator.width
    states = [start] * (loop.CANDIDATES + parameters.se)
    states[loop.CHEAPEST] = search.best or start
    design, cost, violation = map(np.array, zip(*states, strict=True))
    codes = np.random.default_rng(0).integers(-(2**63), 2**63, size=problem.option_costs.shape)
    return loop.STAWorkspace(
        parameters=parameters,
        max_evaluations=int(search.evaluations + search.evaluations_left),
        option_counts=problem.option_counts,
        option_costs=problem.option_costs,
        stored=loop.StoredDesigns(
            design,
            cost,
            violation,
            fingerprint=np.bitwise_xor.reduce(codes[np.arange(len(codes)), design], axis=1),
        ),
        cache=loop.ViolationCache(
            codes, np.zeros(_CACHED, np.int64), np.full(_CACHED, np.nan), np.zeros(_CACHED)
        ),
        stream=search.rng.integers(2**64, size=1, dtype=np.uint64),
        counters=record(loop.COUNTERS, evaluations=search.evaluations, solves=search.solves),
        successes=np.zeros(len(loop.OPERATORS), dtype=np.int64),
        # Each transformation's batch adds one at most.
        improvements=np.empty(max(_LONGEST_STRETCH // parameters.se, 4), loop.IMPROVEMENT),
        places=np.arange(len(start.design)),
        waiting=np.empty(parameters.se, dtype=np.int64),
        block=np.empty((width, len(start.design)), dtype=np.int64),
        block_enough=np.zeros(width),
        block_energy=np.zeros(width),
        block_violation=np.empty(width),
    )


def _rejudge(work: loop.STAWorkspace, search: Search) -> None:
    """Solve the stored designs again, now that more fire or outage cases count."""
    stored, best, rows = work.stored, search.best, slice(loop.CANDIDATES)
    assert best is not None
    work.cache.violation[:] = np.nan
    stored.design[loop.CHEAPEST], stored.cost[loop.CHEAPEST] = best.design, best.cost
    stored.violation[rows] = search.evaluator.violations(stored.design[rows], work.parameters.rho)
    stored.violation[loop.CHEAPEST] = best.violation


def _report(work: loop.STAWorkspace, search: Search, objective: Floats) -> None:
    """Hand a stretch's counts and improvements to the search, with f(Best*) by iteration."""
    counters, cheapest = work.counters, _state(work.stored, loop.CHEAPEST)
    before = search.evaluations
    search.solves = int(counters["solves"])
    search.evaluations = max(int(counters["evaluations"]), search.solves)
    for evaluations, solves, cost in work.improvements[: counters["improvements"]].tolist():
        search.offer(cheapest._replace(cost=cost), evaluations, solves)
        search.evaluations = max(search.evaluations, evaluations)  # a batch cut short
    counters["improvements"] = 0
    search.offer(cheapest, search.evaluations, search.solves)
    for name, count in zip(loop.OPERATORS, work.successes.tolist(), strict=True):
        search.successes[name] = count

    def point(iteration: int) -> tuple[int, float]:
        """The evaluations and the objective after one of the stretch's iterations."""
        evaluations = before + (iteration + 1) * len(loop.OPERATORS) * work.parameters.se
        return min(evaluations, search.evaluations), float(objective[iteration])

    if len(objective):
        search.trace_many(len(objective), point)
        search.incumbent = (_state(work.stored, loop.BEST_STAR), float(objective[-1]))


def _state(stored: loop.StoredDesigns, row: int) -> State:
    """A copy of one stored design, with its cost and violation."""
    return State(stored.design[row].copy(), float(stored.cost[row]), float(stored.violation[row]))
