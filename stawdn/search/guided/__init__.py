"""The guided STA: the paper's risk and restore, with moves that use the network's hydraulics.

It searches among *relaxed* designs, in which a pipe may be a mix of catalogue sizes, and makes
*whole* designs, with one size a pipe, from the best of those. Start at `main_loop.py`, which
takes these steps in turn:

    escape   `escapes.py`      Disturb a relaxed design, so that it relaxes to another optimum.
    relax    `relaxation.py`   Solve, linearise, let a linear programme improve the mix; repeat.
    round    `rounding.py`     Make a relaxed optimum whole, by integer programmes.
    relocate `relocation.py`   Where pipes are optional, build another in place of one.
    polish   `polish.py`       Anneal a whole design on the hydraulic solver.

On a large network `relaxation.sketch` gives a quick first design, and on a small one
`exhaustion.py` tries every cheaper one. `tactics.py` says how the steps share the effort.

Relaxing and rounding use the same programme, which `programme.py` states. It sees the network
through `branches.py`, takes extra rows from `tangents.py`, and is solved in `highs.py`. On a
network with tanks, `period/` puts a programme over the whole period in its place.

Words used throughout:

    mix      Each option's share of its decision, for all decisions, in one flat array.
    place    An index into a mix.
    case     One row of a `Solution`: a loading at one time.
    effort   Seconds of work, estimated from counts, so that no clock shapes the result.

A result turns on the last bit of the arithmetic, and on the order of rows and of random draws.
A change to any of those needs a new `Guided.revision`.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

from stawdn import clock
from stawdn.errors import InputError, check_range
from stawdn.network import Problem
from stawdn.search.context import Search
from stawdn.search.defaults import lone_effort

MOVES = ("scatter", "reroute", "round", "refine", "relocate", "polish")
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 3, 100  # of a run without a budget
_AFFORDABLE_LINKS = 12_000  # links times loadings times iterations
_AFFORDABLE_SOLVE = 1.0  # seconds a solve, times iterations


@dataclass(frozen=True, kw_only=True)
class Guided:
    """The guided STA, which sizes pipes with the help of linear and integer programmes.

    It searches among relaxed designs, in which a pipe is a mix of sizes, and rounds and polishes
    the best of them. A true solve checks every design that it returns. Without a time limit a seed
    fixes the result, but only on one kind of processor.

    Args:
        iterations: How many to make. With None, as many as the budget allows; without a budget, a
            number that suits the network's size.
        p1: The probability of restoring the best relaxed design, after each iteration.
        p2: The probability of accepting a relaxed design though it is no better.
        scatter: Whether to escape by giving random sizes to some pipes.
        reroute: Whether to escape by changing which pipe of a loop is the small one.
        round: Whether to round by integer programmes, and not only to the next size up.
        refine: Whether to solve integer programmes for regions of the best whole design.
        relocate: Whether to try building one optional pipe, such as a duplicate, for another.
        polish: Whether to anneal whole designs on the solver.
        exhaust: Whether to try every cheaper design, where those are few enough.

    Raises:
        InputError: If a setting is out of its range, or a switch is neither True nor False.

    Example:
        >>> import stawdn
        >>> stawdn.solve("two_loop", Guided(iterations=1), seed=1).feasible
        True
    """

    revision: ClassVar[int] = 5
    learns_cases: ClassVar[bool] = True

    iterations: int | None = None
    p1: float = 0.1
    p2: float = 0.1
    scatter: bool = True
    reroute: bool = True
    round: bool = True
    refine: bool = True
    relocate: bool = True
    polish: bool = True
    exhaust: bool = True

    def __post_init__(self) -> None:
        check_range("p1", self.p1, 0, 1)
        check_range("p2", self.p2, 0, 1)
        if self.iterations is not None:
            check_range("iterations", self.iterations, 0, 1e12, whole=True)
        for name in (*MOVES, "exhaust"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"algorithm.{name}={value} is not valid: give true or false.")

    def for_problem(
        self, problem: Problem, max_evaluations: int | None, time_limit: float | None
    ) -> "Guided":
        """These settings, with a number of iterations if nothing else would end the run.

        Args:
            problem: The larger it is, the fewer the iterations: from 100 down to 3.
            max_evaluations: The run's budget of candidates, if it has one.
            time_limit: The run's budget in seconds, if it has one.
        """
        if (self.iterations, max_evaluations, time_limit) != (None, None, None):
            return self
        affordable = min(
            _AFFORDABLE_LINKS // (len(problem.links.start) * problem.own_loadings),
            int(_AFFORDABLE_SOLVE / lone_effort(problem)),
        )
        return replace(self, iterations=max(_FEWEST_ITERATIONS, min(_MOST_ITERATIONS, affordable)))

    def run(self, search: Search) -> None:
        """Make the iterations, with settings from `for_problem`. `stawdn.solve` calls this.

        Args:
            search: The run in progress, which counts the work and keeps the best design.

        Raises:
            BudgetSpent: If the search's budget ends before the iterations do.
        """
        with clock.paused():
            from stawdn.search.guided.main_loop import MainLoop

        moves = {name for name in (*MOVES, "exhaust") if getattr(self, name)}
        MainLoop(search, moves).run(self.iterations, self.p1, self.p2)
