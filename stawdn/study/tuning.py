"""Tuning in phases, each on seeds of its own: search, choose among finalists, test, explain.

The Optuna study lives in memory and is a function of its seed and of the runs' results. To resume
it, or to go further, the job starts again: finished runs come from MLflow, so the sampler takes
the same path.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import optuna
from optuna.trial import TrialState

from stawdn.errors import InputError
from stawdn.plan.overrides import Settings
from stawdn.plan.tuning import ABLATION, FINAL, SEARCH, TEST, TuningJob
from stawdn.study.ablation import ablation_path
from stawdn.study.candidates import Candidate, Scorer
from stawdn.study.journal import Journal
from stawdn.study.metrics import trial_metrics
from stawdn.study.sampler import NoiseModel, sampler_and_pruner
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import Record
from stawdn.tracking.run import Run

_FINAL_STAGE = 10  # seeds between two looks at the budget
_WHY_CHOSEN = (
    "It did best among the finalists, once they had run on fresh seeds. The lowest value here "
    "may be another trial's, which was lucky on the search's seeds."
)


class Tuner:
    def __init__(self, job: TuningJob, sweep: Sweep) -> None:
        self.job, self.options, self.sweep = job, job.options, sweep
        names = [configuration.problem.name for configuration in job.configurations({})]
        self.record = Record(f"tuning on {', '.join(names)}")
        self._name = f"tune {' '.join(names)} {sweep.tracker.parent[:8]}"
        self._trials: dict[Candidate, optuna.Trial] = {}
        self._whole: list[Candidate] = []  # those that the budget did not cut short
        self._final: dict[Candidate, list[float]] = {}
        self._scorer = Scorer(job, sweep, self.record)
        self._model = NoiseModel(job.space, job.defaults)

    def run(self) -> Record:
        journal = Journal(self._name, objective=self.options.objective)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Optuna calls racing and some samplers experimental
            self._search(journal)
            importances = self._importances()
        defaults, estimates = next(iter(self._trials)), self._choose()
        winner = min(estimates, key=estimates.__getitem__)
        assert winner.number is not None
        journal.mark(winner.number, _WHY_CHOSEN)
        self._summarise(winner)
        spent = self._scorer.allowance
        self.record.tuning = {
            "study": self._name,
            "objective": self.options.objective,
            "trials": [self._summary(candidate) for candidate in self._trials],
            "importances": importances,
            "finalists": [
                {"trial": c.number, "score": fmean(own or c.scores), "estimate": estimates[c]}
                for c, own in self._final.items()
            ],
            "winner": winner.number,
            "settings": winner.chosen(self.job),
            "networks": [configuration.overrides for configuration in defaults.configurations],
            "spent": {"runs": spent.runs, "evaluations": spent.evaluations},
            **self._test(defaults, winner),
            "ablation": self._ablation(defaults, winner),
        }
        return self.record

    def _search(self, journal: Journal) -> None:
        options, allowance, defaults = self.options, self._scorer.allowance, self.job.defaults
        sampler, pruner = sampler_and_pruner(options.sampler, options.seed, self._model)
        study = optuna.create_study(sampler=sampler, pruner=pruner)
        study.enqueue_trial(
            {d.key: defaults[d.key] for d in self.job.space if d.holds(defaults.get(d.key))}
        )
        batch = [self._ask(study)]
        while batch:
            spent, uncut = allowance.runs, self._race(batch)
            for candidate in batch[:uncut]:
                self._tell(study, candidate)
                if not any(run.error for run in self._scorer.seen.values()):
                    number = self._trials[candidate].number
                    journal.add(number, study.get_trials(deepcopy=False)[number])
            self._whole += batch[:uncut]
            size = int(min(options.parallel, allowance.trials(len(self._trials))))
            # A small space runs out of new settings long before the budget does.
            stale = allowance.runs == spent and len(self._trials) > max(spent, options.trials)
            if uncut < len(batch) or stale or not allowance.seeds(batch[0].configurations * size):
                return
            batch = [self._ask(study) for _ in range(size)]

    def _ask(self, study: optuna.Study) -> Candidate:
        trial, defaults = study.ask(), self.job.defaults
        settings: Settings = {}
        for dimension in self.job.space:
            if dimension.applies(defaults | settings):
                if trial.number > 0 or dimension.holds(defaults.get(dimension.key)):
                    settings[dimension.key] = dimension.suggest(trial)
                if dimension.at_least and trial.number > 0:
                    floor = (defaults | settings)[dimension.at_least]
                    settings[dimension.key] = max(settings[dimension.key], floor)
        name = f"trial {trial.number}" if trial.number else "trial 0 (defaults)"
        candidate = self._candidate(trial.number, name, settings if trial.number else {})
        self._trials[candidate] = trial
        return candidate

    def _candidate(self, number: int | None, name: str, settings: Settings) -> Candidate:
        try:
            configurations = self.job.configurations(settings)
        except InputError as error:
            raise InputError(f"tune.space allows settings that are not valid. {error}") from None
        key = name if number is not None else f"{name} {configurations[0].key}"
        run_id = self.sweep.tracker.trial(key, name, configurations[0].params | settings)
        return Candidate(number, settings, configurations, run_id)

    def _race(self, batch: Sequence[Candidate]) -> int:
        """Run the seeds a few at a time, and drop the trials that fall behind.

        Gives how many of the batch, from its start, ended before the budget did.
        """
        seeds, done = self.job.seeds(SEARCH, self.options.seeds), 0
        is_first = batch[0].number == 0
        stage = len(seeds) if is_first else self.options.race or len(seeds)
        while done < len(seeds) and (running := [each for each in batch if not each.dropped]):
            wanted = seeds[done : done + stage]
            left = self._scorer.allowance.seeds(
                [c for each in running for c in each.configurations]
            )
            given = wanted[: max(left, not done)]
            found = self._scorer.runs(running, SEARCH, given)
            done += len(given)
            for candidate, runs in zip(running, found, strict=True):
                trial = self._trials[candidate]
                candidate.runs += runs
                for score in map(self._scorer.score, runs):
                    trial.report(score, len(candidate.scores))
                    candidate.scores.append(score)
                candidate.dropped = done < len(seeds) and (given != wanted or trial.should_prune())
            if given != wanted:
                return batch.index(running[0])
        return len(batch)

    def _tell(self, study: optuna.Study, candidate: Candidate) -> None:
        trial = self._trials[candidate]
        trial.set_user_attr("mlflow_run_id", candidate.run_id)
        trial.set_user_attr("settings", candidate.chosen(self.job))
        if candidate.dropped:
            study.tell(trial, state=TrialState.PRUNED)
        else:
            study.tell(trial, fmean(candidate.scores))

    def _estimator(self) -> Callable[[Sequence[Settings]], list[float]]:
        trials = [(c.settings, c.scores + self._final.get(c, [])) for c in self._trials]
        return self._model.estimates(trials)

    def _choose(self) -> dict[Candidate, float]:
        """Run the best trials again on fresh seeds, and give what each is then thought to score."""
        options, pooled = self.options, self.options.sampler == "model"
        distinct = {c.configurations[0].key: c for c in reversed(self._whole or self._trials)}
        trials = list(distinct.values())[::-1]
        if pooled:
            scores = self._estimator()([candidate.settings for candidate in trials])
        else:
            trials = [candidate for candidate in trials if not candidate.dropped] or trials
            scores = [fmean(candidate.scores) for candidate in trials]
        finalists = sorted(trials, key=dict(zip(trials, scores, strict=True)).__getitem__)
        self._final = {candidate: [] for candidate in finalists[: options.finalists]}
        final = self._final
        seeds = self.job.seeds(FINAL, options.final_seeds)
        configurations = [c for candidate in final for c in candidate.configurations]
        stage = _FINAL_STAGE if options.time_limit else len(seeds)
        while given := seeds[
            : min(stage, self._scorer.allowance.seeds(configurations, final=True))
        ]:
            for own, more in zip(
                final.values(), self._scorer.scores([*final], FINAL, given), strict=True
            ):
                own += more
            seeds = seeds[len(given) :]
        if pooled:
            return dict(zip(final, self._estimator()([c.settings for c in final]), strict=True))
        return {candidate: fmean(own or candidate.scores) for candidate, own in final.items()}

    def _test(self, defaults: Candidate, winner: Candidate) -> dict[str, Any]:
        """The winner against the defaults, on the job's networks and on each one held out."""
        seeds, labels = self.job.seeds(TEST, self.options.test_seeds), {}

        def compare(*pair: Candidate) -> dict[str, Any]:
            for candidate, label in zip(pair[::-1], ("tuned", "defaults"), strict=True):
                labels.update(
                    {configuration.key: label for configuration in candidate.configurations}
                )
            first, second = self._scorer.scores(pair, TEST, seeds)
            return {"defaults": first, "tuned": second, "seeds": len(seeds)}

        test = compare(defaults, winner)
        elsewhere = (self.job.configurations(c.settings, held_out=True) for c in (defaults, winner))
        carried = [
            compare(replace(defaults, configurations=[old]), replace(winner, configurations=[new]))
            | {"network": old.problem.name}
            for old, new in zip(*elsewhere, strict=True)
        ]
        self.record.draw(run for run in self._scorer.seen.values() if run.seed in seeds)
        return {"labels": labels, "test": test, "test_networks": carried}

    def _ablation(self, defaults: Candidate, winner: Candidate) -> list[dict[str, Any]]:
        path = list(ablation_path(self.job, winner.settings, self._estimator()))
        if not path:
            return []
        between = [
            self._candidate(None, f"ablation {step}: {key}", settings)
            for step, (key, settings) in enumerate(path[:-1], start=1)
        ]
        steps = [defaults, *between, winner]
        seeds = self.job.seeds(ABLATION, max(self.options.final_seeds, 2))
        found = self._scorer.runs(steps, ABLATION, seeds)
        for candidate, runs in zip(between, found[1:], strict=False):
            self._finish(candidate, runs, {"score": fmean(map(self._scorer.score, runs))})
        return [
            {
                "key": key,
                "from": self.job.defaults.get(key),
                "to": settings.get(key),
                "settings": settings,
                "seeds": len(seeds),
                "scores": list(map(self._scorer.score, runs)),
            }
            for (key, settings), runs in zip([("", {}), *path], found, strict=True)
        ]

    def _summarise(self, winner: Candidate) -> None:
        """A trial's row has the search's runs alone, since only those are alike for all."""

        def place(each: Candidate) -> tuple[Any, ...]:
            return each is not winner, each not in self._final, each.dropped, fmean(each.scores)

        for rank, each in enumerate(sorted(self._trials, key=place), start=1):
            metrics = {"score": fmean(each.scores), "dropped": each.dropped, "rank": rank}
            self._finish(each, each.runs, metrics)

    def _finish(self, candidate: Candidate, runs: list[Run], metrics: dict[str, Any]) -> None:
        runs = runs * (len(candidate.configurations) == 1)
        metrics = metrics | (trial_metrics(runs) if runs else {})
        self.sweep.tracker.finish_trial(candidate.run_id, metrics, runs)

    def _summary(self, candidate: Candidate) -> dict[str, Any]:
        return {
            "trial": candidate.number,
            "score": fmean(candidate.scores),
            "runs": len(candidate.scores),
            "dropped": candidate.dropped,
        } | candidate.chosen(self.job)

    def _importances(self) -> dict[str, float]:
        """Dropped trials count too, with the score that they had reached."""
        study = optuna.create_study()
        for candidate, trial in list(self._trials.items())[1:]:
            study.add_trial(
                optuna.trial.create_trial(
                    params=trial.params,
                    distributions=trial.distributions,
                    value=fmean(candidate.scores),
                )
            )
        if len({trial.value for trial in study.trials}) < 5:
            return {}
        return {k: float(v) for k, v in optuna.importance.get_param_importances(study).items()}
