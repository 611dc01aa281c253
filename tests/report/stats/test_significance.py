import numpy as np
import pytest
from scipy import linalg, stats

from stawdn.report.stats.significance import (
    cliques,
    contrast_p,
    critical_difference,
    fisher_p,
    holm,
    paired_test,
    rank_test,
    ranks_by_network,
    welch_p,
)


def test_holm_steps_down_never_falls_and_stops_at_one():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.02, 0.3, 0.01]) == pytest.approx([0.04, 0.3, 0.03])
    assert holm([0.01, 0.02, 0.5], family=10) == pytest.approx([0.1, 0.18, 1.0])
    assert holm([]) == []


def test_the_rank_test_counts_orderings_on_both_sides():
    assert rank_test([1, 2, 3], [4, 5, np.inf]) == pytest.approx((1.0, 2 / 20))
    # Of the 10 ways to place two among five, 2 have them this high or higher.
    assert rank_test([3, 5], [1, 2, 4]) == pytest.approx((1 / 6, 2 * 2 / 10))


def test_a_tie_counts_as_half_and_nothing_but_ties_as_no_evidence():
    assert rank_test([1, 1], [1, 2])[0] == 0.75
    assert rank_test([7, 7], [7, 7]) == (0.5, 1.0)


def test_the_paired_test_counts_sign_patterns_and_leaves_out_equal_pairs():
    baseline = np.arange(8.0)
    change = np.array([-1, -2, -3, -4, -5, -6, 0.5, 0])
    test = paired_test(baseline + change, baseline)
    assert (test.effect, test.p) == pytest.approx((26 / 28, 4 / 128))
    expected = stats.ttest_1samp(change, 0).confidence_interval()
    assert test.difference == pytest.approx((change.mean(), *expected))
    assert paired_test(baseline, baseline + change).effect == pytest.approx(-26 / 28)
    assert paired_test(baseline, baseline)[1:] == (0, 1)


def test_a_contrast_of_two_values_is_the_paired_t_test():
    a = np.array([1.0, 2, 3, 4, 5])
    assert contrast_p(np.c_[a, -a]) == pytest.approx(stats.ttest_1samp(a, 0).pvalue)


def test_a_contrast_of_more_is_the_textbook_anova_with_greenhouse_and_geissers_epsilon():
    table = np.random.default_rng(0).normal([0, 0.5, 1, 0.2], [1, 0.3, 2, 1], (9, 4))
    seeds, values = table.shape
    centred = table - table.mean(axis=1, keepdims=True)
    between = seeds * ((table.mean(axis=0) - table.mean()) ** 2).sum() / (values - 1)
    within = ((centred - centred.mean(axis=0)) ** 2).sum() / (values - 1) / (seeds - 1)
    covariance = np.cov(linalg.helmert(values) @ table.T)
    freedom = np.trace(covariance) ** 2 / np.trace(covariance @ covariance)
    expected = stats.f.sf(between / within, freedom, freedom * (seeds - 1))
    assert contrast_p(centred) == pytest.approx(expected)


def test_a_few_runs_that_agree_prove_little():
    assert contrast_p([[1, -1]] * 3) == contrast_p([[1, -1], [1, -1], [1.001, -1.001]]) == 2 / 64
    assert contrast_p([[0, 0]] * 3) == 1


def test_welchs_test_does_not_pool_the_variances():
    a, b = np.array([1.0, 2, 4]), np.array([0.0, 9, 20, 31, 5])
    expected = stats.ttest_ind(a, b, equal_var=False).pvalue
    assert welch_p(*((x.mean(), x.std(ddof=1), len(x)) for x in (a, b))) == pytest.approx(expected)


def test_fishers_test_on_his_cups_of_tea():
    assert fisher_p((3, 4), (1, 4)) == pytest.approx(34 / 70)
    assert fisher_p((4, 4), (0, 4)) == pytest.approx(2 / 70)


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
