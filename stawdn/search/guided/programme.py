"""The sizing problem, linearised around one solution, as a programme for HiGHS.

With x the shares of the options, q the present flows and dq their changes, in each case:

    minimise    cost·x + penalty (deficits + excesses)
    energy      H(start) - H(end) = Σ x h(q) + h'(q) dq     for each branch
    continuity  Σ dq = 0                                    at each junction
    velocity    |q + dq| <= Σ x capacity + excess           where it is limited
    trust       |dq| <= radius (|q| + a small flow)
    others      Σ weights dq >= least - deficit             as each kind of limit states them

and each decision's shares sum to 1. A head is a part within its limits, less a deficit, plus an
excess; so the present state is always feasible.
"""

from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics.evaluator import CUT_OFF_HEAD
from stawdn.hydraulics.limits.limit import Row
from stawdn.hydraulics.solution import Solution
from stawdn.network.model import Bools, Floats, Ints
from stawdn.search.context import Search
from stawdn.search.defaults import default_pc
from stawdn.search.guided.branches import Branches, Flows
from stawdn.search.guided.highs import Answer, Model, Solver
from stawdn.search.guided.tangents import REACH, Tangents, is_crowded

_SMALL_FLOW = 0.5  # of the median flow
_HOPELESS_LOSS = 3.0  # times the head available
_ROOMY = 10.0  # times the flow, beyond which a capacity does not bind
_STRICTER = 20.0  # for whole designs, where a slight deficit can save a whole size
_MISSED, _MAIN_GRADIENT = 0.5, 0.005  # of a pipe's peak flow; m a m, as mains are usually laid
_PENALTY = 5.0  # times the default pc, at first: above what a metre of head is usually worth


class Linearised(NamedTuple):
    mix: Floats
    solution: Solution
    flows: Flows
    rows: tuple[Row, ...] = ()
    excess: Floats | float = 0.0  # by place in a mix: what that option would overstep by itself
    metering: Bools | None = None  # by case and branch: a flow control valve that throttles
    peak: Floats | None = None  # by link: its largest flow in any case, taken or not
    tangents: Tangents | None = None


class Plan(NamedTuple):
    mix: Floats
    objective: float
    change: Floats  # dq by case and branch, in units of the trust radius
    basis: Any
    charge: float  # the part of the objective that pays for broken limits


