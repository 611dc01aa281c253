"""Carries out a tuning job in four phases, each on seeds of its own.

1. Search: try settings, each on a few seeds at a time, and drop those that fall behind.
2. Choose: run the best of them, the finalists, again.
3. Test: compare the winner with the defaults.
4. Explain: go from the defaults to the winner one setting at a time (the ablation).

The Optuna study lives in memory and is a function of its seed and of the runs' results. To resume
it, or to go further, the job starts again: finished runs come from MLflow, so the sampler takes
the same path.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import optuna
from optuna.trial import TrialState, create_trial

from stawdn.errors import InputError
from stawdn.plan.configuration import without_objects
from stawdn.plan.overrides import Settings
from stawdn.plan.tuning import ABLATION, FINAL, SEARCH, TEST, TuningJob
from stawdn.study.journal import Journal
from stawdn.study.metrics import trial_metrics
from stawdn.study.sweep import Sweep
from stawdn.study.tuning.candidates import Candidate, Scorer
from stawdn.study.tuning.sampler import NoiseModel, sampler_and_pruner
from stawdn.tracking import Record, Run

_FINAL_STAGE = 10  # seeds of the finalists between two looks at the clock
_FEWEST_FOR_IMPORTANCES = 5  # different scores
_WHY_CHOSEN = (
    "It did best among the finalists, once they had run on fresh seeds. The lowest value here "
    "may be another trial's, which was lucky on the search's seeds."
)


class Tuner:
    """Carries out one tuning job, once.

    Args:
        job: What to tune, on which networks and with what budget.
        sweep: Computes or recalls the runs, and logs them.
        label: Tells its trials from those of other jobs in the same sweep.

    Attributes:
        record: Every run that it has asked for so far.
    """

    def __init__(self, job: TuningJob, sweep: Sweep, label: str = "") -> None:
        self.job, self.options, self.sweep = job, job.options, sweep
        names = [configuration.problem.name for configuration in job.configurations({})]
        self.record = Record(f"tuning on {', '.join(names)}")
        self._prefix = f"{label}: " if label else ""
        self._name = f"tune {self._prefix}{' '.join(names)} {sweep.tracker.parent[:8]}"
        self._trials: dict[Candidate, optuna.Trial] = {}
        self._ended: list[Candidate] = []  # the trials that the budget did not cut short
        self._finalists: dict[Candidate, list[float]] = {}  # with their scores on fresh seeds
        self._standing: dict[Candidate, float] = {}  # what each finalist is thought to score
        self._scorer = Scorer(job, sweep, self.record)
        self._model = NoiseModel(job.space, job.defaults)

    def choose(self) -> Candidate:
        """Go through the first two phases, and give the winner.

        Raises:
            InputError: If the search space holds settings that are not valid together.
        """
        journal = Journal(self._name, objective=self.options.objective)
        with warnings.catch_warnings(action="ignore"):  # Optuna calls racing experimental
            self._search(journal)
        self._standing = self._run_finalists()
        winner = min(self._standing, key=self._standing.__getitem__)
        journal.mark(self._trials[winner].number, _WHY_CHOSEN)
        self._log_ranks(winner)
        return winner

    def run(self) -> Record:
        """Go through all phases, and give the record of all runs, with the findings in `tuning`."""
        winner = self.choose()
        defaults, estimates = next(iter(self._trials)), self._standing
        with warnings.catch_warnings(action="ignore"):
            importances = self._importances()
        spent = self._scorer.allowance
        self.record.tuning = {
            "study": self._name,
            "objective": self.options.objective,
            "trials": [
                {"trial": c.number, "score": fmean(c.scores), "runs": len(c.scores)}
                | {"dropped": c.dropped, **c.chosen(self.job)}
                for c in self._trials
            ],
            "importances": importances,
            "finalists": [
                {"trial": c.number, "score": fmean(own or c.scores), "estimate": estimates[c]}
                for c, own in self._finalists.items()
            ],
            "winner": winner.number,
            "settings": winner.chosen(self.job),
            "networks": [without_objects(each.overrides) for each in defaults.configurations],
            "spent": {"runs": spent.runs, "evaluations": spent.evaluations},
            **self._test(defaults, winner),
            "ablation": self._ablation(defaults, winner),
        }
        return self.record

    def _search(self, journal: Journal) -> None:
        """Try the defaults, and then `tune.parallel` trials at a time while the budget lasts."""
        options, allowance, defaults = self.options, self._scorer.allowance, self.job.defaults
        sampler, pruner = sampler_and_pruner(options.sampler, options.seed, self._model)
        study = optuna.create_study(sampler=sampler, pruner=pruner)
        study.enqueue_trial(
            {d.key: defaults[d.key] for d in self.job.space if d.holds(defaults.get(d.key))}
        )
        size = 1
        while batch := [self._ask(study) for _ in range(size)]:
            runs_before = allowance.runs
            ended = self._race(batch)
            for candidate in ended:
                self._tell(study, candidate, journal)
            size = int(min(options.parallel, allowance.trials(len(self._trials))))
            # A small space runs out of new settings long before the budget does.
            is_exhausted = allowance.runs == runs_before and (
                len(self._trials) > max(runs_before, options.trials)
            )
            if (
                ended != batch
                or is_exhausted
                or not allowance.seeds(batch[0].configurations * size)
            ):
                return

    def _ask(self, study: optuna.Study) -> Candidate:
        """The next trial. The first has the defaults, even those that lie outside the space."""
        trial, defaults = study.ask(), self.job.defaults
        is_first = trial.number == 0
        settings: Settings = {}
        for dimension in self.job.space:
            key, known = dimension.key, defaults | settings
            if dimension.applies(known) and (not is_first or dimension.holds(defaults.get(key))):
                settings[key] = dimension.suggest(trial)
                if dimension.at_least and not is_first:
                    settings[key] = max(settings[key], known[dimension.at_least])
        name = "trial 0 (defaults)" if is_first else f"trial {trial.number}"
        candidate = self._candidate(trial.number, name, {} if is_first else settings)
        self._trials[candidate] = trial
        return candidate

    def _candidate(self, number: int | None, name: str, settings: Settings) -> Candidate:
        """A candidate with these settings, and with a run in MLflow to group its runs under."""
        try:
            configurations = self.job.configurations(settings)
        except InputError as error:
            raise InputError(f"tune.space allows settings that are not valid. {error}") from None
        key = name if number is not None else f"{name} {configurations[0].key}"
        run_id = self.sweep.tracker.trial(
            self._prefix + key, self._prefix + name, configurations[0].params | settings
        )
        return Candidate(number, settings, configurations, run_id)

    def _race(self, batch: list[Candidate]) -> list[Candidate]:
        """Run the seeds a few at a time, and drop the trials that fall behind.

        Returns:
            The batch, up to its first trial that the budget cut short.
        """
        seeds, done = self.job.seeds(SEARCH, self.options.seeds), 0
        stage = self.options.race if self.options.race and batch[0].number else len(seeds)
        while done < len(seeds) and (running := [each for each in batch if not each.dropped]):
            wanted = seeds[done : done + stage]
            left = self._scorer.allowance.seeds([c for r in running for c in r.configurations])
            given = wanted[: left if done else max(left, 1)]  # every trial needs a score
            done += len(given)
            found = self._scorer.runs(running, SEARCH, given)
            for candidate, runs in zip(running, found, strict=True):
                trial = self._trials[candidate]
                candidate.runs += runs
                for score in map(self._scorer.score, runs):
                    trial.report(score, len(candidate.scores))
                    candidate.scores.append(score)
                candidate.dropped = done < len(seeds) and (given != wanted or trial.should_prune())
            if given != wanted:
                return batch[: batch.index(running[0])]
        return batch

    def _tell(self, study: optuna.Study, candidate: Candidate, journal: Journal) -> None:
        """End a trial in Optuna, and copy it to the journal."""
        trial = self._trials[candidate]
        trial.set_user_attr("mlflow_run_id", candidate.run_id)
        trial.set_user_attr("settings", candidate.chosen(self.job))
        told = (
            study.tell(trial, state=TrialState.PRUNED)
            if candidate.dropped
            else study.tell(trial, fmean(candidate.scores))
        )
        self._ended.append(candidate)
        # A failed run is tried again when the job resumes, which may then take another path.
        if not any(run.error for run in self._scorer.seen.values()):
            journal.add(trial.number, told)

    def _estimator(self) -> Callable[[Sequence[Settings]], list[float]]:
        """The surrogate's estimate of any settings, from the runs of the first two phases."""
        return self._model.estimates(
            [(c.settings, c.scores + self._finalists.get(c, [])) for c in self._trials]
        )

    def _estimates(self, candidates: Sequence[Candidate]) -> dict[Candidate, float]:
        """What each is thought to score: by the surrogate, or else by its latest phase's runs."""
        if self.options.sampler != "model":
            return {c: fmean(self._finalists.get(c) or c.scores) for c in candidates}
        estimates = self._estimator()([candidate.settings for candidate in candidates])
        return dict(zip(candidates, estimates, strict=True))

    def _run_finalists(self) -> dict[Candidate, float]:
        """Run the best trials again on fresh seeds, and give what each is then thought to score."""
        options, allowance = self.options, self._scorer.allowance
        # Of trials with the same settings, the first.
        distinct = {c.configurations[0].key: c for c in reversed(self._ended or self._trials)}
        trials = list(distinct.values())[::-1]
        if options.sampler != "model":
            trials = [candidate for candidate in trials if not candidate.dropped] or trials
        finalists = sorted(trials, key=self._estimates(trials).__getitem__)[: options.finalists]
        self._finalists = {candidate: [] for candidate in finalists}
        configurations = [c for candidate in finalists for c in candidate.configurations]
        seeds = self.job.seeds(FINAL, options.final_seeds)
        stage = _FINAL_STAGE if "time_limit" in self.job.budget else len(seeds)
        while given := seeds[: min(stage, allowance.seeds(configurations, final=True))]:
            found = self._scorer.scores(finalists, FINAL, given)
            for candidate, scores in zip(finalists, found, strict=True):
                self._finalists[candidate] += scores
            seeds = seeds[len(given) :]
        return self._estimates(finalists)

    def _test(self, defaults: Candidate, winner: Candidate) -> dict[str, Any]:
        """Run the winner against the defaults, on the job's networks and on each one held out."""
        seeds = self.job.seeds(TEST, self.options.test_seeds)
        labels: dict[str, str] = {}

        def compare(old: Candidate, new: Candidate) -> dict[str, Any]:
            for candidate, label in ((new, "tuned"), (old, "defaults")):
                labels.update({each.key: label for each in candidate.configurations})
            old_scores, new_scores = self._scorer.scores([old, new], TEST, seeds)
            return {"defaults": old_scores, "tuned": new_scores, "seeds": len(seeds)}

        test = compare(defaults, winner)
        held_out = (self.job.configurations(c.settings, held_out=True) for c in (defaults, winner))
        elsewhere = [
            compare(replace(defaults, configurations=[old]), replace(winner, configurations=[new]))
            | {"network": old.problem.name}
            for old, new in zip(*held_out, strict=True)
        ]
        self.record.keep_best_designs(
            run for run in self._scorer.seen.values() if run.seed in seeds
        )
        return {"labels": labels, "test": test, "test_networks": elsewhere}

    def _ablation(self, defaults: Candidate, winner: Candidate) -> list[dict[str, Any]]:
        """Run the defaults and each step from them to the winner; nothing if the defaults won."""
        if not (path := list(ablation_path(self.job, winner.settings, self._estimator()))):
            return []
        between = [
            self._candidate(None, f"ablation {step}: {key}", settings)
            for step, (key, settings) in enumerate(path[:-1], start=1)
        ]
        seeds = self.job.seeds(ABLATION, max(self.options.final_seeds, 2))
        found = self._scorer.runs([defaults, *between, winner], ABLATION, seeds)
        for candidate, runs in zip(between, found[1:-1], strict=True):
            self._log(candidate, runs, score=fmean(map(self._scorer.score, runs)))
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

    def _log_ranks(self, winner: Candidate) -> None:
        """Finish each trial in MLflow, with the search's runs alone: those are alike for all."""
        ranked = sorted(
            self._trials,
            key=lambda c: (c is not winner, c not in self._finalists, c.dropped, fmean(c.scores)),
        )
        for rank, each in enumerate(ranked, start=1):
            self._log(each, each.runs, score=fmean(each.scores), dropped=each.dropped, rank=rank)

    def _log(self, candidate: Candidate, runs: list[Run], **metrics: Any) -> None:
        """Finish a candidate's run in MLflow. Costs on several networks have no useful mean."""
        runs = runs if len(candidate.configurations) == 1 else []
        metrics |= trial_metrics(runs) if runs else {}
        self.sweep.tracker.finish_trial(candidate.run_id, metrics, runs)

    def _importances(self) -> dict[str, float]:
        """Each key's share in the scores' differences. Dropped trials count; the defaults don't."""
        study = optuna.create_study()
        study.add_trials(
            create_trial(params=t.params, distributions=t.distributions, value=fmean(c.scores))
            for c, t in self._trials.items()
            if t.number > 0
        )
        if len({trial.value for trial in study.trials}) < _FEWEST_FOR_IMPORTANCES:
            return {}
        return {k: float(v) for k, v in optuna.importance.get_param_importances(study).items()}


def ablation_path(
    job: TuningJob, tuned: Settings, estimate: Callable[[Sequence[Settings]], list[float]]
) -> Iterator[tuple[str, Settings]]:
    """The steps from the defaults to `tuned`. Each makes the change that is thought to help most.

    Args:
        job: Has the defaults, and tells which settings are valid.
        tuned: Where the path ends.
        estimate: Gives the expected score of each of several settings; lower is better.

    Yields:
        The key that changes, and all the changes so far. Keys that are valid only together make
        one last step, and are joined by spaces.
    """
    changes = {key: value for key, value in tuned.items() if value != job.defaults.get(key)}
    applies = {dimension.key: dimension.applies for dimension in job.space}
    made: Settings = {}
    while changes:
        steps = {key: made | {key: value} for key, value in changes.items()}
        possible = [k for k in steps if applies[k](job.defaults | made) and _valid(job, steps[k])]
        if not possible:
            yield " ".join(changes), made | changes
            return
        _, key = min(zip(estimate([steps[key] for key in possible]), possible, strict=True))
        made = made | {key: changes.pop(key)}
        yield key, made


def _valid(job: TuningJob, settings: Settings) -> bool:
    try:
        return bool(job.configurations(settings))
    except InputError:
        return False
