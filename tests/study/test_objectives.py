from dataclasses import replace

import pytest

from stawdn.study.objectives import anytime_score, cost_score, evaluations_score, failure_score

DEAREST = 8 * 1000 * 550  # eight pipes of 1,000 m, at $550 a metre


def test_a_feasible_run_scores_its_cost(ended):
    assert cost_score(ended((3, 500_000), (9, 419_000))) == 419_000


def test_an_infeasible_run_scores_over_the_dearest_design_and_a_failed_one_worse_still(ended):
    runs = [ended(violation=1e-12), ended(violation=1.0), replace(ended(), result=None)]
    assert [cost_score(run) / DEAREST for run in runs] == pytest.approx([1.01, 1.505, 2])


@pytest.mark.parametrize(
    ("target", "failure", "share"),
    [(600_000, 0, 0.1), (450_000, 0, 0.4), (449_999.5, 0, 0.4), (449_999, 1, 2)],
)
def test_a_target_is_reached_by_the_first_cost_within_one_of_it(ended, target, failure, share):
    run = ended((10, 500_000), (40, 450_000))
    assert (failure_score(run, target), evaluations_score(run, target)) == (failure, share)


def test_the_anytime_score_weighs_each_decade_of_evaluations_alike(ended):
    assert anytime_score(ended((1, 600_000), (10, 400_000))) == pytest.approx(500_000)
    assert anytime_score(ended((10, 400_000))) == pytest.approx((1.01 * DEAREST + 400_000) / 2)
    assert anytime_score(ended(violation=1.0)) == pytest.approx(1.505 * DEAREST)
