"""Whole commands against a bare script that logs as many runs of the same size to MLflow."""

import json
import os
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import STAWDN, command, show

from stawdn.tracking.store import KIND, Store

HANOI = ("network=hanoi", "pc=4e4", "-m")
BARE = """
import json, sys, mlflow
from mlflow.entities import Metric, Param
run = json.load(open(sys.argv[1]))
client = mlflow.MlflowClient("sqlite:///mlflow.db")
for _ in range(int(sys.argv[2])):
    run_id = client.create_run("0", tags=run["tags"]).info.run_id
    metrics = [Metric(key, value, 0, step) for key, value, step in run["metrics"]]
    client.log_batch(run_id, metrics, [Param(*item) for item in run["params"].items()])
    client.log_artifacts(run_id, run["files"])
    client.set_terminated(run_id)
"""


def bare_seconds(folder: Path, runs: int) -> float:
    """Log copies of the latest run in `folder` to a warm store of their own."""
    store = Store(str(folder / "mlflow.db"))
    run = next(store.search({KIND: "run"}))
    history = (store.client.get_metric_history(run.info.run_id, key) for key in run.data.metrics)
    sample = {
        "tags": run.data.tags,
        "params": run.data.params,
        "metrics": [(point.key, point.value, point.step) for points in history for point in points],
        "files": store.client.download_artifacts(run.info.run_id, ""),
    }
    (folder / "run.json").write_text(json.dumps(sample))
    script = (sys.executable, "-c", BARE, str(folder / "run.json"))
    if not (folder / "bare").exists():
        command(folder / "bare", *script, "1")
    return command(folder / "bare", *script, str(runs)).seconds


def main(_: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command(folder, *STAWDN, "network=hanoi")
        rounds = [
            (
                command(folder, *STAWDN, *HANOI, f"seed=range({n},{n + 20})"),
                bare_seconds(folder, 20),
            )
            for n in (100, 200, 300)
        ]
        ours, bare = median(used.seconds for used, _ in rounds), median(s for _, s in rounds)
        show(f"20 seeds, {ours:.1f} s against {bare:.1f} s", ours / bare)
        show("its GB", max(used.gigabytes for used, _ in rounds))

        ours = command(folder, *STAWDN, "experiment=two_loop_se_pc").seconds
        bare = bare_seconds(folder, 600)
        show(f"600 runs, {ours:.1f} s against {bare:.1f} s", ours / bare)

        os.environ["NUMBA_CACHE_DIR"] = str(folder / "empty")
        first = (
            sys.executable,
            "-c",
            "import stawdn; stawdn.solve('hanoi', stawdn.STA(iterations=1))",
        )
        show("seconds to compile", command(folder, *first).seconds)
        del os.environ["NUMBA_CACHE_DIR"]
