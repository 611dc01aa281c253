"""Guards on tanks. Left free, a search lives off their water, and the next day fails."""

from collections.abc import Iterator

import numpy as np

from stawdn.hydraulics.limits.limit import Limit, Role, Row, Worst
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.solution import Levels, Simulation, Solution
from stawdn.network.model import Floats, Ints
from stawdn.network.units import Unit

EMPTY = 1e-3  # m above the least level
_MOST_CASES = 3
_LATE = 0.75  # of the period


class _TankGuard(Limit):
    role = Role.GUARD
    advice = "network.refill_tanks=false accepts that."

    def in_force(self) -> bool:
        return len(self.network.tanks.node) > 0 and any(self._guarded)

    @property
    def _guarded(self) -> list[bool]:
        return [loading.refill_tanks for loading in self.problem.loadings]

    def _since(self, loading: int) -> int:
        return 0

    def of_tanks(self, time: Ints, head: Floats) -> Worst:
        """By tank, from one loading's levels."""
        raise NotImplementedError

    def worst(self, solved: Solved) -> Worst:
        assert isinstance(solved.solution, Simulation)
        return self._by_node(solved.solution.levels)

    def _by_node(self, levels: Levels) -> Worst:
        shape, nodes = (len(self._guarded), len(self.network.node_ids)), self.network.tanks.node
        excess, time = np.full(shape, -np.inf), np.zeros(shape, dtype=np.int64)
        for loading in np.flatnonzero(self._guarded).tolist():
            own = (levels.loading == loading) & (levels.time >= self._since(loading))
            if not own.any():
                continue
            found = self.of_tanks(levels.time[own], levels.head[own])
            excess[loading, nodes], time[loading, nodes] = found
        return Worst(excess, time)


class TankRefill(_TankGuard):
    name, slack = "refill_tanks", 0.05
    wording = "tank {id} ends {amount} lower than it began"

    @property
    def unit(self) -> Unit:
        return self.network.units.length

    def of_tanks(self, time: Ints, head: Floats) -> Worst:
        return Worst(head[0] - head[-1], np.full(head.shape[1], time[-1]))

    def ease(self, solved: Solved) -> Floats:
        """A tank that was as full as at first late in the period only ends mid-cycle, by chance."""
        assert isinstance(solved.solution, Simulation)
        leeway, levels = super().ease(solved), solved.solution.levels
        for loading, own in enumerate(leeway):
            rows = levels.loading == loading
            if not (own > 0).any():
                continue
            first, late = (
                levels.head[rows][0],
                levels.head[rows & (levels.time >= _LATE * self.problem.spans[loading].end)],
            )
            cycles = late.max(axis=0) >= first
            own[self.network.tanks.node[cycles]] = (
                (first - late.min(axis=0)).clip(min=0) + self.slack
            )[cycles]
        return leeway

    def cases(self, solution: Solution) -> list[int]:
        """When the tanks that are nearest to failing fill fastest."""
        worst = self._short(solution).max(axis=0)
        tanks = self.network.tanks.node[np.argsort(-worst, kind="stable")[:_MOST_CASES]]
        return solution.demand[:, tanks].argmax(axis=0).tolist()

    def rows(self, solution: Solution, cases: Ints) -> Iterator[Row]:
        """The level gains the change of inflow in each case, for as long as that case stands."""
        links, tanks, short = self.problem.links, self.network.tanks, self._short(solution)
        for loading in np.flatnonzero(self._guarded).tolist():
            seconds = _seconds_by_case(solution, cases, loading, self.problem.spans[loading].end)
            for node, area, least in zip(tanks.node, tanks.area, short[loading], strict=True):
                inward = (links.end == node).astype(float) - (links.start == node)
                yield Row(np.outer(seconds / area, inward), least if seconds.any() else 0.0)

    def _short(self, solution: Solution) -> Floats:
        assert isinstance(solution, Simulation)
        return (self._by_node(solution.levels).excess - self.leeway)[:, self.network.tanks.node]


class TankDry(_TankGuard):
    """The excess is in hours, so that a search can tell a brief failure from a long one."""

    name, slack = "tank_dry", 0.1
    wording = "tank {id} runs dry for {amount}"

    @property
    def unit(self) -> Unit:
        return Unit("h", 1.0)

    def of_tanks(self, time: Ints, head: Floats) -> Worst:
        empty = head <= self.network.tanks.lowest + EMPTY
        empty &= np.maximum.accumulate(~empty)  # a tank may begin empty
        seconds = np.diff(time, append=time[-1]).clip(min=1)
        return Worst(seconds @ empty / 3600, time[empty.argmax(axis=0)])


class TankLasts(TankDry):
    name, role, advice = "tank_lasts", Role.STATED, ""
    wording = "tank {id} does not last, and is dry for {amount}"

    @property
    def _guarded(self) -> list[bool]:
        return [loading.tanks_last for loading in self.problem.loadings]

    def _since(self, loading: int) -> int:
        return self.problem.spans[loading].first


class TankBalance(Limit):
    """EPANET's volumes against its own flows. Heads that rest on lost water confirm nothing."""

    name, role = "tank_balance", Role.CAVEAT
    wording = "tank {id} gains or loses {amount} that its flows do not explain"
    advice = (
        "EPANET's heads cannot be trusted from then on. Check the tank's levels and volume curve, "
        "or shorten Hydraulic Timestep in [TIMES]."
    )

    @property
    def unit(self) -> Unit:
        length = self.network.units.length
        return Unit(f"{length.name}3", length.si**3)

    def in_force(self) -> bool:
        return len(self.network.tanks.node) > 0

    def worst(self, solved: Solved) -> Worst:
        solution, nodes = solved.solution, self.network.tanks.node
        assert isinstance(solution, Simulation)
        shape = len(self.problem.loadings), len(self.network.node_ids)
        excess, time = np.zeros(shape), np.zeros(shape, dtype=np.int64)
        if solution.unaccounted is not None:
            for row, tank in np.argwhere(solution.unaccounted)[::-1].tolist():  # the first last
                place = solution.levels.loading[row], nodes[tank]
                excess[place] += solution.unaccounted[row, tank]
                time[place] = solution.levels.time[row]
        return Worst(excess, time)


def _seconds_by_case(solution: Solution, cases: Ints, loading: int, duration: int) -> Floats:
    """Each step of a loading counts for the one of its cases that has the most similar flows."""
    rows, own = np.flatnonzero(solution.loading == loading), solution.loading[cases] == loading
    seconds = np.zeros(len(cases))
    if own.any():
        flow, chosen = solution.flow[rows], solution.flow[cases[own]]
        nearest = ((chosen**2).sum(axis=1) - 2 * flow @ chosen.T).argmin(axis=1)
        spans = np.diff([0, *solution.time[rows[1:]], duration])
        seconds[own] = np.bincount(nearest, spans, own.sum())
    return seconds
