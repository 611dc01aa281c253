"""An MLflow store, opened quietly and safely, and the layout of what stawdn keeps in it."""

import json
import logging
import os
import re
import shutil
import tempfile
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from filelock import FileLock

from stawdn.errors import InputError, explaining
from stawdn.files.secrets import redact
from stawdn.tracking.migration import bring_up_to_date

# Of tags, params, metrics, result.json, sweep.json, runs.csv and Optuna studies. When it rises,
# `check_format` is where the older forms are brought up to date.
FORMAT = 2
KIND, SWEEP, KEY, FORMAT_TAG = (f"stawdn.{name}" for name in ("kind", "sweep", "key", "format"))
PARENT = "mlflow.parentRunId"

_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    # MLflow's own retries would take minutes to notice that a server is gone.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}
_LONGEST_PARAM, _LONGEST_TAG, _LONGEST_KEY = 6000, 5000, 240


def quieten() -> None:
    """Turn off MLflow's telemetry and chatter. It must come before MLflow is imported."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    for name in ("alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)


def tracking_uri(uri: str | None = None) -> str:
    """The given URI, else the environment's, else mlflow.db here. A file's path is accepted too."""
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
    if uri.startswith(("~", "sqlite:///~")):
        uri = str(Path(uri.removeprefix("sqlite:///")).expanduser())
    if "://" in uri or not uri.endswith((".db", ".sqlite")):
        return uri
    absolute = Path(uri).resolve().as_posix()
    return f"sqlite:///{uri if set(absolute) & set('?%#') else absolute}"


def clean(key: object) -> str:
    """A name that MLflow takes for a param or a metric. One that had to change gets a hash."""
    name = str(key)
    plain = re.sub(r"[^\w.\- /]|^[./]|(?<=/)[./]|/$", "_", name)[: _LONGEST_KEY - 7].strip() or "_"
    return (
        name
        if plain == name
        else f"{plain}_{zlib.crc32(name.encode(errors='replace')):06x}"[:_LONGEST_KEY]
    )


def check_format(version: object, what: str) -> None:
    if int(str(version)) > FORMAT:
        raise InputError(f"{what} is in format {version}, from a newer stawdn. Upgrade to read it.")


class Store:
    """The few things that stawdn asks of MLflow."""

    def __init__(self, uri: str | None = None, *, create: bool = False) -> None:
        uri = tracking_uri(uri)
        self.name = redact(uri)
        self.file = Path(uri.removeprefix("sqlite:///")) if uri.startswith("sqlite:///") else None
        if self.file and "?" not in uri and not create and not self.file.exists():
            raise InputError(f"There is no store at {self.file}. Run an experiment here first.")
        quieten()
        with self.explained():
            import mlflow

            logging.getLogger("mlflow").setLevel(os.environ["MLFLOW_LOGGING_LEVEL"])

            if self.file and "?" not in uri and not self.file.exists():
                _create_database(self.file)
            elif self.file and "?" not in uri:
                bring_up_to_date(self.file.resolve())
            self.client = mlflow.MlflowClient(_without_login(uri))
            self.experiments = [e.experiment_id for e in _pages(self.client.search_experiments)]

    def explained(self) -> AbstractContextManager[None]:
        return explaining(
            lambda error: (
                f"Cannot use the MLflow store at {self.name}: {self.cause(error)}. "
                "Check that it is there and in order, or name another with tracking.uri."
            )
        )

    @staticmethod
    def cause(error: Exception) -> str:
        text = redact(str(error).strip() or type(error).__name__)
        if "Max retries exceeded" in text or "Connection aborted" in text:
            return "it does not answer"
        return text.splitlines()[0][:300].rstrip(".")

    def experiment(self, name: str) -> str:
        """The id of the experiment, made if need be. A deleted one keeps its name from use."""
        from mlflow.exceptions import MlflowException

        found, number = self.client.get_experiment_by_name(name), 1
        while found and found.lifecycle_stage == "deleted":
            number += 1
            found = self.client.get_experiment_by_name(f"{name} {number}")
        if found:
            return found.experiment_id
        name = name if number == 1 else f"{name} {number}"
        tags = {"mlflow.experimentKind": "custom_model_development"}  # opens on the runs view
        try:
            return self.client.create_experiment(name, tags=tags)
        except MlflowException:
            if found := self.client.get_experiment_by_name(name):  # another command was first
                return found.experiment_id
            raise

    def search(
        self, tags: Mapping[str, str], experiments: Sequence[str] = (), *, unfinished: bool = False
    ) -> Iterator[Any]:
        """Live runs with these tags, the newest first. Values are stawdn's own, never a user's."""
        query = " and ".join(f"tags.`{key}` = '{value}'" for key, value in tags.items())
        query += " and attributes.status != 'FINISHED'" * unfinished
        return _pages(self.client.search_runs, list(experiments or self.experiments), query)

    def log(
        self,
        run_id: str,
        params: Mapping[str, Any],
        metrics: Mapping[str, Any],
        curves: Mapping[str, Sequence[tuple[int, float]]] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        now = int(time.time() * 1000)
        points = [Metric(clean(k), float(v), now, 0) for k, v in metrics.items() if v is not None]
        for name, curve in (curves or {}).items():
            points += [Metric(name, value, now, step) for step, value in curve]
        entries = [Param(clean(key), str(value)[:_LONGEST_PARAM]) for key, value in params.items()]
        self.client.log_batch(
            run_id, points, entries, [RunTag(k, v[:_LONGEST_TAG]) for k, v in (tags or {}).items()]
        )

    def attach(self, run_id: str, files: Mapping[str, str]) -> None:
        with tempfile.TemporaryDirectory(prefix="stawdn-") as folder:
            for name, text in files.items():
                (Path(folder) / name).write_text(text, encoding="utf-8")
            self.client.log_artifacts(run_id, folder)

    def read(self, run_id: str, name: str) -> Any:
        """A JSON artifact, or None where it is missing or damaged."""
        from mlflow.exceptions import MlflowException

        with (
            tempfile.TemporaryDirectory(prefix="stawdn-") as folder,
            suppress(MlflowException, OSError, ValueError),
        ):
            path = self.client.download_artifacts(run_id, name, folder)
            return json.loads(Path(path).read_bytes())
        return None


def _pages(search: Any, *arguments: Any) -> Iterator[Any]:
    page = search(*arguments)
    yield from page
    while page.token:
        page = search(*arguments, page_token=page.token)
        yield from page


def _without_login(uri: str) -> str:
    """Move a server's login to where MLflow expects it, so that its messages cannot hold it."""
    if not uri.startswith(("http://", "https://")):
        return uri
    parts = urlsplit(uri)
    if parts.username is not None:
        os.environ["MLFLOW_TRACKING_USERNAME"] = unquote(parts.username)
        os.environ["MLFLOW_TRACKING_PASSWORD"] = unquote(parts.password or "")
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _create_database(file: Path) -> None:
    """Build the tables elsewhere, so that no kill or second command meets half of them."""
    from mlflow import MlflowClient

    file.parent.mkdir(parents=True, exist_ok=True)
    with (
        FileLock(f"{file}.lock"),
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
    ):
        if not file.exists():
            draft = Path(folder) / "draft.db"
            MlflowClient(f"sqlite:///{draft.as_posix()}").search_experiments()
            Path(shutil.copy(draft, f"{file}.new")).replace(file)
