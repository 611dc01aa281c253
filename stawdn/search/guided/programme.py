"""The sizing problem, linearised around one solution, as a linear or integer programme.

Variables:

    x    For each place in a mix, the option's share: from 0 to 1, or in whole designs 0 or 1.
    dq   For each case and branch, the change from its present flow q. The trust region keeps
         |dq| <= radius (|q| + a small flow), and the variable is dq over that bracket.
    H    For each case and node, the head: a part within its limits, less a deficit, plus an excess.

Objective:

    minimise     (pipes + energy) · x + penalty (deficits + excesses)

Rows, with h(q) an option's head loss at the present flow:

    choice       Σ x = 1                                    for each decision
    continuity   Σ dq = 0                                   for each case and junction
    energy       H(start) - H(end) = Σ x h(q) + h'(q) dq    for each case and branch
    velocity     |q + dq| <= Σ x capacity + excess          for each case and limited branch
    others       Σ weights dq >= least - deficit            as each kind of limit states them
    tangents     Σ x loss <= room + deficit                 for cases left out; see `tangents.py`

Every limit is elastic: it may be broken, at the penalty. So the present state is always feasible.
"""

from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics import CUT_OFF_HEAD, Solution
from stawdn.hydraulics.limits.limit import ProgrammeRow
from stawdn.network import Bools, Floats, Ints
from stawdn.search.context import Search
from stawdn.search.defaults import default_pc
from stawdn.search.guided.branches import Branches, Flows
from stawdn.search.guided.highs import Answer, HighsSolver, ProgrammeMatrix
from stawdn.search.guided.period.response import PeriodResponse
from stawdn.search.guided.tangents import REACH, Tangents

_SMALL_FLOW = 0.5  # of the median flow
_HOPELESS_LOSS = 3.0  # times the head available
_ROOMY = 10.0  # times the flow, beyond which a capacity does not bind
_STRICTER = 20.0  # times the penalty for whole designs, where a slight deficit can save a size
_PENALTY = 5.0  # times the default pc, at first: above what a metre of head is usually worth


class Linearised(NamedTuple):
    """A mix and its hydraulics: the point around which a programme is stated."""

    mix: Floats
    solution: Solution  # in the cases that the programme states in full
    flows: Flows  # in those cases
    rows: tuple[ProgrammeRow, ...] = ()  # that the kinds of limit ask for
    excess: Floats | float = 0.0  # by place in a mix: what that option would overstep by itself
    metering: Bools | None = None  # by case and branch: a flow control valve that throttles
    peak: Floats | None = None  # by link: its largest flow in any case, taken or not
    tangents: Tangents | None = None
    energy: Floats | float = 0.0  # by place in a mix: its part in the cost of the pumping
    response: PeriodResponse | None = None  # where the tactics follow the period


class Proposal(NamedTuple):
    """The answer of a programme, which no true solve has checked yet."""

    mix: Floats
    objective: float
    change: Floats  # dq by case and branch, on the scale of the trust radius
    basis: Any  # from which HiGHS can start a similar programme
    charge: float  # the part of the objective that pays for broken limits


