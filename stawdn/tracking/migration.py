"""Brings an SQLite store up to date before MLflow opens it: its place, and its schema.

Each step is one transaction or one rename, so a kill leaves the store as it was or as it should be.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from filelock import FileLock

from stawdn import progress
from stawdn.errors import InputError

# An experiment's artifact folder on a disk: <home>/mlruns/<name>.
_LOCAL = re.compile(r"(?P<home>(?:file:|/|[A-Za-z]:[/\\]).*?)[/\\]+mlruns[/\\](?P<name>[^/\\]+)")
_LEVELS_UP = 3  # from the database to the project's folder, as in tracking.uri=stores/a.db
_WAIT = 60.0  # seconds, for another command's write


def bring_up_to_date(file: Path) -> None:
    """Upgrade a store's schema if it is old, and point it at its artifacts if it has moved.

    Raises:
        InputError: A newer MLflow wrote it.
    """
    _upgrade_schema(file)
    if _revision(file) is None:  # an empty file, in which MLflow will make its tables
        return
    with closing(sqlite3.connect(file, timeout=_WAIT)) as database, database:
        for experiment, old, new in list(_moves(file, database)):
            database.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                (new, experiment),
            )
            database.execute(
                "UPDATE runs SET artifact_uri = ? || '/' || run_uuid || '/artifacts' "
                "WHERE experiment_id = ? AND instr(artifact_uri, ?) = 1",
                (new, experiment, old),
            )


def _moves(file: Path, database: sqlite3.Connection) -> Iterator[tuple[int, str, str]]:
    """The id, the stored location and the true location of each experiment that has moved.

    MLflow keeps absolute paths, so after a move or a copy they point at the original.
    """
    for experiment, location in database.execute(
        "SELECT experiment_id, artifact_location FROM experiments"
    ).fetchall():
        if not (found := _LOCAL.fullmatch(location or "")):
            continue
        text = found["home"]
        old = Path(url2pathname(urlsplit(text).path) if text.startswith("file:") else unquote(text))
        query = "SELECT run_uuid FROM runs WHERE experiment_id = ?"
        rows = database.execute(query, (experiment,)) if old != file.parent else ()
        home = _home(file, old, found["name"], [run for (run,) in rows])
        if home.resolve() != old.resolve():
            yield experiment, location, (home / "mlruns" / found["name"]).as_uri()


def _home(file: Path, old: Path, name: str, runs: list[str]) -> Path:
    """The folder that holds this store's mlruns/ now."""
    for home in file.resolve().parents[:_LEVELS_UP]:
        if any((home / "mlruns" / name / run).is_dir() for run in runs):
            return home
    # With no artifacts near, the old place is still right for a store that only ever pointed there.
    original = old / file.name
    is_left_behind = not old.is_dir() or (original.is_file() and not original.samefile(file))
    return file.resolve().parent if is_left_behind else old


def _revision(file: Path) -> str | None:
    """The version of a store's schema; None if it has no tables yet."""
    with closing(sqlite3.connect(file, timeout=_WAIT)) as database:
        if database.execute(
            "SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'"
        ).fetchone():
            return next((row[0] for row in database.execute("SELECT * FROM alembic_version")), None)
    return None


def _upgrade_schema(file: Path) -> None:
    """Upgrade an older schema to this MLflow's. That is one-way, so a backup is kept."""
    import mlflow
    import sqlalchemy
    from alembic.script import ScriptDirectory
    from mlflow.store.db import utils

    scripts = ScriptDirectory.from_config(utils._get_alembic_config(""))
    if _revision(file) in (None, head := scripts.get_current_head()):
        return
    with FileLock(f"{file}.lock"):
        if (revision := _revision(file)) == head:
            return
        if revision not in {script.revision for script in scripts.walk_revisions()}:
            raise InputError(
                f"{file} was written by a newer MLflow than this {mlflow.__version__}. "
                "Upgrade it with: pip install --upgrade mlflow"
            )
        backup, draft = Path(f"{file}.{revision}.backup"), Path(f"{file}.new")
        _copy(file, draft)
        draft.replace(backup)
        progress.current().warn(
            f"MLflow {mlflow.__version__} upgrades the schema of {file}, which older versions then "
            f"cannot open. A backup is in {backup}."
        )
        _copy(file, draft)
        engine = sqlalchemy.create_engine(sqlalchemy.URL.create("sqlite", database=str(draft)))
        utils._upgrade_db(engine)
        engine.dispose()
        _copy(draft, file, afresh=False)
        draft.unlink()


def _copy(source: Path, target: Path, *, afresh: bool = True) -> None:
    """Copy a database in one transaction that respects other readers.

    With `afresh`, whatever a killed command left at the target is first removed.
    """
    for leftover in (target, Path(f"{target}-journal")) if afresh else ():
        leftover.unlink(missing_ok=True)
    with (
        closing(sqlite3.connect(source, timeout=_WAIT)) as old,
        closing(sqlite3.connect(target, timeout=_WAIT)) as new,
    ):
        old.backup(new)
