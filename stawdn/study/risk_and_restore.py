"""The paper's Monte Carlo study of the STA's chances to restore (p1) and to risk (p2).

It involves no network: each step draws a number between 0 and 1, and greater is better.
"""

import numpy as np

from stawdn.network import Floats
from stawdn.plan.spec import fingerprint
from stawdn.plan.studies import Study, cells
from stawdn.study.sweep import Sweep
from stawdn.tracking import Record

_COMMON_RUNS = 200  # of each cell, on random numbers that all cells share


def simulate(p1: float, p2: float, runs: int, iterations: int, seed: int | list[int]) -> Floats:
    """Each run's gap to the optimum, the paper's 1 - f*, after `iterations` steps.

    Args:
        p1: The chance that a step goes back to the best so far.
        p2: The chance that a step accepts a worse draw.
        runs: How many runs there are.
        iterations: The steps of each.
        seed: Of the random numbers.
    """
    rng = np.random.default_rng(seed)
    best = current = np.full(runs, 0.5)
    for _ in range(iterations):
        r1, r2, r3 = rng.random((3, runs))
        current = np.where((current < r1) | (r2 < p2), r1, current)  # greedy, or else risk
        best = np.maximum(best, current)
        current = np.where(r3 < p1, best, current)  # restore
    return 1 - best


def run_simulation(study: Study, sweep: Sweep) -> Record:
    """Simulate and log each (p1, p2) of a study, and give the record.

    Each pair has random numbers of its own, as in the paper. The pairs are then run again on
    shared numbers, and `common_outcomes` counts how many different results that gives.
    """
    from stawdn.study.journal import add_grid

    assert study.simulation is not None
    runs, iterations = study.simulation["runs"], study.simulation["iterations"]
    tracker, found, common = sweep.tracker, [], set()
    for number, (p1, p2) in enumerate(cells(study)):
        params = {"p1": p1, "p2": p2, "runs": runs, "iterations": iterations}
        trial = tracker.trial(
            fingerprint(study.name, params), f"{study.name}: p1={p1} p2={p2}", params
        )
        gaps = simulate(p1, p2, runs, iterations, seed=[1, number])
        metrics = {"mean": float(gaps.mean()), "sd": float(gaps.std(ddof=1))}
        tracker.finish_trial(trial, metrics)
        found.append((params, metrics["mean"], metrics))
        common.add(simulate(p1, p2, _COMMON_RUNS, iterations, seed=0).tobytes())
    add_grid(f"{study.name} {tracker.parent[:8]}", found)
    return Record(
        study.name,
        study.description,
        published=study.published,
        simulation={
            "cells": [params | metrics for params, _, metrics in found],
            "common_runs": _COMMON_RUNS,
            "common_outcomes": len(common),
        },
    )
