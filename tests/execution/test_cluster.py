"""A real scheduler and real workers on loopback: in this process, or in folders of their own."""

import importlib
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import distributed
import psutil
import pytest

import stawdn
from stawdn.execution.cluster import Cluster
from stawdn.execution.quiet import undisturbed

from support import (
    call,
    finish,
    fork,
    free_port,
    logged,
    posix_only,
    results,
    serving,
    stored,
    wait_for,
)

# Marks the folder of each worker that it runs in, and stalls in one that has a file "stall".
STALLING = """
import time
from pathlib import Path

class Mine:
    def run(self, search):
        Path("visited").touch()
        while Path("stall").exists():
            time.sleep(0.05)
        search.evaluate([[13] * 8])
"""


@contextmanager
def scheduler(workers):
    """Its address. The scheduler and these workers are in this process."""
    with (
        undisturbed(),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=2,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
    ):
        yield cluster.scheduler_address


def worker(folder, address):
    options = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--nthreads", 1)
    return serving(folder, "dask", "worker", address, "--no-dashboard", "--no-nanny", *options)


@pytest.fixture(scope="module")
def address():
    with scheduler(workers=2) as address:
        yield address


@pytest.fixture
def cluster(address):
    with Cluster(address, 0, 60) as cluster:
        yield cluster


def test_results_equal_those_of_this_process(cluster, computes_as_solve_does):
    computes_as_solve_does(cluster)


def test_a_cluster_is_started_where_no_address_is_given(computes_as_solve_does):
    with undisturbed(), Cluster(None, 1, 120) as cluster:
        computes_as_solve_does(cluster)


def test_a_long_run_is_shown(cluster, shows_a_long_run):
    shows_a_long_run(cluster)


def test_a_run_that_dask_fails_twice_is_a_failure_with_its_error(cluster, work, algorithms):
    ((_, failure),) = cluster.map(*work(algorithms.unloadable, 1))
    assert failure.message.startswith("Dask: ValueError(") and "unloadable" in failure.message


def test_a_tuning_job_equals_the_local_one(address, folder, new_folder):
    job = ("tune=default", "iterations=5", "tune.space={p1:{low:0,high:1}}", "tune.trials=3")
    job += ("tune.seeds=2", "tune.finalists=1", "tune.final_seeds=1", "tune.test_seeds=2")
    call(folder, *job, "executor=dask", f"executor.address={address}")
    call(local := new_folder(), *job, "workers=1")
    assert results(folder / "out/runs.csv") == results(local / "out/runs.csv")


def test_a_killed_worker_costs_a_retry_and_workers_need_no_tracking_nor_the_users_files(
    work, tmp_path, monkeypatch
):
    (tmp_path / "stalling.py").write_text(STALLING)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "stalling", importlib.import_module("stalling"))
    doomed, spare = tmp_path / "doomed", tmp_path / "spare"
    doomed.mkdir()
    (doomed / "stall").touch()
    with (
        ThreadPoolExecutor() as threads,
        scheduler(workers=0) as address,
        worker(doomed, address) as process,
        worker(spare, address),
        distributed.Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        threads.submit(lambda: (wait_for((doomed / "visited").exists), process.kill()))
        with Cluster(address, 0, 60) as cluster:
            ended = dict(cluster.map(*work(sys.modules["stalling"].Mine(), 6)))
        (modules,) = client.run(lambda: set(__import__("sys").modules)).values()
    assert (doomed / "visited").exists()
    assert [result.cost for result in ended.values()] == [8000 * 550] * 6
    assert "stawdn.execution.batch" in modules and not {"mlflow", "hydra", "optuna"} & modules


def test_an_unreachable_scheduler_is_explained_and_no_sweep_is_begun(folder):
    closed = f"executor.address=tcp://127.0.0.1:{free_port()}"
    output = call(folder, "executor=dask", closed, "executor.timeout=0.3", status=2)
    assert "Cannot reach a Dask scheduler" in output
    assert not stored(folder, "sweep")


def test_a_cluster_without_workers_is_explained():
    with scheduler(workers=0) as address, pytest.raises(stawdn.InputError, match="has no workers"):
        Cluster(address, 0, 1.5)


def test_a_worker_with_another_version_is_refused(tmp_path):
    (tmp_path / "stawdn.py").write_text("__version__ = '0.0.1'")
    with (
        scheduler(workers=0) as address,
        worker(tmp_path, address),
        pytest.raises(stawdn.InputError, match=r"has stawdn 0\.0\.1, and this is stawdn"),
    ):
        Cluster(address, 0, 120)


@posix_only
def test_a_local_cluster_keeps_to_loopback_and_ends_at_ctrl_c(folder):
    process = fork(folder, "-m", "seed=range(2000)", "iterations=5", "executor=dask", "workers=1")
    wait_for(lambda: logged(folder) or process.poll() is not None)
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    sockets = [c for member in family for c in member.net_connections() if c.status == "LISTEN"]
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process, 130).splitlines()[-1].startswith("Stopped")
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    wait_for(lambda: not any(m.is_running() and m.status() != "zombie" for m in family))
    assert "Reused" in call(folder, "-m", "seed=0,1", "iterations=5", "workers=1")
