import numpy as np
import pytest

from stawdn.report.stats.rankings import cliques, critical_difference, ranks_by_network


def test_ties_share_their_ranks_and_a_networks_formulas_are_averaged():
    costs = [[5, 5, 1], [30, 10, 20], [1, 2, 3]]
    assert ranks_by_network(costs, ["b", "a", "b"]).tolist() == [[1.75, 2.25, 2], [3, 1, 2]]


@pytest.mark.parametrize(
    ("networks", "configurations", "expected"),
    [(14, 4, 1.25), (2, 3, 2.343), (4, 2, 1.960 / 2), (10, 10, 3.164 * (11 / 6) ** 0.5)],
)
def test_the_critical_difference_is_demsars(networks, configurations, expected):
    """From his worked example and his table of q (JMLR 7, 2006)."""
    assert critical_difference(networks, configurations) == pytest.approx(expected, abs=0.005)


def test_cliques_are_the_longest_stretches_within_the_critical_difference():
    assert cliques(np.array([1, 1.5, 2, 2.75, 5]), critical=1) == [(0, 2), (2, 3)]
    assert cliques(np.array([1, 1.5]), critical=1) == [(0, 1)]
    assert cliques(np.array([1.0, 3.0]), critical=1) == []
