"""The settings that a tuning job tries, and how they are run and scored within its budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from stawdn import clock
from stawdn.plan.configuration import Configuration
from stawdn.plan.overrides import Settings
from stawdn.plan.schema import ALGORITHM_KEYS, MAX_RUNS
from stawdn.plan.space import RELATIVE
from stawdn.plan.tuning import TEST, TuningJob
from stawdn.study.objectives import anytime_score, cost_score, evaluations_score, failure_score
from stawdn.study.sweep import Sweep
from stawdn.tracking import Record, Run

PHASES = ("search", "final", "test", "ablation")  # the names of plan.tuning's SEARCH, FINAL, ...
_FINAL_SHARE = 0.16  # of the budget, at most, is kept for the choice among the finalists


@dataclass(eq=False)
class Candidate:
    """Settings that a tuning job tries: a trial, or a step of the ablation.

    Attributes:
        number: The trial's number, with 0 for the defaults; None for a step of the ablation.
        settings: What it sets, by the keys of the search space; empty for the defaults.
        configurations: One for each of the job's networks.
        run_id: Its run in MLflow; None if the store is lost.
        runs: Its runs in the search phase.
        scores: Their scores.
        dropped: Whether the search left it before its last seed.
    """

    number: int | None
    settings: Settings
    configurations: list[Configuration]
    run_id: str | None
    runs: list[Run] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    dropped: bool = False

    def chosen(self, job: TuningJob) -> Settings:
        """The settings that a user gives to repeat it, as in tuned.yaml.

        For one network they have the penalty itself and the budget. For several, the penalty
        stays relative, as `pc_scale`.
        """
        keys = {dimension.key for dimension in job.space}
        if len(job.networks) + len(job.test_networks) > 1:
            plain = keys - set(RELATIVE.values())
            defaults = {key: value for key, value in job.defaults.items() if key in plain}
            return job.fixed | (self.settings or defaults)
        keys |= {*job.fixed, *job.networks[0].keys() & {"iterations"}}
        if keys & {*RELATIVE.values(), "penalty"}:
            keys |= {*RELATIVE, "penalty"}
        params = self.configurations[0].params
        chosen = {k: params[k] for k in (*ALGORITHM_KEYS, *params) if k in params and k in keys}
        return chosen | {"max_evaluations": params["max_evaluations"]}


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
        seed_evaluations = sum(each.spec.max_evaluations or 0 for each in configurations)
        most = float(MAX_RUNS - self.runs)
        for key, spent, per_run, per_seed in (
            ("max_evaluations", self.evaluations, self._run_evaluations, seed_evaluations),
            (
                "time_limit",
                clock.now() - self._started,
                run_seconds,
                run_seconds * len(configurations),
            ),
        ):
            if limit := self._budget.get(key):
                kept = 0 if final else min(_FINAL_SHARE * limit, self._final_runs * per_run)
                if (left := limit - kept - spent) <= 0:
                    return 0
                most = min(most, left / per_seed) if per_seed else most
        return max(int(most), 0)


class Scorer:
    """Runs candidates and scores them, and enters each new run in the record and the allowance.

    Attributes:
        allowance: What the search and the finalists have spent.
        seen: Every run of the job so far, by its identity.
    """

    def __init__(self, job: TuningJob, sweep: Sweep, record: Record) -> None:
        self._options, self._sweep, self._record = job.options, sweep, record
        self.allowance = Allowance(job)
        self.seen: dict[tuple[str, int], Run] = {}
        self._reference: dict[str, float] = {}  # by problem: the least cost of the defaults' runs

    def runs(self, candidates: Sequence[Candidate], phase: int, seeds: range) -> list[list[Run]]:
        """Each candidate's ended runs, seed by seed and, within a seed, network by network."""
        wanted = [
            [Run(c, seed, each.run_id) for seed in seeds for c in each.configurations]
            for each in candidates
        ]
        started, before = clock.now(), len(self.seen)
        ended = iter(self._sweep.run([run for own in wanted for run in own]))
        found = [[next(ended) for _ in own] for own in wanted]
        for candidate, own in zip(candidates, found, strict=True):
            fresh = {run.identity: run for run in own if run.identity not in self.seen}
            self._record.add(list(fresh.values()), phase=PHASES[phase], trial=candidate.number)
            self.seen |= fresh
            for run in sorted(own, key=cost_score):  # the defaults come first on any problem
                self._reference.setdefault(run.configuration.spec.problem, cost_score(run))
        if phase < TEST:
            self.allowance.spend(list(self.seen.values())[before:], clock.now() - started)
        return found

    def scores(
        self, candidates: Sequence[Candidate], phase: int, seeds: range
    ) -> list[list[float]]:
        """The score of each of the runs that `runs` gives."""
        return [list(map(self.score, own)) for own in self.runs(candidates, phase, seeds)]

    def score(self, run: Run) -> float:
        """A run's score under the job's objective; lower is better.

        A cost is divided by the least that the defaults found, so that networks weigh alike.
        """
        options, reference = self._options, self._reference[run.configuration.spec.problem]
        target = reference if options.target is None else options.target
        return {
            "mean_cost": lambda: cost_score(run) / (reference or 1.0),
            "anytime": lambda: anytime_score(run) / (reference or 1.0),
            "success_rate": lambda: failure_score(run, target),
            "evaluations_to_target": lambda: evaluations_score(run, target),
            "hypervolume": lambda: 1 - ((run.result and run.result.hypervolume) or 0.0),
        }[options.objective]()
