"""A real `mlflow server` on loopback, which keeps the artifacts too."""

import asyncio
import multiprocessing
from contextlib import closing, contextmanager, suppress

import pytest

from stawdn.tracking.store import KIND, Store

from support import finish, fork, free_port, listens, logged, plugin, rows, serving, wait_for

# From seed 2 on, it waits to be let through.
GATED = """
import os, time

class Mine:
    def run(self, search):
        while search.rng.bit_generator.seed_seq.entropy >= 2 and not os.path.exists("open"):
            time.sleep(0.05)
        search.evaluate(search.random_designs(500))
"""


@pytest.fixture
def server(folder):
    """The port of a server whose files are in `folder`."""
    options = ("--host", "127.0.0.1", "--port", port := free_port(), "--workers", 1)
    store = ("--backend-store-uri", "sqlite:///mlflow.db")
    with serving(
        folder, "mlflow", "server", *options, *store, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false"
    ):
        wait_for(lambda: listens(port))
        yield port


def relay(port, server):
    async def copy(reader, writer):
        with suppress(ConnectionError), closing(writer):
            while data := await reader.read(1 << 16):
                writer.write(data)

    async def connect(asks, answers):
        replies, requests = await asyncio.open_connection("127.0.0.1", server)
        await asyncio.gather(copy(asks, requests), copy(replies, answers))

    async def serve():
        await (await asyncio.start_server(connect, "127.0.0.1", port)).serve_forever()

    asyncio.run(serve())


@contextmanager
def reachable(server, port):
    """Passes `port` on to the server. Cutting that is an outage, without a slow restart."""
    process = multiprocessing.get_context("spawn").Process(target=relay, args=(port, server))
    process.start()
    try:
        wait_for(lambda: listens(port))
        yield
    finally:
        process.kill()
        process.join()


def test_an_outage_loses_nothing_and_credentials_are_kept_nowhere(
    server, folder, tmp_path, monkeypatch
):
    port = free_port()
    line = (*plugin(tmp_path, "gated", GATED), "-m", "seed=range(4)", "workers=1")
    line += (f"tracking.uri=http://someone:s3cr3t@127.0.0.1:{port}",)
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with reachable(server, port):
        command = fork(tmp_path, *line, "hydra.run.dir=first")
        wait_for(lambda: logged(folder) == 2 or command.poll() is not None)
        store = Store(f"http://127.0.0.1:{server}")
        wait_for(lambda: not list(store.search({KIND: "run"}, unfinished=True)))
    (tmp_path / "open").touch()
    outputs = [finish(command, status=4)]
    assert "went away: it does not answer" in outputs[-1]
    assert [row["feasible"] for row in rows(tmp_path / "first/runs.csv")] == ["True"] * 4

    outputs.append(finish(fork(tmp_path, *line), status=2))
    assert f"Cannot use the MLflow store at http://127.0.0.1:{port}" in outputs[-1]

    monkeypatch.delenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES")
    with reachable(server, port):
        outputs.append(finish(fork(tmp_path, *line)))
        assert "Reused 4 finished runs and computed 0" in outputs[-1]
        outputs.append(finish(fork(tmp_path, "report", line[-1])))
    runs, (sweep,) = list(store.search({KIND: "run"})), store.search({KIND: "sweep"})
    assert sorted(entry.data.params["seed"] for entry in runs) == list("0123")
    assert {entry.info.status for entry in (*runs, sweep)} == {"FINISHED"}
    assert store.read(runs[0].info.run_id, "result.json")["result"]["evaluations"] == 500
    assert "report.html" in [a.path for a in store.client.list_artifacts(sweep.info.run_id)]

    assert not [*tmp_path.glob(".stawdn/pending/*"), *tmp_path.glob("ml*")]
    files = [path for place in (folder, tmp_path) for path in place.rglob("*") if path.is_file()]
    assert not [path for path in files if b"s3cr3t" in path.read_bytes()]
    assert "s3cr3t" not in "".join(outputs)
    assert "someone" not in "".join(outputs)
