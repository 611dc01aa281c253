"""The head that each choice loses against its flow, and polygons that enclose those curves.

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
_FEWEST_PIECES, _MOST_PIECES = 2, 16  # into which a stretch that starts at no flow is cut
_ALL_PIECES = 200_000  # of all stretches, unless each has the fewest
_NEWTON_STEPS = 30
_SAME_LOSS = 1e-11  # relative
_SMALLEST_FLOW, _SMALLEST_LOSS = 1e-14, 1e-12  # m³/s, m


class Corners(NamedTuple):
    """The corners of polygons, in rising order of `stretch` and then of flow.

    Any point of a curve is a weighted mean of corners of its stretch, and the same mean of their
    `power` is at most its own flow times loss.

    Attributes:
        stretch: The index of the stretch of curve that the corner belongs to.
    """

    stretch: Ints
    flow: Floats
    loss: Floats
    power: Floats


class Curves:
    """A head-loss curve for each choice, from the pipes that it has side by side.

    Args:
        choice: By pipe, the choice that has it, in rising order.
        table: By pipe, its row of `HeadLoss.coefficients`.
        is_open: By pipe. One that is closed or not built only leaks.
        exponent: From `HeadLoss.exponent`.

    Attributes:
        is_shut: By choice, whether it has no open pipe.
    """

    def __init__(self, choice: Ints, table: Floats, is_open: Bools, exponent: float) -> None:
        self._leak = LEAK * np.bincount(choice, ~is_open)
        self._choice, self._table, self._exponent = choice[is_open], table[is_open], exponent
        self._pipes = np.bincount(self._choice, minlength=len(self._leak))
        self._first_pipe = np.cumsum(self._pipes) - self._pipes
        self.is_shut: Bools = self._pipes == 0
        self._convex_from = np.zeros(len(self._leak))
        if exponent == DARCY:
            all_turbulent = np.zeros(len(self._leak))
            turbulent = self.pipe_loss(TURBULENT / self._table[:, REYNOLDS])
            np.maximum.at(all_turbulent, self._choice, turbulent)
            self._convex_from = self.greatest_flow(all_turbulent)
        self._convex_from[self.is_shut] = np.inf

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

    def loss(self, choices: Ints, flow: Floats) -> tuple[Floats, Floats, Floats]:
        """What some choices lose at these flows, where they are not shut.

        Newton's method shares a flow among parallel pipes. However it is shared, their common loss
        lies between the least and the greatest of their own.

        Returns:
            A loss that is no less than the true one, how much less that may be, and the slope.
        """
        loss, doubt, slope = np.zeros((3, len(choices)))
        has_pipes = np.flatnonzero(~self.is_shut[choices])
        if not len(has_pipes):
            return loss, doubt, slope
        counts = self._pipes[choices[has_pipes]]
        first, owner = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
        pipes = self._first_pipe[choices[has_pipes]][owner] + np.arange(len(owner)) - first[owner]
        table = self._table[pipes]
        conveyance = 1 / table[:, FIRST_SLOPE]
        share = conveyance / np.add.reduceat(conveyance, first)[owner]
        carried = flow[has_pipes][owner] * share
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
        loss[has_pipes], slope[has_pipes], doubt[has_pipes] = most, 1 / together, spread
        # What leaks through a closed pipe spares the others. Twice the slope covers any bend.
        return loss, doubt + 2 * slope * self._leak[choices] * loss, slope

    def enclose(self, choices: Ints, low: Floats, high: Floats, most_loss: Floats) -> Corners:
        """Polygons around stretches of curves, each from a `low` to a `high` flow.

        A stretch is cut into pieces. A convex piece lies under its chord, and over the tangents at
        its ends. Any other only rises, and so lies in a rectangle. A choice that is shut may lose
        anything up to its `most_loss`.
        """
        stretch, left, right, is_convex = self._pieces(choices, low, high)
        own = choices[stretch]
        loss, doubt, slope = (
            each.reshape(2, -1) for each in self.loss(np.tile(own, 2), np.append(left, right))
        )
        (first, last), doubt = loss, doubt.max(axis=0)
        last = np.where(self.is_shut[own], most_loss[stretch], last)

        width, turn = right - left, (slope[1] - slope[0]).clip(min=1e-300)
        to_bend = ((slope[1] * width - (last - first)) / turn).clip(0, width) * is_convex
        bend = np.minimum(first + slope[0] * to_bend, last - slope[1] * (width - to_bend))
        bend = np.where(is_convex, bend, first)
        # Five corners: the upper and the lower at the left, the bend, and two at the right.
        flow = np.array([left, left, left + to_bend, right, right]).T
        upper_left, lower_right = np.where(is_convex, (first, last), (last, first))
        lost = np.array([upper_left, first - doubt, bend - doubt, lower_right - doubt, last]).T
        # The mean of q h differs from the product of the means by at most Δq Δh / 4.
        power = flow * lost - (width * np.ptp(lost, axis=1) / 4)[:, None]
        is_new = np.ones(flow.shape, dtype=bool)
        is_new[:, 1:] = (np.diff(flow) != 0) | (np.diff(lost) != 0)
        stretch = np.repeat(stretch, is_new.sum(axis=1))
        return Corners(stretch, flow[is_new], lost[is_new], power[is_new])

    def _pieces(
        self, choices: Ints, low: Floats, high: Floats
    ) -> tuple[Ints, Floats, Floats, Bools]:
        """Each piece's stretch, its two flows, and whether it is convex.

        The part of a stretch that may not be convex is one piece, and comes first.
        """
        convex_from = self._convex_from[choices]
        middle, has_rectangle = convex_from.clip(low, high), low < convex_from
        spread = np.sqrt((high - middle) / high.clip(min=_SMALLEST_FLOW))
        finest = np.clip(_ALL_PIECES / max(spread.sum(), 1.0), _FEWEST_PIECES, _MOST_PIECES)
        convex = np.ceil(finest * spread).astype(np.int64).clip(min=~has_rectangle)
        counts = convex + has_rectangle
        stretch = np.repeat(np.arange(len(counts)), counts)
        number = np.arange(len(stretch)) - (np.cumsum(counts) - convex)[stretch]  # -1: a rectangle
        start, step = middle[stretch], ((high - middle) / convex.clip(min=1))[stretch]
        left = np.where(number < 0, low[stretch], start + step * number)
        return stretch, left, start + step * (number + 1), number >= 0
