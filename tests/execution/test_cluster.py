"""A real scheduler and real workers on loopback, each started in a directory of its own."""

import os
import signal
from contextlib import ExitStack, contextmanager

import distributed
import psutil
import pytest

from support import (
    EXAMPLE,
    call,
    finish,
    free_port,
    listens,
    logged,
    plugin,
    results,
    rows,
    run,
    serving,
    start,
    stored,
    wait_for,
)

SWEEP = ("-m", f"network=two_loop,{EXAMPLE / 'hillside.yaml'}", "algorithm=sta,guided")
SWEEP += ("max_evaluations=60", "seed=range(5)")
# Marks the directory of each worker that it runs in, and stalls in the one that it is told to.
STALLING = """
import time
from pathlib import Path

class Mine:
    def run(self, search):
        Path("visited").touch()
        while Path("stall").exists():
            time.sleep(0.05)
        search.evaluate(search.random_designs(500))
"""


@contextmanager
def scheduler(folder):
    port = free_port()
    options = ("--host", "127.0.0.1", "--port", port, "--dashboard-address", "127.0.0.1:0")
    with serving(folder / "scheduler", "dask", "scheduler", "--no-dashboard", *options):
        wait_for(lambda: listens(port))
        yield f"tcp://127.0.0.1:{port}"


def worker(folder, address, threads=1, **environment):
    options = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--nthreads", threads)
    words = ("dask", "worker", address, "--no-dashboard", "--no-nanny", *options)
    return serving(folder, *words, **environment)


def on(address):
    return "executor=dask", f"executor.address={address}"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    place = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        address = stack.enter_context(scheduler(place))
        stack.enter_context(worker(place / "a", address))
        stack.enter_context(worker(place / "b", address, threads=2))
        client = stack.enter_context(distributed.Client(address))
        client.wait_for_workers(2, timeout=120)
        yield client


@pytest.fixture(scope="module")
def expected(new_folder):
    call(folder := new_folder(), *SWEEP)
    return results(folder / "out/runs.csv")


def test_results_equal_the_local_ones_and_workers_load_no_tracking(cluster, folder, expected):
    call(folder, *SWEEP, *on(cluster.scheduler.address))
    assert results(folder / "out/runs.csv") == expected
    assert len(stored(folder)) == 20
    for modules in cluster.run(lambda: set(__import__("sys").modules)).values():
        assert "stawdn.search.run" in modules
        assert not {"mlflow", "hydra", "optuna"} & modules


def test_tuning_equals_the_local_job(cluster, folder, new_folder):
    job = ("tune=default", "iterations=10", "tune.trials=4", "tune.seeds=2", "tune.finalists=2")
    job += ("tune.final_seeds=2", "tune.test_seeds=2")
    call(folder, *job, *on(cluster.scheduler.address))
    call(here := new_folder(), *job)
    assert results(folder / "out/runs.csv") == results(here / "out/runs.csv")


def test_a_killed_worker_costs_only_a_retry_and_the_users_code_travels(cluster, folder, tmp_path):
    line = (*plugin(folder, "stalling", STALLING), "-m", "seed=range(12)")
    (tmp_path / "stall").touch()
    with worker(tmp_path, cluster.scheduler.address) as doomed:
        cluster.wait_for_workers(3, timeout=120)
        process = start(folder, *line, *on(cluster.scheduler.address), "hydra.run.dir=far")
        wait_for(lambda: (tmp_path / "visited").exists() or process.poll() is not None)
        doomed.kill()
        finish(process)
    assert (tmp_path / "visited").exists()
    assert not (folder / "visited").exists()
    run(folder, *line, "rerun=true", "workers=1")
    assert results(folder / "far/runs.csv") == results(folder / "out/runs.csv")


def test_an_unreachable_scheduler_no_workers_and_another_version_are_explained(folder, tmp_path):
    closed = on(f"tcp://127.0.0.1:{free_port()}")
    assert "Cannot reach a Dask scheduler" in call(folder, *closed, "executor.timeout=1", status=2)
    with scheduler(tmp_path) as address:
        assert "has no workers" in call(folder, *on(address), "executor.timeout=2", status=2)
        (tmp_path / "old").mkdir()
        (tmp_path / "old/stawdn.py").write_text("__version__ = '0.0.1'")
        with worker(tmp_path / "old", address):
            output = call(folder, *on(address), "executor.timeout=120", status=2)
    assert "has stawdn 0.0.1, and this is stawdn" in output
    assert not stored(folder, "sweep")


def test_a_local_cluster_keeps_to_loopback_stops_at_ctrl_c_and_resumes(folder, expected):
    line = (*SWEEP, "executor=dask", "workers=2")
    process = start(folder, *line)
    wait_for(lambda: logged(folder) or process.poll() is not None)
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    sockets = [c for member in family for c in member.net_connections() if c.status == "LISTEN"]
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process, 130).splitlines()[-1].startswith("Stopped")
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    wait_for(lambda: not any(m.is_running() and m.status() != "zombie" for m in family))
    assert "Reused" in run(folder, *line)
    assert results(folder / "out/runs.csv") == expected


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_hydras_launchers_give_the_same_runs_and_summary(launcher, folder, expected):
    run(folder, *SWEEP, f"hydra/launcher={launcher}", "workers=2")
    assert results(folder / "out/runs.csv") == expected
    (sweep,) = stored(folder, "sweep")
    assert {entry.data.tags["stawdn.sweep"] for entry in stored(folder)} == {sweep.info.run_id}
    assert len(rows(folder / "out/runs.csv")) == sweep.data.metrics["runs"] == 20
