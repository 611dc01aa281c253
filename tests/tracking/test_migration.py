"""A project folder works wherever it is put, and leaves the original alone."""

import shutil
import sqlite3
from contextlib import chdir, closing
from pathlib import Path

import pytest
from mlflow.utils.file_utils import local_file_uri_to_path

import stawdn
from stawdn.tracking.store import KIND, Store

from support import call, downgrade, logged, rows

KEYS = {"seed": range(2), "iterations": 10, "workers": 1}


@pytest.fixture(scope="module")
def original(new_folder):
    """A folder with a sweep of two runs."""
    with chdir(folder := new_folder()):
        stawdn.sweep(**KEYS)
    return folder


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copytree(original, tmp_path / "a copy (100%)")


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def artifact_folders(file):
    """Those of the store's runs, each of which must be there."""
    store = Store(str(file))
    runs = list(store.search({KIND: "run"}))
    assert len(runs) == 2 and all(store.read(run.info.run_id, "result.json") for run in runs)
    return {Path(local_file_uri_to_path(run.info.artifact_uri)).parents[3] for run in runs}


def test_a_folder_can_be_copied_and_then_renamed(original, copy):
    before = listing(original)
    with chdir(copy):
        done = stawdn.sweep(**KEYS | {"seed": range(3)})
    assert [run.reused for run in done.ended] == [True, True, False]
    assert (logged(copy), listing(original)) == (3, before)
    moved = copy.rename(copy.with_name("renamed"))
    call(moved, "report")
    assert len(rows(moved / "out/runs.csv")) == 3 and not copy.exists()


def test_a_folder_from_windows_with_its_store_in_a_subfolder(original, copy):
    (copy / "db").mkdir()
    file = (copy / "mlflow.db").rename(copy / "db/runs.db")
    with closing(sqlite3.connect(file)) as database, database:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            change = f"UPDATE {table} SET {column} = replace({column}, ?, 'file:///C:/My%20work')"
            assert database.execute(change, (str(original),)).rowcount
    with chdir(copy):
        assert artifact_folders("db/runs.db") == {copy}


def test_a_store_that_was_always_apart_from_its_artifacts_is_left_so(here, new_folder):
    apart = new_folder() / "mlflow.db"
    (here / "mlflow.db").unlink()
    stawdn.sweep(**KEYS, tracking={"uri": str(apart)})
    assert artifact_folders(apart) == {here}


def test_an_older_schema_is_backed_up_before_it_is_upgraded(original, tmp_path):
    file = shutil.copytree(original, tmp_path / "older") / "mlflow.db"
    older = downgrade(file)
    with pytest.warns(UserWarning, match=rf"A backup is in .*mlflow\.db\.{older}\.backup"):
        assert len(stawdn.load_runs(tracking_uri=str(file))) == 2
    with closing(sqlite3.connect(f"{file}.{older}.backup")) as backup:
        assert backup.execute("SELECT * FROM alembic_version").fetchall() == [(older,)]
        assert backup.execute("SELECT count(*) FROM runs").fetchone() == (4,)


def test_a_newer_schema_is_refused(here):
    with closing(sqlite3.connect("mlflow.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'future'")
    with pytest.raises(stawdn.InputError, match="a newer MLflow"):
        stawdn.load_runs()
