"""Relaxing in a network with tanks, where the programmes' answers wander and never settle."""

import numpy as np

from stawdn.hydraulics import Solution, energy_cost
from stawdn.network import Floats
from stawdn.search.defaults import default_pc
from stawdn.search.guided.period.programme import PeriodProgramme
from stawdn.search.guided.programme import Linearised
from stawdn.search.guided.relaxation import Relaxed, Relaxer

_MOST_STEPS, _PATIENCE = 30, 6  # in all, and since the last gain
_GAIN = 0.003  # of the objective
_RADIUS = 0.3  # of an option's share, after two steps that have gained nothing
_SETTLED = 2e-4  # of the objective, over the last three steps
MILD = 0.2  # times the default pc; a small violation is gone after rounding and polishing
_WRECKED = 100.0  # m of violation, as when a tank has run dry
_MOST_RETREATS, _RETREAT = 3, 0.4  # the second is the share of a step that is kept


class PeriodRelaxer(Relaxer):
    """Improves relaxed designs by a `PeriodProgramme`, and judges them by true solves.

    Each new mix switches its pumps at other times, so a programme's own objective says little.
    """

    _programme: PeriodProgramme

    def relax(self, start: Relaxed, rival: float = np.inf) -> Relaxed:
        """Take some steps from `start`, and give the best design on the way."""
        self._programme.remember(())
        best = state = start._replace(objective=np.inf)
        solution, history = self.solve(state), []
        violation, gained_at = self._search.evaluator.verdict.violation_of(solution), 0
        for step in range(_MOST_STEPS):
            radius = np.array(1.0 if step <= gained_at + 2 else _RADIUS)
            point = self.around(state, solution)
            if not point or not (proposal := self._programme.relaxed(point, radius)):
                break
            flow = self._branches.largest_flow(solution)
            state, solution, violation = self._towards(
                state._replace(flow=flow), proposal.mix, violation
            )
            gained_at = step if state.objective < (1 - _GAIN) * best.objective else gained_at
            best = min(best, state, key=lambda each: each.objective)
            history.append(state.objective)
            is_settled = len(history) > 2 and np.ptp(history[-3:]) <= _SETTLED * state.objective
            if is_settled or step == gained_at + _PATIENCE:
                break
        return best._replace(basis=self._programme.remembered)

    def around(self, state: Relaxed, solution: Solution) -> Linearised | None:
        """As for any relaxer, but the cases are the period's typical steps."""
        if not solution.balanced or not (response := self._response(state.mix, solution)):
            return None
        branches, steps, excess = self._branches, response.steps, self._excess(solution)
        if np.isfinite(branches.capacity).any():
            excess += branches.too_fast(solution)
        energy = self._energy(state.mix, solution, response) if branches.problem.energy else 0.0
        point = self._point(state.mix, steps.period, steps.cases, steps.flows)
        return point._replace(excess=excess, energy=energy, response=response)

    def _towards(
        self, state: Relaxed, mix: Floats, before: float
    ) -> tuple[Relaxed, Solution, float]:
        """Move to a mix, or only part of the way if that wrecks the period. Gives its violation."""
        problem, verdict = self._search.problem, self._search.evaluator.verdict
        tolerated = max(2 * before, _WRECKED / problem.network.units.length.si)
        for retreats in range(_MOST_RETREATS + 1):
            moved = state._replace(mix=state.mix + _RETREAT**retreats * (mix - state.mix))
            solution = self.solve(moved)
            if (violation := verdict.violation_of(solution)) < tolerated:
                break
        cost = float(self._branches.costs @ moved.mix) + energy_cost(solution)
        objective = cost + MILD * default_pc(problem) * violation
        return moved._replace(objective=objective), solution, violation
