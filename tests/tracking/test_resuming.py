"""Nothing is lost or repeated, with real processes and a real store."""

import os
import signal

import pytest

from stawdn.tracking.store import Store

from support import finish, logged, plugin, results, rows, run, start, stored, wait_for

SWEEP = ("-m", "seed=range(40)", "iterations=20")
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


def interrupt(folder, arguments, number, after):
    process = start(folder, *arguments)
    wait_for(lambda: logged(folder) >= after or process.poll() is not None)
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    return finish(process, -number if number == signal.SIGKILL else 128 + number)


def assert_whole(folder, runs):
    every = [*stored(folder), *stored(folder, "trial"), *stored(folder, "sweep")]
    assert {entry.info.status for entry in every} == {"FINISHED"}
    assert len(stored(folder, "sweep")) == 1
    assert sorted(entry.info.run_id for entry in stored(folder)) == sorted(
        row["run_id"] for row in runs
    )


def test_a_sweep_survives_each_signal_in_turn(folder, new_folder):
    assert "the same command does the rest" in interrupt(folder, SWEEP, signal.SIGINT, after=2)
    interrupt(folder, SWEEP, signal.SIGTERM, after=logged(folder) + 2)
    assert [sweep.info.status for sweep in stored(folder, "sweep")] == ["KILLED"]
    interrupt(folder, SWEEP, signal.SIGKILL, after=logged(folder) + 2)
    assert "Reused" in run(folder, *SWEEP)

    run(calm := new_folder(), *SWEEP, "workers=1")
    assert results(folder / "out/runs.csv") == results(calm / "out/runs.csv")
    assert_whole(folder, rows(folder / "out/runs.csv"))


def test_a_killed_tuning_job_ends_as_an_uninterrupted_one(folder, new_folder):
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    job = ("tune=default", "iterations=10", "tune.trials=14", "tune.seeds=3", "tune.race=2")
    job += ("tune.finalists=2", "tune.final_seeds=2", "tune.test_seeds=3")
    interrupt(folder, job, signal.SIGKILL, after=25)
    trials = []
    for place in (folder, calm := new_folder()):
        run(place, *job)
        storage = JournalStorage(JournalFileBackend(str(place / "optuna.journal")))
        trials.append(
            [
                (t.params, t.value)
                for t in optuna.load_study(study_name=None, storage=storage).trials
            ]
        )
    assert trials[0] == trials[1]
    assert len(trials[0]) == 14
    assert results(folder / "out/runs.csv") == results(calm / "out/runs.csv")
    assert (folder / "out/tuned.yaml").read_text() == (calm / "out/tuned.yaml").read_text()
    assert_whole(folder, rows(folder / "out/runs.csv"))


def test_ctrl_c_ends_an_endless_run_in_this_process(folder):
    process = start(folder, "network=hanoi", "iterations=1000000000", "workers=1")
    wait_for(lambda: stored(folder, "sweep"))
    with pytest.raises(Exception, match="timed out"):
        process.wait(2)
    process.send_signal(signal.SIGINT)
    assert "Stopped" in finish(process, 130)


def test_only_missing_runs_are_computed_unless_a_rerun_is_asked_for(folder):
    run(folder, "-m", "seed=range(3)")
    before = [row["run_id"] for row in rows(folder / "out/runs.csv")]
    Store(str(folder / "mlflow.db")).client.delete_run(before[1])
    assert "Reused 2 finished runs and computed 2" in run(folder, "-m", "seed=range(4)")
    after = [row["run_id"] for row in rows(folder / "out/runs.csv")]
    assert [run_id in before for run_id in after] == [True, False, True, False]
    assert "Reused" not in run(folder, "-m", "seed=range(4)", "rerun=true")
    assert len(stored(folder)) == 8


def test_a_failing_run_is_recorded_and_the_others_finish(folder):
    line = (*plugin(folder, "flaky", FLAKY), "-m", "seed=range(5)", "workers=2")
    assert "2 of 5 runs failed" in run(folder, *line, status=1)
    errors = {
        r.data.params["seed"]: r.data.tags["error"]
        for r in stored(folder)
        if r.info.status == "FAILED"
    }
    assert errors["1"] == "ValueError: no luck"
    assert "exit code 9" in errors["2"]
    (folder / "mended").touch()
    assert "Reused 3 finished runs and computed 2" in run(folder, *line)
    assert_whole(folder, rows(folder / "out/runs.csv"))


def test_commands_started_at_once_in_a_new_directory_all_succeed(tmp_path):
    processes = [
        start(tmp_path, "-m", f"seed={seeds}", "workers=1") for seeds in ("0,1", "0,1", "2,3")
    ]
    for process in processes:
        finish(process)
    assert sorted(entry.data.params["seed"] for entry in stored(tmp_path)) == ["0", "1", "2", "3"]
    assert len(list(tmp_path.glob("outputs/*/*/runs.csv"))) == 3
