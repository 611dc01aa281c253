"""The one writer to MLflow: a parent run for the sweep, its trials under it, and their runs.

A run is marked finished last of all, so one that is finished is whole. If the store goes away,
results wait in .stawdn/pending for the same command to log them.
"""

import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from operator import le
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from stawdn import progress
from stawdn.errors import InputError
from stawdn.execution.batch import Failure
from stawdn.execution.signals import uninterrupted
from stawdn.files.secrets import redact
from stawdn.files.sheets import csv_text
from stawdn.network.design import design_rows
from stawdn.network.front_table import front_rows
from stawdn.plan.configuration import Configuration
from stawdn.plan.spec import fingerprint
from stawdn.search.result import RunResult
from stawdn.search.snapshots import Snapshot
from stawdn.tracking.curves import Curve, median_curve, sampled, steps_to
from stawdn.tracking.provenance import provenance
from stawdn.tracking.run import Run, measures
from stawdn.tracking.store import FORMAT, FORMAT_TAG, KEY, KIND, PARENT, SWEEP, Store, check_format
from stawdn.tracking.views import trial_description

STATE = Path(".stawdn")
DESCRIPTION, _DESCRIBED = "mlflow.note.content", "stawdn.described"
_BUDGET = "stawdn.budget"
_LONGEST_NAME = 240


