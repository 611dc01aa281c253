"""What an algorithm is handed: the problem, random numbers, and the only count of its work."""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from stawdn import clock
from stawdn.hydraulics.evaluator import Evaluator, Objectives, Scores
from stawdn.network.model import Floats, Ints
from stawdn.search.archive import Archive

_SLICE_SECONDS = 0.1  # a long batch is solved in slices, so that limits and Ctrl-C act at once
_TRACE_POINTS = 100
_REMEMBERED = 30


class Algorithm(Protocol):
    """Anything with a `run` method; see docs/algorithms.md for the optional parts."""

    def run(self, search: "Search") -> None: ...


class BudgetSpent(Exception):
    """Ends a run at its limit. An algorithm lets it pass."""


class State(NamedTuple):
    design: Ints
    cost: float
    violation: float

    def objective(self, pc: float) -> float:
        return self.cost + pc * self.violation


class Improvement(NamedTuple):
    """A new cheapest feasible design, and the work done by then."""

    evaluations: int
    solves: int
    programmes: int
    seconds: float
    cost: float


class Search:
    """One run in progress.

    Attributes:
        rng: The run's seeded generator.
        best: The cheapest feasible design so far, or else the least infeasible.
        incumbent: A penalty method's own state and its penalised cost, from `trace`.
        successes: How often each of the algorithm's moves improved on its parent.
        interrupt: If set, it is called at each look at the budget, and may raise.
        gives_up: If set, it can end the run before the budget does.
        share_done: How far an algorithm with a length of its own has come, for the time left.
        front: The archive, once `objectives` has been called.
        earlier: The latest of the feasible designs that have been `best`.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int,
        max_evaluations: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        self.rng = np.random.default_rng(seed)
        self.max_evaluations, self.time_limit = max_evaluations, time_limit
        self.evaluations = self.solves = self.programmes = 0
        self.best: State | None = None
        self.incumbent: tuple[State, float] | None = None
        self.improvements: list[Improvement] = []
        self.successes: Counter[str] = Counter()
        self.interrupt: Callable[[], None] | None = None
        self.gives_up: Callable[[], bool] | None = None
        self.share_done = 0.0
        self.front: Archive | None = None
        self.earlier: deque[Ints] = deque(maxlen=_REMEMBERED)
        self._trace: list[tuple[int, float]] = []
        self._latest: tuple[int, float] | None = None
        self._traced, self._stride = 0, 1
        self._heard: tuple[object, bytes, float] = None, b"", 0.0
        self._slice = evaluator.width
        self._start = clock.now()

    @property
    def seconds(self) -> float:
        return clock.now() - self._start

    @property
    def evaluations_left(self) -> int:
        return (self.max_evaluations or 2**62) - self.evaluations

    @property
    def seconds_left(self) -> float:
        return (self.time_limit or math.inf) - self.seconds

    @property
    def spent(self) -> float:
        """The share of the budget; 0 where there is none."""
        evaluations = self.evaluations / (self.max_evaluations or math.inf)
        return max(evaluations, self.seconds / (self.time_limit or math.inf))

    @property
    def cheapest(self) -> float:
        """The cost of the cheapest feasible design so far; infinite before the first."""
        return self.improvements[-1].cost if self.improvements else math.inf

    def check(self) -> None:
        """Raise `BudgetSpent` at a limit. Every run gets to evaluate one design."""
        if self.best is not None and (
            self.evaluations_left <= 0
            or self.seconds_left <= 0
            or (self.gives_up and self.gives_up())
        ):
            raise BudgetSpent
        if self.interrupt:
            self.interrupt()

    def random_designs(self, count: int) -> Ints:
        counts = self.problem.option_counts
        return self.rng.integers(counts, size=(count, len(counts)))

    def evaluate(self, designs: ArrayLike, rho: float = 1.0) -> Scores:
        """Price and solve designs shaped (design, decision), and keep the best seen.

        Raises `BudgetSpent` if a limit is reached before the last of them.
        """
        return Scores(*self._in_slices(designs, lambda part: self.evaluator.evaluate(part, rho), 2))

    def objectives(self, designs: ArrayLike) -> Objectives:
        """As `evaluate`, with each design's network resilience. The run then returns a `front`."""
        front = self.front = Archive(self.problem) if self.front is None else self.front

        def solve(part: Ints) -> Objectives:
            found = self.evaluator.objectives(part)
            index = np.where(found.violation == 0, found.resilience, -np.inf)
            front.add(part, found.cost, index, self.evaluations + len(part))
            return found

        return Objectives(*self._in_slices(designs, solve, 3))

    def _in_slices(
        self, designs: ArrayLike, solve: Callable[[Ints], Sequence[Floats]], rows: int
    ) -> Floats:
        """`solve` gives the cost first and the violation last."""
        batch = self.problem.check_designs(designs)
        found, done = np.empty((rows, len(batch))), 0
        while done < len(batch):
            self.check()
            part, started = (
                batch[done : done + min(self._slice, self.evaluations_left)],
                clock.now(),
            )
            found[:, done : done + len(part)] = own = solve(part)
            if len(part) == self._slice and clock.now() - started < _SLICE_SECONDS / 2:
                self._slice *= 2
            self._offer_in_order(part, Scores(own[0], own[-1]))
            done += len(part)
        return found

    def count_solve(self) -> None:
        """Call before a solve that is made on `evaluator` directly, such as of a relaxed design."""
        self.check()
        self.evaluations += 1
        self.solves += 1

    def _offer_in_order(self, designs: Ints, scores: Scores) -> None:
        """Offer each design that beats those before it, so that slicing leaves no trace."""
        cost, violation = scores
        contenders = np.flatnonzero((violation == 0) & (cost < self.cheapest)).tolist()
        if not contenders and not self.improvements:
            contenders = [int(np.lexsort((cost, violation))[0])]
        for index in contenders:
            state = State(designs[index], float(cost[index]), float(violation[index]))
            self.offer(state, self.evaluations + index + 1, self.solves + index + 1)
        self.evaluations += len(designs)
        self.solves += len(designs)

    def offer(self, state: State, evaluations: int, solves: int) -> None:
        """Consider for `best` a design that was solved when the counts stood as given."""
        if self._beats(state) and self._beats(state := self._refereed(state)):
            self.best = state._replace(design=state.design.copy())
            if state.violation == 0:
                self.earlier.appendleft(self.best.design)
                work = (evaluations, solves, self.programmes, self.seconds)
                self.improvements.append(Improvement(*work, state.cost))

    def _beats(self, state: State) -> bool:
        best = self.best
        return best is None or (state.violation, state.cost) < (best.violation, best.cost)

    def _refereed(self, state: State) -> State:
        """With the referee's word, if there is one. A first design is heard even after time."""
        referee, key = self.evaluator.referee, state.design.tobytes()
        if referee is None or state.violation > 0:
            return state
        if self._heard[:2] != (referee, key):
            found = referee.confirm(
                state.design, lambda: self.seconds_left <= 0 < len(self.improvements)
            )
            self._heard = referee, key, found
        if violation := self._heard[2]:
            return State(state.design, self.problem.cost(state.design), violation)
        return state

    def trace(self, state: State, pc: float) -> None:
        """Record the algorithm's incumbent, once an iteration, for the convergence curve."""
        self.incumbent = (state, state.objective(pc))
        self.trace_many(1, lambda _: (self.evaluations, state.objective(pc)))

    def trace_many(self, count: int, point: Callable[[int], tuple[int, float]]) -> None:
        """Record `count` iterations; `point(i)` gives the evaluations and objective after one."""
        while self._traced + count > _TRACE_POINTS * self._stride:
            self._trace, self._stride = self._trace[::2], 2 * self._stride
        self._trace += map(point, range(-self._traced % self._stride, count, self._stride))
        self._traced += count
        self._latest = point(count - 1)

    def history(self) -> list[tuple[int, float]]:
        """The incumbent's objective against evaluations, thinned evenly to about 100 points."""
        return list(dict([*self._trace, *filter(None, [self._latest])]).items())
