"""Tests of significance, all two-sided, and the correction for making several."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.stats, a second's work, only when it is first used

from stawdn.intervals import ALPHA, Interval
from stawdn.report.stats.estimates import mean_interval


class SignedRankTest(NamedTuple):
    """A challenger against a baseline on the same seeds; lower scores are better.

    Attributes:
        difference: The challenger's mean less the baseline's.
        effect: The matched rank-biserial correlation: 1 where the challenger always wins, and -1
            where it always loses.
        p: Wilcoxon's p-value.
    """

    difference: Interval
    effect: float
    p: float


def holm(p_values: Sequence[float], family: int | None = None) -> list[float]:
    """Holm's adjusted p-values. A larger `family` allows for further tests that are not shown."""
    order, count = np.argsort(p_values), family or len(p_values)
    stepped = np.asarray(p_values)[order] * (count - np.arange(len(order)))
    return np.minimum(np.maximum.accumulate(stepped), 1.0)[np.argsort(order)].tolist()


def rank_test(first: np.typing.ArrayLike, second: np.typing.ArrayLike) -> tuple[float, float]:
    """Mann and Whitney's test of two independent samples.

    Returns:
        The chance that `first` gives the lower value, with a tie as half (Vargha and Delaney's
        A); and the p-value.
    """
    a, b = np.asarray(first), np.asarray(second)
    if len(np.unique(np.append(a, b))) == 1:
        return 0.5, 1.0
    test = scipy.stats.mannwhitneyu(b, a)
    return float(test.statistic) / (len(a) * len(b)), float(test.pvalue)


def paired_test(challenger: np.typing.ArrayLike, baseline: np.typing.ArrayLike) -> SignedRankTest:
    """Wilcoxon's signed-rank test of scores on the same seeds. Equal pairs get no rank."""
    difference = np.asarray(challenger, dtype=float) - np.asarray(baseline)
    mean, unequal = mean_interval(difference), difference[difference != 0]
    if not len(unequal):
        return SignedRankTest(mean, 0.0, 1.0)
    ranks = scipy.stats.rankdata(np.abs(unequal))
    effect = float(-(np.sign(unequal) * ranks).sum() / ranks.sum())
    return SignedRankTest(mean, effect, float(scipy.stats.wilcoxon(unequal).pvalue))


def contrast_p(contrasts: np.typing.ArrayLike) -> float:
    """The p-value of the test that every column has a mean of 0, given a row for each seed.

    It is the F test of repeated measures, with Greenhouse and Geisser's degrees of freedom. It is
    never below 2 / 4**seeds, since a few runs with tied costs may all agree by chance.
    """
    values = np.asarray(contrasts, dtype=float)
    seeds, means = len(values), values.mean(axis=0)
    variances = np.linalg.svd(values - means, compute_uv=False) ** 2 / (seeds - 1)  # principal
    least_p = 2.0 ** (1 - 2 * seeds)
    if not variances.any():
        return least_p if means.any() else 1.0
    freedom = variances.sum() ** 2 / (variances**2).sum()
    f_ratio = seeds * (means**2).sum() / variances.sum()
    return max(float(scipy.special.fdtrc(freedom, freedom * (seeds - 1), f_ratio)), least_p)


def welch_p(a: tuple[float, float, int], b: tuple[float, float, int]) -> float:
    """The p-value of Welch's test between two samples, each given as mean, sd and size."""
    return float(scipy.stats.ttest_ind_from_stats(*a, *b, equal_var=False).pvalue)


def fisher_p(a: tuple[int, int], b: tuple[int, int]) -> float:
    """The p-value of Fisher's exact test between two proportions, each given as hits and size."""
    return float(scipy.stats.fisher_exact([[hits, size - hits] for hits, size in (a, b)]).pvalue)


def ranks_by_network(costs: np.typing.ArrayLike, networks: Sequence[str]) -> np.ndarray:
    """Each configuration's rank on each network: 1 for the cheapest, and the mean rank in a tie.

    Args:
        costs: With a column for each configuration.
        networks: The network of each row. A network's several rows give it their mean ranks.
    """
    ranks = scipy.stats.rankdata(costs, axis=1)
    return np.array([ranks[np.equal(networks, n)].mean(axis=0) for n in dict.fromkeys(networks)])


def critical_difference(networks: int, configurations: int) -> float:
    """The least difference between two mean ranks that Nemenyi's test finds significant at 5%."""
    q = scipy.stats.studentized_range.ppf(1 - ALPHA, configurations, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(configurations * (configurations + 1) / (6 * networks)))


def cliques(ranks: np.ndarray, critical: float) -> list[tuple[int, int]]:
    """The first and last index of each longest stretch of rising ranks within `critical`."""
    ends = np.searchsorted(ranks, ranks + critical, side="right") - 1
    return [
        (first, last)
        for first, last in enumerate(ends)
        if last > first and (first == 0 or last > ends[first - 1])
    ]
