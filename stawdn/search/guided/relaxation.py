"""Relaxing: from any mix of sizes to a nearby optimum, by successive linear programmes.

Where the first programmes take long, a `sketch` from a few solves gives them a better start.
"""

from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics import Solution, energy_cost
from stawdn.network import Floats, Ints, Problem
from stawdn.search.context import Search, State, state_of
from stawdn.search.defaults import lone_effort
from stawdn.search.guided.branches import Branches, Flows, largest
from stawdn.search.guided.period.response import PeriodResponse
from stawdn.search.guided.programme import Linearised, Programme
from stawdn.search.guided.tangents import tangents

_MOST_STEPS = 30
_SETTLED = 2e-4  # of the objective, over the last three steps
_FIRST_RADIUS, _GROWTH, _WIDEST = 0.7, 1.5, 1.0  # of the trust region
_HOPE = 8  # further steps at the present rate, within which a rival must be in reach
_MOST_CASES = 4  # in a programme, beside those that the limits ask for

_SKETCHES = 16  # the designs that a sketch tries
_FIRST_FACTOR = 10.0  # on the price of power, which moves a diameter by about 40%
_MANY_LINKS = 500  # links times loadings; a network with tanks counts thrice
_SLOW_SOLVE = 0.05  # s


class Relaxed(NamedTuple):
    """A relaxed design, with what the last programme said of it."""

    mix: Floats
    objective: float  # its cost, and the charge; infinite before any programme
    flow: Floats  # by branch: its largest in any case (m³/s), with its sign
    basis: Any = None  # from which HiGHS can start the next programme
    charge: float = 0.0  # the part of the objective that pays for broken limits

    @classmethod
    def of(cls, design: Ints, branches: Branches) -> "Relaxed":
        """A whole design, as the start of a relaxation."""
        return cls(branches.mix(design), np.inf, np.ones(len(branches.start)))


class Relaxer:
    """Linearises the hydraulics of relaxed designs, and improves them by linear programmes."""

    def __init__(self, search: Search, branches: Branches, programme: Programme) -> None:
        self._search, self._branches, self._programme = search, branches, programme
        self._solves = 0

    @property
    def effort(self) -> float:
        """The estimated seconds of its solves, and of all programmes."""
        return self._programme.effort + self._solves * lone_effort(self._search.problem)

    def relax(self, start: Relaxed, rival: float = np.inf) -> Relaxed:
        """Improve `start` until its objective settles, or cannot catch up with a `rival` one.

        Each flow has a trust radius, which grows while it moves one way and halves when it turns.
        """
        state = start._replace(objective=np.inf)
        history: list[float] = []
        radius, last_change = np.array(_FIRST_RADIUS), np.array(0.0)
        while len(history) < _MOST_STEPS and (point := self.linearise(state)):
            flow = point.flows.flow
            if radius.shape not in ((), flow.shape):  # it has more cases, or fewer
                radius, last_change = np.broadcast_to(radius.min(axis=0), flow.shape), np.array(0.0)
            if not (proposal := self._programme.relaxed(point, radius, state.basis)):
                break
            mix, objective, change, basis, charge = proposal
            state = Relaxed(mix, objective, largest(flow), basis, charge)
            radius, last_change = _next_radius(radius, change, last_change), change
            history.append(objective)
            too_little = max(_SETTLED * objective, (objective - rival) / _HOPE)
            if len(history) > 2 and np.ptp(history[-3:]) <= too_little:
                break
        return state

    def linearise(self, state: Relaxed) -> Linearised | None:
        """Solve a relaxed design, and gather what a programme needs; None if it is unbalanced."""
        return self.around(state, self.solve(state))

    def solve(self, state: Relaxed) -> Solution:
        """The hydraulics of a relaxed design, which count as one of the search's solves."""
        self._search.count_solve()
        self._solves += 1
        return self._branches.solve(self._search.evaluator, state.mix, state.flow)

    def around(self, state: Relaxed, solution: Solution) -> Linearised | None:
        """What a programme needs of a relaxed design's solution; None if that is of no use."""
        if not solution.balanced:
            return None
        cases = self._critical_cases(solution)
        point = self._point(state.mix, solution, cases, self._branches.flows(solution, cases))
        point = point._replace(excess=self._excess(solution))
        if not self._search.problem.energy:
            return point
        if (response := self._response(state.mix, solution)) is None:
            return None
        return point._replace(energy=self._energy(state.mix, solution, response))

    def _point(self, mix: Floats, solution: Solution, cases: Ints, flows: Flows) -> Linearised:
        """The hydraulics and the limits' rows in some `cases` of a solution, with their `flows`."""
        branches, evaluator = self._branches, self._search.evaluator
        return Linearised(
            mix=mix,
            solution=solution.take(cases),
            flows=flows,
            rows=tuple(
                row for kind in evaluator.verdict.enforced for row in kind.rows(solution, cases)
            ),
            metering=branches.is_metering(solution, cases),
            peak=largest(solution.flow),
            tangents=tangents(branches, solution, evaluator.limits.min_head, mix, cases),
        )

    def _excess(self, solution: Solution) -> Floats | float:
        """By place in a mix, what that option would overstep by itself."""
        excesses = (kind.by_state(solution) for kind in self._search.evaluator.verdict.enforced)
        by_option = self._branches.by_option
        return sum((by_option(each.clip(min=0)) for each in excesses if each is not None), 0.0)

    def _response(self, mix: Floats, solution: Solution) -> PeriodResponse | None:
        """How the period answers a change of mix; None under absurd heads."""
        try:
            return PeriodResponse(self._branches, self._search.evaluator.verdict, solution, mix)
        except RuntimeError:  # SciPy's word for a singular matrix
            return None

    def _energy(self, mix: Floats, solution: Solution, response: PeriodResponse) -> Floats:
        """By place in a mix, its part in the cost of the pumping.

        Each decision's shares add up to 1, so together they carry the present cost once.
        """
        added = response.energy_by_place()
        return added + (energy_cost(solution) - added @ mix) / len(self._branches.first)

    def _critical_cases(self, solution: Solution) -> Ints:
        """The cases that a programme states in full.

        Each node votes for its worst case, and the tighter it is the more its vote weighs. Where
        velocities are limited, each link casts a small vote for the case of its largest flow.
        """
        if len(solution.head) <= _MOST_CASES:
            return np.arange(len(solution.head))
        limits, votes = self._search.evaluator.limits, np.zeros(len(solution.head))
        beyond = np.maximum(
            limits.min_head[solution.loading] - solution.head,
            solution.head - limits.max_head[solution.loading],
        )
        worst = beyond.max(axis=0)
        np.add.at(votes, beyond.argmax(axis=0), np.maximum(worst, 0) + 1 / (1 + np.abs(worst)))
        if np.isfinite(limits.max_velocity).any():
            np.add.at(votes, np.abs(solution.flow).argmax(axis=0), 0.1)
        asked = [row for k in self._search.evaluator.verdict.enforced for row in k.cases(solution)]
        votes[asked] = np.inf
        if solution.loading[-1] >= (own := self._search.problem.own_loadings):
            # Beside fires and outages, keep an ordinary case: its limits span every node.
            votes[votes[solution.loading < own].argmax()] = np.inf
        return np.sort(np.argsort(-votes, kind="stable")[: _MOST_CASES + len(asked)])


