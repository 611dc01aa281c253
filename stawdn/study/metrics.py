"""What a trial's row in MLflow says of its runs."""

from collections.abc import Sequence
from statistics import fmean, stdev
from typing import Any

from scipy.special import stdtrit

from stawdn.tracking.run import Run


def trial_metrics(runs: Sequence[Run]) -> dict[str, Any]:
    """Costs are those of feasible runs; the mean's interval is Student's, at 95%."""
    results = [run.result for run in runs if run.result]
    costs = [result.cost for result in results if result.cost is not None]
    metrics: dict[str, Any] = {
        "mean_cost": fmean(costs) if costs else None,  # first, so that MLflow's Compare plots it
        "min_cost": min(costs, default=None),
        "feasible_share": len(costs) / len(runs),
        "runs": len(runs),
        "evaluations": fmean(result.evaluations for result in results) if results else None,
    }
    if len(costs) > 1:
        half = float(stdtrit(len(costs) - 1, 0.975)) * stdev(costs) / len(costs) ** 0.5
        metrics |= {"mean_cost_low": fmean(costs) - half, "mean_cost_high": fmean(costs) + half}
    if costs and (best_known := runs[0].configuration.best_known):
        metrics["gap_percent"] = 100 * (fmean(costs) / best_known - 1)
    return metrics
