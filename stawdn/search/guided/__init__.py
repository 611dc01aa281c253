"""The guided STA: risk and restore, over transformations that use the network."""

from dataclasses import dataclass, replace
from typing import ClassVar

from stawdn import clock
from stawdn.errors import InputError, check_range
from stawdn.network.problem import Problem
from stawdn.search.context import Search
from stawdn.search.defaults import lone_effort

MOVES = ("scatter", "reroute", "round", "refine", "polish")
_ITERATIONS, _FEWEST_ITERATIONS = 100, 3
_AFFORDABLE_LINKS, _AFFORDABLE_SOLVE = 12_000, 1.0  # links, and seconds a solve, times iterations


@dataclass(frozen=True, kw_only=True)
class Guided:
    """Searches among relaxed designs, in which a pipe is a mix of sizes, and rounds the best.

    Attributes:
        iterations: With None, as many as the budget allows; without a budget, by network size.
        p1: The probability of restoring the best relaxed design, after each iteration.
        p2: The probability of accepting a relaxed design though it is no better.
        scatter: Whether to escape by giving random sizes to some pipes.
        reroute: Whether to escape by changing which pipe of a loop is the small one.
        round: Whether to round by integer programmes, and not only to the next size up.
        refine: Whether to solve integer programmes for regions of the best whole design.
        polish: Whether to anneal whole designs on the solver.
        exhaust: Whether to try every cheaper design, where those are few enough.
    """

    revision: ClassVar[int] = 4
    learns_cases: ClassVar[bool] = True

    iterations: int | None = None
    p1: float = 0.1
    p2: float = 0.1
    scatter: bool = True
    reroute: bool = True
    round: bool = True
    refine: bool = True
    polish: bool = True
    exhaust: bool = True

    def __post_init__(self) -> None:
        check_range("p1", self.p1, 0, 1)
        check_range("p2", self.p2, 0, 1)
        if self.iterations is not None:
            check_range("iterations", self.iterations, 0, 1e12, whole=True)
        for move in (*MOVES, "exhaust"):
            if not isinstance(getattr(self, move), bool):
                raise InputError(
                    f"algorithm.{move}={getattr(self, move)} is not valid: give true or false."
                )

    def for_problem(
        self, problem: Problem, max_evaluations: int | None, time_limit: float | None
    ) -> "Guided":
        if (self.iterations, max_evaluations, time_limit) != (None, None, None):
            return self
        affordable = min(
            _AFFORDABLE_LINKS // (len(problem.links.start) * problem.own_loadings),
            int(_AFFORDABLE_SOLVE / lone_effort(problem)),
        )
        return replace(self, iterations=max(_FEWEST_ITERATIONS, min(_ITERATIONS, affordable)))

    def run(self, search: Search) -> None:
        with clock.paused():
            from stawdn.search.guided.frame import Frame

        Frame(self, search).run()
