"""Eases the guards that a search cannot meet.

A guard, such as that tanks refill, must not turn a solvable problem into one with no feasible
design. So a run that has met the guards in no design by a third of its budget, or by its end,
starts again. Each guard then allows the least violation that was seen in a design that meets the
stated limits, and the result carries a warning.

With tanks, a run that is still closing in on the guards gets longer. And it eases nothing if one of
the `fallbacks` meets them, but ends on that if it finds no design of its own.
"""

import copy
from collections import deque
from collections.abc import Callable

import numpy as np

from stawdn.hydraulics import Evaluator, Excesses
from stawdn.hydraulics.limits.limit import Role
from stawdn.network import Floats, Ints
from stawdn.search.context import Algorithm, Search
from stawdn.search.supervision.doing_nothing import doing_nothing_is_best, idle_designs
from stawdn.search.supervision.fallback import fall_back, fallbacks

_EASING_STARTS_AT = 1 / 3  # of the budget
_PATIENCE, _LATEST = 1 / 6, 2 / 3  # with tanks: the share since the last gain, and in all
_GAIN = 0.8  # the least violation has to fall to this share of what it was
_FEWEST_SOLVES = 40  # fewer say nothing about what can be met
_REMEMBERED = 50  # designs


class NearMisses:
    """The designs seen that meet the stated limits, but not the guards.

    Attributes:
        nearest: The one that violates the guards least.
    """

    def __init__(self, strict: Evaluator) -> None:
        self._strict, self._least = strict, np.inf
        self._latest: deque[tuple[Ints, Excesses]] = deque(maxlen=_REMEMBERED)
        self.nearest: Ints | None = None

    def see(self, design: Ints, excesses: Excesses) -> None:
        """Remember a design if it is one."""
        verdict = self._strict.verdict
        guard_violation = verdict.total(excesses, role=Role.GUARD)
        if guard_violation and not verdict.total(excesses, role=Role.STATED):
            self._latest.append((design.copy(), excesses))
            if guard_violation < self._least:
                self._least, self.nearest = guard_violation, design.copy()

    def solve(self, design: Ints) -> None:
        """Solve a design, and remember it if it is one."""
        solution = self._strict.solve(self._strict.problem.pipework(design))
        if solution.balanced:
            self.see(design, self._strict.verdict.excesses(solution))

    def eased_to(self, design: Ints) -> tuple[Evaluator, list[Ints]]:
        """An evaluator that lets a design pass; that design, and the cheapest seen that passes."""
        problem, verdict = self._strict.problem, self._strict.verdict
        solution = self._strict.solve(problem.pipework(design))
        eased = self._strict.eased(verdict.eased_to(solution) if solution.balanced else {})
        passing = [each for each, excesses in self._latest if not eased.verdict.total(excesses)]
        return eased, [design, *sorted(passing, key=problem.cost)[:1]]


class _Lookout:
    """The observer that shows an evaluator's designs to `NearMisses`.

    Where that takes another solve, it asks only for lone designs and for a batch's best if that is
    the best so far, and for none once a design has been feasible.
    """

    def __init__(self, misses: NearMisses) -> None:
        self.see, self._least = misses.see, np.inf

    def choose(self, violation: Floats) -> int | None:
        if self._least == 0 or not len(violation):
            return None
        best, least_before = int(violation.argmin()), self._least
        self._least = min(least_before, violation[best])
        is_news = len(violation) == 1 or violation[best] < least_before
        return best if violation[best] > 0 and is_news else None


class GuardEasing:
    """Runs an algorithm under the guards, and again under eased ones if it cannot meet them.

    Args:
        run: Runs an algorithm on the search, until its budget ends or the search's stage does.
    """

    def __init__(self, search: Search, run: Callable[[Algorithm, Search], None]) -> None:
        self._search, self._run, self._strict = search, run, search.evaluator
        self._misses, self._fallbacks = NearMisses(self._strict), fallbacks(self._strict)
        self._least, self._gained_at = np.inf, 0.0  # a violation, and the share spent by then

    def run(self, algorithm: Algorithm) -> None:
        """Only the last attempt uses the algorithm itself; those before it use copies."""
        search, misses = self._search, self._misses
        with search.stage(self._strict.with_observer(_Lookout(misses)), until=self._is_hopeless):
            self._run(copy.deepcopy(algorithm), search)
        if search.best is not None:
            fall_back(search, self._fallbacks)
        if search.improvements or search.best is None:
            return
        for design in (
            search.best.design,
            search.problem.largest_design,
            *idle_designs(search.problem),
        ):
            misses.solve(design)
        if misses.nearest is None:  # the guards may have drawn the search from the stated limits
            search.restart(self._unguarded(), [search.best.design])
            with search.stage(until=lambda: bool(search.improvements)):
                self._run(copy.deepcopy(algorithm), search)
            if search.improvements:
                misses.solve(search.best.design)
        if misses.nearest is None:
            return
        search.restart(*misses.eased_to(misses.nearest))
        if not search.improvements:  # EPANET's two accuracies differ by more than the slack
            search.restart(self._unguarded(), [misses.nearest])
        if not doing_nothing_is_best(search):
            self._run(algorithm, search)

    def _is_hopeless(self) -> bool:
        """Whether enough has been spent on the strict guards, with no design to show."""
        search = self._search
        is_late = search.spent > _EASING_STARTS_AT and search.solves >= _FEWEST_SOLVES
        if len(search.problem.network.tanks.node) and search.best is not None:
            if search.best.violation < _GAIN * self._least:
                self._least, self._gained_at = search.best.violation, search.spent
            is_late &= search.spent > min(self._gained_at + _PATIENCE, _LATEST)
        return is_late and not search.improvements and not self._fallbacks

    def _unguarded(self) -> Evaluator:
        """An evaluator on the stated limits alone."""
        return self._strict.eased({kind.name: np.inf for kind in self._strict.verdict.guards})