class Tracker:
    """Logs and recalls runs. `lost` says why the store went away, once it has."""

    def __init__(
        self, store: Store, experiment: str, command: Callable[[Mapping[str, Any]], str]
    ) -> None:
        self.store, self._command = store, command
        with store.explained():
            self.experiment = store.experiment(experiment)
        self.lost: str | None = None
        self._tags = provenance() | {FORMAT_TAG: str(FORMAT)}
        self._finished: dict[str, dict[int, Any]] = {}
        self._configs: dict[str, str] = {}
        self._trials: dict[str, Any] = {}
        self._open_trials: set[str] = set()
        self._labels: dict[str, str] = {}
        self._live: dict[tuple[str, int], tuple[str, int]] = {}  # a run's id, and its steps logged
        self._hollow: dict[tuple[str, int], str] = {}  # finished runs whose artifacts are gone
        self._horizons: dict[str, int] = {}  # by problem: the most evaluations of any run
        self._ends: list[tuple[Run, str, int]] = []  # runs logged, and their steps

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
        """Work under the parent run for this plan: the one that it already has, if any.

        `labels` are the user's tags, for the sweep and all under it. A sweep that had no more than
        this `budget` is continued.
        """
        client, self._rerun = self.store.client, rerun
        self._labels = {key: redact(value) for key, value in (labels or {}).items()}
        with self.store.explained(), uninterrupted():
            found = self._earlier(key, budget or {})
            own = {"command": redact(command)} | ({_BUDGET: json.dumps(budget)} if budget else {})
            if found and rerun and found.info.status in ("FINISHED", "FAILED"):
                found = None
            if found:
                self.parent = found.info.run_id
                client.update_run(self.parent, "RUNNING")
                if found.data.tags.get(_BUDGET) != own.get(_BUDGET):
                    client.update_run(self.parent, name=redact(name)[:_LONGEST_NAME])
                    self.store.log(self.parent, {}, {}, tags=own)
                self._label(found)
                self._clear_unfinished()
            else:
                self.parent = self._create(name, {KIND: "sweep", KEY: key} | own)
        self.status = "FINISHED"
        try:
            yield
        except BaseException as error:
            self.status = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
            raise
        finally:
            with self.guarded():
                for run_id in (
                    *(own for own, _ in self._live.values()),
                    *self._open_trials,
                    self.parent,
                ):
                    client.set_terminated(run_id, self.status)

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

    def trial(self, key: str, name: str, params: Mapping[str, Any]) -> str | None:
        """The run that groups a trial's seeds."""
        if key not in self._trials and not self.lost:
            with self.guarded():
                tags = {KIND: "trial", KEY: key, SWEEP: self.parent, PARENT: self.parent}
                self._trials[key] = self._create(name, tags)
                self.store.log(self._trials[key], params, {})
        if key in self._trials:
            self._open_trials.add(self._trials[key])
        return self._trials.get(key)

    def finish_trial(
        self, run_id: str | None, metrics: Mapping[str, Any], runs: Sequence[Run] = ()
    ) -> None:
        """With `runs`, its row gets their median curve, and a way to those that were reused."""
        if run_id and not self.lost:
            with self.guarded():
                curves, tags = {}, {}
                if results := [run.result for run in runs if run.result]:
                    steps = self._steps(runs[0], max(result.evaluations for result in results))
                    curves["best_cost"] = median_curve(
                        [_costs(result) for result in results], steps
                    )
                    listed = [(run.seed, run.run_id, run.reused) for run in runs if run.run_id]
                    tags[DESCRIPTION] = trial_description(
                        self.experiment, runs[0].configuration.key, listed
                    )
                self.store.log(run_id, {}, metrics, curves, tags)
                self.store.client.set_terminated(run_id)
                self._open_trials.discard(run_id)

    def expect(self, configurations: Iterable[Configuration]) -> None:
        """Have each problem's curves run on to the end of its longest run, where that is known."""
        for spec in (configuration.spec for configuration in configurations):
            own = getattr(spec.algorithm, "evaluations", None) if spec.time_limit is None else None
            known = [n for n in (own, spec.max_evaluations) if isinstance(n, int)]
            self._horizons[spec.problem] = max(
                self._horizons.get(spec.problem, 0), min(known, default=0)
            )

    def finish(
        self,
        metrics: Mapping[str, Any],
        folder: Path,
        records: str,
        description: str,
        designs: Sequence[Path] | None = None,
    ) -> None:
        """Keep the summary, the output files and the records under the sweep.

        Of the folders in best/, it takes the `designs`; by default, all.
        """
        best = ["best"] if designs is None else [f"best/{place.name}" for place in designs]
        self.status = "FAILED" if metrics["failed_runs"] else "FINISHED"
        if not self.lost:
            with self.guarded():
                for run, run_id, logged in self._ends:
                    if run.result and (rest := self._steps(run, 0)[logged:]):
                        self.store.log(run_id, {}, {}, _curves(run, run.result, rest))
                tags = self.store.client.get_run(self.parent).data.tags
                edited = DESCRIPTION in tags and fingerprint(tags[DESCRIPTION]) != tags.get(
                    _DESCRIBED
                )
                text = {
                    DESCRIPTION: description,
                    _DESCRIBED: fingerprint(description),
                }
                self.store.log(self.parent, {}, metrics, tags={} if edited else text)
                for name in (
                    "report.html",
                    "runs.csv",
                    "tuned.yaml",
                    "iohanalyzer.zip",
                    *best,
                    "tables",
                    "figures",
                ):
                    if (folder / name).is_dir():
                        self.store.client.log_artifacts(self.parent, str(folder / name), name)
                    elif (folder / name).exists():
                        self.store.client.log_artifact(self.parent, str(folder / name))
                self.store.attach(self.parent, {"sweep.json": records})

    def recall(self, run: Run) -> Run | None:
        """This run as it ended earlier, from the store or from the pending folder."""
        key, stored, run_id = run.configuration.key, None, None
        if not self.lost:
            with self.guarded():
                if found := self._finished_runs(key).get(run.seed):
                    stored = self.store.read(run_id := found.info.run_id, "result.json")
                    if stored:
                        self._label(found)
                    else:
                        self._hollow[run.identity] = run_id
        if stored and run_id:
            return replace(
                run, run_id=run_id, result=RunResult.from_dict(stored["result"]), reused=True
            )
        if not self._pending(run).exists():
            return None
        stored = json.loads(self._pending(run).read_bytes())
        check_format(stored["format"], str(self._pending(run)))
        return replace(self.log(run, RunResult.from_dict(stored["result"])), reused=True)

    def log_live(self, run: Run, snapshot: Snapshot) -> None:
        """A long run appears in MLflow while it is going, with its curve so far."""
        if not self.lost:
            with self.guarded():
                run_id, logged = self._live.get(run.identity) or (
                    self._begin(run, snapshot.seconds),
                    0,
                )
                steps = steps_to(snapshot.evaluations)[:-1] if snapshot.improvements else []
                curve = sampled(snapshot.improvements, steps[logged:], _dearest(run))
                self._live[run.identity] = run_id, max(len(steps), logged)
                self.store.log(run_id, _params(run), {}, {"best_cost": curve})

    def log(self, run: Run, result: RunResult | Failure) -> Run:
        run_id = None
        if not self.lost:
            with self.guarded():
                run_id = self._log(run, result)
        if isinstance(result, Failure):
            return replace(run, run_id=run_id, error=redact(result.message))
        pending = self._pending(run)
        if run_id:
            pending.unlink(missing_ok=True)
        else:
            pending.parent.mkdir(parents=True, exist_ok=True)
            pending.with_suffix(".part").write_text(_result_json(result))
            pending.with_suffix(".part").replace(pending)
        return replace(run, run_id=run_id, result=result)

    def _earlier(self, key: str, budget: Mapping[str, float]) -> Any:
        def had(sweep: Any) -> list[float]:
            return [json.loads(sweep.data.tags[_BUDGET])[name] for name in budget]

        sweeps = self.store.search({KIND: "sweep", KEY: key}, [self.experiment])
        within = [sweep for sweep in sweeps if all(map(le, had(sweep), budget.values()))]
        return max(within, key=had, default=None)

    def _finished_runs(self, key: str) -> dict[int, Any]:
        if key not in self._finished:
            tags = {KIND: "run", KEY: key} | ({SWEEP: self.parent} if self._rerun else {})
            found: dict[int, Any] = {}
            for run in self.store.search(tags, [self.experiment]):
                check_format(run.data.tags[FORMAT_TAG], f"Run {run.info.run_id}")
                if run.info.status == "FINISHED":
                    found.setdefault(int(run.data.params["seed"]), run)
            self._finished[key] = found
        return self._finished[key]

    def _clear_unfinished(self) -> None:
        """Take up the sweep's trials, and remove the runs that a kill or an error left behind."""
        search = partial(self.store.search, experiments=[self.experiment])
        for trial in search({KIND: "trial", SWEEP: self.parent}):
            self._trials[trial.data.tags[KEY]] = trial.info.run_id
            self._label(trial)
            if trial.info.status == "RUNNING":
                self._open_trials.add(trial.info.run_id)
        for run in list(search({KIND: "run", SWEEP: self.parent}, unfinished=True)):
            if run.info.status == "RUNNING":
                self.store.client.set_terminated(run.info.run_id, "KILLED")
            self.store.client.delete_run(run.info.run_id)

    def _create(self, name: str, tags: Mapping[str, str], seconds: float = 0.0) -> str:
        started, name = int((time.time() - seconds) * 1000), redact(name)[:_LONGEST_NAME]
        run = self.store.client.create_run(
            self.experiment, started, self._tags | self._labels | dict(tags), name
        )
        return run.info.run_id

    def _label(self, stored: Any) -> None:
        if changed := {k: v for k, v in self._labels.items() if stored.data.tags.get(k) != v}:
            self.store.log(stored.info.run_id, {}, {}, tags=changed)

    def _steps(self, run: Run, evaluations: int) -> list[int]:
        problem = run.configuration.spec.problem
        self._horizons[problem] = max(self._horizons.get(problem, 0), evaluations)
        return steps_to(self._horizons[problem])

    def _begin(self, run: Run, seconds: float) -> str:
        configuration = run.configuration
        tags = {
            KIND: "run",
            KEY: configuration.key,
            SWEEP: self.parent,
            PARENT: run.trial or self.parent,
            "problem": configuration.problem.digest,
            "command": self._command(configuration.overrides | {"seed": run.seed})[:5000],
        }
        return self._create(f"seed={run.seed} {configuration.title}", tags, seconds)

    def _log(self, run: Run, result: RunResult | Failure) -> str:
        configuration, seconds = run.configuration, getattr(result, "seconds", 0.0)
        run_id, logged = self._live.get(run.identity) or (self._begin(run, seconds), 0)
        files = {"config.yaml": f"seed: {run.seed}\n{self._config_text(configuration)}"}
        if isinstance(result, Failure):
            self.store.log(run_id, _params(run), {}, tags={"error": redact(result.message)})
            files["error.txt"] = redact(result.details or result.message)
        else:
            tags = {"engine": result.engine, "verdict": result.assessment.verdict}
            if result.warnings:
                tags["warnings"] = "\n".join(f"Warning: {text}" for text in result.warnings)
            steps = self._steps(run, result.evaluations)
            curves = _curves(run, result, steps)
            curves["best_cost"] = curves["best_cost"][min(logged, len(steps) - 1) :]
            self.store.log(run_id, _params(run), _metrics(configuration, result), curves, tags)
            self._ends.append((replace(run, result=result), run_id, len(steps)))
            files["result.json"] = _result_json(result)
            files["design.csv"] = csv_text(design_rows(configuration.problem, result.design))
            if result.front:
                files["front.csv"] = csv_text(front_rows(configuration.problem, result.front))
            files["pressures.csv"] = csv_text(result.assessment.node_rows(configuration.problem))
        self.store.attach(run_id, files)
        self.store.client.set_terminated(
            run_id, "FAILED" if isinstance(result, Failure) else "FINISHED"
        )
        self._live.pop(run.identity, None)
        if run.identity in self._hollow and not isinstance(result, Failure):
            self.store.client.delete_run(self._hollow.pop(run.identity))
        return run_id

    def _config_text(self, configuration: Configuration) -> str:
        if configuration.key not in self._configs:
            config = {key: value for key, value in configuration.config.items() if key != "seed"}
            text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
            self._configs[configuration.key] = redact(text)
        return self._configs[configuration.key]

    @staticmethod
    def _pending(run: Run) -> Path:
        return STATE / "pending" / f"{run.configuration.key}-{run.seed}.json"


