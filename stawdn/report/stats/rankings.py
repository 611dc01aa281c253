"""Ranks of configurations over several networks, and Nemenyi's test of their means."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike

from stawdn.intervals import ALPHA


def ranks_by_network(costs: ArrayLike, networks: Sequence[str]) -> np.ndarray:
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
