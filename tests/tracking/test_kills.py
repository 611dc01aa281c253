"""Kills at seeded random moments lose nothing. KILLS=200 in the environment makes that many."""

import multiprocessing
import os
import random
import shutil
import signal
import time
from contextlib import suppress
from functools import cache

import pytest

import stawdn
from stawdn.tracking.migration import bring_up_to_date

from support import downgrade, finish, fork, posix_only, results, rows, stored, wait_for

KILLS = int(os.environ.get("KILLS", 4))
_IN_A_ROW = min(KILLS // 4, 5)
ROUNDS = range(KILLS // (4 * _IN_A_ROW))
FEW = ("tune.trials=3", "tune.seeds=2", "tune.race=1", "tune.final_seeds=2", "tune.test_seeds=2")
JOBS = {
    "sweep": ("-m", "se=4,8", "seed=range(4)", "iterations=10", "workers=1"),
    "study": ("experiment=two_loop", "seed=range(4)", "iterations=10", "workers=1"),
    "tuning": ("tune=default", *FEW, "tune.finalists=2", "iterations=10", "workers=1"),
}


def start_writing(folder, job):
    """The job's command, once it has made its output directory."""
    command = fork(folder, *JOBS[job], "hydra.run.dir=out")
    wait_for(lambda: (folder / "out").exists() or command.poll() is not None)
    return command


@pytest.fixture(scope="module")
def calm(new_folder):
    """A job's folder when nothing disturbs it, and the seconds for which it wrote there."""

    @cache
    def of(job):
        command = start_writing(folder := new_folder(), job)
        began = time.monotonic()
        finish(command)
        return folder, time.monotonic() - began

    return of


@posix_only
@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("job", JOBS)
def test_a_killed_job_ends_as_an_undisturbed_one(job, seed, calm, folder):
    (expected, seconds), rng = calm(job), random.Random(f"{job}{seed}")
    for _ in range(_IN_A_ROW):
        shutil.rmtree(folder / "out", ignore_errors=True)
        command = start_writing(folder, job)
        time.sleep(rng.uniform(0.2, 0.9) * seconds)
        number = rng.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
        with suppress(ProcessLookupError):  # it may have ended
            command.send_signal(number)
        assert "Traceback" not in command.communicate(timeout=240)[0]
    finish(start_writing(folder, job))
    assert results(folder / "out/runs.csv") == results(expected / "out/runs.csv")
    for kind in ("sweep", "trial", "run"):
        statuses = [run.info.status for run in stored(folder, kind)]
        assert statuses == ["FINISHED"] * len(stored(expected, kind))
    filed = {row["run_id"] for row in rows(folder / "out/runs.csv")}
    assert {run.info.run_id for run in stored(folder)} == filed
    assert trials(folder) == trials(expected)


def trials(folder):
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    if not (folder / "optuna.journal").exists():
        return None
    storage = JournalStorage(JournalFileBackend(str(folder / "optuna.journal")))
    return [(t.params, t.value) for t in optuna.load_study(study_name=None, storage=storage).trials]


@pytest.mark.parametrize("seed", ROUNDS)
def test_a_killed_migration_is_finished_by_the_next_command(seed, calm, tmp_path, monkeypatch):
    older = shutil.copytree(calm("sweep")[0], tmp_path / "older")
    downgrade(older / "mlflow.db")

    def start_migrating(name):
        place = shutil.copytree(older, tmp_path / name)
        process = multiprocessing.get_context("forkserver").Process(
            target=bring_up_to_date, args=(place / "mlflow.db",)
        )
        process.start()
        wait_for(lambda: (place / "mlflow.db.lock").exists() or not process.is_alive())
        return place, process

    timed, began = start_migrating("timed")[1], time.monotonic()
    timed.join()
    seconds, rng = time.monotonic() - began, random.Random(seed)
    for number in range(_IN_A_ROW):
        place, process = start_migrating(str(number))
        time.sleep(rng.uniform(0, 1) * seconds)
        process.kill()
        process.join()
        monkeypatch.chdir(place)
        done = stawdn.sweep(*JOBS["sweep"][1:], progress=Deaf())
        assert [run.reused for run in done.ended] == [True] * 8
        assert len(list(place.glob("mlflow.db.*.backup"))) == 1


class Deaf(stawdn.Progress):
    def warn(self, text):
        pass
