"""Intervals and tests. Intervals are two-sided, at 95%."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, fdtrc, stdtrit

from stawdn.intervals import ALPHA, Interval


class Paired(NamedTuple):
    """A challenger against a baseline on the same seeds; lower scores are better."""

    difference: Interval  # of the means: challenger minus baseline
    effect: float  # the matched rank-biserial correlation: 1 where the challenger always wins
    p: float

    @property
    def better(self) -> bool:
        return self.p < ALPHA and self.effect > 0 and self.difference.value < 0


def mean_interval(values: ArrayLike) -> Interval:
    """The mean with Student's t interval."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return Interval(float(sample.mean()), None, None)
    return t_interval(float(sample.mean()), float(sample.std(ddof=1)), len(sample))


def t_interval(mean: float, sd: float, count: int) -> Interval:
    half = float(stdtrit(count - 1, 1 - ALPHA / 2)) * sd / math.sqrt(count)
    return Interval(mean, mean - half, mean + half)


def share_interval(hits: int, count: int) -> Interval:
    """A proportion with Clopper and Pearson's exact interval."""
    low = betaincinv(hits, count - hits + 1, ALPHA / 2) if hits else 0.0
    high = betaincinv(hits + 1, count - hits, 1 - ALPHA / 2) if hits < count else 1.0
    return Interval(hits / count, float(low), float(high))


def expected_running_time(
    to_target: Sequence[float | None], spent: Sequence[float]
) -> float | None:
    """The work of all runs up to the target or their end, for each run that reached it."""
    hits = sum(work is not None for work in to_target)
    total = sum(end if work is None else work for work, end in zip(to_target, spent, strict=True))
    return total / hits if hits else None


def holm(p_values: Sequence[float], family: int | None = None) -> list[float]:
    """Holm's adjusted p-values. A larger `family` allows for further tests that are not shown."""
    order, count = np.argsort(p_values), family or len(p_values)
    stepped = np.asarray(p_values)[order] * (count - np.arange(len(order)))
    return np.minimum(np.maximum.accumulate(stepped), 1.0)[np.argsort(order)].tolist()


def rank_test(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """The chance that `first` gives the lower value (Vargha-Delaney A), and Mann-Whitney's p."""
    from scipy.stats import mannwhitneyu

    a, b = np.asarray(first), np.asarray(second)
    if len(np.unique(np.append(a, b))) == 1:
        return 0.5, 1.0
    test = mannwhitneyu(b, a)
    return float(test.statistic) / (len(a) * len(b)), float(test.pvalue)


def paired_test(challenger: ArrayLike, baseline: ArrayLike) -> Paired:
    """Wilcoxon's signed-rank test, with its effect size and the mean difference."""
    from scipy.stats import rankdata, wilcoxon

    difference = np.asarray(challenger, dtype=float) - np.asarray(baseline)
    unequal = difference[difference != 0]
    if not len(unequal):
        return Paired(mean_interval(difference), 0.0, 1.0)
    ranks = rankdata(np.abs(unequal))
    effect = float(-(np.sign(unequal) * ranks).sum() / ranks.sum())
    return Paired(mean_interval(difference), effect, float(wilcoxon(unequal).pvalue))


def friedman_p(table: ArrayLike) -> float:
    """Friedman's test that the columns, three or more, do not differ within the rows."""
    from scipy.stats import friedmanchisquare

    values = np.asarray(table)
    return float(friedmanchisquare(*values.T).pvalue) if np.ptp(values, axis=1).any() else 1.0


def contrast_p(contrasts: ArrayLike) -> float:
    """The test that every column has a mean of 0, given a row a seed.

    It is the F test of repeated measures, with Greenhouse and Geisser's degrees of freedom.
    """
    values = np.asarray(contrasts, dtype=float)
    count, means = len(values), values.mean(axis=0)
    spread = np.linalg.svd(values - means, compute_uv=False) ** 2 / (count - 1)
    least = 2.0 ** (1 - 2 * count)  # of runs that agree by chance
    if not spread.any():
        return least if means.any() else 1.0
    freedom = spread.sum() ** 2 / (spread**2).sum()
    ratio = count * (means**2).sum() / spread.sum()
    return max(float(fdtrc(freedom, freedom * (count - 1), ratio)), least)


def welch_p(a: tuple[float, float, int], b: tuple[float, float, int]) -> float:
    """Welch's test between two samples, each given as mean, sd and size."""
    from scipy.stats import ttest_ind_from_stats

    return float(ttest_ind_from_stats(*a, *b, equal_var=False).pvalue)


def fisher_p(a: tuple[int, int], b: tuple[int, int]) -> float:
    """Fisher's exact test between two proportions, each given as hits and size."""
    from scipy.stats import fisher_exact

    return float(fisher_exact([[hits, size - hits] for hits, size in (a, b)]).pvalue)
