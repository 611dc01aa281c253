"""The one writer to MLflow: a parent run for the sweep, its trials under it, and their runs.

A run is marked finished last of all, so one that is finished is whole. If the store goes away,
results wait in .stawdn/pending for the same command to log them.
"""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from stawdn.errors import InputError
from stawdn.execution.batch import Failure
from stawdn.execution.signals import uninterrupted
from stawdn.files import redact
from stawdn.plan.configuration import Configuration
from stawdn.plan.spec import fingerprint
from stawdn.search.result import RunResult
from stawdn.search.snapshots import Snapshot
from stawdn.tracking import contents, curves, local_state, provenance, views
from stawdn.tracking.run import Run
from stawdn.tracking.store import FORMAT, FORMAT_TAG, KEY, KIND, PARENT, SWEEP, Store, check_format

DESCRIPTION = "mlflow.note.content"
_DESCRIBED = "stawdn.described"  # a hash of the description that stawdn wrote
_BUDGET = "stawdn.budget"
_LONGEST_NAME = 240
_KEPT_OUTPUTS = ("report.html", "runs.csv", "tuned.yaml", "iohanalyzer.zip", "tables", "figures")


class _Logged(NamedTuple):
    """A run's id in MLflow, and how many steps of its curves are there."""

    run_id: str
    steps: int


