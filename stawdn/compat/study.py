"""Released names of sweeps, tracking and the report, in terms of today's."""

from collections.abc import Sequence

from stawdn.search.result import RunResult
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import best_runs
from stawdn.tracking.run import Run

Job, best_outcomes = Run, best_runs


class Outcome(Run):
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
        return Run(self.configuration, self.seed, self.trial)

    def of(self, job: Run) -> "Outcome":
        return Outcome(job, self.run_id, self.result, self.error, self.reused)


class Session(Sweep):
    @property
    def outcomes(self) -> dict[tuple[str, int], Outcome]:
        return {key: _outcome(run) for key, run in self.runs.items()}

    def run(self, jobs: Sequence[Run]) -> list[Run]:
        return [_outcome(run) for run in super().run(jobs)]


def _outcome(run: Run) -> Outcome:
    return Outcome(run, run.run_id, run.result, run.error, run.reused)
