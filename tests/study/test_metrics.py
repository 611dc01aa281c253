import pytest
from scipy import stats

from stawdn.study.metrics import trial_metrics


def test_costs_are_those_of_the_feasible_runs(ended):
    costs = [419_000, 460_900, 502_800]  # 0%, 10% and 20% over the best known
    low, high = stats.ttest_1samp(costs, 0).confidence_interval()
    metrics = trial_metrics([*(ended((5, cost)) for cost in costs), ended(violation=2.0)])
    assert metrics == pytest.approx(
        {"mean_cost": 460_900, "min_cost": 419_000, "mean_cost_low": low, "mean_cost_high": high}
        | {"feasible_share": 0.75, "runs": 4, "evaluations": 100, "gap_percent": 10}
    )


def test_runs_without_a_feasible_design_have_no_cost(ended):
    metrics = trial_metrics([ended(violation=2.0)])
    assert (metrics["mean_cost"], metrics["min_cost"], metrics["feasible_share"]) == (None, None, 0)


def test_fronts_give_their_mean_hypervolume(ended):
    runs = [ended((5, 419_000), hypervolumes=((100, volume),)) for volume in (0.2, 0.6)]
    assert trial_metrics(runs)["mean_hypervolume"] == pytest.approx(0.4)
