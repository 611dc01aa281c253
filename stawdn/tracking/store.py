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
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from filelock import FileLock

from stawdn.errors import InputError, explaining
from stawdn.files import redact
from stawdn.tracking.migration import bring_up_to_date

# Of tags, params, metrics, result.json, sweep.json, runs.csv and Optuna studies. When it rises,
# `check_format` is where the older forms are brought up to date.
FORMAT = 2

# Tags. An MLflow run's kind is "sweep", "trial", "run" or "bound"; its key hashes its content.
KIND, KEY, FORMAT_TAG = "stawdn.kind", "stawdn.key", "stawdn.format"
SWEEP, PARENT = "stawdn.sweep", "mlflow.parentRunId"  # the ids of its sweep, and of the run above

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
_LONGEST_PARAM, _LONGEST_TAG, _LONGEST_KEY = 6000, 5000, 240  # characters


def quieten() -> None:
    """Turn off MLflow's telemetry and chatter. It must come before MLflow is imported."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    for name in ("alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)


def tracking_uri(uri: str | None = None) -> str:
    """The store's URI: the given one, else the environment's, else mlflow.db in this directory.

    The path of an SQLite file is accepted too.
    """
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
    if uri.startswith(("~", "sqlite:///~")):
        uri = str(Path(uri.removeprefix("sqlite:///")).expanduser())
    if "://" in uri or not uri.endswith((".db", ".sqlite")):
        return uri
    absolute = Path(uri).resolve().as_posix()
    return f"sqlite:///{uri if set(absolute) & set('?%#') else absolute}"


def mlflow_name(key: object) -> str:
    """A name that MLflow takes for a param or a metric. One that had to change gets a hash."""
    name = str(key)
    plain = re.sub(r"[^\w.\- /]|^[./]|(?<=/)[./]|/$", "_", name)[: _LONGEST_KEY - 7].strip() or "_"
    checksum = zlib.crc32(name.encode(errors="replace"))
    return name if plain == name else f"{plain}_{checksum:06x}"[:_LONGEST_KEY]


def check_format(version: object, what: str) -> None:
    """Raise an `InputError` about `what` if a newer stawdn stored it, in format `version`."""
    if int(str(version)) > FORMAT:
        raise InputError(f"{what} is in format {version}, from a newer stawdn. Upgrade to read it.")


def tag_filter(tags: Mapping[str, str]) -> str:
    """MLflow's filter for runs with these tags. Nothing is escaped: give no text of a user's."""
    return " and ".join(f"tags.`{key}` = '{value}'" for key, value in tags.items())


class Store:
    """An MLflow tracking store, with the few things that stawdn asks of it.

    An SQLite store that has been moved, or has an older schema, is brought up to date first.

    Args:
        uri: As for `tracking_uri`.
        create: Whether to make an SQLite store that does not exist yet.

    Attributes:
        name: The URI without any password, for messages.
        file: The SQLite file, if the store is one.
        client: MLflow's own client.
        experiments: The ids of the experiments that were there when it was opened.

    Raises:
        InputError: The store is missing or cannot be used.
    """

    def __init__(self, uri: str | None = None, *, create: bool = False) -> None:
        uri = tracking_uri(uri)
        self.name = redact(uri)
        self.file = Path(uri.removeprefix("sqlite:///")) if uri.startswith("sqlite:///") else None
        file = None if "?" in uri else self.file  # a URI with options is left to MLflow
        if file and not create and not file.exists():
            raise InputError(
                f"There is no store at {file}. Go to the folder in which you ran stawdn, or "
                "give tracking.uri."
            )
        quieten()
        with self.explained():
            import mlflow

            logging.getLogger("mlflow").setLevel(os.environ["MLFLOW_LOGGING_LEVEL"])

            if file and file.exists():
                bring_up_to_date(file.resolve())
            elif file:
                _create_database(file)
            self.client = mlflow.MlflowClient(_without_login(uri))
            self.experiments = [e.experiment_id for e in _pages(self.client.search_experiments)]

    def explained(self) -> AbstractContextManager[None]:
        """A context in which any error becomes an `InputError` that names this store."""
        return explaining(
            lambda error: (
                f"Cannot use the MLflow store at {self.name}: {self.cause(error)}. "
                "Check that it is there and in order, or name another with tracking.uri."
            )
        )

    @staticmethod
    def cause(error: Exception) -> str:
        """Why MLflow raised `error`, in one line with no password."""
        text = redact(str(error).strip() or type(error).__name__)
        if "Max retries exceeded" in text or "Connection aborted" in text:
            return "it does not answer"
        return text.splitlines()[0][:300].rstrip(".")

    def experiment(self, name: str) -> str:
        """The id of the experiment with this name, which is made if need be.

        MLflow does not free the name of a deleted experiment, so its successor gets a number.
        """
        from mlflow.exceptions import MlflowException

        for free_name in (f"{name} {n}" if n > 1 else name for n in count(1)):
            if not (found := self.client.get_experiment_by_name(free_name)):
                break
            if found.lifecycle_stage != "deleted":
                return found.experiment_id
        tags = {"mlflow.experimentKind": "custom_model_development"}  # opens on the runs view
        try:
            return self.client.create_experiment(free_name, tags=tags)
        except MlflowException:
            if found := self.client.get_experiment_by_name(free_name):  # another was first
                return found.experiment_id
            raise

    def search(
        self, tags: Mapping[str, str], experiments: Sequence[str] = (), *, unfinished: bool = False
    ) -> Iterator[Any]:
        """The MLflow runs that have these tags and are not deleted, the newest first.

        Args:
            tags: As for `tag_filter`.
            experiments: The ids of those to look in; by default, all.
            unfinished: Whether to leave out the runs that have finished.
        """
        query = tag_filter(tags) + (" and attributes.status != 'FINISHED'" if unfinished else "")
        return _pages(self.client.search_runs, list(experiments or self.experiments), query)

    def log(
        self,
        run_id: str,
        params: Mapping[str, Any],
        metrics: Mapping[str, Any],
        curves: Mapping[str, Sequence[tuple[int, float]]] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """Add to an MLflow run in one batch. None is no metric, and long texts are cut short."""
        from mlflow.entities import Metric, Param, RunTag

        now = int(time.time() * 1000)
        points = [
            Metric(mlflow_name(key), float(value), now, 0)
            for key, value in metrics.items()
            if value is not None
        ]
        for name, curve in (curves or {}).items():
            points += [Metric(name, value, now, step) for step, value in curve]
        self.client.log_batch(
            run_id,
            points,
            [Param(mlflow_name(key), str(value)[:_LONGEST_PARAM]) for key, value in params.items()],
            [RunTag(key, value[:_LONGEST_TAG]) for key, value in (tags or {}).items()],
        )

    def attach(self, run_id: str, files: Mapping[str, str]) -> None:
        """Store texts as artifacts of an MLflow run, each under its file's name."""
        with tempfile.TemporaryDirectory(prefix="stawdn-") as folder:
            for name, text in files.items():
                (Path(folder) / name).write_text(text, encoding="utf-8")
            self.client.log_artifacts(run_id, folder)

    def read(self, run_id: str, name: str) -> Any:
        """A JSON artifact of an MLflow run, parsed; or None where it is missing or damaged."""
        from mlflow.exceptions import MlflowException

        with (
            tempfile.TemporaryDirectory(prefix="stawdn-") as folder,
            suppress(MlflowException, OSError, ValueError),
        ):
            path = self.client.download_artifacts(run_id, name, folder)
            return json.loads(Path(path).read_bytes())
        return None


def _pages(search: Any, *arguments: Any) -> Iterator[Any]:
    """All that one of MLflow's searches finds, page after page."""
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
    """Make an SQLite store, elsewhere at first, so no kill or second command meets half of it."""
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
