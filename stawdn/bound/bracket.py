"""The two ends between which the cheapest cost lies, and the judge of the designs that turn up."""

import math
from collections.abc import Callable

import numpy as np

from stawdn import clock
from stawdn.bound.model.cases import ALLOWANCE
from stawdn.bound.result import SAME_COST, LowerBound
from stawdn.hydraulics import Evaluator, confirm
from stawdn.hydraulics.kernel import UNSOLVED
from stawdn.network import Ints


class TimeIsUp(Exception):
    """Ends the work on a bound. What the `Bracket` holds by then is valid."""


class Bracket:
    """What is known so far: a cost that no feasible design is below, and the cheapest one seen.

    A design is feasible if the verdict says so, with the evaluator's guards.

    Args:
        deadline: Gives the reading of `clock.now` at which to stop.
        report: Is called now and then.

    Attributes:
        floor: No feasible design costs less.
        design: The cheapest feasible design so far, or None.
        cutoff: Its cost; until there is one, more than any design's.
        is_final: Whether more time would change nothing.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        deadline: Callable[[], float],
        report: Callable[[], None] = lambda: None,
    ) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        self.deadline, self.report = deadline, report
        self.floor, self.cutoff = self.problem.least_cost, 1.001 * self.problem.greatest_cost + 1
        self.design: Ints | None = None
        self.is_final = False
        # The least cost of a design that meets the limits, but whose file fails in EPANET at its
        # own loose accuracy. It is not offered to the user, and the bound stays below it.
        self._doubtful = math.inf
        network = self.problem.network
        places = len(network.node_ids) + len(self.problem.links.start)
        self._near = places * ALLOWANCE / network.units.length.si  # as a violation

    @property
    def seconds_left(self) -> float:
        """The time until the deadline."""
        return self.deadline() - clock.now()

    def check(self) -> None:
        """Report, and raise `TimeIsUp` at the deadline."""
        self.report()
        if self.seconds_left <= 0:
            raise TimeIsUp

    def raise_floor(self, bound: float) -> None:
        """Take note that no feasible design, other than those offered, costs less than this."""
        self.floor = max(self.floor, min(bound, self.cutoff))
        self.is_final |= self.floor >= self.cutoff

    def offer(self, designs: Ints) -> None:
        """Judge a batch of designs, and keep the cheapest that is feasible and below the cutoff."""
        designs = designs[self.evaluator.costs(designs) < self.cutoff]
        if not len(designs):
            return
        cost, violation = self.evaluator.evaluate(designs)
        hopeful = np.flatnonzero((violation <= self._near) | (violation >= UNSOLVED))
        for at in hopeful[np.argsort(cost[hopeful], kind="stable")].tolist():
            if self._is_feasible(designs[at], violation[at]):
                self.design, self.cutoff = designs[at].copy(), float(cost[at])
                return
            if violation[at] == 0:
                self._doubtful = min(self._doubtful, float(cost[at]))
            self.check()

    @property
    def is_tight(self) -> bool:
        """Whether the design costs the same as the bound."""
        lowest = min(self.floor, self._doubtful)
        return self.design is not None and self.cutoff <= lowest * (1 + SAME_COST)

    def result(self) -> LowerBound:
        """The bound as it stands."""
        if self.design is None:
            cost = min(self.floor if self.floor < self.cutoff else math.inf, self._doubtful)
            return LowerBound(cost, cost == math.inf, is_final=self.is_final)
        return LowerBound(
            cost=min(self.floor, self._doubtful, self.cutoff),
            proven=self.is_final and self.is_tight,
            design=tuple(self.design.tolist()),
            design_cost=self.cutoff,
            is_final=self.is_final,
        )

    def _is_feasible(self, design: Ints, violation: float) -> bool:
        """The verdict on a design that has this violation in the compiled solver."""
        evaluator, verdict = self.evaluator, self.evaluator.verdict
        if evaluator.headloss.omega is not None:  # a formula that EPANET does not have
            return violation == 0
        pipes = self.problem.pipework(design)
        if violation > 0:
            solved = evaluator.solve(pipes)
            if solved.balanced and verdict.total(verdict.excesses(solved), tolerance=ALLOWANCE):
                return False
        return confirm(self.problem, pipes).violation(verdict) == 0
