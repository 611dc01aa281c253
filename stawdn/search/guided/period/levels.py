"""Carries the gradients of the tanks' levels through a period."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from stawdn.hydraulics.limits.limit import LevelRow
from stawdn.network import Bools, Floats
from stawdn.network.switching import switching_heads
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.period.steps import LinearSteps

_REACHED = 2e-3  # m from a head at which something switches
_CHECKED = 0.7  # a switch that leaves a tank less than this share of its rate is holding it
_FILLS = 3  # that get a row, for each tank
_SLOWER = 0.8  # the share of a fill's rise that may be lost


class TankLevels:
    """How the tanks' levels answer a stretch.

    A level gathers what its inflow gains, until a control or its own top or bottom *holds* it.
    There it begins again from 0: a stretch would move that moment, but not that level.

    Attributes:
        places: Of the tanks' heads, in a vector of `LinearInstants`.
        inward: By branch and tank: 1 where the branch ends there, and -1 where it starts.
        inflow: By step and tank, in m³/s.
        is_held: By step and tank: it has just been held.
    """

    def __init__(self, branches: Branches, steps: LinearSteps) -> None:
        self._steps, self._network = steps, branches.problem.network
        nodes = self._network.tanks.node
        self.places = len(branches.start) + nodes
        self.inward = 1.0 * (branches.end[:, None] == nodes) - (branches.start[:, None] == nodes)
        self.inflow, self._head = steps.flow @ self.inward, steps.period.head[steps.own, nodes]
        begins = np.diff(steps.period.loading[steps.own], prepend=-1)[:, None] != 0
        self.is_held = self._find_holds() & ~begins
        self._carries_on = ~self.is_held & ~begins

    def _find_holds(self) -> Bools:
        """By step and tank: it has reached a head at which a link switches, and is checked."""
        head, before, after = self._head, self.inflow[:-1], self.inflow[1:]
        low, high = np.sort([head[:-1], head[1:]], axis=0)
        reaches = np.zeros(low.shape, bool)
        for tank, mark in switching_heads(self._network):
            is_passed = (low[:, tank] - _REACHED <= mark) & (mark <= high[:, tank] + _REACHED)
            reaches[:, tank] |= is_passed & (np.abs(head[:-1, tank] - mark) > _REACHED)
        switches = np.diff(self._steps.is_shut, axis=0).any(axis=1, keepdims=True)
        is_held = reaches & switches & (after * before < _CHECKED * before**2)
        return np.vstack([np.zeros_like(head[:1], bool), is_held])

    def gradients(self, steps: Sequence[int]) -> Floats:
        """By some steps, tank and branch, the gradient of the tank's level."""
        found, gradient = {}, np.zeros(self.inward.T.shape)
        wanted = set(steps) if gradient.size else set[int]()
        for first, carried, gained in self._runs(sorted(wanted)) if wanted else ():
            if first in wanted:
                found[first] = gradient
            gradient = carried @ (gradient * self._carries_on[first, :, None]) + gained
        return np.array([found.get(step, gradient) for step in steps])

    def _runs(self, breaks: list[int]) -> Iterator[tuple[int, Floats, Floats]]:
        """Each run of like steps: its first, and A and b of `gradient <- A gradient + b` over it.

        The levels act on the inflows as they stand at the run's end, which is always stable.
        """
        steps, count = self._steps, len(self.inward)
        is_first = (np.diff(steps.nearest, prepend=-1) != 0) | ~self._carries_on.all(axis=1)
        is_first[breaks] = True
        first, seconds = np.flatnonzero(is_first), steps.period.seconds[steps.own]
        case, rise = steps.nearest[first], self._rise
        by_level = np.add.reduceat(seconds, first)[:, None, None] * rise[:, :, self.places][case]
        carried = np.linalg.pinv(np.eye(len(self.places)) - by_level)
        lost = np.add.reduceat(steps.loss * seconds[:, None], first) * steps.linear.carries[case]
        for run, step in enumerate(first.tolist()):
            yield step, carried[run], carried[run] @ (rise[case[run], :, :count] * lost[run])

    @cached_property
    def _rise(self) -> Floats:
        """By case, tank and cause, the influence on the rate (m/s) at which the tank rises."""
        return self._steps.influences_on(self.inward / self._network.tanks.area)

    def fill_rows(self) -> Iterator[LevelRow]:
        """Rows that keep each tank rising during the slowest of its fills that end in a hold.

        Without them, a tank that cycles would seem to need no inflow, as its levels are set by its
        controls.
        """
        head, time = self._head, self._steps.period.time
        for tank, carries_on in enumerate(self._carries_on.T):
            fills = []
            for first, last in pairwise(np.flatnonzero(~carries_on).tolist()):
                lowest = first + int(head[first:last, tank].argmin())
                rise = head[last, tank] - head[lowest, tank]
                if self.is_held[last, tank] and rise > 0:
                    fills.append((rise / (time[last] - time[lowest] + 1), last, rise))
            for _, step, rise in sorted(fills)[:_FILLS]:
                yield LevelRow(step, tank, -_SLOWER * rise)
