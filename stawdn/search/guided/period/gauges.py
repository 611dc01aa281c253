"""Gauges: the heads to spare that a programme has to keep above 0 at every step.

One is a node's head over its least, or under its greatest, or what a flow control valve has left
to throttle.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, identity, vstack

from stawdn.hydraulics import Solution, Verdict
from stawdn.network import Floats, LinkState
from stawdn.search.guided.branches import Branches


class Gauges(NamedTuple):
    """The gauges of a period."""

    weights: csr_array  # (gauge, node): how it moves with the heads
    readings: Floats  # (step, gauge), in m; inf where it does not apply


def read_gauges(branches: Branches, verdict: Verdict, period: Solution, steps: slice) -> Gauges:
    """The gauges at some rows of a `Solution.whole_period`."""
    problem, limits, devices = branches.problem, verdict.limits, period.devices
    assert devices is not None
    loading, head = period.loading[steps], period.head[steps]
    time = period.time[steps] - problem.time_shifts[loading]
    is_checked = problem.is_checked(loading, time)[:, None]
    counts = is_checked & ~period.unreached[steps]
    capped = np.flatnonzero(np.isfinite(limits.max_head).any(axis=0))

    is_guarded = np.array([case.limits.valve_flows for case in problem.loadings])[loading, None]
    meters = (devices.setting[steps] > 0) & (devices.status[steps] == LinkState.ACTIVE)
    valves = np.flatnonzero(meters.any(axis=0))
    inlets, outlets = problem.links.start[valves], problem.links.end[valves]

    readings = [
        np.where(counts, head - limits.min_head[loading], np.inf),
        np.where(counts, limits.max_head[loading] - head, np.inf)[:, capped],
        np.where(
            meters[:, valves] & is_checked & is_guarded, head[:, inlets] - head[:, outlets], np.inf
        ),
    ]
    each = csr_array(identity(head.shape[1]))  # a node's own head
    weights = vstack([each, -each[capped], each[inlets] - each[outlets]], format="csr")
    return Gauges(weights, np.hstack(readings))
