"""The one path that runs take: reuse what is finished, compute and log the rest."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from stawdn.execution.executor import Executor
from stawdn.search.snapshots import Snapshot
from stawdn.tracking import Run, Tracker


class Sweep:
    """A plan that is being carried out. Grids and tuning jobs all get their runs here.

    Attributes:
        executor: Computes the runs that are missing.
        tracker: Recalls and logs runs in MLflow.
        on_progress: Is told how many more runs are wanted, and how many more are done.
        on_snapshot: Is shown long runs as they go.
        runs: Every run that has ended so far, by its identity.
    """

    def __init__(
        self, executor: Executor, tracker: Tracker, on_progress: Callable[[int, int], None]
    ) -> None:
        self.executor, self.tracker, self.on_progress = executor, tracker, on_progress
        self.on_snapshot: Callable[[Run, Snapshot], None] = lambda run, snapshot: None
        self.runs: dict[tuple[str, int], Run] = {}

    def run(self, runs: Sequence[Run]) -> list[Run]:
        """These runs in order, each with its result or its error. Equal runs are computed once."""
        wanted = {run.identity: run for run in runs if run.identity not in self.runs}
        self.on_progress(len(wanted), 0)
        missing = []
        for run in wanted.values():
            if recalled := self.tracker.recall(run):
                self._keep(recalled)
            else:
                missing.append(run)
        specs = [run.configuration.with_seed(run.seed) for run in missing]
        problems = {run.configuration.spec.problem: run.configuration.problem for run in missing}
        self.executor.on_snapshot = lambda index, snapshot: self._show(missing[index], snapshot)
        for index, result in self.executor.map(specs, problems) if missing else ():
            self._keep(self.tracker.log(missing[index], result))
        # An equal run may name its problem otherwise, or belong to another trial.
        return [
            replace(self.runs[run.identity], configuration=run.configuration, trial=run.trial)
            for run in runs
        ]

    def _show(self, run: Run, snapshot: Snapshot) -> None:
        self.tracker.log_live(run, snapshot)
        self.on_snapshot(run, snapshot)

    def _keep(self, run: Run) -> None:
        self.runs[run.identity] = run
        self.on_progress(0, 1)
