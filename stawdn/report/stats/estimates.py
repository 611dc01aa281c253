"""Estimates from a sample of runs. Intervals are two-sided, at 95%.

For the mean of costs, which are skewed, see `stawdn.intervals.skewed_interval`.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import betaincinv, stdtrit

from stawdn.intervals import ALPHA, Interval


def mean_interval(values: np.typing.ArrayLike) -> Interval:
    """The mean with Student's t interval. A single value has no interval."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return Interval(float(sample.mean()), None, None)
    return t_interval(float(sample.mean()), float(sample.std(ddof=1)), len(sample))


def t_interval(mean: float, sd: float, count: int) -> Interval:
    """Student's t interval, from a sample's mean, standard deviation and size."""
    half = float(stdtrit(count - 1, 1 - ALPHA / 2) * sd / np.sqrt(count))
    return Interval(mean, mean - half, mean + half)


def share_interval(hits: int, count: int) -> Interval:
    """The proportion `hits / count`, with Clopper and Pearson's exact interval."""
    low = betaincinv(hits, count - hits + 1, ALPHA / 2) if hits else 0.0
    high = betaincinv(hits + 1, count - hits, 1 - ALPHA / 2) if hits < count else 1.0
    return Interval(hits / count, float(low), float(high))


def expected_running_time(
    to_target: Sequence[float | None], spent: Sequence[float]
) -> float | None:
    """The work of all runs, up to the target or their end, over the number that reached it.

    Args:
        to_target: The work in which each run reached the target; None where it did not.
        spent: All the work of each run, in the same unit.

    Returns:
        The work that one success costs, with restarts; None if no run reached the target.
    """
    hits = sum(work is not None for work in to_target)
    total = sum(end if work is None else work for work, end in zip(to_target, spent, strict=True))
    return total / hits if hits else None
