"""What a trial's row in MLflow says of its runs."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from stawdn.intervals import skewed_interval
from stawdn.tracking.run import Run


def trial_metrics(runs: Sequence[Run]) -> dict[str, Any]:
    """Costs are those of feasible runs; the mean's interval is the report's."""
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
