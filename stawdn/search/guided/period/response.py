"""How a period's heads, flows and energy cost answer a change of mix, to first order."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from stawdn.hydraulics import Solution, Verdict
from stawdn.network import Floats, Ints
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.period.levels import TankLevels
from stawdn.search.guided.period.pumping import energy_gradient
from stawdn.search.guided.period.steps import LinearSteps


class PeriodResponse:
    """The linear response of the statement's own loadings, around the solution of a mix.

    Attributes:
        margin: By case and gauge, its least reading (m) in the steps that the case stands for.
    """

    def __init__(
        self, branches: Branches, verdict: Verdict, solution: Solution, mix: Floats
    ) -> None:
        self._branches, self._count = branches, len(branches.start)
        self.steps = steps = LinearSteps(branches, verdict, solution.whole_period, mix)
        self.tanks = TankLevels(branches, steps)
        groups = (steps.gauges.readings[steps.nearest == at] for at in range(len(steps.cases)))
        self.margin = np.array([readings.min(axis=0, initial=np.inf) for readings in groups])
        (loss,), _ = branches.losses(np.abs(branches.largest_flow(steps.period))[None])
        self._stretch = loss / branches.blend(mix, loss)[branches.branch] - 1  # by branch row

    def by_place(self, gradients: Floats) -> Floats:
        """By row of `gradients` and place in a mix, what that option would add to the quantity."""
        return gradients @ self._stretches

    def stretch(self, mix: Floats) -> Floats:
        """By branch, the stretch that another mix amounts to."""
        return self._stretches @ mix

    def margin_after(self, stretch: Floats) -> Floats:
        """`margin`, as it would be after a stretch."""
        causes = np.zeros(self.steps.linear.shape)
        causes[:, : self._count] = self._case_loss * stretch
        causes[:, self.tanks.places] = self._case_levels @ stretch
        heads = self.steps.linear.changes(causes)[:, self._count :]
        return self.margin + heads @ self.steps.gauges.weights.T

    def gauge_gradients(self, cases: Ints, gauges: Ints) -> Floats:
        """The gradient of each of some gauges, in its one of `cases`."""
        turn = np.tril(cases == cases[:, None], -1).sum(axis=1)  # cases share a solve
        weights = np.zeros((*self.steps.linear.shape, turn.max(initial=0) + 1))
        weights[cases, self._count :, turn] = self.steps.gauges.weights[gauges].toarray()
        return self._gradients(self.steps.linear.influences(weights)[cases, :, turn], cases)

    def flow_gradient(self, weights: Floats) -> Floats:
        """The gradient of a weighted sum of flows, with `weights` by case and branch."""
        on_flows = np.zeros(self.steps.linear.shape)
        on_flows[:, : self._count] = weights
        influences = self.steps.linear.influences(on_flows)
        return self._gradients(influences, np.arange(len(weights))).sum(axis=0)

    def energy_by_place(self) -> Floats:
        """By place in a mix, what the option would add to the present value of the pumping."""
        branches, stretch = self._branches, self._stretch
        slope = energy_gradient(branches, self.steps, self.tanks)[branches.branch]
        # However narrow a pipe is, it can save no more than by stopping its flow.
        bounded = stretch / (1 + stretch.clip(min=0))
        return branches.by_place(slope * np.where(slope < 0, bounded, stretch))

    def _gradients(self, influences: Floats, cases: Ints) -> Floats:
        """Gradients from `influences`: of the losses at that instant, and of the tanks' levels."""
        direct = influences[:, : self._count] * self._case_loss[cases]
        on_levels = influences[:, self.tanks.places]
        return direct + np.einsum("rt,rtb->rb", on_levels, self._case_levels[cases])

    @cached_property
    def _stretches(self) -> csr_array:
        """By branch and place in a mix, the stretch that the option amounts to."""
        branches, sized = self._branches, self._branches.sized
        places = branches.branch[sized], branches.option[sized]
        return csr_array((self._stretch[sized], places), (self._count, len(branches.costs)))

    @cached_property
    def _case_loss(self) -> Floats:
        """By case and branch, the head loss (m) that a unit of stretch adds."""
        return self.steps.loss[self.steps.cases] * self.steps.linear.carries

    @cached_property
    def _case_levels(self) -> Floats:
        """By case, tank and branch, the gradient of the tank's level."""
        return self.tanks.gradients(self.steps.cases.tolist())
