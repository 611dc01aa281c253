"""Convergence curves for MLflow, sampled at steps that all the runs of a problem share.

A step is a count of evaluations. MLflow averages a metric step by step, so runs that were logged
at their own steps would give a mean that jumps about.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from math import inf
from statistics import median_high

from stawdn.network import Problem
from stawdn.search.result import RunResult

Curve = list[tuple[int, float]]  # evaluations, and the value by then

# Twenty a decade, each rounded to two digits.
STEPS = sorted({round(float(f"{10 ** (k / 20):.2g}")) for k in range(20 * 18 + 1)})


def steps_to(evaluations: int) -> list[int]:
    """The steps up to and including the first that is not before `evaluations`."""
    return STEPS[: bisect_left(STEPS, evaluations) + 1]


def sampled(points: Sequence[tuple[int, float]], steps: Iterable[int], before: float) -> Curve:
    """The value in force at each step, which is `before` ahead of the first point.

    With no points, the curve is empty.
    """
    changes_at = [evaluations for evaluations, _ in points]
    values = [before, *(value for _, value in points)]
    return [(step, values[bisect_right(changes_at, step)]) for step in steps] if points else []


def median_curve(runs: Sequence[Sequence[tuple[int, float]]], steps: Sequence[int]) -> Curve:
    """The median of several runs at each step, from when more than half of them have a point."""
    curves = [dict(sampled(points, steps, inf)) for points in runs]
    medians = ((step, median_high(curve.get(step, inf) for curve in curves)) for step in steps)
    return [(step, median) for step, median in medians if median < inf] if runs else []


def cost_points(result: RunResult) -> Curve:
    """The cost of each new cheapest feasible design of a run."""
    return [(step.evaluations, step.cost) for step in result.improvements]


def run_curves(problem: Problem, result: RunResult, steps: Sequence[int]) -> dict[str, Curve]:
    """A run's cheapest feasible cost, penalised incumbent and hypervolume, by metric name.

    Until it has a feasible design, the dearest one's cost stands in: a run that joined its fellows'
    curves late would lift MLflow's mean.
    """
    first_objective = result.history[0][1] if result.history else 0.0
    return {
        "best_cost": sampled(cost_points(result), steps, problem.greatest_cost),
        "objective": sampled(result.history, steps, first_objective),
        "hypervolume": sampled(result.hypervolumes, steps, 0.0),
    }
