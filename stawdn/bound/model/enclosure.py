"""Polygons that enclose stretches of the head-loss curves.

A stretch is cut into pieces. A convex piece lies under its chord and over the tangents at its ends,
and so in a triangle. Any other piece only rises, and so lies in a rectangle.

      loss |          o            o---------o
           |        / |            |     .-' |
           |      /  /             |  .-'    |
           |    o---o  the bend    o---------o
           +----------------------------------- flow

Flows and losses here are magnitudes, in m³/s and m.
"""

from typing import NamedTuple

import numpy as np

from stawdn.bound.model.curves import Curves
from stawdn.network import Floats, Ints

_FEWEST_PIECES, _MOST_PIECES = 2, 10  # into which a stretch that starts at no flow is cut
_ALL_PIECES = 200_000  # of all stretches, unless each has the fewest
_SMALLEST_FLOW = 1e-14  # m³/s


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


def enclose(curves: Curves, choices: Ints, low: Floats, high: Floats, most_loss: Floats) -> Corners:
    """Polygons around the curves of some choices, each from a `low` to a `high` flow.

    A choice that is shut may lose anything up to its `most_loss`.
    """
    convex_from = curves.convex_from[choices]
    stretch, cut = _cuts(low, high, convex_from)
    at_cut = curves.loss(choices[stretch], cut)
    starts = np.flatnonzero(np.diff(stretch) == 0)
    stretch, ends = stretch[starts], np.array([starts, starts + 1])

    # From here on, arrays are by piece.
    (left, right), (first, last), slope = cut[ends], at_cut.loss[ends], at_cut.slope[ends]
    last = np.where(curves.is_shut[choices[stretch]], most_loss[stretch], last)
    doubt, is_convex = at_cut.doubt[ends].max(axis=0), left >= convex_from[stretch]
    width, turn = right - left, (slope[1] - slope[0]).clip(min=1e-300)
    to_bend = (slope[1] * width - (last - first)).clip(0, width * turn) / turn * is_convex
    bend = np.minimum(first + slope[0] * to_bend, last - slope[1] * (width - to_bend))
    bend = np.where(is_convex, bend, first)
    # The mean of q h differs from the product of the means by at most Δq Δh / 4.
    spare = width * (np.ptp([first, bend, last], axis=0) + doubt) / 4

    # Five corners: the upper and the lower at the left, the bend, and two at the right.
    upper_left, lower_right = np.where(is_convex, (first, last), (last, first))
    flow = np.stack([left, left, left + to_bend, right, right], axis=1).ravel()
    losses = [upper_left, first - doubt, bend - doubt, lower_right - doubt, last]
    loss = np.stack(losses, axis=1).ravel()
    return _without_repeats(
        Corners(np.repeat(stretch, 5), flow, loss, flow * loss - np.repeat(spare, 5))
    )


def _cuts(low: Floats, high: Floats, convex_from: Floats) -> tuple[Ints, Floats]:
    """The flows at which stretches are cut, with both ends: each one's stretch, and the flow.

    The part of a stretch that may not be convex is one piece, and comes first.
    """
    middle, has_rectangle = convex_from.clip(low, high), low < convex_from
    spread = np.sqrt((high - middle) / high.clip(min=_SMALLEST_FLOW))
    finest = np.clip(_ALL_PIECES / max(spread.sum(), 1.0), _FEWEST_PIECES, _MOST_PIECES)
    triangles = np.ceil(finest * spread).astype(np.int64).clip(min=~has_rectangle)
    counts = 1 + has_rectangle + triangles
    stretch, last = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - 1
    steps = np.arange(len(stretch)) - (last - triangles)[stretch]  # from the middle
    cut = middle[stretch] + steps * ((high - middle) / triangles.clip(min=1))[stretch]
    cut[last + 1 - counts], cut[last] = low, high
    return stretch, cut


def _without_repeats(corners: Corners) -> Corners:
    """Neighbouring corners at the same point as one, which has the least of their powers."""
    stretch, flow, loss, power = corners
    is_new = np.ones(len(flow), dtype=bool)
    is_new[1:] = (stretch[1:] != stretch[:-1]) | (flow[1:] != flow[:-1]) | (loss[1:] != loss[:-1])
    new = np.flatnonzero(is_new)
    return Corners(stretch[new], flow[new], loss[new], np.minimum.reduceat(power, new))
