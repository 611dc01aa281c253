"""Picks the few steps of a period that stand for all the others."""

from typing import NamedTuple

import numpy as np

from stawdn.network import Bools, Floats, Ints

_MOST_TIGHT = 6  # of the steps, which are taken because a limit is at its worst there
_TIGHT = 0.3  # m
_SMALL_FLOW = 0.05  # of the largest in any branch
_SWITCHED = 3.0  # how much a branch that is shut differs from an open one, in its own peak flows
_PER_VOTE = 3.0  # steps that a limit's worst moment counts for


class TypicalSteps(NamedTuple):
    """Some steps of a period, and the one of them that each step is most like."""

    step: Ints
    nearest: Ints  # by step: a place in `step`


def typical_steps(
    flow: Floats, is_shut: Bools, seconds: Floats, margin: Floats, asked: list[int], most: int
) -> TypicalSteps:
    """The steps at which limits are tightest, and then each time the least like those taken.

    Args:
        flow: By step and branch, as is `is_shut`.
        seconds: By step, how long it lasts.
        margin: By step and limit, the head to spare (m).
        asked: Steps that must be among them.
        most: How many to take.
    """
    peak = np.abs(flow).max(axis=0)
    relative = flow / (peak + _SMALL_FLOW * peak.max() + 1e-12)
    traits = np.hstack([relative, _SWITCHED * is_shut[:, is_shut.any(axis=0)]])
    size = (traits**2).sum(axis=1)

    worst, when = margin.min(axis=0), margin.argmin(axis=0)
    urgency = np.bincount(when, (_TIGHT - worst).clip(min=0), len(flow))
    tight = np.argsort(-urgency, kind="stable")[: min(_MOST_TIGHT, most // 2, (urgency > 0).sum())]
    given = list(dict.fromkeys([*asked, *tight.tolist()]))
    votes = np.bincount(when, 1 / (_TIGHT + worst.clip(min=0)), len(flow))
    weight = seconds / (seconds.mean() or 1.0) + _PER_VOTE * votes + 0.01

    steps: list[int] = []
    nearest, distance = np.zeros(len(flow), np.int64), np.full(len(flow), 1e9)
    while len(steps) < most and distance.max() > 0:
        step = given[len(steps)] if len(steps) < len(given) else int((distance * weight).argmax())
        apart = (size + size[step] - 2 * traits @ traits[step]).clip(min=1e-12)
        apart[step] = 0.0
        nearest[apart < distance], distance = len(steps), np.minimum(distance, apart)
        steps.append(step)
    return TypicalSteps(np.array(steps), nearest)
