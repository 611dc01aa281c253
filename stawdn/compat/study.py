"""Released names of sweeps, tracking and the report, in terms of today's."""

from collections.abc import Callable, Sequence
from typing import Any

from stawdn.search.result import RunResult
from stawdn.study import grid, metrics, objectives, risk_and_restore
from stawdn.study.sweep import Sweep
from stawdn.study.tuning.tuner import Tuner
from stawdn.tracking import Record, Run, Tracker, best_runs


def also_taking(function: Callable[..., Any], **renamed: str) -> Any:
    """`function`, which also takes each old keyword in `renamed` for the parameter it names."""

    def call(*args: Any, **keywords: Any) -> Any:
        return function(*args, **{renamed.get(key, key): v for key, v in keywords.items()})

    return call


best_outcomes = also_taking(best_runs, outcomes="runs")
trial_metrics = also_taking(metrics.trial_metrics, outcomes="runs")
run_grid = also_taking(grid.run_grid, session="sweep")
run_simulation = also_taking(risk_and_restore.run_simulation, session="sweep")
cost_score, failure_score, evaluations_score = (
    also_taking(score, outcome="run")
    for score in (objectives.cost_score, objectives.failure_score, objectives.evaluations_score)
)
# The classes stay the very ones that stawdn uses, so that its own objects take the old calls too.
for _owner, _method, _renamed in (
    (Record, "add", {"outcomes": "runs"}),
    (Record, "draw", {"outcomes": "runs"}),
    (Tracker, "log", {"job": "run", "answer": "result"}),
    (Tracker, "recall", {"job": "run"}),
    (Tuner, "__init__", {"session": "sweep"}),
):
    setattr(_owner, _method, also_taking(getattr(_owner, _method), **_renamed))


class Outcome(Run):
    """An ended run, made from the `job` that asked for it."""

    def __init__(
        self,
        job: Run,
        run_id: str | None,
        result: RunResult | None,
        error: str | None = None,
        reused: bool = False,
    ) -> None:
        super().__init__(job.configuration, job.seed, job.trial, run_id, result, error, reused)

    @property
    def job(self) -> Run:
        """The run as it was asked for."""
        return Run(self.configuration, self.seed, self.trial)

    def of(self, job: Run) -> "Outcome":
        """This outcome for an equal job, which may name its problem otherwise."""
        return Outcome(job, self.run_id, self.result, self.error, self.reused)


class Session(Sweep):
    """A sweep that gives its runs as outcomes."""

    @property
    def outcomes(self) -> dict[tuple[str, int], Outcome]:
        """Every run that has ended so far, by its identity."""
        return {key: _outcome(run) for key, run in self.runs.items()}

    def run(self, jobs: Sequence[Run]) -> list[Run]:
        return [_outcome(run) for run in super().run(jobs)]


def _outcome(run: Run) -> Outcome:
    return Outcome(run, run.run_id, run.result, run.error, run.reused)
