"""The one writer to MLflow: a parent run for the command, and a run under it for each seed.

A run is marked finished last of all, so one that is finished is whole. If the store goes away,
results wait in .stawdn/pending for the same command to log them.
"""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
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
from stawdn.plan.configuration import Configuration
from stawdn.search.result import RunResult
from stawdn.tracking.provenance import provenance
from stawdn.tracking.run import Run, measures
from stawdn.tracking.store import FORMAT, FORMAT_TAG, KEY, KIND, PARENT, SWEEP, Store, check_format

STATE = Path(".stawdn")
_CURVE_POINTS = 100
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

    @contextmanager
    def sweep(self, key: str, name: str, command: str, *, rerun: bool) -> Iterator[None]:
        """Work under the parent run for this plan: the one that it already has, if any."""
        client, self._rerun = self.store.client, rerun
        with self.store.explained(), uninterrupted():
            found = next(self.store.search({KIND: "sweep", KEY: key}, [self.experiment]), None)
            if found and rerun and found.info.status in ("FINISHED", "FAILED"):
                found = None
            if found:
                self.parent = found.info.run_id
                client.update_run(self.parent, "RUNNING")
                self._clear_unfinished()
            else:
                tags = {KIND: "sweep", KEY: key, "command": redact(command)}
                self.parent = self._create(name, tags)
        self.status = "FINISHED"
        try:
            yield
        except BaseException as error:
            self.status = "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED"
            raise
        finally:
            with self.guarded():
                for run_id in (*self._open_trials, self.parent):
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

    def finish_trial(self, run_id: str | None, metrics: Mapping[str, Any]) -> None:
        if run_id and not self.lost:
            with self.guarded():
                self.store.log(run_id, {}, metrics)
                self.store.client.set_terminated(run_id)
                self._open_trials.discard(run_id)

    def finish(self, metrics: Mapping[str, Any], folder: Path, records: str) -> None:
        """Keep the summary, the output files and the records under the sweep."""
        self.status = "FAILED" if metrics["failed_runs"] else "FINISHED"
        if not self.lost:
            with self.guarded():
                self.store.log(self.parent, {}, metrics)
                for name in ("report.html", "runs.csv", "tuned.yaml", "best", "tables"):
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
                if run_id := self._finished_runs(key).get(run.seed):
                    stored = self.store.read(run_id, "result.json")
        if stored and run_id:
            return replace(
                run, run_id=run_id, result=RunResult.from_dict(stored["result"]), reused=True
            )
        if not self._pending(run).exists():
            return None
        stored = json.loads(self._pending(run).read_bytes())
        check_format(stored["format"], str(self._pending(run)))
        return replace(self.log(run, RunResult.from_dict(stored["result"])), reused=True)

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

    def _finished_runs(self, key: str) -> dict[int, str]:
        if key not in self._finished:
            tags = {KIND: "run", KEY: key} | ({SWEEP: self.parent} if self._rerun else {})
            found: dict[int, str] = {}
            for run in self.store.search(tags, [self.experiment]):
                check_format(run.data.tags[FORMAT_TAG], f"Run {run.info.run_id}")
                if run.info.status == "FINISHED":
                    found.setdefault(int(run.data.params["seed"]), run.info.run_id)
            self._finished[key] = found
        return self._finished[key]

    def _clear_unfinished(self) -> None:
        """Take up the sweep's trials, and remove the runs that a kill or an error left behind."""
        search = partial(self.store.search, experiments=[self.experiment])
        for trial in search({KIND: "trial", SWEEP: self.parent}):
            self._trials[trial.data.tags[KEY]] = trial.info.run_id
            if trial.info.status == "RUNNING":
                self._open_trials.add(trial.info.run_id)
        for run in list(search({KIND: "run", SWEEP: self.parent}, unfinished=True)):
            if run.info.status == "RUNNING":
                self.store.client.set_terminated(run.info.run_id, "KILLED")
            self.store.client.delete_run(run.info.run_id)

    def _create(self, name: str, tags: Mapping[str, str], seconds: float = 0.0) -> str:
        started, name = int((time.time() - seconds) * 1000), redact(name)[:_LONGEST_NAME]
        run = self.store.client.create_run(self.experiment, started, self._tags | dict(tags), name)
        return run.info.run_id

    def _log(self, run: Run, result: RunResult | Failure) -> str:
        configuration, failed = run.configuration, isinstance(result, Failure)
        tags = {
            KIND: "run",
            KEY: configuration.key,
            SWEEP: self.parent,
            PARENT: run.trial or self.parent,
            "problem": configuration.problem.digest,
            "command": self._command(configuration.overrides | {"seed": run.seed})[:5000],
        }
        params = configuration.params | {"seed": run.seed}
        name = f"seed={run.seed} {configuration.title}"
        files = {"config.yaml": f"seed: {run.seed}\n{self._config_text(configuration)}"}
        if isinstance(result, Failure):
            run_id = self._create(name, tags | {"error": redact(result.message)[:5000]})
            self.store.log(run_id, params, {})
            files["error.txt"] = redact(result.details or result.message)
        else:
            tags |= {"engine": result.engine, "verdict": result.assessment.verdict}
            if result.warnings:
                tags["warnings"] = "\n".join(f"Warning: {text}" for text in result.warnings)[:5000]
            run_id = self._create(name, tags, result.seconds)
            self.store.log(run_id, params, _metrics(configuration, result), _curves(result))
            files["result.json"] = _result_json(result)
            files["design.csv"] = csv_text(design_rows(configuration.problem, result.design))
            files["pressures.csv"] = csv_text(result.assessment.node_rows(configuration.problem))
        self.store.attach(run_id, files)
        self.store.client.set_terminated(run_id, "FAILED" if failed else "FINISHED")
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
    return metrics | {"resilience": result.assessment.resilience}


def _curves(result: RunResult) -> dict[str, Any]:
    """Against evaluations: the cheapest feasible cost so far, and the penalised incumbent."""
    found = result.improvements[:: -(-len(result.improvements) // _CURVE_POINTS) or 1]
    best = {step.evaluations: step.cost for step in (*found, *result.improvements[-1:])}
    if result.cost is not None:
        best[result.evaluations] = result.cost
    return {"best_cost": list(best.items()), "objective": result.history}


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