class Programme:
    """States the sizing programme around a point, and has HiGHS solve it.

    Attributes:
        penalty: The cost of breaking a limit by one metre. The main loop may raise it.
    """

    def __init__(self, search: Search, branches: Branches) -> None:
        self._search, self._branches = search, branches
        self.penalty = (
            _PENALTY * default_pc(search.problem) / search.problem.network.units.length.si
        )
        self._solver = HighsSolver(search, scale=float(branches.costs.mean()) or 1.0)

    @property
    def effort(self) -> float:
        """The estimated seconds that its programmes have taken."""
        return self._solver.effort

    def relaxed(
        self, point: Linearised, radius: Floats, basis: Any = None, allowed: Bools | bool = True
    ) -> Proposal | None:
        """The best mix near `point`, by a linear programme; None if HiGHS finds none.

        Args:
            point: Where the hydraulics are linearised.
            radius: Of the trust region: one number, or one by case and branch.
            basis: That of an earlier proposal, to start from.
            allowed: By place in a mix, whether the option may be used.
        """
        matrix, changes = self._matrix(point, radius, allowed, self.penalty)
        return self._proposal(self._solver.linear(matrix, basis), matrix, changes)

    def whole(
        self, point: Linearised, radius: float, allowed: Bools, cutoff: float
    ) -> Proposal | None:
        """A good whole design near `point`, by an integer programme; otherwise as `relaxed`.

        HiGHS seeks only objectives below `cutoff`.
        """
        matrix, changes = self._matrix(point, np.array(radius), allowed, _STRICTER * self.penalty)
        return self._proposal(self._solver.integer(matrix, len(point.mix), cutoff), matrix, changes)

    def _proposal(
        self, answer: Answer | None, matrix: ProgrammeMatrix, changes: Ints
    ) -> Proposal | None:
        """Read HiGHS's answer."""
        if answer is None:
            return None
        values, objective, basis = answer
        mix = self._mix_of(values[: len(self._branches.costs)])
        return Proposal(
            mix=mix,
            objective=objective,
            change=values[changes],
            basis=basis,
            charge=objective - float(matrix.first_costs @ mix),
        )

    def _mix_of(self, shares: Floats) -> Floats:
        """HiGHS's shares, without those that are only its rounding errors."""
        mix = np.where(shares > 1e-7, shares, 0.0)
        return mix / np.add.reduceat(mix, self._branches.first)[self._branches.decision_at]

    def _matrix(
        self, point: Linearised, radius: Floats, allowed: Bools | bool, penalty: float
    ) -> tuple[ProgrammeMatrix, Ints]:
        """The programme, and its columns of dq by case and branch.

        The shares x are its first columns, so a place in a mix is also a column.
        """
        branches, flow = self._branches, point.flows.flow
        usable = allowed & ~self._ruled_out(point)
        size = np.abs(flow)
        unit = size + _SMALL_FLOW * np.median(size, axis=1, keepdims=True) + 1e-9  # of dq
        metering = np.zeros(size.shape, bool) if point.metering is None else point.metering
        reach = np.where(branches.is_shut(flow) | metering, 0.0, radius)
        capacity = branches.capacity[point.solution.loading]
        limited = np.isfinite(capacity[:, branches.first_row])
        capacity = np.minimum(capacity / unit[:, branches.branch], _ROOMY)
        # A mix of a wide and a narrow size has their mean capacity, but its narrow part does not.
        too_fast = ((size / unit - reach)[:, branches.branch] - capacity).clip(min=0).sum(axis=0)
        costs = branches.costs + self.penalty * branches.by_place(too_fast) + penalty * point.excess
        costs = costs + point.energy

        matrix = ProgrammeMatrix(penalty)
        shares = matrix.columns(costs, 0.0, usable)
        choices = matrix.rows(np.ones(len(branches.first)), 1.0)
        matrix.add(choices[branches.decision_at], shares, 1.0)
        changes = np.array([matrix.columns(np.zeros(len(own)), -own, own) for own in reach])
        for case, change in enumerate(changes):
            self._add_continuity(matrix, change, unit[case])
            self._add_energy(matrix, point, case, change, unit[case], usable, metering[case])
            self._add_velocity(
                matrix, limited[case], change, flow[case] / unit[case], capacity[case]
            )
        for weights, least in point.rows:
            _add_limit(matrix, weights[:, branches.leaders] * unit, changes, least)
        if point.tangents:
            _add_tangents(matrix, point.tangents, usable)
        return matrix, changes

    def _ruled_out(self, point: Linearised) -> Bools:
        """By place: the options, outside the present mix, that the rows cannot be trusted with."""
        branches = self._branches
        available = max(point.solution.head.max() - branches.problem.network.elevation.min(), 1.0)
        too_narrow = np.abs(point.flows.loss).max(axis=0) > _HOPELESS_LOSS * available
        ruled_out = branches.by_place(too_narrow) > 0
        if point.tangents:
            level = branches.level(point.mix)[branches.decision_at]
            ruled_out |= np.abs(branches.option_at - level) > REACH
        return ruled_out & (point.mix == 0)

    def _add_continuity(self, matrix: ProgrammeMatrix, change: Ints, unit: Floats) -> None:
        """One case's rows Σ dq = 0, by node. A source's row is left free."""
        leeway = np.where(self._search.problem.network.is_junction, 0.0, np.inf)
        rows = matrix.rows(-leeway, leeway)
        matrix.add(rows[self._branches.start], change, unit / unit.mean())
        matrix.add(rows[self._branches.end], change, -unit / unit.mean())

    def _add_energy(
        self,
        matrix: ProgrammeMatrix,
        point: Linearised,
        case: int,
        change: Ints,
        unit: Floats,
        usable: Bools,
        metering: Bools,
    ) -> None:
        """One case's rows H(start) - H(end) = Σ x h(q) + h'(q) dq, by branch, with its columns H.

        A shut branch's row is left free, and a valve that throttles may lose any head from 0 up.
        The heads of sources, and of nodes that a valve holds, stay as they are.
        """
        branches, limits = self._branches, self._search.evaluator.limits
        flow, loss, slope = (values[case] for values in point.flows)
        fixed = np.where(branches.decision < 0, loss[branches.first_row], 0.0)
        shut, holding = branches.is_shut(flow), branches.is_holding(flow, loss)
        leeway = np.where(shut, np.inf, 0.0)
        throttles = holding | metering
        rows = matrix.rows(fixed * ~throttles - leeway, np.where(throttles, np.inf, fixed + leeway))
        matrix.add(rows, change, -branches.blend(point.mix, slope) * unit * ~(throttles | shut))
        sized = branches.sized[usable[branches.option[branches.sized]]]
        matrix.add(rows[branches.branch[sized]], branches.option[sized], -loss[sized])

        head, loading = point.solution.head[case], point.solution.loading[case]
        free = self._search.problem.network.is_junction.copy()
        free[branches.held_node[holding]] = False
        low = np.where(free, limits.min_head[loading].clip(min=CUT_OFF_HEAD), head)
        high = np.where(free, limits.max_head[loading], head)
        # Each part of a head has a sign, a cost and bounds: within its limits, deficit, excess.
        elastic = (matrix.penalty, 0.0, np.where(free, np.inf, 0.0))
        parts = [(1.0, 0.0, low, high), (-1.0, *elastic), (1.0, *elastic)]
        for sign, cost, lower, upper in parts if np.isfinite(limits.max_head).any() else parts[:2]:
            part = matrix.columns(np.full(len(head), cost), lower, upper)
            matrix.add(rows, part[branches.start], sign)
            matrix.add(rows, part[branches.end], -sign)

    def _add_velocity(
        self, matrix: ProgrammeMatrix, limited: Bools, change: Ints, flow: Floats, capacity: Floats
    ) -> None:
        """One case's rows |q + dq| <= Σ x capacity + excess, for the `limited` branches.

        `flow`, by branch, and `capacity`, by branch row, are in the units of dq.
        """
        branches = self._branches
        room = np.where(branches.decision < 0, capacity[branches.first_row], 0.0) - np.abs(flow)
        rows = matrix.rows(np.full(limited.sum(), -np.inf), room[limited])
        matrix.add(rows, change[limited], np.sign(flow[limited]))
        matrix.make_elastic(rows, -1.0)
        sized = branches.sized[limited[branches.branch[branches.sized]]]
        rank = np.cumsum(limited) - 1  # of each branch among the limited ones
        matrix.add(rows[rank[branches.branch[sized]]], branches.option[sized], -capacity[sized])


def _add_limit(matrix: ProgrammeMatrix, weights: Floats, changes: Ints, least: float) -> None:
    """The row Σ weights dq >= least - deficit, with `weights` by case and branch."""
    row, used = matrix.rows(np.array([least]), np.inf), weights != 0
    matrix.add(row.repeat(used.sum()), changes[used], weights[used])
    matrix.make_elastic(row, 1.0)


def _add_tangents(matrix: ProgrammeMatrix, tangents: Tangents, usable: Bools) -> None:
    """The rows Σ x loss <= room + deficit, over the `usable` places."""
    rows = matrix.rows(np.full(len(tangents.room), -np.inf), tangents.room)
    tangent, place = np.nonzero(tangents.loss * usable)
    matrix.add(rows[tangent], place, tangents.loss[tangent, place])
    matrix.make_elastic(rows, -1.0)
