"""A project folder works wherever it is put, and leaves the original alone."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import stawdn
from stawdn.tracking.store import Store

from support import call, downgrade, stored

KEYS = {"se": [4, 8], "seed": range(3), "workers": 1}


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def assert_works_in(place, monkeypatch):
    monkeypatch.chdir(place)
    done = stawdn.sweep(**KEYS | {"seed": range(4)})
    assert sum(run.reused for run in done.ended) == 6
    assert len(stawdn.load_runs()) == 8
    assert len(list(place.glob("mlruns/*/*/artifacts/result.json"))) == 8
    assert all(Store().client.list_artifacts(each.info.run_id) for each in stored(place))


def test_a_released_folder_can_be_copied_and_then_renamed(released_store, tmp_path, monkeypatch):
    before, copy = listing(released_store), tmp_path / "a copy (100%)"
    shutil.copytree(released_store, copy)
    assert_works_in(copy, monkeypatch)
    assert listing(released_store) == before
    moved = released_store.rename(tmp_path / "renamed")
    assert "se=8" in call(moved, "report")
    assert_works_in(moved, monkeypatch)
    assert not released_store.exists()


def test_a_folder_from_windows_with_its_store_in_a_subfolder(here, tmp_path):
    (here / "db").mkdir()
    (here / "mlflow.db").rename(here / "db/runs.db")
    stawdn.sweep(**KEYS, tracking={"uri": "db/runs.db"})
    with closing(sqlite3.connect("db/runs.db")) as database, database:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            change = f"UPDATE {table} SET {column} = replace({column}, ?, 'file:///C:/My%20work')"
            database.execute(change, (str(here),))
    assert all(run.reused for run in stawdn.sweep(**KEYS, tracking={"uri": "db/runs.db"}).ended)


def test_a_store_that_was_always_apart_from_its_artifacts_is_left_so(here, new_folder):
    apart = {"uri": str(new_folder() / "mlflow.db")}
    (here / "mlflow.db").unlink()
    stawdn.sweep(**KEYS, tracking=apart)
    assert all(run.reused for run in stawdn.sweep(**KEYS, tracking=apart).ended)


def test_an_older_schema_is_backed_up_before_it_is_upgraded(here):
    stawdn.sweep(**KEYS)
    older = downgrade(here / "mlflow.db")
    with pytest.warns(UserWarning, match=rf"A backup is in .*mlflow\.db\.{older}\.backup"):
        assert len(stawdn.load_runs()) == 6
    with closing(sqlite3.connect(f"mlflow.db.{older}.backup")) as backup:
        assert backup.execute("SELECT * FROM alembic_version").fetchall() == [(older,)]
        assert backup.execute("SELECT count(*) FROM runs").fetchone() == (9,)
    with closing(sqlite3.connect("mlflow.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'future'")
    with pytest.raises(stawdn.InputError, match="a newer MLflow"):
        stawdn.load_runs()
