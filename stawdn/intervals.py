"""The 95% interval of a mean, for samples as skewed and tied as the costs of runs are."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

ALPHA = 0.05  # the level of every test, and what an interval leaves out


class Interval(NamedTuple):
    """An estimate, with the ends of its 95% confidence interval; None where there is none."""

    value: float
    low: float | None
    high: float | None


def skewed_interval(
    values: np.typing.ArrayLike, less: np.typing.ArrayLike | None = None
) -> Interval:
    """The mean of a sample, or the difference of two means, with its 95% interval.

    It is Student's or Welch's interval, stretched to the side of the long tail by Hall's
    transformation (1992).

    Args:
        values: The sample.
        less: An independent sample whose mean is subtracted.

    Returns:
        An interval without ends if a sample has under two values, or if all values tie: runs that
        tie say nothing of how far the next may lie.
    """
    samples = [np.asarray(values, float), *([] if less is None else [-np.asarray(less, float)])]
    mean = float(sum(sample.mean() for sample in samples))
    if min(map(len, samples)) < 2 or not any(map(np.ptp, samples)):
        return Interval(mean, None, None)
    counts = np.array([len(sample) for sample in samples])
    variances = np.array([sample.var(ddof=1) for sample in samples]) / counts
    error = float(np.sqrt(variances.sum()))
    freedom = 1 / ((variances / variances.sum()) ** 2 / (counts - 1)).sum()
    skew = sum((((s - s.mean()) / error) ** 3).sum() / len(s) ** 3 for s in samples)
    t = float(stdtrit(freedom, 1 - ALPHA / 2))

    def reach(skew: float) -> float:
        """How many standard errors the interval reaches upwards; never fewer than Student's."""
        # Hall's 3 (1 - root) / skew, in a form that holds where the skew is only rounding error.
        root = float(np.cbrt(1 - skew * (t + skew / 6)))
        return max(t, 3 * (t + skew / 6) / (1 + root + root**2))

    return Interval(mean, mean - error * reach(-skew), mean + error * reach(skew))
