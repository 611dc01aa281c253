"""The steps of a solved period, each with the linearised network of the typical step nearest it."""

import numpy as np

from stawdn.hydraulics import Solution, Verdict
from stawdn.network import Floats
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.period.gauges import read_gauges
from stawdn.search.guided.period.instants import LinearInstants
from stawdn.search.guided.period.typical import typical_steps

_FEWEST_CASES, _MOST_CASES = 6, 24
_AFFORDABLE = 24_000  # cases times branches


class LinearSteps:
    """The statement's own loadings, step by step, around the solution of a mix.

    Attributes:
        period: The solution, with a row for every step.
        own: Its rows that are no fire and no outage. These are the steps.
        flow: By step and branch, in m³/s; as is `is_shut`.
        loss: By step and branch, the head (m) that a unit of stretch adds to a pipe's loss.
        cases: The typical steps, with their `flows` and their `linear` network.
        nearest: By step, the place in `cases` of the one that stands for it.
    """

    def __init__(self, branches: Branches, verdict: Verdict, period: Solution, mix: Floats) -> None:
        self.period = period
        self.own = own = slice(np.searchsorted(period.loading, branches.problem.own_loadings))
        self.flow = branches.branch_flow(period.flow[own])
        self.is_shut = period.is_shut[own, branches.leaders]
        fall = period.head[own, branches.start] - period.head[own, branches.end]
        self.loss = np.where(branches.is_pipe & ~branches.is_shut(self.flow), fall, 0.0)
        self.gauges = read_gauges(branches, verdict, period, own)

        most = min(max(_AFFORDABLE // len(branches.start), _FEWEST_CASES), _MOST_CASES)
        asked = [row for kind in verdict.enforced for row in kind.cases(period) if row < own.stop]
        self.cases, self.nearest = typical_steps(
            self.flow, self.is_shut, period.seconds[own], self.gauges.readings, asked, most
        )
        self.flows = branches.flows(period, self.cases)
        self.linear = LinearInstants(branches, period, mix, self.cases, self.flows)

    def influences_on(self, weights: Floats) -> Floats:
        """By case, sum and cause, the influences on sums of flows with `weights` by branch."""
        every_case = np.zeros((*self.linear.shape, weights.shape[1]))
        every_case[:, : len(weights)] = weights
        return self.linear.influences(every_case).transpose(0, 2, 1)
