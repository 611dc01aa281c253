"""The one path from jobs to outcomes: reuse what is finished, compute and log the rest."""

from collections.abc import Callable, Sequence

from stawdn.study.executor import Executor
from stawdn.study.outcome import Job, Outcome
from stawdn.study.tracker import Tracker


class Session:
    """Sweeps, named studies and tuning jobs all get their runs here.

    `on_progress` is told how many more runs are wanted, and how many more are done.
    """

    def __init__(
        self, executor: Executor, tracker: Tracker, on_progress: Callable[[int, int], None]
    ) -> None:
        self.executor, self.tracker, self.on_progress = executor, tracker, on_progress
        self.outcomes: dict[tuple[str, int], Outcome] = {}

    def run(self, jobs: Sequence[Job]) -> list[Outcome]:
        """An outcome for each job, in order."""
        wanted = {_identity(job): job for job in jobs if _identity(job) not in self.outcomes}
        self.on_progress(len(wanted), 0)
        missing = []
        for job in wanted.values():
            if outcome := self.tracker.recall(job):
                self._keep(outcome)
            else:
                missing.append(job)
        if missing:
            specs = [job.configuration.with_seed(job.seed) for job in missing]
            problems = {
                job.configuration.spec.problem: job.configuration.problem for job in missing
            }
            for index, answer in self.executor.map(specs, problems):
                self._keep(self.tracker.log(missing[index], answer))
        return [self.outcomes[_identity(job)].of(job) for job in jobs]

    def _keep(self, outcome: Outcome) -> None:
        self.outcomes[_identity(outcome.job)] = outcome
        self.on_progress(0, 1)


def _identity(job: Job) -> tuple[str, int]:
    return job.configuration.key, job.seed