def _result_json(result: RunResult) -> str:
    return json.dumps({"format": FORMAT, "result": result.to_dict()})


def _metrics(configuration: Configuration, result: RunResult) -> dict[str, Any]:
    metrics = measures(result) | {f"successes.{k}": v for k, v in result.successes.items()}
    if result.cost is not None and configuration.best_known:
        metrics["gap_percent"] = 100 * (result.cost / configuration.best_known - 1)
    metrics.pop("hypervolume", None)  # it is a curve
    return metrics | {
        key: getattr(result.assessment, key) for key in ("resilience", "network_resilience")
    }


def _params(run: Run) -> dict[str, Any]:
    return run.configuration.params | {"seed": run.seed}


def _costs(result: RunResult) -> Curve:
    return [(step.evaluations, step.cost) for step in result.improvements]


def _dearest(run: Run) -> float:
    return float(run.configuration.problem.option_costs.max(axis=1).sum())


def _curves(run: Run, result: RunResult, steps: Sequence[int]) -> dict[str, Curve]:
    """The cheapest feasible cost so far, and the penalised incumbent.

    A run that joined late would lift MLflow's mean, so the dearest design stands in till then.
    """
    first = result.history[0][1] if result.history else 0.0
    return {
        "best_cost": sampled(_costs(result), steps, _dearest(run)),
        "objective": sampled(result.history, steps, first),
        "hypervolume": sampled(result.hypervolumes, steps, 0.0),
    }


@contextmanager
def alone(key: str) -> Iterator[None]:
    """Wait for any command in this directory that is doing the same work, and then reuse it."""
    (STATE / "locks").mkdir(parents=True, exist_ok=True)
    lock = FileLock(STATE / "locks" / key)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress.current().note("The same command is already running here. Waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
