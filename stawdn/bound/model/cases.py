"""One steady state of a problem, and the ranges that its limits leave to heads, losses and flows.

The limits on pressure, velocity and gradient are used here. Leaving out any other only weakens a
bound, and a design is judged on all of them before it counts as feasible.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from stawdn.bound.model.branches import Branches
from stawdn.bound.model.curves import Curves
from stawdn.hydraulics import AREA, Evaluator
from stawdn.hydraulics.epanet.confirmation import EPANET_TOLERANCE
from stawdn.hydraulics.limits.gradient import MaxGradient
from stawdn.hydraulics.limits.pressures import HeadLimit, MaxPressure
from stawdn.hydraulics.limits.supply import CutOff
from stawdn.hydraulics.limits.velocity import MaxVelocity
from stawdn.hydraulics.solution import is_laid
from stawdn.network import Bools, Floats, Ints, Problem
from stawdn.network.reach import components

# Every limit is eased by this much, in m or m/s: the verdict's tolerance, and as much again for
# the error of the solve behind a verdict.
ALLOWANCE = 2 * EPANET_TOLERANCE

_USED = (CutOff, HeadLimit, MaxPressure, MaxVelocity, MaxGradient)
_ROUNDING = 1e-9  # m³/s


class Case(NamedTuple):
    """One steady state: a loading at one time, in seconds."""

    loading: int
    time: int

    @classmethod
    def peak(cls, problem: Problem) -> "Case":
        """The one in which an ordinary loading draws most."""
        return cls(problem.peak_loading, problem.peak_time)

    def demand(self, problem: Problem) -> Floats:
        """By node, in m³/s; 0 at sources."""
        (demand,) = problem.demands(np.array([self.loading]), np.array([self.time]))
        return demand * problem.network.is_junction


def failed_cases(
    evaluator: Evaluator, design: Ints, known: Collection[Case], share: float = 0.0
) -> list[Case]:
    """The cases that a design fails, the worst first, but for the `known` ones.

    A case counts only if it fails by more than a `share` of the worst known one's excess.
    """
    problem = evaluator.problem
    solved = evaluator.solve(problem.pipework(design))
    excess = np.zeros(len(solved.time))
    for kind in evaluator.verdict.enforced:
        if isinstance(kind, _USED):
            excess = np.fmax(excess, kind.excess(solved).max(axis=1) - kind.leeway)
    times = solved.time.clip(max=problem.network.duration)  # which undoes `Problem.time_shifts`
    cases = list(map(Case, solved.loading.tolist(), times.tolist()))
    is_known = np.array([case in known for case in cases])
    counts = ~is_known & (excess > share * excess[is_known].max(initial=0) + ALLOWANCE)
    return [cases[row] for row in np.argsort(-excess, kind="stable") if counts[row]]


class CaseRanges:
    """What every feasible design keeps to in one case, with each limit eased by `allowance`.

    Attributes:
        demand: By node, in m³/s.
        is_open: By pipe of `Branches`.
        low_head, high_head: By node, in m above the highest source. At a source they are equal.
        most_loss: By direction (against the branch, and along it) and choice, in m.
        most_flow: Likewise, in m³/s.
    """

    def __init__(
        self, evaluator: Evaluator, branches: Branches, case: Case, allowance: float = ALLOWANCE
    ) -> None:
        problem, network = evaluator.problem, evaluator.problem.network
        self.case, self.demand = case, case.demand(problem)
        self._problem, self._branches, self._allowance = problem, branches, allowance
        pipes = problem.links.states.take(branches.state)
        self.is_open = pipes.is_open & ~np.isin(
            branches.link, problem.loadings[case.loading].closed
        )
        self._is_laid = self.is_open & is_laid(problem, branches.link, pipes)
        self._curves = Curves(branches.choice, branches.table, self.is_open, branches.exponent)

        (head,) = network.source_head[network.steps_at(np.array([case.time]))]
        datum, limits = head[~network.is_junction].max(), evaluator.limits
        head = np.where(network.is_junction, np.nan, head - datum)
        self.low_head = self._floors(head, self.demand, limits.min_head[case.loading] - datum)
        # Seen upside down, a ceiling is a floor and an inflow is a demand.
        self.high_head = -self._floors(-head, -self.demand, datum - limits.max_head[case.loading])

        ends = np.array([branches.end, branches.start])[:, branches.branch]
        fall = (self.high_head[ends] - self.low_head[ends[::-1]]).clip(min=0)
        self.most_loss = np.minimum(fall, self._stated_losses(limits.max_velocity[case.loading]))
        self.most_flow = np.array([self._curves.greatest_flow(loss) for loss in self.most_loss])
        if np.nanmin(head) == 0:  # no source can feed another, so all water is on its way to a tap
            self.most_flow = self.most_flow.clip(max=np.abs(self.demand).sum() + _ROUNDING)

    def _floors(self, source_head: Floats, demand: Floats, limit: Floats) -> Floats:
        """By node, the least head. `source_head` is NaN at junctions.

        Water runs downhill, so the lowest head of all is at a source or at a demand. Below the
        lowest source, no branch carries more than all the demands together.
        """
        is_junction, branches = self._problem.network.is_junction, self._branches
        choices = np.arange(len(branches.branch))
        loss, _, _ = self._curves.loss(choices, np.full(len(choices), demand.clip(min=0).sum()))
        in_series = np.maximum.reduceat(loss, np.flatnonzero(branches.option == 0)).sum()
        # A node that is cut off, and wants no water, has no limit.
        floor = np.where(
            (demand != 0) | self._is_always_reached(), limit - self._allowance, -np.inf
        )
        floor = floor.clip(min=np.nanmin(source_head) - in_series - ALLOWANCE)
        lowest = min(np.nanmin(source_head), floor[demand > 0].min(initial=np.inf))
        return np.where(is_junction, floor.clip(min=lowest - ALLOWANCE), source_head)

    def _is_always_reached(self) -> Bools:
        """By node, whether pipes that are open in every design join it to a source."""
        is_junction = self._problem.network.is_junction
        is_firm = np.bincount(self._branches.link, ~self._is_laid) == 0
        zone = components(self._problem.links, is_firm, len(is_junction))
        return np.isin(zone, zone[~is_junction])

    def _stated_losses(self, max_velocity: Floats) -> Floats:
        """By choice, the greatest loss within the limits on its pipes' velocities and gradients."""
        branches, length = self._branches, self._problem.links.length
        per_km = MaxGradient(self._problem).bound[self.case.loading] + self._allowance
        by_pipe = (per_km * length / 1000 + self._allowance)[branches.link]
        flow = (max_velocity[branches.link] + self._allowance) * branches.table[:, AREA]
        is_limited = np.isfinite(flow)
        at_limit = np.zeros(len(flow))
        at_limit[self.is_open] = self._curves.pipe_loss(np.where(is_limited, flow, 0)[self.is_open])
        by_pipe = np.where(is_limited, np.minimum(by_pipe, at_limit), by_pipe)
        most = np.full(len(branches.branch), np.inf)
        np.minimum.at(most, branches.choice[self._is_laid], by_pipe[self._is_laid])
        return most
