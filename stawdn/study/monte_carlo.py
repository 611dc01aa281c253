"""The paper's Monte Carlo study of p1 and p2, which involves no network."""

import numpy as np

from stawdn.errors import InputError, check_range
from stawdn.network.model import Floats
from stawdn.study.plan import Study
from stawdn.study.record import Record
from stawdn.study.session import Session
from stawdn.study.spec import fingerprint

_COMMON_RUNS = 200


def simulate(p1: float, p2: float, runs: int, iterations: int, seed: object) -> Floats:
    """1 - f* at the end of each run of the paper's loop."""
    rng = np.random.default_rng(seed)  # type: ignore[arg-type]
    best = current = np.full(runs, 0.5)
    for _ in range(iterations):
        r1, r2, r3 = rng.random((3, runs))
        current = np.where((current < r1) | (r2 < p2), r1, current)  # greedy, or else risk
        best = np.maximum(best, current)
        current = np.where(r3 < p1, best, current)  # restore
    return 1 - best


def cells(study: Study) -> list[tuple[float, float]]:
    """The study's checked (p1, p2) pairs."""
    simulation = study.simulation
    if not isinstance(simulation, dict) or set(simulation) != {"runs", "iterations"}:
        raise InputError(f"In {study.name}, give simulation: {{runs: N, iterations: N}}.")
    for key, value in simulation.items():
        check_range(f"simulation.{key}", value, 2, 1e7, whole=True)
    pairs = [(point.get("p1", 0.1), point.get("p2", 0.1)) for point in study.points()]
    for pair in pairs:
        for key, value in zip(("p1", "p2"), pair, strict=True):
            check_range(key, value, 0, 1)
    return list(dict.fromkeys(pairs))


def run_simulation(study: Study, session: Session) -> Record:
    """Each cell has random numbers of its own, as in the paper; then all share the same ones."""
    from stawdn.study.journal import add_grid

    assert study.simulation is not None
    runs, iterations = study.simulation["runs"], study.simulation["iterations"]
    tracker, found, common = session.tracker, [], set()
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
    simulation = {
        "cells": [params | metrics for params, _, metrics in found],
        "common_runs": _COMMON_RUNS,
        "common_outcomes": len(common),
    }
    return Record(study.name, study.description, published=study.published, simulation=simulation)
