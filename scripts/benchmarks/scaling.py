"""More workers and more runs, each against the same command on a smaller scale."""

import csv
import tempfile
from pathlib import Path
from statistics import fmean

from measure import STAWDN, Usage, command, verdict

import stawdn
from stawdn.study.store import KIND, Store

LONG_RUNS = 32
_RUN_SECONDS = 2.5


def dask_seconds(folder: Path, iterations: int, workers: int) -> tuple[float, float, float]:
    """The seconds of the whole command, from the first run's start to the last's end, and a run."""
    line = ("network=hanoi", f"iterations={iterations}", "-m", f"seed=range({LONG_RUNS})")
    line += ("executor=dask", f"workers={workers}", "rerun=true", "hydra.run.dir=out")
    whole = command(folder, *STAWDN, *line).seconds
    runs = list(Store(str(folder / "mlflow.db")).search({KIND: "run"}))[:LONG_RUNS]
    span = max(run.info.end_time for run in runs) - min(run.info.start_time for run in runs)
    with (folder / "out" / "runs.csv").open() as file:
        return whole, span / 1000, fmean(float(row["seconds"]) for row in csv.DictReader(file))


def sweep(folder: Path, runs: int) -> Usage:
    """Two-loop runs, which take longer to log than to compute, into a warm store of their own."""
    command(folder, *STAWDN, f"seed={runs}")
    return command(folder, *STAWDN, "-m", f"seed=range({runs})")


def main(_: Path) -> None:
    trial = stawdn.solve("hanoi", stawdn.STA(se=20, iterations=20_000), headloss="hw_10_6744")
    iterations = int(20_000 * _RUN_SECONDS / trial.seconds)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command(folder, *STAWDN)
        one, two = (dask_seconds(folder, iterations, workers) for workers in (1, 2))
        print(f"  {LONG_RUNS} runs of {one[2]:.2f} s on one worker, and of {two[2]:.2f} s on two")
        for what, slow, fast in zip(("whole command", "its runs"), one, two, strict=False):
            verdict(f"{what}, {slow:.1f} s against {fast:.1f} s", slow / fast, at_least=1.8)

        before, large, after = (sweep(folder / str(k), n) for k, n in enumerate((600, 6000, 600)))
        small = (before.seconds + after.seconds) / 2
        each = small / 600, large.seconds / 6000
        what = f"a run of 6,000, {1000 * each[1]:.0f} ms against {1000 * each[0]:.0f} ms of 600"
        verdict(what, each[1] / each[0], at_most=1)
        verdict("its GB", large.gigabytes, at_most=1.5)
        print(f"  the tracking writer's limit: {5400 / (large.seconds - small):.0f} runs a second")
