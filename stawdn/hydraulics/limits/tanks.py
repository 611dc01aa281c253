"""Limits on tanks. Left free, a search lives off their water, and the next day fails."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import (
    WIDTH,
    Indices,
    Instant,
    Placing,
    if_less,
    indices,
    inlined,
    lane_rows,
    load,
    raise_to,
    store,
)
from stawdn.hydraulics.limits.limit import LevelRow, Limit, Role, Worst
from stawdn.hydraulics.solution import Solution
from stawdn.network import Floats, Ints, Unit

EMPTY = 1e-3  # m above the least level
_SPARE, _DEPTH = 0.05, 0.15  # m, that a programme keeps over a tank's first and its least level
_WINDOWS = 6  # parts of a period, in each of which a programme keeps a tank from running dry
_LATE = 0.75  # of the period
_NOT_YET = -1.0  # seconds dry, of a tank that has not held water yet


class _TankGuard(Limit):
    """A limit on the levels of the tanks over a whole simulation."""

    role, solvers = Role.GUARD, ("pumped",)
    advice = "Check the pumps and their controls, or accept it with network.refill_tanks=false."
    lists_amounts = guards_energy = True

    @cached_property
    def places(self) -> Ints:
        return self.network.tanks.node[: None if any(self._applies) else 0]

    @property
    def _applies(self) -> list[bool]:
        """By loading."""
        return [loading.limits.refill_tanks for loading in self.problem.loadings]

    @cached_property
    def _since(self) -> Ints:
        """By loading, the time from which it looks at the levels."""
        return np.zeros(len(self.problem.loadings), dtype=np.int64)

    def of_tanks(self, time: Ints, head: Floats) -> Worst:
        """Each tank's excess, from one loading's heads by step and tank."""
        raise NotImplementedError

    def worst(self, solved: Solution) -> Worst:
        worst, levels, nodes = self._filled(-np.inf), solved.levels, self.network.tanks.node
        for loading in np.flatnonzero(self._applies).tolist():
            own = (levels.loading == loading) & (levels.time >= self._since[loading])
            if own.any():
                found = self.of_tanks(levels.time[own], levels.head[own])
                worst.excess[loading, nodes], worst.time[loading, nodes] = found
        return worst


class RefillCheck(NamedTuple):
    """The compiled check of `TankRefill`: excess = first head - last head."""

    places: Indices
    allowed: Floats  # (loading, tank), in m
    first_head: Floats  # (tank, lane): scratch

    @inlined
    def at_instant(self, now: Instant) -> None:
        for tank in range(len(self.places)):
            node = self.places[tank]
            head = load(now.work.head, node)
            if now.step.is_first:
                store(self.first_head, tank, head)
            excess = load(self.first_head, tank) - head - self.allowed[now.loading, tank]
            raise_to(now.work.worst, node, if_less(0.0, load(now.step.is_last, 0), excess, 0.0))


class TankRefill(_TankGuard):
    """The guard that a tank ends the period as full as it began it."""

    name, slack = "refill_tanks", 0.05
    wording = "tank {id} ends {amount} lower than it began"
    measured_in = "length"

    def of_tanks(self, time: Ints, head: Floats) -> Worst:
        return Worst(head[0] - head[-1], np.full(head.shape[1], time[-1]))

    def compiled(self, placing: Placing) -> RefillCheck:
        allowed = self._allowance(self._applies)
        return RefillCheck(indices(self.places), allowed, lane_rows(len(self.places)))

    def ease(self, solved: Solution) -> Floats:
        """As for any guard, but a tank that cycles may end anywhere in its last cycle.

        One that was as full as at first late in the period only ends lower by chance.
        """
        leeway, levels = super().ease(solved), solved.levels
        for loading in np.flatnonzero((leeway > 0).any(axis=1)).tolist():
            rows = levels.loading == loading
            is_late = levels.time >= _LATE * self.problem.spans[loading].end
            first, late = levels.head[rows][0], levels.head[rows & is_late]
            cycles = late.max(axis=0) >= first
            swing = (first - late.min(axis=0)).clip(min=0) + self.slack
            leeway[loading, self.network.tanks.node[cycles]] = swing[cycles]
        return leeway

    def level_rows(self, period: Solution) -> Iterator[LevelRow]:
        """A row for each tank, at the end of each loading."""
        short = (self.worst(period).excess - self.leeway)[:, self.network.tanks.node]
        for loading in np.flatnonzero(self._applies).tolist():
            last = int(np.flatnonzero(period.loading == loading)[-1])
            for tank, least in enumerate(short[loading].tolist()):
                yield LevelRow(last, tank, least + _SPARE)


class DryCheck(NamedTuple):
    """The compiled check of `TankDry`: excess = the hours for which a tank is empty.

    Attributes:
        empty: (tank,): the head at which it counts as empty, in m.
        since: (loading,), in seconds.
        allowed: (loading, tank), in hours.
        seconds: (tank, lane): scratch for the time that it has been dry.
        dry_from: (tank, lane): scratch for the time of the last step, if it was dry then.
    """

    places: Indices
    empty: Floats
    since: Ints
    allowed: Floats
    seconds: Floats
    dry_from: Floats

    @inlined
    def at_instant(self, now: Instant) -> None:
        for tank in range(len(self.places)):
            for lane in range(WIDTH):
                if now.step.is_first:
                    self.seconds[tank, lane], self.dry_from[tank, lane] = _NOT_YET, np.inf
                if now.step.is_solved[lane]:
                    _count_dry_time(self, now, tank, lane)


@inlined
def _count_dry_time(check: DryCheck, now: Instant, tank: int, lane: int) -> None:
    """Add the step that one lane has taken. The last instant counts for a second."""
    node, time, worst = check.places[tank], now.step.time[lane], now.work.worst
    seconds = check.seconds[tank, lane] + max(time - check.dry_from[tank, lane], 0.0)
    is_empty = now.work.head[node, lane] <= check.empty[tank]
    if not is_empty and time >= check.since[now.loading]:
        seconds = max(seconds, 0.0)
    is_dry = is_empty and seconds != _NOT_YET
    check.seconds[tank, lane], check.dry_from[tank, lane] = seconds, time if is_dry else np.inf
    if now.step.is_last[lane]:
        excess = (seconds + is_dry) / 3600 - check.allowed[now.loading, tank]
        worst[node, lane] = max(worst[node, lane], excess)


class TankDry(_TankGuard):
    """The guard that a tank does not run dry. It may begin empty.

    The excess is in hours, so that a search can tell a brief failure from a long one.
    """

    name, slack = "tank_dry", 0.1
    wording = "tank {id} runs dry for {amount}"
    measured_in = Unit("h", 1.0)

    def of_tanks(self, time: Ints, head: Floats) -> Worst:
        empty = head <= self.network.tanks.lowest + EMPTY
        empty &= np.maximum.accumulate(~empty)  # only once it has held water
        seconds = np.diff(time, append=time[-1]).clip(min=1)
        return Worst(seconds @ empty / 3600, time[empty.argmax(axis=0)])

    def compiled(self, placing: Placing) -> DryCheck:
        empty, allowed = self.network.tanks.lowest + EMPTY, self._allowance(self._applies)
        scratch = lane_rows(2, len(self.places))
        return DryCheck(indices(self.places), empty, self._since, allowed, *scratch)

    def level_rows(self, period: Solution) -> Iterator[LevelRow]:
        """A row for each tank at its lowest in each part of a period, unless it may run dry."""
        tanks, allowed = self.network.tanks, self._allowance(self._applies)
        for loading, tank in np.argwhere(allowed[: self.problem.own_loadings] == 0).tolist():
            steps = np.flatnonzero(period.loading == loading)
            depth = period.head[steps, tanks.node[tank]] - tanks.lowest[tank]
            is_filled = np.maximum.accumulate(depth > _DEPTH)
            for part in np.array_split(np.flatnonzero(is_filled), _WINDOWS):
                if len(part):
                    lowest = part[depth[part].argmin()]
                    yield LevelRow(int(steps[lowest]), tank, _DEPTH - float(depth[lowest]))


class TankLasts(TankDry):
    """The stated limit that a tank lasts through a fire or an outage."""

    name, role, advice = "tank_lasts", Role.STATED, ""
    wording = "tank {id} does not last, and is dry for {amount}"

    @property
    def _applies(self) -> list[bool]:
        return [loading.limits.tanks_last for loading in self.problem.loadings]

    @cached_property
    def _since(self) -> Ints:
        return np.array([span.first for span in self.problem.spans], dtype=np.int64)


class TankBalance(Limit):
    """A tank whose volume in EPANET does not follow from its flows.

    Heads that rest on lost water confirm nothing.
    """

    name, role = "tank_balance", Role.CAVEAT
    wording = "tank {id} gains or loses {amount} that its flows do not explain"
    advice = (
        "EPANET's heads cannot be trusted from then on. Check the tank's levels and volume curve, "
        "or shorten Hydraulic Timestep in [TIMES]."
    )

    @cached_property
    def places(self) -> Ints:
        return self.network.tanks.node

    @property
    def unit(self) -> Unit:
        length = self.network.units.length
        return Unit(f"{length.name}3", length.si**3)

    def worst(self, solved: Solution) -> Worst:
        """The sum of what is unexplained, at the time when it begins."""
        worst, levels = self._filled(0.0), solved.levels
        if solved.difficulties is not None:
            unaccounted = solved.difficulties.unaccounted
            for row, tank in np.argwhere(unaccounted)[::-1].tolist():
                place = levels.loading[row], self.places[tank]
                worst.excess[place] += unaccounted[row, tank]
                worst.time[place] = levels.time[row]
        return worst
