"""Tuning in three phases, each on seeds of its own: search, choose among finalists, test.

The Optuna study lives in memory and is a function of its seed and of the runs' results. To resume
it, the job starts again: finished runs come from MLflow, so the sampler takes the same path.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import optuna
from optuna.trial import TrialState

from stawdn.errors import InputError
from stawdn.plan.configuration import Configuration
from stawdn.plan.overrides import Settings
from stawdn.plan.schema import ALGORITHM_KEYS
from stawdn.plan.space import RELATIVE
from stawdn.plan.tuning import TuningJob
from stawdn.study import scoring
from stawdn.study.journal import Journal
from stawdn.study.metrics import trial_metrics
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import Record
from stawdn.tracking.run import Run

SEARCH, FINAL, TEST = range(3)
_PHASES = ("search", "final", "test")
_RACING_P = 0.1
_WHY_CHOSEN = (
    "It did best among the finalists on fresh seeds. The lowest value here may be another "
    "trial's, which was lucky on the search's seeds."
)


@dataclass(eq=False)
class _Candidate:
    trial: optuna.Trial
    settings: Settings
    configurations: list[Configuration]
    run_id: str | None
    runs: list[Run] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    dropped: bool = False


class Tuner:
    def __init__(self, job: TuningJob, sweep: Sweep) -> None:
        self.job, self.options, self.sweep = job, job.options, sweep
        names = [configuration.problem.name for configuration in job.configurations({})]
        self.record = Record(f"tuning on {', '.join(names)}")
        self._name = f"tune {' '.join(names)} {sweep.tracker.parent[:8]}"
        self._candidates: list[_Candidate] = []
        self._reference: dict[str, float] = {}  # by problem: the cheapest cost of the defaults
        self._seen: dict[tuple[str, int], Run] = {}

    def run(self) -> Record:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Optuna calls racing and some samplers experimental
            self._search()
            importances = self._importances()
        defaults, options = self._candidates[0], self.options
        complete = [candidate for candidate in self._candidates if not candidate.dropped]
        finalists = sorted(complete, key=lambda c: fmean(c.scores))[: options.finalists]
        final = self._scores(finalists, FINAL, self.job.seeds(FINAL, options.final_seeds))
        winner = min(finalists, key=lambda candidate: fmean(final[candidate]))
        test = self._scores([defaults, winner], TEST, self.job.seeds(TEST, options.test_seeds))
        self._journal.mark(winner.trial.number, _WHY_CHOSEN)
        for candidate in self._candidates:
            self._summarise(candidate, winner, finalists)
        self.record.draw(self._seen.values())
        self.record.tuning = {
            "study": self._name,
            "objective": options.objective,
            "trials": [self._summary(candidate) for candidate in self._candidates],
            "importances": importances,
            "finalists": [{"trial": c.trial.number, "score": fmean(final[c])} for c in finalists],
            "winner": winner.trial.number,
            "settings": self._chosen(winner),
            "networks": [configuration.overrides for configuration in defaults.configurations],
            "labels": {c.key: "tuned" for c in winner.configurations}
            | {c.key: "defaults" for c in defaults.configurations},
            "test": {
                "defaults": test[defaults],
                "tuned": test[winner],
                "seeds": options.test_seeds,
            },
        }
        return self.record

    def _search(self) -> None:
        options = self.options
        journal = self._journal = Journal(self._name, objective=options.objective)
        samplers: dict[str, Any] = {
            "tpe": lambda seed: optuna.samplers.TPESampler(
                seed=seed, multivariate=True, group=True, constant_liar=True
            ),
            "random": lambda seed: optuna.samplers.RandomSampler(seed),
            "qmc": lambda seed: optuna.samplers.QMCSampler(seed=seed, scramble=True),
        }
        study = optuna.create_study(
            sampler=samplers[options.sampler](options.seed),
            pruner=optuna.pruners.WilcoxonPruner(p_threshold=_RACING_P),
        )
        defaults = self.job.defaults
        study.enqueue_trial(
            {d.key: defaults[d.key] for d in self.job.space if d.holds(defaults.get(d.key))}
        )
        while (done := len(self._candidates)) < options.trials:
            size = min(options.parallel, options.trials - done) if done else 1
            self._candidates += [self._ask(study) for _ in range(size)]
            self._race(self._candidates[done:])
            for candidate in self._candidates[done:]:
                self._tell(study, candidate)
                if not any(run.error for run in self._seen.values()):
                    number = candidate.trial.number
                    journal.add(number, study.get_trials(deepcopy=False)[number])

    def _ask(self, study: optuna.Study) -> _Candidate:
        trial, defaults = study.ask(), self.job.defaults
        settings: Settings = {}
        for dimension in self.job.space:
            if dimension.applies(defaults | settings):
                if trial.number > 0 or dimension.holds(defaults.get(dimension.key)):
                    settings[dimension.key] = dimension.suggest(trial)
                if dimension.at_least and trial.number > 0:
                    floor = (defaults | settings)[dimension.at_least]
                    settings[dimension.key] = max(settings[dimension.key], floor)
        settings = settings if trial.number > 0 else {}
        try:
            configurations = self.job.configurations(settings)
        except InputError as error:
            raise InputError(f"tune.space allows settings that are not valid. {error}") from None
        name = f"trial {trial.number}" if trial.number else "trial 0 (defaults)"
        run_id = self.sweep.tracker.trial(name, name, configurations[0].params | settings)
        return _Candidate(trial, settings, configurations, run_id)

    def _race(self, candidates: Sequence[_Candidate]) -> None:
        """Run the seeds a few at a time, and drop a trial once it is clearly behind the best."""
        seeds = self.job.seeds(SEARCH, self.options.seeds)
        is_first = candidates[0].trial.number == 0
        stage = len(seeds) if is_first else self.options.race or len(seeds)
        for first in range(0, len(seeds), stage):
            running = [candidate for candidate in candidates if not candidate.dropped]
            for candidate, scores in self._scores(
                running, SEARCH, seeds[first : first + stage]
            ).items():
                for score in scores:
                    candidate.trial.report(score, len(candidate.scores))
                    candidate.scores.append(score)
                candidate.dropped = first + stage < len(seeds) and candidate.trial.should_prune()

    def _tell(self, study: optuna.Study, candidate: _Candidate) -> None:
        candidate.trial.set_user_attr("mlflow_run_id", candidate.run_id)
        candidate.trial.set_user_attr("settings", self._chosen(candidate))
        if candidate.dropped:
            study.tell(candidate.trial, state=TrialState.PRUNED)
        else:
            study.tell(candidate.trial, fmean(candidate.scores))

    def _summarise(
        self, candidate: _Candidate, winner: _Candidate, finalists: list[_Candidate]
    ) -> None:
        """Its row has the search's runs alone, since only those are alike for all trials."""

        def place(each: _Candidate) -> tuple[Any, ...]:
            return each is not winner, each not in finalists, each.dropped, fmean(each.scores)

        rank = 1 + sum(place(other) < place(candidate) for other in self._candidates)
        metrics = {"score": fmean(candidate.scores), "dropped": candidate.dropped, "rank": rank}
        runs = candidate.runs[: len(candidate.scores)] * (len(candidate.configurations) == 1)
        self.sweep.tracker.finish_trial(
            candidate.run_id, metrics | (trial_metrics(runs) if runs else {}), runs
        )

    def _scores(
        self, candidates: Sequence[_Candidate], phase: int, seeds: range
    ) -> dict[_Candidate, list[float]]:
        """Each candidate's scores, seed by seed and, within a seed, network by network."""
        wanted = {
            candidate: [
                Run(c, s, candidate.run_id) for s in seeds for c in candidate.configurations
            ]
            for candidate in candidates
        }
        runs = iter(self.sweep.run([run for own in wanted.values() for run in own]))
        scores = {}
        for candidate, own in wanted.items():
            found = [next(runs) for _ in own]
            candidate.runs += found
            fresh = {o.identity: o for o in found}
            fresh = {key: run for key, run in fresh.items() if key not in self._seen}
            self.record.add(
                list(fresh.values()), phase=_PHASES[phase], trial=candidate.trial.number
            )
            self._seen |= fresh
            self._reference = self._reference or _cheapest(found)
            scores[candidate] = [self._score(run) for run in found]
        return scores

    def _score(self, run: Run) -> float:
        reference = self._reference[run.configuration.spec.problem]
        target = reference if self.options.target is None else self.options.target
        if self.options.objective == "success_rate":
            return scoring.failure_score(run, target)
        if self.options.objective == "evaluations_to_target":
            return scoring.evaluations_score(run, target)
        return scoring.cost_score(run) / (reference or 1.0)

    def _chosen(self, candidate: _Candidate) -> Settings:
        """Settings that reproduce a candidate: on one network, with pc itself and the budget."""
        keys = [dimension.key for dimension in self.job.space]
        if len(candidate.configurations) > 1:
            return candidate.settings or {
                k: v
                for k, v in self.job.defaults.items()
                if k in keys and k not in RELATIVE.values()
            }
        params = candidate.configurations[0].params
        keys += [*RELATIVE, "penalty"] if set(keys) & {*RELATIVE.values(), "penalty"} else []
        ordered = (*ALGORITHM_KEYS, *params)
        chosen = {key: params[key] for key in ordered if key in params and key in keys}
        return chosen | {"max_evaluations": params["max_evaluations"]}

    def _summary(self, candidate: _Candidate) -> dict[str, Any]:
        return {
            "trial": candidate.trial.number,
            "score": fmean(candidate.scores),
            "runs": len(candidate.scores),
            "dropped": candidate.dropped,
        } | self._chosen(candidate)

    def _importances(self) -> dict[str, float]:
        """Dropped trials count too, with the score that they had reached."""
        study = optuna.create_study()
        for candidate in self._candidates[1:]:
            trial, value = candidate.trial, fmean(candidate.scores)
            study.add_trial(
                optuna.trial.create_trial(
                    params=trial.params, distributions=trial.distributions, value=value
                )
            )
        if len({trial.value for trial in study.trials}) < 5:
            return {}
        return {k: float(v) for k, v in optuna.importance.get_param_importances(study).items()}


def _cheapest(runs: Sequence[Run]) -> dict[str, float]:
    cheapest: dict[str, float] = {}
    for run in runs:
        problem, score = run.configuration.spec.problem, scoring.cost_score(run)
        cheapest[problem] = min(score, cheapest.get(problem, score))
    return cheapest
