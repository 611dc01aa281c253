import numpy as np
import pytest
from scipy import stats

from stawdn.report.stats.effects import grid_effects


def test_effects_in_a_two_by_two_grid_are_paired_t_tests_after_holms_correction():
    costs = np.random.default_rng(0).normal([[100, 103], [85, 88.5]], 4, (12, 2, 2))
    (low_a, low_b), (high_a, high_b) = np.moveaxis(costs, 0, -1)
    p_se = stats.ttest_rel(low_a + low_b, high_a + high_b).pvalue
    p_penalty = stats.ttest_rel(low_a + high_a, low_b + high_b).pvalue
    p_both = stats.ttest_rel(low_a - low_b, high_a - high_b).pvalue
    assert p_se < p_penalty < p_both
    se, penalty, both = grid_effects(costs, {"se": [4, 8], "penalty": ["a", "b"]})
    assert (se.p, penalty.p, both.p) == pytest.approx((3 * p_se, 2 * p_penalty, p_both))
    assert (se.keys, se.best, se.worst, se.edge) == (("se",), 8, 4, "highest")
    assert se.size.value == pytest.approx(costs[:, 1].mean() / costs[:, 0].mean() - 1)
    assert (penalty.best, penalty.edge) == ("a", None)
    assert (both.keys, both.size) == (("se", "penalty"), None)


@pytest.mark.parametrize(
    ("means", "best", "worst", "edge"),
    [((1, 2, 3), 8, 16, None), ((3, 1, 2), 4, 8, "lowest"), ((2, 3, 1), 16, 4, "highest")],
)
def test_the_edge_is_that_of_the_values_and_not_of_their_order(means, best, worst, edge):
    (effect,) = grid_effects(np.array([means] * 3, float), {"se": [8, 4, 16]})
    assert (effect.best, effect.worst, effect.edge) == (best, worst, edge)
    assert effect.size.value == pytest.approx(-2 / 3)


def test_a_switch_has_no_edge():
    (effect,) = grid_effects(np.array([[1.0, 2.0]] * 3), {"polish": [True, False]})
    assert (effect.best, effect.edge) == (True, None)


def test_effects_that_only_add_up_do_not_interact():
    costs = np.add.outer([0.1, 0.7, 0.3], [1.1, 1.3, 1.9])
    assert grid_effects(np.array([costs] * 9), {"a": [1, 2, 3], "b": [1, 2, 3]})[-1].p == 1
