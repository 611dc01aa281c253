"""The 95% interval of a mean, for samples as skewed and tied as the costs of runs are."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

ALPHA = 0.05


class Interval(NamedTuple):
    value: float
    low: float | None
    high: float | None


def skewed_interval(values: ArrayLike, less: ArrayLike | None = None) -> Interval:
    """Of the mean of `values`, less that of an independent sample.

    It is Student's or Welch's, stretched to the side of the long tail by Hall's transformation
    (1992). Runs that all tie say nothing of how far the next may lie, and have no interval.
    """
    samples = [np.asarray(values, float), *([] if less is None else [-np.asarray(less, float)])]
    mean = float(sum(sample.mean() for sample in samples))
    if min(map(len, samples)) < 2 or not any(map(np.ptp, samples)):
        return Interval(mean, None, None)
    counts = np.array([len(sample) for sample in samples])
    variances = np.array([sample.var(ddof=1) for sample in samples]) / counts
    error = math.sqrt(variances.sum())
    freedom = 1 / ((variances / variances.sum()) ** 2 / (counts - 1)).sum()
    skew = sum((((s - s.mean()) / error) ** 3).sum() / len(s) ** 3 for s in samples)
    t = float(stdtrit(freedom, 1 - ALPHA / 2))

    def reach(skew: float) -> float:
        return max(t, 3 * (1 - float(np.cbrt(1 - skew * (t + skew / 6)))) / skew) if skew else t

    return Interval(mean, mean - error * reach(-skew), mean + error * reach(skew))
