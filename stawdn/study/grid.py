"""Runs a grid. In a named study, each configuration is a trial, in MLflow and in Optuna."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from stawdn.plan.spec import fingerprint
from stawdn.plan.studies import Grid, Study
from stawdn.study.scoring import cost_score
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import Record
from stawdn.tracking.run import Run


def run_grid(study: Study, grid: Grid, sweep: Sweep) -> Record:
    tracker = sweep.tracker
    trials = [
        tracker.trial(fingerprint(study.name, c.key), f"{study.name}: {c.title}", c.params)
        if study.name
        else None
        for c, _ in grid
    ]
    cells = list(zip(grid, trials, strict=True))
    runs = sweep.run([Run(c, seed, trial) for (c, seeds), trial in cells for seed in seeds])
    record = Record(study.name, study.description, published=study.published)
    record.add(runs, **({"study": study.name} if study.name else {}))
    record.draw(runs)
    if study.name:
        _score_trials(study.name, runs, sweep)
    return record


def trial_metrics(runs: Sequence[Run]) -> dict[str, Any]:
    costs = [o.result.cost for o in runs if o.result and o.result.cost is not None]
    return {
        "runs": len(runs),
        "feasible_share": len(costs) / len(runs),
        "min_cost": min(costs, default=None),
        "mean_cost": fmean(costs) if costs else None,
    }


def _score_trials(name: str, runs: Sequence[Run], sweep: Sweep) -> None:
    """One Optuna study for each problem and formula, since only those costs can be compared."""
    from stawdn.study.journal import add_grid

    by_trial, by_problem = defaultdict(list), defaultdict(list)
    for run in runs:
        by_trial[run.configuration].append(run)
    for configuration, runs in by_trial.items():
        score, trial = fmean(map(cost_score, runs)), runs[0].trial
        sweep.tracker.finish_trial(trial, trial_metrics(runs) | {"score": score})
        problem, formula = configuration.problem, configuration.spec.headloss.name
        attributes = trial_metrics(runs) | {"mlflow_run_id": trial}
        by_problem[problem.name, formula, problem.digest].append(
            (configuration.params, score, attributes)
        )
    if not sweep.tracker.lost and not any(run.error for run in runs):
        for (network, formula, digest), cells in by_problem.items():
            suffix = fingerprint(sweep.tracker.parent, digest)[:8]
            add_grid(f"{name} {network} {formula} {suffix}", cells)
