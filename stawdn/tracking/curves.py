"""Curves at steps that all runs share, since MLflow averages a metric step by step."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from math import inf
from statistics import median_high

Curve = list[tuple[int, float]]

# Twenty a decade, of two digits.
STEPS = sorted({round(float(f"{10 ** (k / 20):.2g}")) for k in range(20 * 18 + 1)})


def steps_to(evaluations: int) -> list[int]:
    """Up to the first step that is not before `evaluations`."""
    return STEPS[: bisect_left(STEPS, evaluations) + 1]


def sampled(points: Sequence[tuple[int, float]], steps: Iterable[int], before: float) -> Curve:
    """The value in force at each step; `before` ahead of the first point. No points, no curve."""
    places, values = [at for at, _ in points], [before, *(value for _, value in points)]
    return [(step, values[bisect_right(places, step)]) for step in steps] if points else []


def median_curve(runs: Sequence[Sequence[tuple[int, float]]], steps: Sequence[int]) -> Curve:
    """It starts once more than half of the runs have a point."""
    curves = [sampled(points or [(0, inf)], steps, inf) for points in runs]
    medians = (
        (points[0][0], median_high(value for _, value in points))
        for points in zip(*curves, strict=True)
    )
    return [(step, value) for step, value in medians if value < inf]
