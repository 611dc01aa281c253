"""Summarises a trial's runs for its row in MLflow."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from stawdn.intervals import skewed_interval
from stawdn.tracking import Run


def trial_metrics(runs: Sequence[Run]) -> dict[str, Any]:
    """The metrics of one configuration's ended runs.

    Costs are those of the feasible runs, and None if there are none. `mean_cost_low` and
    `mean_cost_high` are the report's 95% interval, and `gap_percent` is to the best known cost.
    """
    results = [run.result for run in runs if run.result]
    costs = [result.cost for result in results if result.cost is not None]
    metrics: dict[str, Any] = {
        "mean_cost": fmean(costs) if costs else None,  # first, so that MLflow's Compare plots it
        "min_cost": min(costs, default=None),
        "feasible_share": len(costs) / len(runs),
        "runs": len(runs),
        "evaluations": fmean(result.evaluations for result in results) if results else None,
    }
    if volumes := [result.hypervolume for result in results if result.hypervolume is not None]:
        metrics["mean_hypervolume"] = fmean(volumes)
    if len(costs) > 1:
        mean, low, high = skewed_interval(costs)
        metrics |= {"mean_cost_low": low or mean, "mean_cost_high": high or mean}
    if costs and (best_known := runs[0].configuration.best_known):
        metrics["gap_percent"] = 100 * (fmean(costs) / best_known - 1)
    return metrics
