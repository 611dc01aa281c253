import numpy as np
import pytest
from report.made_up import NONE, group, record, runs

from stawdn.report.groups import record_groups
from stawdn.report.pairs import pair_difference, pair_tests, significance_level


def apart(count, seeds=4, **columns):
    """Configurations whose costs do not overlap, the cheapest first."""
    return [runs(100 * (se + 1) + np.arange(seeds), se=se, **columns) for se in range(count)]


@pytest.mark.parametrize(("count", "tested", "pairs"), [(2, 1, 1), (8, 28, 28), (9, 8, 36)])
def test_a_large_grid_tests_the_leader_alone_but_corrects_for_every_pair(count, tested, pairs):
    tests = pair_tests(group(*apart(count, seeds=6), runs([1], se=99)))
    assert len({(test.first, test.second) for test in tests}) == len(tests) == tested
    assert (tests[0].first.label, tests[0].second.label, tests[0].chance) == ("se=0", "se=1", 1)
    assert (tests[0].p, tests[0].adjusted) == pytest.approx((2 / 924, pairs * 2 / 924))


@pytest.mark.parametrize(
    ("configurations", "share"),
    [
        (apart(2), 1),
        (apart(3), 2),  # pairs and effects
        ([*apart(1), runs([1], se=9, evaluations=999)], 2),  # two budgets
        ([*apart(2), runs([1], se=9, evaluations=999)], 4),
        ([*apart(2), *apart(2, problem="q")], 3),  # two networks, and the ranking over them
        ([*apart(2), *apart(1, problem="q")], 1),
    ],
)
def test_a_sweeps_five_percent_is_shared_among_its_claims(configurations, share):
    first = record_groups(record(*configurations))[0]
    assert significance_level(first) == pytest.approx(0.05 / share)


def test_a_difference_is_a_share_of_the_seconds_mean_in_which_no_design_counts_double():
    only = group(runs([80, 90, 100], se=1), runs([100, 100, NONE], se=2))
    (test,) = pair_tests(only)
    assert pair_difference(only, test, 0.05).size.value == pytest.approx(270 / 400 - 1)


@pytest.mark.parametrize(("alpha", "verdict"), [(0.09, "better"), (0.08, "too few runs to tell")])
def test_a_verdict_needs_the_corrected_p_to_be_under_the_level(alpha, verdict):
    only = group(*apart(3))  # p = 2 / 70, and three times that is 0.086
    assert pair_difference(only, pair_tests(only)[0], alpha).verdict == verdict


def test_the_seeds_asked_for_allow_for_the_number_of_pairs():
    only = group(runs([90, 100, 110], se=1), runs([102] * 3, se=2), runs([200] * 3, se=3))
    # 1.2 * (2.394 + 0.842)**2 * (10 / 2)**2 = 314, where 2.394 is z for 5% / 3.
    assert pair_difference(only, pair_tests(only)[0], 0.05).seeds == 320
