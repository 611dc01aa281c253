"""One run: a problem, an algorithm and a seed in, a result out."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from stawdn.errors import InputError, check_range
from stawdn.hydraulics.assessment import EPANET_TOLERANCE, assess_pipes
from stawdn.hydraulics.epanet_engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import Evaluator, make_evaluator
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.network.problem import Problem
from stawdn.network.statement import load_problem
from stawdn.search.context import Algorithm, BudgetSpent, Search
from stawdn.search.result import RunResult


def solve(
    problem: Problem | str | Path,
    algorithm: Algorithm,
    seed: int = 0,
    *,
    headloss: str | HeadLoss = "epanet",
    max_evaluations: int | None = None,
    time_limit: float | None = None,
) -> RunResult:
    """Run an algorithm once. Without a `time_limit`, the seed fixes the result.

    Args:
        problem: A `Problem`, or what `load_problem` takes: a bundled name or a YAML file.
        algorithm: Such as `STA(se=8, iterations=200, pc=2e4)`.
        seed: A whole number from 0.
        headloss: "epanet", "hw_10_6744", "hw_10_5088" or a `HeadLoss`.
        max_evaluations: The most candidates to consider.
        time_limit: The most seconds to search for.

    Example:
        >>> from stawdn import STA
        >>> solve("two_loop", STA(se=8, iterations=200, pc=2e4), seed=1).evaluations
        6408
    """
    check_budget(seed, max_evaluations, time_limit)
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    algorithm = fit(algorithm, problem, max_evaluations, time_limit)
    evaluator, referee = _local.engines(problem, HeadLoss.named(headloss))
    search = Search(evaluator, seed, max_evaluations, time_limit)
    with suppress(BudgetSpent):
        algorithm.run(search)
    return _result(search, referee)


def check_budget(seed: int, max_evaluations: int | None, time_limit: float | None) -> None:
    check_range("seed", seed, 0, whole=True)
    if max_evaluations is not None:
        check_range("max_evaluations", max_evaluations, 1, 1e18, whole=True)
    if time_limit is not None:
        check_range("time_limit", time_limit, 1e-3)


def fit(
    algorithm: Algorithm, problem: Problem, max_evaluations: int | None, time_limit: float | None
) -> Algorithm:
    """The algorithm with the settings that it derives from the problem and the budget filled in."""
    if not callable(getattr(algorithm, "run", None)) or isinstance(algorithm, type):
        raise InputError(
            f"{algorithm!r} is not an algorithm. Give an object with a run(search) method, "
            "such as stawdn.STA()."
        )
    derive = getattr(algorithm, "for_problem", None)
    return derive(problem, max_evaluations, time_limit) if derive else algorithm


def _engines(problem: Problem, headloss: HeadLoss) -> tuple[Evaluator, Evaluator]:
    evaluator = make_evaluator(problem, headloss)
    return evaluator, evaluator if evaluator.engine == "epanet" else EpanetEvaluator(problem)


class _Local(threading.local):
    """Engines outlive a run, since laying out a network can take longer than a short search."""

    def __init__(self) -> None:
        self.engines: Callable[..., tuple[Evaluator, Evaluator]] = lru_cache(4)(_engines)


_local = _Local()


def _result(search: Search, referee: Evaluator) -> RunResult:
    seconds, best = search.seconds, search.best
    if best is None:
        raise InputError(
            "The algorithm evaluated no design. Call search.evaluate in its run method."
        )
    final, objective = search.incumbent or (best, best.cost)
    pipes = search.problem.pipework(best.design)
    verdict = assess_pipes(referee, pipes, EPANET_TOLERANCE)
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
        engine=search.evaluator.engine,
        assessment=assess_pipes(search.evaluator, pipes),
        epanet_feasible=verdict.feasible,
        epanet_margin=verdict.tightest_margin,
    )
