"""How a period's heads, tank levels and energy cost answer a stretch, to first order."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from stawdn.hydraulics import Solution, Verdict
from stawdn.hydraulics.energy import pump_power, pumping
from stawdn.hydraulics.limits.limit import LevelRow
from stawdn.network import DAYS_A_YEAR, Bools, Floats, Ints, LinkState
from stawdn.network.switching import switching_heads
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.period.instants import LinearInstants
from stawdn.search.guided.period.typical import typical_steps

_FEWEST_CASES, _MOST_CASES = 6, 24
_AFFORDABLE = 24_000  # cases times branches
_REACHED = 2e-3  # m from a head at which something switches
_CHECKED = 0.7  # a switch that leaves a tank less than this share of its rate is holding it
_FILLS, _SLOWER = 3, 0.8  # that get a row, for each tank; and the share of one that may be lost
_NUDGE = 1e-4  # of a pump's flow, for the slope of its power


class PeriodResponse:
    """The linear response of the statement's own loadings, around the solution of a mix.

    A *gauge* is a head that must stay above 0: a node's head over its least, or under its greatest,
    or what a flow control valve has left to throttle.

    Attributes:
        period: The solution, with a row for every step.
        cases: The typical steps, as rows of `period`.
        flows: At those.
        margin: By case and gauge, its least reading (m) in the steps that the case stands for.
    """

    def __init__(
        self, branches: Branches, verdict: Verdict, solution: Solution, mix: Floats
    ) -> None:
        self._branches, self.period = branches, solution.whole_period
        period, problem, self._tanks = self.period, branches.problem, branches.problem.network.tanks
        self._own = own = slice(np.searchsorted(period.loading, problem.own_loadings))
        flow = branches.branch_flow(period.flow[own])
        fall = period.head[own, branches.start] - period.head[own, branches.end]
        self._is_shut = period.is_shut[own, branches.leaders]
        self._loss = np.where(branches.is_pipe & ~branches.is_shut(flow), fall, 0.0)

        self._gauges, readings = self._read_gauges(verdict, fall)
        most = min(max(_AFFORDABLE // len(branches.start), _FEWEST_CASES), _MOST_CASES)
        asked = [row for kind in verdict.enforced for row in kind.cases(period) if row < own.stop]
        self.cases, self._nearest = typical_steps(
            flow, self._is_shut, period.seconds[own], readings, asked, most
        )
        groups = (self._nearest == case for case in range(len(self.cases)))
        self.margin = np.array([readings[steps].min(axis=0, initial=np.inf) for steps in groups])
        self.flows = branches.flows(period, self.cases)
        self._linear = LinearInstants(branches, period, mix, self.cases, self.flows)

        self._inward = 1.0 * (branches.end[:, None] == self._tanks.node)
        self._inward -= branches.start[:, None] == self._tanks.node
        self._rise = flow @ self._inward / self._tanks.area  # by step and tank, in m/s
        self._levels = len(branches.start) + self._tanks.node  # their places in a vector
        (loss,), _ = branches.losses(np.abs(branches.branch_flow(period.flow)).max(axis=0)[None])
        self._stretch = loss / branches.blend(mix, loss)[branches.branch] - 1  # by branch row

    def _read_gauges(self, verdict: Verdict, fall: Floats) -> tuple[csr_array, Floats]:
        """The gauges as weights on dH, and their readings by step; inf where one does not apply."""
        period, branches, own = self.period, self._branches, self._own
        loading, head, limits = period.loading[own], period.head[own], verdict.limits
        time = period.time[own] - branches.problem.time_shifts[loading]
        first, last, _ = np.array(branches.problem.spans)[loading].T
        is_checked = ((first <= time) & (time <= last))[:, None]
        nodes = np.arange(head.shape[1])
        capped = np.flatnonzero(np.isfinite(limits.max_head).any(axis=0))
        counts = is_checked & ~period.unreached[own]

        assert period.devices is not None
        is_guarded = np.array([case.limits.valve_flows for case in branches.problem.loadings])
        metering = period.devices.setting[own, branches.leaders] > 0
        metering &= period.devices.status[own, branches.leaders] == LinkState.ACTIVE
        valves = np.flatnonzero(metering.any(axis=0))
        readings = [
            np.where(counts, head - limits.min_head[loading], np.inf),
            np.where(counts, limits.max_head[loading] - head, np.inf)[:, capped],
            np.where(metering & is_checked & is_guarded[loading, None], fall, np.inf)[:, valves],
        ]
        total = len(nodes) + len(capped) + len(valves)
        gauge = np.append(np.arange(total), np.arange(total - len(valves), total))
        node = np.concatenate([nodes, capped, branches.start[valves], branches.end[valves]])
        sign = np.repeat(
            [1.0, -1.0, 1.0, -1.0], [len(nodes), len(capped), len(valves), len(valves)]
        )
        return csr_array((sign, (gauge, node)), (total, len(nodes))), np.hstack(readings)

    def by_place(self, gradients: Floats) -> Floats:
        """By row of `gradients` and place in a mix, what that option would add to the quantity."""
        return gradients @ self._stretches

    def stretch(self, mix: Floats) -> Floats:
        """By branch, the stretch that another mix amounts to."""
        return self._stretches @ mix

    @cached_property
    def _stretches(self) -> csr_array:
        """By branch and place in a mix, the stretch that the option amounts to."""
        branches, sized = self._branches, self._branches.sized
        places = branches.branch[sized], branches.option[sized]
        return csr_array((self._stretch[sized], places), (len(branches.start), len(branches.costs)))

    def margin_after(self, stretch: Floats) -> Floats:
        """`margin`, as it would be after a stretch."""
        causes = np.zeros(self._linear.shape)
        causes[:, : len(stretch)] = self._case_loss * stretch
        causes[:, self._levels] = self._case_levels @ stretch
        return self.margin + self._linear.changes(causes)[:, len(stretch) :] @ self._gauges.T

    def gauge_gradients(self, cases: Ints, gauges: Ints) -> Floats:
        """The gradient of each of some gauges, in its one of `cases`."""
        turn = np.tril(cases == cases[:, None], -1).sum(axis=1)  # cases share a solve
        weights = np.zeros((*self._linear.shape, turn.max(initial=0) + 1))
        weights[cases, len(self._branches.start) :, turn] = self._gauges[gauges].toarray()
        return self._gradients(self._linear.influences(weights)[cases, :, turn], cases)

    def flow_gradient(self, weights: Floats) -> Floats:
        """The gradient of a weighted sum of flows, with `weights` by case and branch."""
        on_flows = np.zeros(self._linear.shape)
        on_flows[:, : weights.shape[1]] = weights
        every_case = np.arange(len(self.cases))
        return self._gradients(self._linear.influences(on_flows), every_case).sum(axis=0)

    def _gradients(self, influences: Floats, cases: Ints) -> Floats:
        """Gradients from `influences`: of the losses at that instant, and of the tanks' levels."""
        direct = influences[:, : len(self._branches.start)] * self._case_loss[cases]
        return direct + np.einsum(
            "rt,rtb->rb", influences[:, self._levels], self._case_levels[cases]
        )

    @cached_property
    def _case_loss(self) -> Floats:
        """By case and branch, the head loss (m) that a unit of stretch adds."""
        return self._loss[self.cases] * self._linear.carries

    @cached_property
    def _case_levels(self) -> Floats:
        """`level_gradients` at the cases."""
        return self.level_gradients(self.cases.tolist())

    def level_gradients(self, steps: Sequence[int]) -> Floats:
        """By some steps, tank and branch, the gradient of the tank's level.

        A level gathers what its inflow gains, until a control or its own top or bottom holds it.
        There it begins again from 0: a stretch would move that moment, but not that level.
        """
        found, gradient = {}, np.zeros(self._inward.T.shape)
        wanted = set(steps) if gradient.size else set[int]()
        for first, carried, gained in self._runs(sorted(wanted)) if wanted else ():
            if first in wanted:
                found[first] = gradient
            gradient = carried @ (gradient * self._keeps[first, :, None]) + gained
        return np.array([found.get(step, gradient) for step in steps])

    def fill_rows(self) -> Iterator[LevelRow]:
        """Rows that keep each tank rising during its slowest fills that end in its being held.

        Without them, a tank that cycles would seem to need no inflow, as its levels are set by its
        controls.
        """
        head, time = self.period.head[self._own, self._tanks.node], self.period.time
        for tank, keeps in enumerate(self._keeps.T):
            fills = []
            for first, last in pairwise(np.flatnonzero(~keeps).tolist()):
                lowest = first + int(head[first:last, tank].argmin())
                if (
                    self._is_held[last, tank]
                    and (rise := head[last, tank] - head[lowest, tank]) > 0
                ):
                    fills.append((rise / (time[last] - time[lowest] + 1), last, rise))
            for _, step, rise in sorted(fills)[:_FILLS]:
                yield LevelRow(step, tank, -_SLOWER * rise)

    def _runs(self, breaks: list[int]) -> Iterator[tuple[int, Floats, Floats]]:
        """Each run of like steps: its first, and A and b of `level <- A level + b` over it.

        The levels act on the inflows as they stand at the run's end, which is always stable.
        """
        is_first = (np.diff(self._nearest, prepend=-1) != 0) | ~self._keeps.all(axis=1)
        is_first[breaks] = True
        first, seconds = np.flatnonzero(is_first), self.period.seconds[self._own]
        case, count = self._nearest[first], len(self._branches.start)
        rise = self._influences_on(self._inward / self._tanks.area)
        by_level = np.add.reduceat(seconds, first)[:, None, None] * rise[:, :, self._levels][case]
        carried = np.linalg.pinv(np.eye(len(self._levels)) - by_level)
        lost = np.add.reduceat(self._loss * seconds[:, None], first) * self._linear.carries[case]
        for run, step in enumerate(first.tolist()):
            yield step, carried[run], carried[run] @ (rise[case[run], :, :count] * lost[run])

    def _influences_on(self, weights: Floats) -> Floats:
        """By case, sum and cause, the influences on sums of flows with weights by branch."""
        every_case = np.zeros((*self._linear.shape, weights.shape[1]))
        every_case[:, : len(weights)] = weights
        return self._linear.influences(every_case).transpose(0, 2, 1)

    @cached_property
    def _is_held(self) -> Bools:
        """By step and tank: it has just reached a head at which a link switches, and is checked."""
        head, rise = self.period.head[self._own, self._tanks.node], self._rise
        low, high = np.sort([head[:-1], head[1:]], axis=0)
        reaches = np.zeros(low.shape, bool)
        for tank, mark in switching_heads(self._branches.problem.network):
            is_passed = (low[:, tank] - _REACHED <= mark) & (mark <= high[:, tank] + _REACHED)
            reaches[:, tank] |= is_passed & (np.abs(head[:-1, tank] - mark) > _REACHED)
        switches = np.diff(self._is_shut, axis=0).any(axis=1, keepdims=True)
        is_held = reaches & switches & (rise[1:] * rise[:-1] < _CHECKED * rise[:-1] ** 2)
        return np.vstack([np.zeros_like(head[:1], bool), is_held]) & ~self._begins[:, None]

    @cached_property
    def _begins(self) -> Bools:
        """By step, whether it is the first of its loading."""
        return np.diff(self.period.loading[self._own], prepend=-1) != 0

    @cached_property
    def _keeps(self) -> Bools:
        """By step and tank, whether its level's gradient carries on from there."""
        return ~self._is_held & ~self._begins[:, None]

    def energy_by_place(self) -> Floats:
        """By place in a mix, what the option would add to the present value of the pumping.

        A pump that is throttled takes other power. It also brings its tanks less water, which it
        has to make up by running for longer.
        """
        period, branches, own = self.period, self._branches, self._own
        energy, count = branches.problem.energy, len(branches.start)
        assert energy is not None
        is_pump = 1.0 * (branches.leaders[:, None] == branches.problem.network.pumps)
        pumps, slope = pumping(period), (self._linear.slope @ is_pump)[self._nearest]
        more = _NUDGE * pumps.flow[own] + 1e-12
        flow, lift = pumps.flow.copy(), pumps.lift.copy()
        flow[own], lift[own] = flow[own] + more, lift[own] - slope * more
        power = pump_power(period, pumps)[own]
        per_flow = (pump_power(period, pumps._replace(flow=flow, lift=lift))[own] - power) / more

        # What a m³/s more through each pump, and into each tank, costs a day at each step.
        by_pump = per_flow * pumps.price[own] * pumps.hours[own, None]
        for loading, share in enumerate(energy.shares):
            total = np.where(period.loading[own] == loading, power.sum(axis=1), -1.0)
            by_pump[total.argmax()] += share * energy.demand_charge * per_flow[total.argmax()]
        by_tank = (
            -self._water_prices((power * pumps.price[own]).sum(axis=1)) * pumps.hours[own, None]
        )

        influences = self._influences_on(np.hstack([is_pump, self._inward]))[:, :, :count]
        prices, gradient = np.hstack([by_pump, by_tank]), np.zeros(count)
        for case, carries in enumerate(self._linear.carries):
            steps = self._nearest == case
            gradient += carries * (influences[case] * (prices[steps].T @ self._loss[steps])).sum(
                axis=0
            )
        slope, stretch = gradient[branches.branch], self._stretch
        # However narrow a pipe is, it can save no more than by stopping its flow.
        stretch = np.where(
            (slope < 0) & (stretch > 0), stretch / (1 + stretch.clip(min=0)), stretch
        )
        return DAYS_A_YEAR * energy.annuity * branches.by_place(slope * stretch)

    def _water_prices(self, an_hour: Floats) -> Floats:
        """By tank, the cost an hour of a m³/s more inflow, from what the pumps cost at each step.

        It is what best explains the jumps in cost when tanks switch the pumps; 0 if none does.
        """
        if not len(steps := np.flatnonzero(self._is_held.any(axis=1))):
            return np.zeros(len(self._levels))
        inflow = (self._rise[steps] - self._rise[steps - 1]) * self._tanks.area
        prices = np.linalg.lstsq(inflow, an_hour[steps] - an_hour[steps - 1], rcond=0.01)[0]
        return prices.clip(min=0)
