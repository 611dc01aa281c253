"""Runs any algorithm under the guards, and eases those that it cannot meet.

A guard must not turn a solvable problem into one with no feasible design. So a run that has met
them in no design by a third of its budget, or by its end, starts again. This time each guard
allows the least harm that was seen in a design that meets the stated limits.
"""

import copy
from collections import deque
from contextlib import suppress

import numpy as np

from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.focus import focused
from stawdn.hydraulics.limits.limit import Role
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.verdict import Excesses
from stawdn.network.model import Ints
from stawdn.network.problem import Action, Problem
from stawdn.search.context import Algorithm, BudgetSpent, Search, State

_PATIENCE = 1 / 3  # of the budget
_REMEMBERED = 50
_FEWEST_SOLVES = 40  # fewer say nothing about what can be met


def run_guarded(algorithm: Algorithm, search: Search) -> None:
    strict = search.evaluator
    if _nothing_will_do(search):
        return
    if not strict.verdict.guards:
        run_focused(algorithm, search)
        return
    harm = _LeastHarm(strict)
    search.evaluator = strict.eased({})
    search.evaluator.watch = harm.see
    search.gives_up = lambda: (
        not search.improvements and search.spent > _PATIENCE and search.solves >= _FEWEST_SOLVES
    )
    run_focused(copy.deepcopy(algorithm), search)
    if search.improvements or search.best is None:
        return
    for design in (search.best.design, search.problem.option_counts - 1, *_idle(search.problem)):
        harm.solve(design)
    unguarded = strict.eased({kind.name: np.inf for kind in strict.verdict.guards})
    if harm.design is None:  # the guards may have drawn the search away from the stated limits
        restart(search, unguarded, [search.best.design])
        search.gives_up = lambda: bool(search.improvements)
        run_focused(copy.deepcopy(algorithm), search)
        if not search.improvements:
            return
        harm.solve(search.best.design)
    if harm.design is not None:
        restart(search, *harm.eased())
        if not search.improvements:  # its harm differs by more than the slack between accuracies
            restart(search, unguarded, [harm.design])
        if not _nothing_will_do(search):
            run_focused(algorithm, search)


class _LeastHarm:
    """Of the designs seen that meet the stated limits, the one that oversteps the guards least."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._least = evaluator, np.inf
        self._seen: deque[tuple[Ints, Excesses]] = deque(maxlen=_REMEMBERED)
        self.design: Ints | None = None

    def see(self, design: Ints, excesses: Excesses) -> None:
        verdict = self._evaluator.verdict
        harm = verdict.total(excesses, role=Role.GUARD)
        if harm and not verdict.total(excesses, role=Role.STATED):
            self._seen.append((design.copy(), excesses))
            if harm < self._least:
                self._least, self.design = harm, design.copy()

    def solve(self, design: Ints) -> None:
        if solved := self._solved(design):
            self.see(design, self._evaluator.verdict.excesses(solved))

    def eased(self) -> tuple[Evaluator, list[Ints]]:
        """An evaluator that allows that harm; the design, and the cheapest seen that is as good."""
        assert self.design is not None
        solved, problem = self._solved(self.design), self._evaluator.problem
        eased = self._evaluator.eased(self._evaluator.verdict.eased_to(solved) if solved else {})
        as_good = [design for design, excesses in self._seen if not eased.verdict.total(excesses)]
        return eased, [self.design, *sorted(as_good, key=problem.cost)[:1]]

    def _solved(self, design: Ints) -> Solved | None:
        problem = self._evaluator.problem
        solution = self._evaluator.solve(pipes := problem.pipework(design))
        return Solved(problem, pipes, solution) if solution.balanced else None


def run_focused(algorithm: Algorithm, search: Search) -> None:
    """An algorithm that `learns_cases` copes with violations that grow as cases are added."""
    whole = search.evaluator
    if getattr(algorithm, "learns_cases", False):
        search.evaluator = focused(whole)
    with suppress(BudgetSpent):
        search.check()
        algorithm.run(search)
    search.evaluator = whole
    if search.best and search.best.violation and whole.problem.own_loadings < len(whole.loadings):
        search.best = _least_infeasible(whole, search.best.design)


def _least_infeasible(whole: Evaluator, design: Ints) -> State:
    """That design under every case, or the largest sizes if those fail by less.

    A search ranks failing designs on the cases it knows so far, so its best may fail others badly.
    """
    own, largest = _state(whole, design), _state(whole, whole.problem.option_counts - 1)
    return largest if 0 < largest.violation < own.violation else own


def restart(search: Search, evaluator: Evaluator, designs: list[Ints]) -> None:
    """Judge afresh, from these designs. The work done stays counted."""
    search.evaluator, search.gives_up, search.best = evaluator, None, None
    search.improvements.clear()
    search.front = None
    for design in designs:
        search.offer(_state(evaluator, design), search.evaluations, search.solves)


def _state(evaluator: Evaluator, design: Ints) -> State:
    (cost,), (violation,) = evaluator.evaluate(design)
    return State(design, float(cost), float(violation))


def _idle(problem: Problem) -> list[Ints]:
    """Nothing done wherever that is an option; elsewhere the cheapest size, then the largest."""
    idle = np.full(len(problem.option_counts), -1)
    for action in (Action.NONE, Action.KEEP):
        for pipe in problem.pipes:
            for index, option in enumerate(pipe.options):
                if option.action is action:
                    idle[pipe.decision] = index
    if (idle < 0).all():
        return []
    others = [_offered_costs(problem).argmin(axis=1), problem.option_counts - 1]
    return [np.where(idle < 0, other, idle) for other in others[: 1 + (idle < 0).any()]]


def _offered_costs(problem: Problem) -> np.ndarray:
    offered = np.arange(problem.option_costs.shape[1]) < problem.option_counts[:, None]
    return np.where(offered, problem.option_costs, np.inf)


def _nothing_will_do(search: Search) -> bool:
    """Try doing nothing. A try that fails leaves no trace, so the paper's runs are as published."""
    for design in _idle(search.problem):
        if (state := _state(search.evaluator, design)).violation == 0:
            if search.evaluations_left > 0:
                search.evaluations, search.solves = search.evaluations + 1, search.solves + 1
            search.offer(state, search.evaluations, search.solves)
            return state.cost <= _offered_costs(search.problem).min(axis=1).sum()
    return False
