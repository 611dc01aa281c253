"""A real `mlflow server` on loopback, which keeps the artifacts too."""

from contextlib import contextmanager

from stawdn.tracking.store import KIND, Store

from support import finish, free_port, listens, logged, plugin, rows, run, serving, start, wait_for

# From seed 3 on, it waits to be let through.
GATED = """
import os, time

class Mine:
    def run(self, search):
        while search.rng.bit_generator.seed_seq.entropy >= 3 and not os.path.exists("open"):
            time.sleep(0.05)
        search.evaluate(search.random_designs(500))
"""


@contextmanager
def server(folder, port):
    options = ("--host", "127.0.0.1", "--port", port, "--workers", 1)
    store = ("--backend-store-uri", "sqlite:///mlflow.db")
    with serving(
        folder, "mlflow", "server", *options, *store, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false"
    ):
        wait_for(lambda: listens(port))
        yield
    wait_for(lambda: not listens(port))


def test_an_outage_loses_nothing_and_credentials_are_kept_nowhere(folder, tmp_path):
    port = free_port()
    line = (*plugin(tmp_path, "gated", GATED), "-m", "seed=range(6)", "workers=1")
    line += (f"tracking.uri=http://someone:s3cr3t@127.0.0.1:{port}",)
    with server(folder, port):
        process = start(tmp_path, *line, "hydra.run.dir=first")
        wait_for(lambda: logged(folder) == 3 or process.poll() is not None)
        store = Store(f"http://127.0.0.1:{port}")
        wait_for(lambda: not list(store.search({KIND: "run"}, unfinished=True)))
    (tmp_path / "open").touch()
    outputs = [finish(process, 4)]
    assert "went away: it does not answer" in outputs[-1]
    assert [row["feasible"] for row in rows(tmp_path / "first/runs.csv")] == ["True"] * 6

    outputs.append(run(tmp_path, *line, status=2))
    assert f"Cannot use the MLflow store at http://127.0.0.1:{port}" in outputs[-1]

    with server(folder, port):
        outputs.append(run(tmp_path, *line))
        assert "Reused 6 finished runs and computed 0" in outputs[-1]
        runs, (sweep,) = list(store.search({KIND: "run"})), store.search({KIND: "sweep"})
        assert sorted(entry.data.params["seed"] for entry in runs) == list("012345")
        assert {entry.info.status for entry in (*runs, sweep)} == {"FINISHED"}
        assert store.read(runs[0].info.run_id, "result.json")["result"]["evaluations"] == 500
        assert "report.html" in [a.path for a in store.client.list_artifacts(sweep.info.run_id)]
        outputs.append(run(tmp_path, "report", line[-1]))

    assert not [*tmp_path.glob(".stawdn/pending/*"), *tmp_path.glob("ml*")]
    files = [path for place in (folder, tmp_path) for path in place.rglob("*") if path.is_file()]
    assert not [path for path in files if b"s3cr3t" in path.read_bytes()]
    assert "s3cr3t" not in "".join(outputs)
    assert "someone" not in "".join(outputs)
