"""A project folder that a release left opens whole: its runs, sweeps, trials and settings."""

import json

import optuna
import pytest
import yaml
from optuna.storages.journal import JournalFileBackend, JournalStorage

import stawdn

import releases
from releases import calls, commands
from support import call, rows, stored

# Columns of runs.csv that belong to the sweep that wrote it; several sweeps may use one run.
OF_THE_SWEEP = ("study", "trial", "phase", "best_known", "format")


@pytest.fixture(params=releases.COMMITS, ids="format {}".format)
def project(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return releases.unpack(request.param, "project", tmp_path)


def written_runs(project):
    """The rows of every runs.csv that the release wrote, by run id."""
    tables = map(releases.table, project.glob("old/*/runs.csv"))
    return {row["run_id"]: row for table in tables for row in table}


def test_load_runs_gives_every_run_with_the_values_of_its_row(project):
    loaded = stawdn.load_runs().set_index("run_id", drop=False)
    written = written_runs(project)
    assert set(loaded.index) == set(written)
    for run_id, row in written.items():
        now = loaded.loc[run_id].dropna().to_dict()
        now = {key: str(value) if isinstance(value, bool) else value for key, value in now.items()}
        then = {key: value for key, value in row.items() if key not in OF_THE_SWEEP}
        assert releases.differences(then, dict.fromkeys(then) | now) == []
    assert stawdn.load_runs("grid", penalty="linear").se.tolist() == [4, 4, 8, 8]


def test_every_stored_result_opens_whole(project):
    written = written_runs(project)
    paths = list(project.glob("mlruns/*/*/artifacts/result.json"))
    for path in paths:
        then = json.loads(path.read_bytes())["result"]
        result = stawdn.RunResult.from_dict(then)
        assert releases.differences(then, json.loads(json.dumps(result.to_dict()))) == []
        assert result.cost == pytest.approx(written[path.parents[1].name]["cost"])
    assert len(paths) == len(written)


def test_stored_sweeps_give_the_tables_that_they_gave(project):
    listed = call(project, "report", "list")
    assert listed.count("FINISHED") == len(list(project.glob("old/*/runs.csv")))
    call(project, "report", "grid", "tuning")
    for name in ("tuning-on-two_loop-trials.csv", "tuning-on-two_loop-finalists.csv"):
        then, now = (
            releases.table(project / top / "tables" / name) for top in ("old/tuning", "out")
        )
        assert releases.differences(then, now) == []


def trials(project):
    storage = JournalStorage(JournalFileBackend(str(project / "optuna.journal")))
    names = optuna.get_all_study_names(storage)
    studies = [optuna.load_study(study_name=name, storage=storage) for name in names]
    return {study.study_name: [[t.params, t.value] for t in study.trials] for study in studies}


@pytest.mark.parametrize(("project", "job"), [(1, "study"), (2, "tuning")], indirect=["project"])
def test_a_job_is_repeated_from_its_stored_runs_and_keeps_the_journal(project, job):
    before = trials(project)
    call(project, *commands.of(1)[job].split())
    then, now = (rows(project / top / "runs.csv") for top in (f"old/{job}", "out"))
    assert [row["run_id"] for row in now] == [row["run_id"] for row in then]
    assert releases.differences(before, trials(project)) == []
    counts = {name.split()[0]: len(own) for name, own in before.items()}
    assert counts == {"rising": 2, "stream": 4, "tune": 4}


def test_a_saved_config_repeats_its_run(project):
    output = call(project, "--config-name", "old/settings/.hydra/config.yaml")
    assert "Reused 1 finished run and computed 0" in output
    (then,), (now,) = (
        releases.table(project / top / "runs.csv") for top in ("old/settings", "out")
    )
    assert releases.differences(then | {"format": now["format"]}, now) == []


def test_tuned_settings_apply(project):
    tuned = yaml.safe_load((project / "old/tuning/tuned.yaml").read_bytes())
    config = calls.config_of("settings=old/tuning/tuned.yaml")
    assert (config["se"], config["p1"], config["pc"]) == (tuned["se"], tuned["p1"], tuned["pc"])
    assert config["se"] != 8  # the default


@pytest.mark.parametrize("release", releases.COMMITS)
def test_a_sweep_is_reused_whole(release, tmp_path):
    releases.unpack(release, "sweep", tmp_path)
    assert "Reused 6 finished runs and computed 0" in call(tmp_path, *commands.SIX_RUNS.split())
    then, now = rows(tmp_path / "old/runs.csv"), rows(tmp_path / "out/runs.csv")
    assert releases.differences([row | {"format": now[0]["format"]} for row in then], now) == []
    assert len(stored(tmp_path)) == 6
