"""One number for a run, lower being better, that no infeasible design can win."""

from stawdn.study.outcome import Outcome


def cost_score(outcome: Outcome) -> float:
    """The feasible cost. Without one, more than the dearest design costs, rising with violation."""
    result = outcome.result
    if result is not None and result.cost is not None:
        return result.cost
    dearest = float(outcome.job.configuration.problem.option_costs.max(axis=1).sum()) or 1.0
    return dearest * (
        2.0 if result is None else 1.01 + 0.99 * result.violation / (1 + result.violation)
    )


def failure_score(outcome: Outcome, target: float) -> float:
    """0 for a run that reached the target, and 1 for any other."""
    return float(_evaluations_to(outcome, target) is None)


def evaluations_score(outcome: Outcome, target: float) -> float:
    """The share of the budget spent on reaching the target; a miss counts as twice the budget."""
    spent = _evaluations_to(outcome, target)
    return (
        2.0 if spent is None else spent / (outcome.job.configuration.spec.max_evaluations or spent)
    )


def _evaluations_to(outcome: Outcome, target: float) -> int | None:
    steps = outcome.result.improvements if outcome.result else ()
    return next((step.evaluations for step in steps if step.cost < target + 1), None)
