"""One run: a problem, an algorithm and a seed in, a result out."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from stawdn.errors import InputError, check_range
from stawdn.hydraulics import (
    EpanetEvaluator,
    HeadLoss,
    assess_file,
    assess_pipes,
    beside_epanet,
    make_evaluator,
)
from stawdn.network import Problem
from stawdn.network.statement import load_problem
from stawdn.search.context import Algorithm, Search
from stawdn.search.function import FunctionAlgorithm, is_function
from stawdn.search.result import RunResult
from stawdn.search.snapshots import Snapshot, watching
from stawdn.search.supervision.fallback import fallback_notes
from stawdn.search.supervision.file_check import confirmed
from stawdn.search.supervision.front import checked_points, final_front
from stawdn.search.supervision.supervisor import supervise


def solve(
    problem: Problem | str | Path,
    algorithm: Algorithm | Callable[..., object],
    seed: int = 0,
    *,
    headloss: str | HeadLoss = "epanet",
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    on_snapshot: Callable[[Snapshot], None] | None = None,
) -> RunResult:
    """Run an algorithm once. Without a `time_limit`, the seed fixes the result.

    For the guided STA, that holds only on one kind of processor.

    Args:
        problem: A `Problem`, or what `load_problem` takes: a name or a YAML file.
        algorithm: Such as `STA(se=8, iterations=200, pc=2e4)`, or a function of a `Search`.
        seed: A whole number from 0.
        headloss: "epanet", "hw_10_6744", "hw_10_5088" or a `HeadLoss`.
        max_evaluations: The most candidates to consider.
        time_limit: The most seconds to search for.
        on_snapshot: Is given the best design so far every few seconds, from another thread.

    Returns:
        The best design, its cost, the work done, and EPANET's assessment of its file.

    Raises:
        InputError: If the problem, the algorithm or a budget is not valid.

    Example:
        >>> from stawdn import STA
        >>> solve("two_loop", STA(se=8, iterations=200, pc=2e4), seed=1).evaluations
        6408
    """
    check_budget(seed, max_evaluations, time_limit)
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    algorithm = fit(algorithm, problem, max_evaluations, time_limit)
    evaluator = _engines.chosen(problem, HeadLoss.named(headloss))
    search, counted = Search(evaluator, seed, max_evaluations, time_limit), evaluator.counts.copy()
    with watching(search, on_snapshot):
        notes, warnings = supervise(algorithm, search)
        unsettled = (evaluator.counts - counted)["unsettled"]
        return _result(search, notes, warnings, unsettled)


def check_budget(seed: int, max_evaluations: int | None, time_limit: float | None) -> None:
    """Raise `InputError` if a seed or a budget is out of range."""
    check_range("seed", seed, 0, whole=True)
    if max_evaluations is not None:
        check_range("max_evaluations", max_evaluations, 1, 1e18, whole=True)
    if time_limit is not None:
        check_range("time_limit", time_limit, 1e-3)


def fit(
    algorithm: Any, problem: Problem, max_evaluations: int | None, time_limit: float | None
) -> Algorithm:
    """The algorithm with the settings that it derives from the problem and the budget filled in."""
    if is_function(algorithm):
        return FunctionAlgorithm(algorithm)
    if not callable(getattr(algorithm, "run", None)) or isinstance(algorithm, type):
        raise InputError(
            f"{algorithm!r} is not an algorithm. Give an object with a run(search) method, "
            "such as stawdn.STA(), or a function of search."
        )
    derive = getattr(algorithm, "for_problem", None)
    return derive(problem, max_evaluations, time_limit) if derive else algorithm


class _Engines(threading.local):
    """Each thread's latest evaluators. Laying out a network can take longer than a short search."""

    def __init__(self) -> None:
        self.chosen = lru_cache(4)(make_evaluator)
        self.epanet = lru_cache(4)(EpanetEvaluator)


_engines = _Engines()


def _result(search: Search, notes: list[str], warnings: list[str], unsettled: int) -> RunResult:
    """Have EPANET check what a search has found, and gather it as plain values."""
    seconds, best, evaluator = search.seconds, search.best, search.evaluator
    if best is None:
        raise InputError(
            "The algorithm evaluated no design. Call search.evaluate or search.objective in it."
        )
    final, objective = search.incumbent or (best, best.cost)
    if evaluator.verdict.leeway and best.violation == 0:
        notes.append(
            "The search found no design that avoids these warnings, so it met your limits and kept "
            "the shortfall small. A longer search may do better."
        )
    points = (
        []
        if search.front is None
        else checked_points(search, _engines.epanet(search.problem), notes, warnings)
    )
    best = search.best or best
    if unsettled:
        notes.append(
            f"{unsettled:,} solves did not settle in the compiled solver, and went to EPANET."
        )
    if evaluator.headloss.omega is None:
        best, epanets = confirmed(search, best, notes)
        assessment = epanets
    else:  # another formula decides, and only a design that is written has its file checked
        pipes = search.problem.pipework(best.design)
        epanets = assess_file(_engines.epanet(search.problem).preview(pipes))
        assessment = beside_epanet(assess_pipes(evaluator, pipes), epanets)
    front, hypervolumes = ((), ()) if search.front is None else final_front(search, points, best)
    return RunResult(
        design=tuple(best.design.tolist()),
        feasible=best.violation == 0,
        cost=best.cost if best.violation == 0 else None,
        violation=best.violation,
        final_design=tuple(final.design.tolist()),
        final_objective=float(objective),
        final_feasible=bool(final.violation == 0),
        evaluations=search.evaluations,
        solves=search.solves,
        programmes=search.programmes,
        seconds=seconds,
        improvements=tuple(search.improvements),
        history=tuple(search.history()),
        successes=dict(search.successes),
        engine=evaluator.engine,
        assessment=replace(
            assessment,
            notes=(*fallback_notes(search, best.design), *notes, *assessment.notes),
            warnings=(*assessment.warnings, *warnings),
        ),
        epanet_feasible=epanets.feasible,
        epanet_margin=epanets.tightest_margin,
        unsettled=unsettled,
        front=front,
        hypervolumes=hypervolumes,
    )
