"""Kills at seeded random moments lose nothing. KILLS=200 in the environment makes that many."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

import stawdn

from support import downgrade, finish, results, rows, start, stored, wait_for

KILLS = int(os.environ.get("KILLS", 4))
_IN_A_ROW = min(KILLS // 4, 5)
ROUNDS = range(KILLS // (4 * _IN_A_ROW))
FEW = ("tune.trials=8", "tune.seeds=3", "tune.race=2", "tune.final_seeds=2", "tune.test_seeds=3")
JOBS = {
    "sweep": ("-m", "se=4,8", "seed=range(15)"),
    "study": ("experiment=two_loop", "seed=range(15)"),
    "tuning": ("tune=default", *FEW, "tune.finalists=2"),
}


def kill(process, number):
    with suppress(ProcessLookupError):
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert "Traceback" not in process.communicate(timeout=120)[0]


@pytest.fixture(scope="module")
def calm(new_folder):
    """A job's folder when nothing disturbs it, and the seconds for which it wrote there."""
    done = {}

    def of(job):
        if job not in done:
            process = start(folder := new_folder(), *JOBS[job], "workers=1", "hydra.run.dir=out")
            wait_for((folder / "out").exists)
            began = time.monotonic()
            finish(process)
            done[job] = folder, time.monotonic() - began
        return done[job]

    return of


@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize("job", JOBS)
def test_a_killed_job_ends_as_an_undisturbed_one(job, seed, calm, folder):
    (expected, seconds), rng = calm(job), random.Random(f"{job}{seed}")
    line = (*JOBS[job], "workers=1", "hydra.run.dir=out")
    for _ in range(_IN_A_ROW):
        shutil.rmtree(folder / "out", ignore_errors=True)
        process = start(folder, *line)
        wait_for((folder / "out").exists)
        time.sleep(rng.uniform(0.2, 0.9) * seconds)
        kill(process, rng.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT]))
    finish(start(folder, *line))
    assert results(folder / "out/runs.csv") == results(expected / "out/runs.csv")
    for kind in ("sweep", "trial", "run"):
        assert [r.info.status for r in stored(folder, kind)] == ["FINISHED"] * len(
            stored(expected, kind)
        )
    assert {r.info.run_id for r in stored(folder)} == {
        r["run_id"] for r in rows(folder / "out/runs.csv")
    }
    assert trials(folder) == trials(expected)


def trials(folder):
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    if not (folder / "optuna.journal").exists():
        return None
    storage = JournalStorage(JournalFileBackend(str(folder / "optuna.journal")))
    return [(t.params, t.value) for t in optuna.load_study(study_name=None, storage=storage).trials]


MIGRATE = """
import time, warnings
from pathlib import Path
from stawdn.tracking import migration, store
store.quieten(); warnings.simplefilter("ignore")
import mlflow.store.db.utils, alembic.script
print(flush=True); began = time.monotonic()
migration.bring_up_to_date(Path("mlflow.db").resolve())
print(time.monotonic() - began)
"""


@pytest.mark.parametrize("seed", ROUNDS)
def test_a_killed_migration_is_finished_by_the_next_command(seed, calm, tmp_path, monkeypatch):
    def migrate(name):
        place = shutil.copytree(calm("sweep")[0], tmp_path / name)
        downgrade(place / "mlflow.db")
        process = subprocess.Popen(
            [sys.executable, "-c", MIGRATE], cwd=place, stdout=subprocess.PIPE, text=True
        )
        process.stdout.readline()
        return place, process

    seconds, rng = float(migrate("timed")[1].communicate()[0]), random.Random(seed)
    for number in range(_IN_A_ROW):
        place, process = migrate(str(number))
        time.sleep(rng.uniform(0.3, 1) * seconds)
        kill(process, signal.SIGKILL)
        monkeypatch.chdir(place)
        done = stawdn.sweep(*JOBS["sweep"][1:], workers=1, progress=Deaf())
        assert [run.reused for run in done.ended] == [True] * 30
        assert len(list(place.glob("mlflow.db.*.backup"))) == 1


class Deaf(stawdn.Progress):
    def warn(self, text):
        pass