class Tracker:
    """Logs the runs of one sweep in MLflow, and recalls those that are already there.

    Call the methods for trials and runs inside `with tracker.sweep(...)`.

    Args:
        store: Where to log.
        experiment: The name of the MLflow experiment, which is made if need be.
        command: Gives the command that repeats a run, from its overrides.

    Attributes:
        experiment: The experiment's id.
        parent: The id of the sweep's own MLflow run.
        lost: Why the store went away; None while it has not. Once it has, nothing is sent to it.
    """

    def __init__(
        self, store: Store, experiment: str, command: Callable[[Mapping[str, Any]], str]
    ) -> None:
        self.store, self._command = store, command
        with store.explained():
            self.experiment = store.experiment(experiment)
        self.lost: str | None = None
        self._provenance = provenance.provenance() | {FORMAT_TAG: str(FORMAT)}
        self._trials: dict[str, str] = {}  # ids, by key
        self._open_trials: set[str] = set()
        self._finished: dict[str, dict[int, Any]] = {}  # stored runs, by configuration and seed
        self._recalled_metrics: dict[str, Mapping[str, float]] = {}  # by a run's id
        self._labels: dict[str, str] = {}
        self._live: dict[tuple[str, int], _Logged] = {}  # runs that are still going, by identity
        self._damaged: dict[tuple[str, int], str] = {}  # ids of runs whose result.json is gone
        self._ended: list[tuple[Run, RunResult, _Logged]] = []
        self._longest: dict[str, int] = defaultdict(int)  # evaluations of a run, by problem

    @contextmanager
    def sweep(
        self,
        key: str,
        name: str,
        command: str,
        *,
        rerun: bool,
        labels: Mapping[str, str] | None = None,
        budget: Mapping[str, float] | None = None,
    ) -> Iterator[None]:
        """Work under the parent run of a plan: the one that it already has, or else a new one.

        Args:
            key: The hash of the plan.
            name: The parent run's name.
            command: What repeats the sweep.
            rerun: Whether to compute again the runs that earlier sweeps finished.
            labels: The user's tags, for the sweep and all under it.
            budget: A tuning job's budgets. A job that had no more of each is continued.
        """
        self._rerun = rerun
        self._labels = {key: redact(value) for key, value in (labels or {}).items()}
        tags = {"command": redact(command)} | ({_BUDGET: json.dumps(budget)} if budget else {})
        with self.store.explained(), uninterrupted():
            earlier = self._earlier_sweep(key, budget or {})
            if earlier is None or (rerun and earlier.info.status in ("FINISHED", "FAILED")):
                self.parent = self.create(name, {KIND: "sweep", KEY: key} | tags)
            else:
                self._resume(earlier, name, tags)
        self.status = "FINISHED"
        try:
            yield
        except BaseException as error:
            self.status = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
            raise
        finally:
            with self.guarded():
                live = [logged.run_id for logged in self._live.values()]
                for run_id in (*live, *self._open_trials, self.parent):
                    self.store.client.set_terminated(run_id, self.status)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Write without interruption. An error marks the store as lost, and the work goes on."""
        with uninterrupted():
            try:
                yield
            except InputError:
                raise
            except Exception as error:
                self.lost = self.lost or self.store.cause(error)

    def expect(self, configurations: Iterable[Configuration]) -> None:
        """Have each problem's curves run on to the end of its longest run, where that is known."""
        for spec in (configuration.spec for configuration in configurations):
            own = getattr(spec.algorithm, "evaluations", None) if spec.time_limit is None else None
            limits = [count for count in (own, spec.max_evaluations) if isinstance(count, int)]
            self._steps(spec.problem, min(limits, default=0))

    def finish(
        self,
        metrics: Mapping[str, Any],
        folder: Path,
        records: str,
        description: str,
        designs: Sequence[Path] | None = None,
    ) -> None:
        """Keep the sweep's summary, output files and records under its parent run.

        Args:
            metrics: The summary. The sweep counts as failed if its "failed_runs" is not 0.
            folder: The output directory.
            records: The text of sweep.json.
            description: In Markdown. One that the user has edited is left alone.
            designs: The folders in best/ to keep; by default, all.
        """
        best = ["best"] if designs is None else [f"best/{place.name}" for place in designs]
        self.status = "FAILED" if metrics["failed_runs"] else "FINISHED"
        if not self.lost:
            with self.guarded():
                self._extend_curves()
                self.store.log(self.parent, {}, metrics, tags=self._description_tags(description))
                for name in (*_KEPT_OUTPUTS, *best):
                    if (folder / name).is_dir():
                        self.store.client.log_artifacts(self.parent, str(folder / name), name)
                    elif (folder / name).exists():
                        self.store.client.log_artifact(self.parent, str(folder / name))
                self.store.attach(self.parent, {"sweep.json": records})

    def trial(self, key: str, name: str, params: Mapping[str, Any]) -> str | None:
        """The id of the MLflow run that groups a trial's seeds; None if the store is lost."""
        if key not in self._trials and not self.lost:
            with self.guarded():
                tags = {KIND: "trial", KEY: key, SWEEP: self.parent, PARENT: self.parent}
                self._trials[key] = self.create(name, tags)
                self.store.log(self._trials[key], params, {})
        if key in self._trials:
            self._open_trials.add(self._trials[key])
        return self._trials.get(key)

    def finish_trial(
        self, run_id: str | None, metrics: Mapping[str, Any], runs: Sequence[Run] = ()
    ) -> None:
        """Log a trial's metrics and end it. With `runs`, it gets their median curve and links."""
        if run_id and not self.lost:
            with self.guarded():
                median, tags = [], {}
                if results := [run.result for run in runs if run.result]:
                    configuration = runs[0].configuration
                    steps = self._steps(
                        configuration.spec.problem, max(r.evaluations for r in results)
                    )
                    median = curves.median_curve(list(map(curves.cost_points, results)), steps)
                    tags[DESCRIPTION] = views.trial_description(
                        self.experiment,
                        configuration.key,
                        [(run.seed, run.run_id, run.reused) for run in runs if run.run_id],
                    )
                self.store.log(run_id, {}, metrics, {"best_cost": median}, tags)
                self.store.client.set_terminated(run_id)
                self._open_trials.discard(run_id)

    def recall(self, run: Run) -> Run | None:
        """This run as it ended earlier, from the store or the pending folder; else None."""
        recalled = None
        if not self.lost:
            with self.guarded():
                if found := self._finished_runs(run.configuration.key).get(run.seed):
                    run_id = found.info.run_id
                    if recalled := self.store.read(run_id, "result.json"):
                        self._label(found)
                        self._recalled_metrics[run_id] = found.data.metrics
                    else:
                        self._damaged[run.identity] = run_id
        if recalled:
            result = RunResult.from_dict(recalled["result"])
            return replace(run, run_id=run_id, result=result, reused=True)
        pending = local_state.load_pending(run)
        return replace(self.log(run, pending), reused=True) if pending else None

    def log_live(self, run: Run, snapshot: Snapshot) -> None:
        """Show a long run in MLflow while it is going, with its curve so far."""
        if not self.lost:
            with self.guarded():
                run_id, logged = self._begin(run, snapshot.seconds)
                steps = curves.steps_to(snapshot.evaluations)[:-1] if snapshot.improvements else []
                curve = curves.sampled(
                    snapshot.improvements,
                    steps[logged:],
                    before=run.configuration.problem.greatest_cost,
                )
                self._live[run.identity] = _Logged(run_id, max(len(steps), logged))
                self.store.log(run_id, contents.run_params(run), {}, {"best_cost": curve})

    def log(self, run: Run, result: RunResult | Failure) -> Run:
        """Store how a run ended, and return it with its id and its result or error."""
        run_id = None
        if not self.lost:
            with self.guarded():
                run_id = self._log(run, result)
        if isinstance(result, Failure):
            return replace(run, run_id=run_id, error=redact(result.message))
        if run_id:
            local_state.pending_file(run).unlink(missing_ok=True)
        else:
            local_state.save_pending(run, result)
        return replace(run, run_id=run_id, result=result)

    def add_metrics(self, run_id: str | None, metrics: Mapping[str, Any]) -> None:
        """Give an ended run or trial some more metrics, unless it was recalled with just these."""
        had = self._recalled_metrics.get(run_id or "", {})
        if run_id and not self.lost and any(had.get(k) != v for k, v in metrics.items()):
            with self.guarded():
                self.store.log(run_id, {}, metrics)

    def create(self, name: str, tags: Mapping[str, str], seconds: float = 0.0) -> str:
        """Make an MLflow run that began `seconds` ago, and give its id."""
        return self.store.client.create_run(
            self.experiment,
            start_time=int((time.time() - seconds) * 1000),
            tags={**self._provenance, **self._labels, **tags},
            run_name=redact(name)[:_LONGEST_NAME],
        ).info.run_id

    def _earlier_sweep(self, key: str, budget: Mapping[str, float]) -> Any:
        """The plan's stored sweep with the largest budget that is within this one, or None."""

        def amounts(sweep: Any) -> list[float]:
            return [json.loads(sweep.data.tags[_BUDGET])[name] for name in budget]

        within = [
            sweep
            for sweep in self._search({KIND: "sweep", KEY: key})
            if all(had <= has for had, has in zip(amounts(sweep), budget.values(), strict=True))
        ]
        return max(within, key=amounts, default=None)

    def _resume(self, sweep: Any, name: str, tags: Mapping[str, str]) -> None:
        """Take up a stored sweep and its trials, and delete the runs that it left unfinished."""
        client, self.parent = self.store.client, sweep.info.run_id
        client.update_run(self.parent, "RUNNING")
        if sweep.data.tags.get(_BUDGET) != tags.get(_BUDGET):
            client.update_run(self.parent, name=redact(name)[:_LONGEST_NAME])
            self.store.log(self.parent, {}, {}, tags=tags)
        self._label(sweep)
        for trial in self._search({KIND: "trial", SWEEP: self.parent}):
            self._trials[trial.data.tags[KEY]] = trial.info.run_id
            self._label(trial)
            if trial.info.status == "RUNNING":
                self._open_trials.add(trial.info.run_id)
        for run in self._search({KIND: "run", SWEEP: self.parent}, unfinished=True):
            if run.info.status == "RUNNING":
                client.set_terminated(run.info.run_id, "KILLED")
            client.delete_run(run.info.run_id)

    def _description_tags(self, description: str) -> dict[str, str]:
        """The tags that describe the sweep; none if the user has edited its description."""
        tags = self.store.client.get_run(self.parent).data.tags
        is_edited = DESCRIPTION in tags and fingerprint(tags[DESCRIPTION]) != tags.get(_DESCRIBED)
        return {} if is_edited else {DESCRIPTION: description, _DESCRIBED: fingerprint(description)}

    def _finished_runs(self, key: str) -> dict[int, Any]:
        """A configuration's latest finished run of each seed. A rerun counts only its own."""
        if key not in self._finished:
            tags = {KIND: "run", KEY: key} | ({SWEEP: self.parent} if self._rerun else {})
            by_seed: dict[int, Any] = {}
            for run in self._search(tags):
                check_format(run.data.tags[FORMAT_TAG], f"Run {run.info.run_id}")
                if run.info.status == "FINISHED":
                    by_seed.setdefault(int(run.data.params["seed"]), run)
            self._finished[key] = by_seed
        return self._finished[key]

    def _search(self, tags: Mapping[str, str], *, unfinished: bool = False) -> list[Any]:
        return list(self.store.search(tags, [self.experiment], unfinished=unfinished))

    def _label(self, stored: Any) -> None:
        """Give a stored run those of the user's tags that it lacks."""
        if changed := {k: v for k, v in self._labels.items() if stored.data.tags.get(k) != v}:
            self.store.log(stored.info.run_id, {}, {}, tags=changed)

    def _steps(self, problem: str, evaluations: int) -> list[int]:
        """The steps of a problem's curves, which from now on reach `evaluations` at least."""
        self._longest[problem] = max(self._longest[problem], evaluations)
        return curves.steps_to(self._longest[problem])

    def _extend_curves(self) -> None:
        """Carry each run's curves on to the end of the longest run of its problem."""
        for run, result, logged in self._ended:
            if rest := self._steps(run.configuration.spec.problem, 0)[logged.steps :]:
                extension = curves.run_curves(run.configuration.problem, result, rest)
                self.store.log(logged.run_id, {}, {}, extension)

    def _begin(self, run: Run, seconds: float) -> _Logged:
        """The MLflow run of a run that has taken `seconds`: its live one, or else a new one."""
        if run.identity in self._live:
            return self._live[run.identity]
        configuration = run.configuration
        tags = {
            KIND: "run",
            KEY: configuration.key,
            SWEEP: self.parent,
            PARENT: run.trial or self.parent,
            "problem": configuration.problem.digest,
            "command": self._command(configuration.overrides | {"seed": run.seed})[:5000],
        }
        return _Logged(self.create(f"seed={run.seed} {configuration.title}", tags, seconds), 0)

    def _log(self, run: Run, result: RunResult | Failure) -> str:
        """Write all of an ended run, and only then its status. Gives its id."""
        has_failed, params = isinstance(result, Failure), contents.run_params(run)
        run_id, logged = self._begin(run, getattr(result, "seconds", 0.0))
        if isinstance(result, Failure):
            self.store.log(run_id, params, {}, tags={"error": redact(result.message)})
        else:
            steps = self._steps(run.configuration.spec.problem, result.evaluations)
            own = curves.run_curves(run.configuration.problem, result, steps)
            del own["best_cost"][: min(logged, len(steps) - 1)]  # logged while it was live
            self.store.log(
                run_id, params, contents.run_metrics(run, result), own, contents.result_tags(result)
            )
            self._ended.append((run, result, _Logged(run_id, len(steps))))
        self.store.attach(run_id, contents.run_files(run, result))
        self.store.client.set_terminated(run_id, "FAILED" if has_failed else "FINISHED")
        self._live.pop(run.identity, None)
        if run.identity in self._damaged and not has_failed:
            self.store.client.delete_run(self._damaged.pop(run.identity))
        return run_id
