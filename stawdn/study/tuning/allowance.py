"""Keeps a tuning job within its budget of trials, evaluations or seconds."""

import math
from collections.abc import Sequence

from stawdn import clock
from stawdn.plan.configuration import Configuration
from stawdn.plan.overrides import MAX_RUNS
from stawdn.plan.tuning import TuningJob
from stawdn.tracking.run import Run

_FINAL_SHARE = 0.16  # of the budget, at most, is kept for the choice among the finalists


class Allowance:
    """What a tuning job has spent, and how much more it may do.

    Attributes:
        runs: The runs spent so far.
        evaluations: Their evaluations. A failed run counts as its whole budget.
    """

    def __init__(self, job: TuningJob) -> None:
        self._budget, self._started = job.budget, clock.now()
        self._final_runs = job.options.finalists * job.options.final_seeds * len(job.networks)
        self._run_evaluations = max(shared["max_evaluations"] for shared in job.networks)
        self.evaluations = self.runs = 0
        self._computed_runs, self._computing_seconds = 0, 0.0

    def spend(self, runs: Sequence[Run], seconds: float) -> None:
        """Count runs that took `seconds` in all.

        Reused runs count too, so that a job that resumes ends like one that was never stopped.
        """
        self.runs += len(runs)
        self.evaluations += sum(
            run.result.evaluations if run.result else self._run_evaluations for run in runs
        )
        if computed := sum(not run.reused for run in runs):
            self._computed_runs += computed
            self._computing_seconds += seconds

    def trials(self, done: int) -> float:
        """How many more trials there may be after `done`; inf under another kind of budget."""
        return self._budget.get("trials", math.inf) - done

    def seeds(self, configurations: Sequence[Configuration], *, final: bool = False) -> int:
        """On how many more seeds all of these can be run.

        Args:
            configurations: Each is to be run once a seed.
            final: Whether these are the finalists, which may spend what was kept for them.
        """
        run_seconds = self._computing_seconds / max(self._computed_runs, 1)
        seed_seconds = run_seconds * len(configurations)
        seed_evaluations = sum(each.spec.max_evaluations or 0 for each in configurations)
        most = float(MAX_RUNS - self.runs)
        for key, spent, per_run, per_seed in (
            ("max_evaluations", self.evaluations, self._run_evaluations, seed_evaluations),
            ("time_limit", clock.now() - self._started, run_seconds, seed_seconds),
        ):
            if limit := self._budget.get(key):
                kept = 0 if final else min(_FINAL_SHARE * limit, self._final_runs * per_run)
                if (left := limit - kept - spent) <= 0:
                    return 0
                most = min(most, left / per_seed) if per_seed else most
        return max(int(most), 0)
