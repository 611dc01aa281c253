"""Fronts of cost against network resilience, beside the published ones and NSGA-II.

Of several seeds, each figure is the worst. NSGA-II has one seed.
"""

import os
from pathlib import Path

import moocore
import numpy as np

import stawdn
from stawdn.search.nsga import NSGA2

NETWORKS = "two_loop hanoi_epanet new_york_tunnels two_reservoir bakryan fossolo modena balerma"
SECONDS = 300
SEEDS, SHARE = int(os.environ.get("SEEDS", 3)), float(os.environ.get("SHARE", 1))  # of the time


def compared(result: stawdn.RunResult, theirs: np.ndarray) -> tuple[float, float]:
    """The hypervolume ratio, on the scale of their front, and the share of their points covered."""
    ours = np.array([point[:2] for point in result.front]).reshape(-1, 2)
    (low, high), flip = (theirs.min(axis=0), theirs.max(axis=0)), np.array([0, 1])
    areas = [
        moocore.hypervolume(flip + (1 - 2 * flip) * (points - low) / (high - low), ref=[1.1, 1.1])
        for points in (ours, theirs)
    ]
    covers = (ours[:, :1] <= theirs[:, 0] * (1 + 1e-5)) & (ours[:, 1:] >= theirs[:, 1] - 1e-5)
    return areas[0] / areas[1], covers.any(axis=0).mean()


def main(data: Path) -> None:
    for name in os.environ.get("NETWORKS", NETWORKS).split():
        problem = stawdn.load_problem(name)
        file = data.parent / "fronts" / f"{name.removesuffix('_epanet')}.csv"
        theirs, limit = np.loadtxt(file, delimiter=",", skiprows=1), SHARE * SECONDS
        for algorithm, seeds in ((stawdn.Pareto(), SEEDS), (NSGA2(), 1)):
            runs = [
                stawdn.solve(problem, algorithm, seed, time_limit=limit) for seed in range(seeds)
            ]
            ratio, covered = map(min, zip(*(compared(run, theirs) for run in runs), strict=True))
            points = min(len(run.front) for run in runs)
            title = f"{name}, {type(algorithm).__name__}, {limit:g} s, {points:,.0f} points"
            print(f"  {title}: hypervolume ratio {ratio:.4f}, covering {covered:.1%}", flush=True)
