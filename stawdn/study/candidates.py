"""The settings that a tuning job tries, and their runs and scores."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from stawdn.plan.configuration import Configuration
from stawdn.plan.overrides import Settings
from stawdn.plan.schema import ALGORITHM_KEYS
from stawdn.plan.space import RELATIVE
from stawdn.plan.tuning import TEST, TuningJob
from stawdn.study import scoring
from stawdn.study.allowance import Allowance
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import Record
from stawdn.tracking.run import Run

PHASES = ("search", "final", "test", "ablation")


@dataclass(eq=False)
class Candidate:
    """`runs` and `scores` are those of the search."""

    number: int | None
    settings: Settings
    configurations: list[Configuration]
    run_id: str | None
    runs: list[Run] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    dropped: bool = False

    def chosen(self, job: TuningJob) -> Settings:
        """Settings that reproduce it: on one network, with pc itself and the budget."""
        keys = [dimension.key for dimension in job.space]
        if len(job.networks) + len(job.test_networks) > 1:
            defaults = {k: v for k, v in job.defaults.items() if k in keys}
            plain = {k: v for k, v in defaults.items() if k not in RELATIVE.values()}
            return job.fixed | (self.settings or plain)
        params, keys = self.configurations[0].params, [*keys, *job.fixed]
        keys += [*RELATIVE, "penalty"] if set(keys) & {*RELATIVE.values(), "penalty"} else []
        keys += ["iterations"] * ("iterations" in job.networks[0])
        chosen = {k: params[k] for k in (*ALGORITHM_KEYS, *params) if k in params and k in keys}
        return chosen | {"max_evaluations": params["max_evaluations"]}


class Scorer:
    """Runs candidates, and keeps the job's record and its account."""

    def __init__(self, job: TuningJob, sweep: Sweep, record: Record) -> None:
        self._options, self._sweep, self._record = job.options, sweep, record
        self.allowance = Allowance(job)
        self.seen: dict[tuple[str, int], Run] = {}
        self._reference: dict[str, float] = {}  # by problem: the cheapest of its first runs

    def runs(self, candidates: Sequence[Candidate], phase: int, seeds: range) -> list[list[Run]]:
        """Each candidate's runs, seed by seed and, within a seed, network by network."""
        wanted = [
            [Run(c, seed, each.run_id) for seed in seeds for c in each.configurations]
            for each in candidates
        ]
        started, before = time.monotonic(), len(self.seen)
        ended = iter(self._sweep.run([run for own in wanted for run in own]))
        found = [[next(ended) for _ in own] for own in wanted]
        for candidate, own in zip(candidates, found, strict=True):
            fresh = {run.identity: run for run in own if run.identity not in self.seen}
            self._record.add(list(fresh.values()), phase=PHASES[phase], trial=candidate.number)
            self.seen |= fresh
            self._reference = _cheapest(own) | self._reference
        if phase < TEST:
            self.allowance.spend(list(self.seen.values())[before:], time.monotonic() - started)
        return found

    def scores(
        self, candidates: Sequence[Candidate], phase: int, seeds: range
    ) -> list[list[float]]:
        return [list(map(self.score, own)) for own in self.runs(candidates, phase, seeds)]

    def score(self, run: Run) -> float:
        options, reference = self._options, self._reference[run.configuration.spec.problem]
        target = reference if options.target is None else options.target
        if options.objective == "hypervolume":
            return 1 - ((run.result and run.result.hypervolume) or 0.0)
        if options.objective == "success_rate":
            return scoring.failure_score(run, target)
        if options.objective == "evaluations_to_target":
            return scoring.evaluations_score(run, target)
        cost = scoring.anytime_score if options.objective == "anytime" else scoring.cost_score
        return cost(run) / (reference or 1.0)


def _cheapest(runs: Sequence[Run]) -> dict[str, float]:
    cheapest: dict[str, float] = {}
    for run in runs:
        problem, score = run.configuration.spec.problem, scoring.cost_score(run)
        cheapest[problem] = min(score, cheapest.get(problem, score))
    return cheapest
