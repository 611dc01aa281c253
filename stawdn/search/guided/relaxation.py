"""From any mix of sizes to a nearby relaxed optimum, by successive linear programmes."""

from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics.solution import Solution
from stawdn.network.model import Floats, Ints
from stawdn.search.context import Search
from stawdn.search.defaults import lone_effort
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.programme import Linearised, Programme
from stawdn.search.guided.tangents import is_crowded, tangents

_MOST_STEPS, _SETTLED = 30, 2e-4
_FIRST_RADIUS, _GROWTH, _WIDEST = 0.7, 1.5, 1.0
_HOPE = 8  # further steps at the present rate, within which a rival must be in reach
_MOST_CASES = 4
_ONE_CASE = 700  # branches, from which a crowded programme takes no second case


class Relaxed(NamedTuple):
    mix: Floats
    objective: float
    flow: Floats  # by branch: its largest, with its sign
    basis: Any = None
    charge: float = 0.0  # the part of the objective that pays for broken limits

    @classmethod
    def of(cls, design: Ints, branches: Branches) -> "Relaxed":
        return cls(branches.mix(design), np.inf, np.ones(len(branches.start)))


class Relaxer:
    """`effort` estimates the seconds spent from counts, so that no clock shapes the result."""

    def __init__(self, search: Search, branches: Branches, programme: Programme) -> None:
        self._search, self._branches, self._programme = search, branches, programme
        self._solves = 0

    @property
    def effort(self) -> float:
        return self._programme.effort + self._solves * lone_effort(self._search.problem)

    def relax(self, start: Relaxed, rival: float = np.inf) -> Relaxed:
        """Step until the objective settles, or until it cannot catch up with `rival`.

        Each flow has a trust radius, which grows while it moves one way and halves when it turns.
        """
        state = start._replace(objective=np.inf)
        history: list[float] = []
        radius, last = np.array(_FIRST_RADIUS), np.array(0.0)
        while len(history) < _MOST_STEPS and (point := self.linearise(state)):
            if radius.shape not in ((), point.flows.flow.shape):  # it has more cases, or fewer
                radius, last = radius.min(axis=0, keepdims=True), np.array(0.0)
                radius = np.broadcast_to(radius, point.flows.flow.shape)
            if not (plan := self._programme.relaxed(point, radius, state.basis)):
                break
            state = Relaxed(
                plan.mix, plan.objective, _largest(point.flows.flow), plan.basis, plan.charge
            )
            history.append(plan.objective)
            onward = np.where(
                np.abs(plan.change) > 0.9 * radius, np.minimum(radius * _GROWTH, _WIDEST), radius
            )
            radius, last = np.where(plan.change * last < 0, radius / 2, onward), plan.change
            progress = np.ptp(history[-3:])
            if len(history) > 2 and progress <= max(
                _SETTLED * plan.objective, (plan.objective - rival) / _HOPE
            ):
                break
        return state

    def linearise(self, state: Relaxed) -> Linearised | None:
        self._search.count_solve()
        self._solves += 1
        solution = self._branches.solve(self._search.evaluator, state.mix, state.flow)
        if not solution.balanced:
            return None
        branches, cases = self._branches, self._critical(solution)
        kinds, critical = self._search.evaluator.verdict.enforced, solution.take(cases)
        rows = tuple(row for kind in kinds for row in kind.rows(solution, cases))
        own = (kind.by_state(solution) for kind in kinds)
        excess = sum(
            (branches.by_option(each.clip(min=0)) for each in own if each is not None), 0.0
        )
        metering = branches.is_metering(solution, cases)
        flows, peak = branches.flows(solution, cases), _largest(solution.flow)
        others = tangents(
            branches, solution, self._search.evaluator.limits.min_head, state.mix, cases
        )
        return Linearised(state.mix, critical, flows, rows, excess, metering, peak, others)

    def _critical(self, solution: Solution) -> Ints:
        """Of many loadings and times, those that are the worst for the tightest nodes and pipes."""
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
        if is_crowded(self._branches):
            return np.unique([*asked[: len(self._branches.start) < _ONE_CASE], votes.argmax()])
        votes[asked] = np.inf
        if solution.loading[-1] >= (own := self._search.problem.own_loadings):
            votes[votes[solution.loading < own].argmax()] = np.inf  # it spans every node
        return np.sort(np.argsort(-votes, kind="stable")[: _MOST_CASES + len(asked)])


def _largest(flow: Floats) -> Floats:
    return flow[np.abs(flow).argmax(axis=0), np.arange(flow.shape[1])]
