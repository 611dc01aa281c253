"""How two samples of scores differ: by how much, and whether there are runs enough to tell."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from stawdn.intervals import ALPHA, Interval, skewed_interval

FEWEST_TO_EQUATE = 10  # runs; fewer may all have missed a rare bad result
_POWER = 0.8  # the chance that the seeds asked for settle the question

# How one sample stands against another. Lower scores are better.
Standing = Literal["better", "worse", "equivalent", "too few runs to tell"]


class Difference(NamedTuple):
    """How a first sample differs from a second.

    Attributes:
        size: The first's mean less the second's.
        verdict: How the first stands.
        seeds: About how many seeds would settle the verdict; None where it is settled.
    """

    size: Interval
    verdict: Standing
    seeds: int | None


def difference(
    first: Mapping[int, float],
    second: Mapping[int, float],
    lean: int,
    margin: float,
    alpha: float,
    *,
    scale: float = 1.0,
) -> Difference:
    """Compare the means of two samples; in pairs, if they have the same seeds.

    One is better only where a rank test and the interval of the means agree.

    Args:
        first: Scores by seed.
        second: Likewise.
        lean: -1 if a rank test finds the first significantly lower, 1 if higher, and else 0.
        margin: The difference within which the means count as equivalent.
        alpha: The significance level of that rank test.
        scale: What to divide the scores by, so that the size and the margin are shares of it.
    """
    a, b = np.array([*first.values()]) / scale, np.array([*second.values()]) / scale
    if first.keys() == second.keys():
        paired = a - np.array([second[seed] for seed in first]) / scale
        size, variance = skewed_interval(paired), paired.var(ddof=1)
    else:
        size, variance = skewed_interval(a, b), a.var(ddof=1) + b.var(ddof=1)
    low, high = (size.value if end is None else end for end in (size.low, size.high))
    runs = min(len(a), len(b))
    if lean * low > 0 and lean * high > 0:
        return Difference(size, "better" if lean < 0 else "worse", None)
    if max(-low, high) < margin and runs >= FEWEST_TO_EQUATE:
        return Difference(size, "equivalent", None)
    gap = abs(size.value)
    needed = min(_sample_size(variance, gap, alpha), _sample_size(variance, margin - gap, ALPHA))
    needed = max(1.2 * needed, 1.5 * runs, FEWEST_TO_EQUATE)  # rank tests need a few more
    step = 10 ** max(int(math.log10(needed)) - 1, 1)  # round up to two digits, and to tens
    return Difference(size, "too few runs to tell", step * math.ceil(needed / step))


def _sample_size(variance: float, distance: float, alpha: float) -> float:
    """The seeds that show a mean to be `distance` from a bound, by the normal approximation."""
    z = float(ndtri(_POWER) - ndtri(alpha / 2))
    return variance * (z / distance) ** 2 if distance > 0 else math.inf