class Programme:
    def __init__(self, search: Search, branches: Branches) -> None:
        self._search, self._branches = search, branches
        self.penalty = (
            _PENALTY * default_pc(search.problem) / search.problem.network.units.length.si
        )
        self._solver = Solver(search, scale=float(branches.costs.mean()) or 1.0)
        self._sized = np.flatnonzero(branches.option >= 0)

    @property
    def effort(self) -> float:
        return self._solver.effort

    def relaxed(
        self, point: Linearised, radius: Floats, basis: Any = None, allowed: Bools | bool = True
    ) -> Plan | None:
        model, changes = self._model(point, radius, np.full(len(point.mix), allowed), self.penalty)
        return self._plan(self._solver.linear(model, basis), model, changes)

    def whole(self, point: Linearised, radius: float, allowed: Bools, cutoff: float) -> Plan | None:
        """One of the `allowed` options for each decision, at an objective below `cutoff`."""
        model, changes = self._model(point, np.array(radius), allowed, _STRICTER * self.penalty)
        return self._plan(self._solver.integer(model, len(point.mix), cutoff), model, changes)

    def _plan(self, answer: Answer | None, model: Model, changes: Ints) -> Plan | None:
        if answer is None:
            return None
        (values, objective, basis), branches = answer, self._branches
        mix = values[: len(branches.costs)]
        mix = np.where(mix > 1e-7, mix, 0.0)
        mix /= np.repeat(np.add.reduceat(mix, branches.first), branches.problem.option_counts)
        return Plan(
            mix, objective, values[changes], basis, objective - float(model.first_costs @ mix)
        )

    def _model(
        self, point: Linearised, radius: Floats, allowed: Bools, price: float
    ) -> tuple[Model, Ints]:
        branches, model, counts = self._branches, Model(price), self._search.problem.option_counts
        flows, share = point.flows, branches.option[self._sized]
        available = max(
            point.solution.head.max() - self._search.problem.network.elevation.min(), 1.0
        )
        hopeless = np.abs(flows.loss[:, self._sized]).max(axis=0) > _HOPELESS_LOSS * available
        allowed = allowed.copy()
        allowed[share[hopeless & (point.mix[share] == 0)]] = False

        if point.tangents:
            option = np.arange(len(allowed)) - np.repeat(branches.first, counts)
            near = np.abs(option - np.repeat(branches.level(point.mix), counts)) <= REACH
            allowed &= near | (point.mix > 0)

        if is_crowded(branches) and point.peak is not None:
            allowed &= ~self._starves_a_main(point, point.peak)

        size = np.abs(flows.flow)
        unit = size + _SMALL_FLOW * np.median(size, axis=1, keepdims=True) + 1e-9  # of dq
        metering = np.zeros(size.shape, bool) if point.metering is None else point.metering
        reach = radius * ~(branches.is_shut(flows.flow) | metering)
        capacity = np.minimum(
            branches.capacity[point.solution.loading] / unit[:, branches.branch], _ROOMY
        )
        # A mix of a wide and a narrow size has their mean capacity, but its narrow part does not.
        too_fast = ((size / unit - reach)[:, branches.branch] - capacity).clip(min=0).sum(axis=0)
        surcharge = self.penalty * np.bincount(share, too_fast[self._sized], len(allowed))

        shares = model.columns(branches.costs + surcharge + price * point.excess, 0.0, allowed)
        model.add(np.repeat(model.rows(np.ones(len(counts)), 1.0), counts), shares, 1.0)
        changes = np.array([model.columns(np.zeros(len(limit)), -limit, limit) for limit in reach])
        for case, change in enumerate(changes):
            self._add_continuity(model, change, unit[case])
            self._add_energy(model, point, case, change, unit[case], allowed, metering[case])
            limited = np.isfinite(
                branches.capacity[point.solution.loading[case], branches.first_row]
            )
            self._add_velocity(
                model, limited, change, flows.flow[case] / unit[case], capacity[case]
            )
        for weights, least in point.rows:
            self._add_row(model, weights[:, branches.leaders] * unit, changes, least)
        if point.tangents:
            loss, room = point.tangents
            rows, (row, place) = (
                model.rows(np.full(len(room), -np.inf), room),
                np.nonzero(loss * allowed),
            )
            model.add(rows[row], shares[place], loss[row, place])
            model.add(rows, model.columns(np.full(len(room), price), 0.0, np.inf), -1.0)
        return model, changes

    def _starves_a_main(self, point: Linearised, peak: Floats) -> Bools:
        """The options that would throttle a pipe that is busy only at times that were left out."""
        branches, sized = self._branches, self._sized
        busy = branches.flows(point.solution.take(np.zeros(1, int))._replace(flow=peak[None]))
        missed = np.abs(point.flows.flow).max(axis=0) < _MISSED * np.abs(busy.flow[0])
        loss, length = np.abs(busy.loss[0]), branches.problem.links.length[branches.leaders]
        most = np.maximum(branches.blend(point.mix, loss) * 1.001, _MAIN_GRADIENT * length)
        starved = (missed[branches.branch] & (loss > most[branches.branch]))[sized]
        return (np.bincount(branches.option[sized], starved, len(point.mix)) > 0) & (point.mix == 0)

    def _add_row(self, model: Model, weights: Floats, changes: Ints, least: float) -> None:
        row, used = model.rows(np.array([least]), np.inf), weights != 0
        model.add(row.repeat(used.sum()), changes[used], weights[used])
        model.add(row, model.columns(np.array([model.penalty]), 0.0, np.inf), 1.0)

    def _add_continuity(self, model: Model, change: Ints, unit: Floats) -> None:
        leeway = np.where(self._search.problem.network.is_junction, 0.0, np.inf)
        rows = model.rows(-leeway, leeway)
        model.add(rows[self._branches.start], change, unit / unit.mean())
        model.add(rows[self._branches.end], change, -unit / unit.mean())

    def _add_energy(
        self,
        model: Model,
        point: Linearised,
        case: int,
        change: Ints,
        unit: Floats,
        allowed: Bools,
        metering: Bools,
    ) -> None:
        branches, limits = self._branches, self._search.evaluator.limits
        flow, loss, slope = (values[case] for values in point.flows)
        fixed = np.where(branches.decision < 0, loss[branches.first_row], 0.0)
        shut = branches.is_shut(flow)
        leeway = np.where(shut, np.inf, 0.0)
        holding = branches.is_holding(flow, loss)  # such a valve loses whatever head is to spare
        spare = holding | metering
        rows = model.rows(fixed * ~spare - leeway, np.where(spare, np.inf, fixed + leeway))
        model.add(rows, change, -branches.blend(point.mix, slope) * unit * ~(spare | shut))
        sized = self._sized[allowed[branches.option[self._sized]]]
        model.add(rows[branches.branch[sized]], branches.option[sized], -loss[sized])

        junction, head = self._search.problem.network.is_junction, point.solution.head[case]
        free = junction.copy()
        free[branches.held_node[holding]] = False
        bounds = limits.min_head.clip(min=CUT_OFF_HEAD), limits.max_head
        low, high = (np.where(free, v[point.solution.loading[case]], head) for v in bounds)
        elastic = (model.penalty, 0.0, np.where(free, np.inf, 0.0))
        parts = [(1.0, 0.0, low, high), (-1.0, *elastic), (1.0, *elastic)]
        for sign, price, lower, upper in parts[: 3 if np.isfinite(limits.max_head).any() else 2]:
            part = model.columns(np.full(len(head), price), lower, upper)
            model.add(rows, part[branches.start], sign)
            model.add(rows, part[branches.end], -sign)

    def _add_velocity(
        self, model: Model, limited: Bools, change: Ints, flow: Floats, capacity: Floats
    ) -> None:
        branches = self._branches
        room = np.where(branches.decision < 0, capacity[branches.first_row], 0.0) - np.abs(flow)
        rows = model.rows(np.full(limited.sum(), -np.inf), room[limited])
        model.add(rows, change[limited], np.sign(flow[limited]))
        model.add(rows, model.columns(np.full(len(rows), model.penalty), 0.0, np.inf), -1.0)
        sized = self._sized[limited[branches.branch[self._sized]]]
        place = np.cumsum(limited) - 1
        model.add(rows[place[branches.branch[sized]]], branches.option[sized], -capacity[sized])
