import numpy as np
import pytest
from scipy import stats

from stawdn.report.stats.differences import difference


def sample(mean, sd, count, first_seed=0):
    """Symmetric scores by seed, with just this mean and standard deviation."""
    return dict(enumerate(mean + sd * stats.zscore(np.arange(count), ddof=1), start=first_seed))


def against_zero(mean, sd, count, lean=0, margin=1.0, alpha=0.05):
    return difference(sample(mean, sd, count), sample(0, 0, count), lean, margin, alpha)


def test_the_same_seeds_are_paired_whatever_their_order():
    first, second = {0: 11, 1: 22, 2: 33}, {2: 30, 0: 10, 1: 20}
    expected = stats.ttest_rel([11, 22, 33], [10, 20, 30]).confidence_interval()
    assert difference(first, second, 0, 1, 0.05).size == pytest.approx((2, *expected))
    shares = difference(first, second, 0, 1, 0.05, scale=20).size
    assert shares == pytest.approx(np.array([2, *expected]) / 20)


def test_other_seeds_are_independent():
    first, second = {0: 4, 1: 5, 2: 6}, {1: 0, 2: 6}
    expected = stats.ttest_ind([*first.values()], [*second.values()], equal_var=False)
    found = difference(first, second, 0, 1, 0.05, scale=2).size
    assert found == pytest.approx(np.array([2, *expected.confidence_interval()]) / 2)


@pytest.mark.parametrize(
    ("mean", "sd", "lean", "verdict"),
    [
        (-5, 1, -1, "better"),
        (5, 1, 1, "worse"),
        (-5, 0, -1, "better"),  # the same on every seed
        (-0.5, 0.1, -1, "better"),  # even within the margin
        (-5, 1, 0, "too few runs to tell"),  # the rank test is not significant
        (-5, 1, 1, "too few runs to tell"),  # it points the other way
        (-1, 5, -1, "too few runs to tell"),  # the interval has 0 in it
        (1, 5, 1, "too few runs to tell"),
        (0, 0, -1, "equivalent"),
    ],
)
def test_one_is_better_only_where_the_ranks_and_the_means_agree(mean, sd, lean, verdict):
    found = against_zero(mean, sd, 10, lean)
    assert (found.verdict, found.seeds is None) == (verdict, "too few" not in verdict)


@pytest.mark.parametrize(
    ("mean", "sd", "count", "is_equivalent"),
    [(0.2, 1, 10, True), (0.3, 1, 10, False), (-0.3, 1, 10, False), (0, 0.1, 9, False)],
)
def test_equivalence_takes_ten_runs_and_an_interval_within_the_margin(
    mean, sd, count, is_equivalent
):
    """The interval of ten runs reaches 2.262 / sqrt(10) = 0.715 standard deviations each way."""
    assert (against_zero(mean, sd, count).verdict == "equivalent") == is_equivalent


def test_equivalence_takes_ten_runs_on_both_sides_and_less_than_the_whole_margin():
    assert difference(sample(0, 0.1, 20), sample(0, 0.1, 9), 0, 1, 0.05).verdict != "equivalent"
    assert against_zero(1, 0, 10).verdict != "equivalent"


@pytest.mark.parametrize(
    ("mean", "sd", "count", "alpha", "seeds"),
    [
        (2, 10, 4, 0.05, 240),  # 1.2 * 7.849 * (10 / 2)**2 = 235, to show a difference
        (-2, 10, 4, 0.01, 360),  # 1.2 * 11.68 * (10 / 2)**2 = 350.4
        (0.2, 10, 4, 0.01, 1500),  # 1.2 * 7.849 * (10 / 0.8)**2 = 1472, to show equivalence
        (0, 1.5, 4, 0.05, 30),  # 1.2 * 7.849 * 1.5**2 = 21
        (5, 1, 60, 0.05, 90),  # half as many again as there are
        (5, 1, 2, 0.05, 10),
    ],
)
def test_the_seeds_asked_for_give_a_power_of_80_percent(mean, sd, count, alpha, seeds):
    """The textbook size is ((z_alpha + z_power) sd / gap)**2, and rank tests get a fifth more."""
    assert against_zero(mean, sd, count, alpha=alpha).seeds == seeds


def test_without_pairs_the_seeds_asked_for_allow_for_both_spreads():
    found = difference(sample(2, 6, 4), sample(0, 8, 4, first_seed=9), 0, 1, 0.05)
    assert found.seeds == 240  # as for one spread of 10
