"""Scores a run under each `tune.objective`. Lower is better, and no infeasible design can win."""

import numpy as np

from stawdn.tracking import Run


def cost_score(run: Run) -> float:
    """The cost of the run's feasible design.

    Without one, it is 1.01 to 2 times the dearest design's cost, rising with the violation. A run
    that failed scores twice that cost.
    """
    result = run.result
    if result is not None and result.cost is not None:
        return result.cost
    return _dearest(run) * (
        2.0 if result is None else 1.01 + 0.99 * result.violation / (1 + result.violation)
    )


def failure_score(run: Run, target: float) -> float:
    """0 for a run that reached the `target` cost, and 1 for any other."""
    return float(_evaluations_to(run, target) is None)


def evaluations_score(run: Run, target: float) -> float:
    """The share of the budget spent on reaching the target; a miss counts as twice the budget."""
    spent = _evaluations_to(run, target)
    return 2.0 if spent is None else spent / (run.configuration.spec.max_evaluations or spent)


def anytime_score(run: Run) -> float:
    """The mean of the cheapest feasible cost so far, over the logarithm of the evaluations.

    Until the first feasible design, the cost counts as 1.01 times the dearest design's.
    """
    if run.result is None or not run.result.improvements:
        return cost_score(run)
    steps = run.result.improvements
    end = max(run.configuration.spec.max_evaluations or run.result.evaluations, 2)
    edges = np.log(np.clip([1, *(step.evaluations for step in steps), end], 1, end))
    return float(np.diff(edges) @ [1.01 * _dearest(run), *(s.cost for s in steps)] / edges[-1])


def _dearest(run: Run) -> float:
    """The cost of the problem's dearest design; 1 if all are free."""
    return run.configuration.problem.greatest_cost or 1.0


def _evaluations_to(run: Run, target: float) -> int | None:
    """The evaluations until the cost came within 1 of `target`; None if it never did."""
    steps = run.result.improvements if run.result else ()
    return next((step.evaluations for step in steps if step.cost < target + 1), None)
