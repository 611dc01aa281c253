"""More workers and more runs, each against the same command on a smaller scale."""

import csv
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
from measure import STAWDN, Usage, command, show

import stawdn
from stawdn.tracking.store import KIND, Store

LONG_RUNS = 64
_RUN_SECONDS = 1.25
_TURNS = (1, 2, 2, 1, 1, 2)  # workers; they take turns, as the machine's speed drifts


def dask_seconds(folder: Path, iterations: int, workers: int) -> tuple[float, float, float]:
    """The seconds of the whole command, from the first run's start to the last's end, and a run."""
    line = ("network=hanoi", f"iterations={iterations}", "-m", f"seed=range({LONG_RUNS})")
    line += ("executor=dask", f"workers={workers}", "rerun=true", "hydra.run.dir=out")
    whole = command(folder, *STAWDN, *line, watched=False).seconds
    runs = list(Store(str(folder / "mlflow.db")).search({KIND: "run"}))[:LONG_RUNS]
    span = max(run.info.end_time for run in runs) - min(run.info.start_time for run in runs)
    with (folder / "out" / "runs.csv").open() as file:
        return whole, span / 1000, fmean(float(row["seconds"]) for row in csv.DictReader(file))


def sweep(folder: Path, runs: int) -> Usage:
    """Two-loop runs, which take longer to log than to compute, into a warm store of their own."""
    command(folder, *STAWDN, f"seed={runs}")
    return command(folder, *STAWDN, "-m", f"seed=range({runs})")


def more_workers(folder: Path) -> None:
    trial = stawdn.solve("hanoi", stawdn.STA(se=20, iterations=50_000), headloss="hw_10_6744")
    iterations = int(50_000 * _RUN_SECONDS / trial.seconds)
    command(folder, *STAWDN)
    seconds: dict[int, list[tuple[float, ...]]] = {1: [], 2: []}
    for workers in _TURNS:
        whole, span, run = dask_seconds(folder, iterations, workers)
        seconds[workers].append((whole, span))
        print(f"  workers={workers}: {LONG_RUNS} runs of {run:.2f} s take {span:.1f} s", flush=True)
    one, two = (np.mean(turns, axis=0) for turns in seconds.values())
    for what, slow, fast in zip(("whole command", "its runs"), one, two, strict=True):
        show(f"{what}, {slow:.1f} s against {fast:.1f} s", slow / fast)


def main(_: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        more_workers(folder)

        before, large, after = (sweep(folder / str(k), n) for k, n in enumerate((600, 6000, 600)))
        small = (before.seconds + after.seconds) / 2
        each = small / 600, large.seconds / 6000
        what = f"a run of 6,000, {1000 * each[1]:.0f} ms against {1000 * each[0]:.0f} ms of 600"
        show(what, each[1] / each[0])
        show("its GB", large.gigabytes)
        print(f"  the tracking writer's limit: {5400 / (large.seconds - small):.0f} runs a second")
