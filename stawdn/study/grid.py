"""Runs a grid. Each configuration is a trial in MLflow, and in a named study also in Optuna."""

from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from stawdn.plan.configuration import Configuration
from stawdn.plan.spec import fingerprint
from stawdn.plan.studies import Grid, Study
from stawdn.study.metrics import trial_metrics
from stawdn.study.objectives import cost_score
from stawdn.study.sweep import Sweep
from stawdn.tracking import Record, Run


def run_grid(study: Study, grid: Grid, sweep: Sweep) -> Record:
    """Run each configuration of a study's grid on its seeds, rank them, and give the record."""
    wanted: list[Run] = []
    for configuration, seeds in grid:
        title = f"{study.name}: {configuration.title}" if study.name else configuration.title
        trial = sweep.tracker.trial(
            fingerprint(study.name, configuration.key), title, configuration.params
        )
        wanted += [Run(configuration, seed, trial) for seed in seeds]
    runs = sweep.run(wanted)
    record = Record(study.name, study.description, published=study.published)
    record.add(runs, **({"study": study.name} if study.name else {}))
    record.keep_best_designs(runs)
    # Only the costs of one problem under one formula can be compared.
    groups: dict[tuple[str, str, str], dict[Configuration, list[Run]]] = defaultdict(dict)
    for run in runs:
        problem, formula = run.configuration.problem, run.configuration.spec.headloss.name
        groups[problem.name, formula, problem.digest].setdefault(run.configuration, []).append(run)
    for (network, formula, digest), trials in groups.items():
        cells = log_ranks(trials, sweep)
        if study.name and not sweep.tracker.lost and not any(run.error for run in runs):
            from stawdn.study.journal import add_grid

            suffix = fingerprint(sweep.tracker.parent, digest)[:8]
            add_grid(f"{study.name} {network} {formula} {suffix}", cells)
    return record


def log_ranks(trials: Mapping[Configuration, list[Run]], sweep: Sweep) -> list[Any]:
    """Finish each trial in MLflow with its rank, and give them as `add_grid` takes them.

    The best has most feasible runs, then the largest hypervolume, then the least mean cost.
    """
    metrics = {configuration: trial_metrics(runs) for configuration, runs in trials.items()}
    ranked = sorted(
        trials,
        key=lambda c: (
            -metrics[c]["feasible_share"],
            -metrics[c].get("mean_hypervolume", 0),
            metrics[c]["mean_cost"] or 0,
        ),
    )
    cells = []
    for configuration, runs in trials.items():
        score, rank = fmean(map(cost_score, runs)), ranked.index(configuration) + 1
        run_id, own = runs[0].trial, metrics[configuration]
        sweep.tracker.finish_trial(run_id, own | {"score": score, "rank": rank}, runs)
        cells.append((configuration.params, score, own | {"mlflow_run_id": run_id}))
    return cells
