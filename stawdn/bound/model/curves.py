"""The head that each choice loses against its flow.

Flows and losses here are magnitudes, in m³/s and m. A curve rises from the origin, and is convex
wherever the flow is turbulent.
"""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.headloss import DARCY, FIRST_SLOPE, REYNOLDS
from stawdn.hydraulics.kernel.friction import TURBULENT
from stawdn.hydraulics.pipe_losses import losses
from stawdn.network import Bools, Floats, Ints

# m³/s for each metre of head. The solvers let a closed pipe pass about 0.93e-9; this is more.
LEAK = 1e-9
_NEWTON_STEPS = 30
_SAME_LOSS = 1e-11  # relative
_SMALLEST_LOSS = 1e-12  # m


class Losses(NamedTuple):
    """Head losses at some flows.

    Attributes:
        loss: No less than the true one.
        doubt: How much less the true one may be.
        slope: Of the loss against the flow.
    """

    loss: Floats
    doubt: Floats
    slope: Floats


class Curves:
    """A head-loss curve for each choice, from the pipes that it has side by side.

    Args:
        choice: By pipe, the choice that has it, in rising order.
        table: By pipe, its row of `HeadLoss.coefficients`.
        is_open: By pipe. One that is closed or not built only leaks.
        exponent: From `HeadLoss.exponent`.

    Attributes:
        is_shut: By choice, whether it has no open pipe.
        convex_from: By choice, a flow above which its curve is convex; infinite if it is shut.
    """

    def __init__(self, choice: Ints, table: Floats, is_open: Bools, exponent: float) -> None:
        self._leak = LEAK * np.bincount(choice, ~is_open)
        self._choice, self._table, self._exponent = choice[is_open], table[is_open], exponent
        self._pipes = np.bincount(self._choice, minlength=len(self._leak))
        self._first_pipe = np.cumsum(self._pipes) - self._pipes
        self.is_shut: Bools = self._pipes == 0
        self.convex_from = np.zeros(len(self._leak))
        if exponent == DARCY:
            all_turbulent = np.zeros(len(self._leak))
            turbulent = self.pipe_loss(TURBULENT / self._table[:, REYNOLDS])
            np.maximum.at(all_turbulent, self._choice, turbulent)
            self.convex_from = self.greatest_flow(all_turbulent)
        self.convex_from[self.is_shut] = np.inf

    def pipe_loss(self, flow: Floats) -> Floats:
        """By open pipe, its loss at a flow of its own."""
        return losses(self._table, flow, self._exponent)[0]

    def greatest_flow(self, loss: Floats) -> Floats:
        """By choice, a flow that is no less than what it passes under a finite `loss`."""
        wanted = loss[self._choice].clip(min=_SMALLEST_LOSS)
        flow = np.sqrt(wanted) / self._table[:, FIRST_SLOPE]
        for _ in range(_NEWTON_STEPS):  # on the logarithms, in which a curve is nearly straight
            lost, slope = losses(self._table, flow, self._exponent)
            if (np.abs(lost - wanted) <= _SAME_LOSS * wanted).all():
                break
            flow = flow * (wanted / lost) ** (lost / (slope * flow))
        flow *= 1 + 100 * _SAME_LOSS
        while (is_short := self.pipe_loss(flow) < wanted).any():
            flow[is_short] *= 1.1
        return self._leak * loss + np.bincount(self._choice, flow, len(loss)).astype(float)

    def loss(self, choices: Ints, flow: Floats) -> Losses:
        """What some choices lose at these flows. All is 0 for one that is shut."""
        loss, doubt, slope = np.zeros((3, len(choices)))
        pipes = self._pipes[choices]
        if len(alone := np.flatnonzero(pipes == 1)):
            table = self._table.take(self._first_pipe[choices[alone]], axis=0)
            loss[alone], slope[alone] = losses(table, flow[alone], self._exponent)
        if len(shared := np.flatnonzero(pipes > 1)):
            loss[shared], doubt[shared], slope[shared] = self._in_parallel(
                choices[shared], flow[shared]
            )
        # What leaks through a closed pipe spares the others. Twice the slope covers any bend.
        return Losses(loss, doubt + 2 * slope * self._leak[choices] * loss, slope)

    def _in_parallel(self, choices: Ints, flow: Floats) -> Losses:
        """The losses of choices with several open pipes, among which Newton's method shares a flow.

        However it is shared, their common loss is between the least and the greatest of their own.
        """
        counts = self._pipes[choices]
        first, owner = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
        table = self._table[self._first_pipe[choices][owner] + np.arange(len(owner)) - first[owner]]
        conveyance = 1 / table[:, FIRST_SLOPE]
        carried = flow[owner] * conveyance / np.add.reduceat(conveyance, first)[owner]
        for _ in range(_NEWTON_STEPS):
            own_loss, own_slope = losses(table, carried, self._exponent)
            easiness = 1 / own_slope.clip(min=1e-30)
            together = np.add.reduceat(easiness, first)
            most = np.maximum.reduceat(own_loss, first)
            spread = most - np.minimum.reduceat(own_loss, first)
            if (spread <= _SAME_LOSS * most).all():
                break
            common = np.add.reduceat(own_loss * easiness, first) / together
            carried = carried + (common[owner] - own_loss) * easiness
        return Losses(most, spread, 1 / together)
