"""What is left of a tuning job's budget."""

import math
import time
from collections.abc import Sequence

from stawdn.plan.configuration import Configuration
from stawdn.plan.overrides import MAX_RUNS
from stawdn.plan.tuning import TuningJob
from stawdn.tracking.run import Run

_FINAL_SHARE = 0.16  # at most, for the choice among the finalists


class Allowance:
    def __init__(self, job: TuningJob) -> None:
        self._budget, self._started = job.budget, time.monotonic()
        self._final_runs = job.options.finalists * job.options.final_seeds * len(job.networks)
        self._a_run = max(shared["max_evaluations"] for shared in job.networks)
        self.evaluations = self.runs = 0
        self._computed, self._computing = 0, 0.0

    def spend(self, runs: Sequence[Run], seconds: float) -> None:
        """Evaluations count even where they are reused, so that a job that resumes ends alike."""
        self.runs += len(runs)
        self.evaluations += sum(
            run.result.evaluations if run.result else self._a_run for run in runs
        )
        if computed := sum(not run.reused for run in runs):
            self._computed, self._computing = self._computed + computed, self._computing + seconds

    def trials(self, done: int) -> float:
        return self._budget.get("trials", math.inf) - done

    def seeds(self, configurations: Sequence[Configuration], *, final: bool = False) -> int:
        """On how many seeds all of these can still be run."""
        seconds = self._computing / max(self._computed, 1)
        accounts = {
            "max_evaluations": (
                self.evaluations,
                sum(configuration.spec.max_evaluations or 0 for configuration in configurations),
                self._a_run,
            ),
            "time_limit": (
                time.monotonic() - self._started,
                seconds * len(configurations),
                seconds,
            ),
        }
        most = float(MAX_RUNS - self.runs)
        for key, (spent, a_seed, a_run) in accounts.items():
            if limit := self._budget.get(key):
                kept = 0 if final else min(_FINAL_SHARE * limit, self._final_runs * a_run)
                left = limit - kept - spent
                most = min(most, left / a_seed if a_seed else most * (left > 0))
        return max(int(most), 0)
