"""Nothing is lost or repeated, with real processes and a real store."""

import os
import re
import signal

import pytest

import stawdn
from stawdn.tracking.store import Store

import audit
from support import call, finish, fork, logged, plugin, posix_only, results, rows, stored, wait_for

OUT = "hydra.run.dir=out"
SWEEP = ("-m", "seed=range(16)", "iterations=10", "workers=1")
FLAKY = """
import os

class Mine:
    def run(self, search):
        kind = search.rng.bit_generator.seed_seq.entropy
        if kind == 1 and not os.path.exists("mended"):
            raise ValueError("no luck")
        if kind == 2 and not os.path.exists("mended"):
            os._exit(9)
        search.evaluate(search.random_designs(500))
"""


def stop(command, number):
    """Its output, once a signal has ended it. Ctrl-C reaches the workers too, as in a terminal."""
    (os.killpg if number == signal.SIGINT else os.kill)(command.pid, number)
    return finish(command, -number if number == signal.SIGKILL else 128 + number)


def interrupt(folder, arguments, number, after):
    command = fork(folder, *arguments, OUT)
    wait_for(lambda: logged(folder) >= after or command.poll() is not None)
    return stop(command, number)


def assert_whole(folder, runs):
    every = [*stored(folder), *stored(folder, "trial"), *stored(folder, "sweep")]
    assert {entry.info.status for entry in every} == {"FINISHED"}
    assert len(stored(folder, "sweep")) == 1
    assert sorted(entry.info.run_id for entry in stored(folder)) == sorted(
        row["run_id"] for row in runs
    )


@posix_only
def test_a_sweep_survives_each_signal_in_turn(folder, new_folder):
    assert "the same command does the rest" in interrupt(folder, SWEEP, signal.SIGINT, after=2)
    interrupt(folder, SWEEP, signal.SIGTERM, after=logged(folder) + 2)
    assert [sweep.info.status for sweep in stored(folder, "sweep")] == ["KILLED"]
    interrupt(folder, SWEEP, signal.SIGKILL, after=logged(folder) + 2)
    assert "Reused" in call(folder, *SWEEP)

    call(calm := new_folder(), *SWEEP)
    assert results(folder / "out/runs.csv") == results(calm / "out/runs.csv")
    assert_whole(folder, rows(folder / "out/runs.csv"))


@posix_only
@pytest.mark.parametrize(
    ("where", "name"),
    [("workers=1", "SIGINT"), ("executor=dask", "SIGTERM"), ("workers=2", "SIGKILL")],
)
def test_a_long_run_shows_its_progress_and_leaves_its_best_design(where, name, folder):
    number = signal.Signals[name]
    line = ("network=hanoi", "iterations=null", "time_limit=600", where)
    command, design = fork(folder, *line, OUT), folder / "out/best/hanoi-unfinished/design.inp"
    wait_for(design.exists)
    (live,) = stored(folder)
    curve = Store(str(folder / "mlflow.db")).client.get_metric_history(
        live.info.run_id, "best_cost"
    )
    assert (live.info.status, curve[-1].value < curve[0].value) == ("RUNNING", True)
    output = stop(command, number)
    assert re.search(r"best so far 6,[\d,]+ after \d+ s, about 10 min left", output)
    assert not audit.faults(design, 30)
    assert ("confirmed" in design.with_name("UNFINISHED.txt").read_text()) == (
        number != signal.SIGKILL
    )
    assert stawdn.load_runs(tracking_uri=str(folder / "mlflow.db")).empty


def test_a_long_run_that_ends_is_one_run_with_one_curve(here, monkeypatch):
    monkeypatch.setattr("stawdn.search.snapshots.EVERY", 0.02)
    done = stawdn.sweep(network="hanoi", iterations=10_000, workers=1)
    (finished,) = stored(here)
    steps = [
        point.step for point in Store().client.get_metric_history(finished.info.run_id, "best_cost")
    ]
    assert len(steps) == len(set(steps)) > 100
    assert finished.data.metrics["best_cost"] == done.best.cost
    assert [place.name for place in done.folder.glob("best/*")] == ["hanoi"]


def test_only_missing_runs_are_computed_unless_a_rerun_is_asked_for(folder):
    line = ("-m", "iterations=10", "workers=1")
    call(folder, *line, "seed=range(3)")
    before = [row["run_id"] for row in rows(folder / "out/runs.csv")]
    Store(str(folder / "mlflow.db")).client.delete_run(before[1])
    assert "Reused 2 finished runs and computed 2" in call(folder, *line, "seed=range(4)")
    after = [row["run_id"] for row in rows(folder / "out/runs.csv")]
    assert [run_id in before for run_id in after] == [True, False, True, False]
    assert "Reused" not in call(folder, *line, "seed=range(4)", "rerun=true")
    assert len(stored(folder)) == 8


def test_a_failing_run_is_recorded_and_the_others_finish(folder):
    line = (*plugin(folder, "flaky", FLAKY), "-m", "seed=range(4)", "workers=2")
    assert "2 of 4 runs failed" in finish(fork(folder, *line, OUT), status=1)
    errors = {
        r.data.params["seed"]: r.data.tags["error"]
        for r in stored(folder)
        if r.info.status == "FAILED"
    }
    assert errors["1"] == "ValueError: no luck"
    assert "exit code 9" in errors["2"]
    (folder / "mended").touch()
    assert "Reused 2 finished runs and computed 2" in finish(
        fork(folder, *line[:-1], "workers=1", OUT)
    )
    assert_whole(folder, rows(folder / "out/runs.csv"))


def test_commands_started_at_once_in_a_new_directory_all_succeed(tmp_path):
    lines = (
        ("-m", f"seed={seeds}", "iterations=10", "workers=1") for seeds in ("0,1", "0,1", "2,3")
    )
    for command in [fork(tmp_path, *line) for line in lines]:
        finish(command)
    assert sorted(entry.data.params["seed"] for entry in stored(tmp_path)) == ["0", "1", "2", "3"]
    assert len(list(tmp_path.glob("outputs/*/*/runs.csv"))) == 3
