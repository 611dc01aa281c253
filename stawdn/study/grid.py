"""Runs a grid. Each configuration is a trial in MLflow, and in a named study also in Optuna."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from stawdn.plan.configuration import Configuration
from stawdn.plan.spec import fingerprint
from stawdn.plan.studies import Grid, Study
from stawdn.study.metrics import trial_metrics
from stawdn.study.scoring import cost_score
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import Record
from stawdn.tracking.run import Run


def run_grid(study: Study, grid: Grid, sweep: Sweep) -> Record:
    prefix, wanted = f"{study.name}: " * bool(study.name), list[Run]()
    for configuration, seeds in grid:
        key, title = fingerprint(study.name, configuration.key), prefix + configuration.title
        trial = sweep.tracker.trial(key, title, configuration.params)
        wanted += [Run(configuration, seed, trial) for seed in seeds]
    runs = sweep.run(wanted)
    record = Record(study.name, study.description, published=study.published)
    record.add(runs, **({"study": study.name} if study.name else {}))
    record.draw(runs)
    _score_trials(study.name, runs, sweep)
    return record


def _score_trials(name: str, runs: Sequence[Run], sweep: Sweep) -> None:
    """Trials are ranked within each problem and formula, since only those costs compare."""
    groups: dict[tuple[str, ...], dict[Configuration, list[Run]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for run in runs:
        problem, formula = run.configuration.problem, run.configuration.spec.headloss.name
        groups[problem.name, formula, problem.digest][run.configuration].append(run)
    for (network, formula, digest), trials in groups.items():
        cells, metrics = [], {key: trial_metrics(own) for key, own in trials.items()}
        order = sorted(
            trials,
            key=lambda c: (
                -metrics[c]["feasible_share"],
                -metrics[c].get("mean_hypervolume", 0),
                metrics[c]["mean_cost"] or 0,
            ),
        )
        for configuration, own in trials.items():
            score, rank = fmean(map(cost_score, own)), order.index(configuration) + 1
            sweep.tracker.finish_trial(
                own[0].trial, metrics[configuration] | {"score": score, "rank": rank}, own
            )
            cells.append(
                (
                    configuration.params,
                    score,
                    metrics[configuration] | {"mlflow_run_id": own[0].trial},
                )
            )
        if name and not sweep.tracker.lost and not any(run.error for run in runs):
            from stawdn.study.journal import add_grid

            add_grid(
                f"{name} {network} {formula} {fingerprint(sweep.tracker.parent, digest)[:8]}", cells
            )
