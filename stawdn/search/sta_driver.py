"""Runs the STA loop in short stretches, between which limits and Ctrl-C are heard."""

import math
from typing import Any, Protocol

import numpy as np

from stawdn import clock
from stawdn.network.model import Floats
from stawdn.search import sta_loop as loop
from stawdn.search.context import Search, State

_STRETCH_SECONDS = 0.02
_LONGEST_STRETCH = 100_000  # candidates
_GROWTH = 16  # from one stretch to the next, at most
_MEMORY = 2**15  # designs; a power of two
_SLOW_BATCH = 0.1  # s; beyond it, an iteration is too long to go without a look at the clock


class STASettings(Protocol):
    """What the driver reads of a `sta.STA`."""

    @property
    def se(self) -> int: ...
    @property
    def iterations(self) -> int | None: ...
    @property
    def rho(self) -> float: ...
    def schedule(self, first: int, count: int, search: Search) -> Floats: ...


def drive(sta: STASettings, search: Search) -> None:
    """The first Best is the fittest of SE random designs; the loop does the rest."""
    (pc,) = sta.schedule(0, 1, search)
    designs = search.random_designs(min(sta.se, search.evaluations_left))
    cost, violation = search.evaluate(designs, sta.rho)
    fittest = int((cost + pc * violation).argmin())
    start = State(designs[fittest], float(cost[fittest]), float(violation[fittest]))
    search.trace(start, pc)

    run, quick = _new_run(sta, search, start), search.seconds < _SLOW_BATCH
    done, stretch = 0, 1
    while sta.iterations is None or done < sta.iterations:
        search.check()
        count = stretch if sta.iterations is None else min(stretch, sta.iterations - done)
        schedule, objective, started = (
            sta.schedule(done, count, search),
            np.empty(count),
            clock.now(),
        )
        loadings = search.evaluator.loadings
        try:
            loop.run_iterations(search, run, schedule, objective, compiled=quick)
        finally:
            _report(run, search, objective[: run.counters[loop.ITERATIONS] - done])
        if search.evaluator.loadings is not loadings:
            _rejudge(run, search)
        done += count
        search.share_done = done / (sta.iterations or math.inf)
        affordable = int(stretch * _STRETCH_SECONDS / (clock.now() - started + 1e-9))
        affordable = 1 if search.evaluator.referee else affordable  # no clock may shape its cases
        stretch = max(1, min(affordable, _GROWTH * stretch, _LONGEST_STRETCH // (4 * sta.se)))


def _new_run(sta: STASettings, search: Search, start: State) -> loop.Run:
    problem, width = search.problem, search.evaluator.width
    states = [start] * (loop.CANDIDATES + sta.se)
    states[loop.CHEAPEST] = search.best or start
    design, cost, violation = (np.array(column) for column in zip(*states, strict=True))
    codes = np.random.default_rng(0).integers(-(2**63), 2**63, size=problem.option_costs.shape)
    fingerprint = np.bitwise_xor.reduce(codes[np.arange(len(codes)), design], axis=1)
    # One type for each setting, since the kernel is compiled for one signature.
    numbers: dict[str, Any] = {
        name: int(getattr(sta, name)) for name in ("se", "ma", "mb", "mc", "md")
    }
    numbers |= {name: float(getattr(sta, name)) for name in ("p1", "p2", "rho")}
    return loop.Run(
        settings=loop.Settings(
            **numbers,
            max_evaluations=int(search.evaluations + search.evaluations_left),
            options=problem.option_counts,
            option_costs=problem.option_costs,
        ),
        pool=loop.Pool(design, cost, violation, fingerprint),
        memory=loop.Memory(codes, np.zeros(_MEMORY, dtype=np.int64), np.full(_MEMORY, np.nan)),
        stream=search.rng.integers(2**64, size=1, dtype=np.uint64),
        counters=np.array([0, search.evaluations, search.solves, 0]),
        successes=np.zeros(len(loop.OPERATORS), dtype=np.int64),
        improvements=np.empty((max(_LONGEST_STRETCH // sta.se, 4), 3)),  # one a batch at most
        places=np.arange(len(start.design)),
        waiting=np.empty(sta.se, dtype=np.int64),
        block=np.empty((width, len(start.design)), dtype=np.int64),
        block_violation=np.empty(width),
    )


def _rejudge(run: loop.Run, search: Search) -> None:
    """More cases have come into focus, so what the loop knows of violations is out of date."""
    pool, best, rows = run.pool, search.best, slice(loop.CANDIDATES)
    assert best is not None
    run.memory.violation[:] = np.nan
    pool.design[loop.CHEAPEST], pool.cost[loop.CHEAPEST] = best.design, best.cost
    pool.violation[rows] = search.evaluator.violations(pool.design[rows], run.settings.rho)
    pool.violation[loop.CHEAPEST] = best.violation


def _report(run: loop.Run, search: Search, objective: Floats) -> None:
    """Hand the stretch's counts, improvements and incumbent to the search."""

    def state(row: int) -> State:
        pool = run.pool
        return State(pool.design[row].copy(), float(pool.cost[row]), float(pool.violation[row]))

    before, counters, cheapest = search.evaluations, run.counters, state(loop.CHEAPEST)
    search.solves = int(counters[loop.SOLVES])
    search.evaluations = max(int(counters[loop.EVALUATIONS]), search.solves)
    for evaluations, solves, cost in run.improvements[: counters[loop.IMPROVEMENTS]].tolist():
        search.offer(cheapest._replace(cost=cost), int(evaluations), int(solves))
        search.evaluations = max(search.evaluations, int(evaluations))  # a batch cut short
    counters[loop.IMPROVEMENTS] = 0
    search.offer(cheapest, search.evaluations, search.solves)
    for name, count in zip(loop.OPERATORS, run.successes.tolist(), strict=True):
        search.successes[name] = count

    def point(iteration: int) -> tuple[int, float]:
        evaluations = before + (iteration + 1) * len(loop.OPERATORS) * run.settings.se
        return min(evaluations, search.evaluations), float(objective[iteration])

    if len(objective):
        search.trace_many(len(objective), point)
        search.incumbent = (state(loop.BEST_STAR), float(objective[-1]))
