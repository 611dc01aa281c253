"""Runs a grid. In a named study, each configuration is a trial, in MLflow and in Optuna."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from stawdn.study.outcome import Job, Outcome
from stawdn.study.plan import Grid, Study
from stawdn.study.record import Record
from stawdn.study.scoring import cost_score
from stawdn.study.session import Session
from stawdn.study.spec import fingerprint


def run_grid(study: Study, grid: Grid, session: Session) -> Record:
    tracker = session.tracker
    trials = [
        tracker.trial(fingerprint(study.name, c.key), f"{study.name}: {c.title}", c.params)
        if study.name
        else None
        for c, _ in grid
    ]
    cells = list(zip(grid, trials, strict=True))
    outcomes = session.run([Job(c, seed, trial) for (c, seeds), trial in cells for seed in seeds])
    record = Record(study.name, study.description, published=study.published)
    record.add(outcomes, **({"study": study.name} if study.name else {}))
    record.draw(outcomes)
    if study.name:
        _score_trials(study.name, outcomes, session)
    return record


def trial_metrics(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    costs = [o.result.cost for o in outcomes if o.result and o.result.cost is not None]
    return {
        "runs": len(outcomes),
        "feasible_share": len(costs) / len(outcomes),
        "min_cost": min(costs, default=None),
        "mean_cost": fmean(costs) if costs else None,
    }


def _score_trials(name: str, outcomes: Sequence[Outcome], session: Session) -> None:
    """One Optuna study for each problem and formula, since only those costs can be compared."""
    from stawdn.study.journal import add_grid

    by_trial, by_problem = defaultdict(list), defaultdict(list)
    for outcome in outcomes:
        by_trial[outcome.job.configuration].append(outcome)
    for configuration, runs in by_trial.items():
        score, trial = fmean(map(cost_score, runs)), runs[0].job.trial
        session.tracker.finish_trial(trial, trial_metrics(runs) | {"score": score})
        problem, formula = configuration.problem, configuration.spec.headloss.name
        attributes = trial_metrics(runs) | {"mlflow_run_id": trial}
        by_problem[problem.name, formula, problem.digest].append(
            (configuration.params, score, attributes)
        )
    if not session.tracker.lost and not any(outcome.error for outcome in outcomes):
        for (network, formula, digest), cells in by_problem.items():
            suffix = fingerprint(session.tracker.parent, digest)[:8]
            add_grid(f"{name} {network} {formula} {suffix}", cells)