def _next_radius(radius: Floats, change: Floats, last_change: Floats) -> Floats:
    """By case and branch: halved where the flow has turned, and grown where it met the edge."""
    onward = np.where(np.abs(change) > 0.9 * radius, np.minimum(radius * _GROWTH, _WIDEST), radius)
    return np.where(change * last_change < 0, radius / 2, onward)


def is_slow_to_relax(problem: Problem) -> bool:
    """Whether a first relaxation would take seconds, so that a sketch should come before it."""
    times = 3 if len(problem.network.tanks.node) else 1
    links = len(problem.links.start) * len(problem.loadings) * times
    return links >= _MANY_LINKS or lone_effort(problem) >= _SLOW_SOLVE


def sketch(search: Search, branches: Branches, relaxer: Relaxer, start: Relaxed) -> Relaxed:
    """Give each pipe the size that is cheapest once the power that it wastes has a price.

    The price falls while designs are feasible and rises while they are not, by ever less. Whether a
    tank refills can turn on where its pump's cycle ends, so only heads and velocities move it.

    Returns:
        The cheapest of the least infeasible designs tried, or `start` if that is unbalanced.
    """
    tried: list[State] = []
    point = relaxer.linearise(start)
    price, factor, did_hold = 0.0, _FIRST_FACTOR, None
    while point:
        power, excess = _power_and_excess(branches, point)
        # The first price makes the power cost as much as the pipes.
        price = price or float(branches.costs @ point.mix / (power @ point.mix or 1.0)) or 1.0
        # Each decision takes its option of least excess, and of those the cheapest.
        ranked = np.lexsort((branches.costs + price * power, excess, branches.decision_at))
        design = branches.option_at[ranked[branches.first]]
        tried.append(state_of(search, design))
        point = relaxer.linearise(Relaxed.of(design, branches)) if len(tried) < _SKETCHES else None
        holds = tried[-1].violation == 0 or bool(
            point and (point.rows or point.response) and _within_bounds(search, branches, point)
        )
        if did_hold is not None and holds != did_hold:
            factor **= 0.5
        price, did_hold = price / factor if holds else price * factor, holds
    best = min(tried, key=lambda state: (state.violation, state.cost), default=None)
    return Relaxed.of(best.design, branches) if best else start


def _within_bounds(search: Search, branches: Branches, point: Linearised) -> bool:
    """Whether a design keeps the least heads and the capacities, whatever else it breaks."""
    least = search.evaluator.limits.min_head[point.solution.loading]
    _, excess = _power_and_excess(branches, point)
    return bool((point.solution.head >= least).all() and not excess @ point.mix)


def _power_and_excess(branches: Branches, point: Linearised) -> tuple[Floats, Floats]:
    """By place, in its worst case: flow times head loss, and what it oversteps, as by its flow."""
    flows, capacity = point.flows, branches.capacity[point.solution.loading]
    beyond = (np.abs(flows.flow)[:, branches.branch] - capacity).clip(min=0).max(axis=0)
    if (len(branches.problem.network.tanks.node) or point.tangents) and point.peak is not None:
        # A pump's main, or a hydrant's, may be idle in every case that was taken.
        flows = branches.peak_flows(point.solution, point.peak)
    power = np.abs(flows.flow[:, branches.branch] * flows.loss).max(axis=0)
    return branches.by_place(power), branches.by_place(beyond) + point.excess
