import numpy as np
import pytest
from scipy import optimize, stats

from stawdn.intervals import skewed_interval
from stawdn.report.stats.estimates import expected_running_time, mean_interval, share_interval


@pytest.mark.parametrize("size", [2, 12])
def test_the_mean_interval_is_scipys(size):
    sample = np.random.default_rng(0).normal(5, 2, size)
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert mean_interval(sample) == pytest.approx((sample.mean(), *expected))


def test_one_value_has_no_interval():
    assert mean_interval([3]) == skewed_interval([3]) == (3, None, None)
    assert skewed_interval([1, 2, 6], [1]) == (2, None, None)


@pytest.mark.parametrize("hits", [0, 1, 7, 19, 20])
def test_the_share_interval_is_scipys(hits):
    expected = stats.binomtest(hits, 20).proportion_ci()
    assert share_interval(hits, 20) == pytest.approx((hits / 20, *expected))


def test_expected_running_time_charges_the_failures_to_the_successes():
    assert expected_running_time([100, None, 300], [1000, 900, 800]) == 650
    assert expected_running_time([0], [1000]) == 0
    assert expected_running_time([None], [1000]) is None


def test_a_symmetric_sample_has_students_and_welchs_interval():
    a, b = np.array([1.0, 2, 3, 4, 5]), np.array([0.0, 4, 8])
    students = stats.ttest_1samp(a, 0).confidence_interval()
    assert skewed_interval(a) == pytest.approx((3, *students))
    assert skewed_interval([1, 5])[1:] == pytest.approx(stats.t.interval(0.95, 1, 3, 2))
    welchs = stats.ttest_ind(a, b, equal_var=False).confidence_interval()
    assert skewed_interval(a, b) == pytest.approx((-1, *welchs))


def test_runs_that_all_tie_have_no_interval_but_one_side_with_a_spread_is_enough():
    assert skewed_interval([4, 4, 4], [1, 1]) == (3, None, None)
    expected = stats.ttest_1samp([2, 3, 4], 0).confidence_interval()
    assert skewed_interval([4, 4, 4], [0, 1, 2])[1:] == pytest.approx(expected)


@pytest.mark.parametrize("side", [1, -1])
def test_a_long_tail_stretches_its_own_side_by_halls_transformation(side):
    sample = np.array([1.0, 1, 1, 2, 2, 3, 4, 5, 8, 20])
    count, error, t = len(sample), stats.sem(sample), stats.t.ppf(0.975, 9)
    skew = stats.moment(sample, 3) / sample.std(ddof=1) ** 3 / np.sqrt(count)

    def hall(x):  # Hall (1992): the studentised mean, with its skew taken out
        return x + skew * x**2 / 3 + skew**2 * x**3 / 27 + skew / 6

    far = sample.mean() - error * optimize.brentq(lambda x: hall(x) + t, -99, 99)
    expected = sorted([side * (sample.mean() - t * error), side * far])
    assert skewed_interval(side * sample)[1:] == pytest.approx(expected)


def test_two_values_have_students_interval_whatever_their_last_bits():
    for pair in np.random.default_rng(0).uniform(4e5, 5e5, (100, 2)):
        expected = stats.ttest_1samp(pair, 0).confidence_interval()
        assert skewed_interval(pair)[1:] == pytest.approx(expected)
