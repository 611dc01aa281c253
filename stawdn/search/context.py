"""What an algorithm is handed: the problem, random numbers, and the only count of its work."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from stawdn import clock
from stawdn.errors import InputError
from stawdn.hydraulics import Evaluator, Objectives, Scores
from stawdn.network import Floats, Ints
from stawdn.search.archive import Archive
from stawdn.search.defaults import default_pc
from stawdn.search.supervision.active_cases import ActiveCases
from stawdn.search.supervision.epanet_check import EpanetCheck

_SLICE_SECONDS = 0.1  # a long batch is solved in slices, so that limits and Ctrl-C act at once
_TRACE_POINTS = 100
_REMEMBERED = 30
_STRICTER = 10.0  # times the STA's pc, under which the lowest penalised cost is often infeasible


class Algorithm(Protocol):
    """A search method: anything with a `run` method. See docs/how-to/add-an-algorithm.md."""

    def run(self, search: "Search") -> None:
        """Look for the cheapest design, by giving candidates to `search.evaluate`."""


class BudgetSpent(Exception):
    """Ends a run at its limit. An algorithm lets it pass."""


class State(NamedTuple):
    """A design with its cost, and its violation, which is 0 if it is feasible."""

    design: Ints
    cost: float
    violation: float

    def objective(self, pc: float) -> float:
        """Its penalised cost, under the penalty coefficient `pc`."""
        return self.cost + pc * self.violation


def state_of(evaluator: "Evaluator | Search", design: Ints) -> State:
    """One design with its cost and violation. The solve is counted only if a search makes it."""
    (cost,), (violation,) = evaluator.evaluate(design)
    return State(design, float(cost), float(violation))


class Improvement(NamedTuple):
    """A new cheapest feasible design, and the work done by then."""

    evaluations: int
    solves: int
    programmes: int
    seconds: float
    cost: float


class _Stage(NamedTuple):
    """The conditions of `Search.stage` that are in force."""

    cases: ActiveCases | None = None
    until: Callable[[], bool] | None = None
    interrupt: Callable[[], None] | None = None


class Search:
    """One run in progress, as an algorithm is given it. It counts the work, and keeps the best.

    Args:
        evaluator: From `make_evaluator`.
        seed: The seed of `rng`.
        max_evaluations: The most candidates to consider; None for no limit.
        time_limit: The most seconds to search for; None for no limit.

    Attributes:
        problem: What is searched; `problem.option_counts` has each decision's number of options.
        evaluator: What solves designs now. Another takes its place when a case becomes active.
        rng: The run's seeded generator. An algorithm should use no other.
        evaluations: The candidates considered so far.
        solves: The hydraulic solves really made for them.
        programmes: The linear and integer programmes solved.
        best: The cheapest feasible design so far, or else the least infeasible; None at first.
        improvements: Each new cheapest feasible design's cost, with the work done by then.
        earlier: The latest of the feasible designs that have been `best`.
        incumbent: A penalty method's own state and its penalised cost, from `trace`.
        successes: How often each of the algorithm's moves improved on its parent.
        share_done: How far an algorithm with a length of its own has come, for the time left.
        front: The archive, once `objectives` has been called.
        fallback: A plain design that the run was given for want of its own, and its name in words.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int,
        max_evaluations: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.evaluator, self.problem, self._stage = evaluator, evaluator.problem, _Stage()
        self.rng = np.random.default_rng(seed)
        self.max_evaluations, self.time_limit = max_evaluations, time_limit
        self.evaluations = self.solves = self.programmes = 0
        self.best: State | None = None
        self.incumbent: tuple[State, float] | None = None
        self.improvements: list[Improvement] = []
        self.successes: Counter[str] = Counter()
        self.share_done = 0.0
        self.front: Archive | None = None
        self.fallback: tuple[Ints, str] | None = None
        self.earlier: deque[Ints] = deque(maxlen=_REMEMBERED)
        self._trace: list[tuple[int, float]] = []
        self._latest: tuple[int, float] | None = None
        self._traced, self._stride = 0, 1
        # A first design is checked even after the time is up.
        self._epanet = EpanetCheck(lambda: self.seconds_left <= 0 < len(self.improvements))
        self._slice, self._scored_on = evaluator.width, evaluator
        self._start = clock.now()

    @property
    def rechecks(self) -> bool:
        """Whether `offer` checks an improvement further than `evaluator` did, and may refuse it."""
        return self._stage.cases is not None or self.evaluator.epanet is not None

    @property
    def seconds(self) -> float:
        """The time since the run began, without any spent on compiling."""
        return clock.now() - self._start

    @property
    def evaluations_left(self) -> int:
        """How many more candidates the budget allows; huge where it has no such limit."""
        return (self.max_evaluations or 2**62) - self.evaluations

    @property
    def seconds_left(self) -> float:
        """The time that the budget still allows; infinite where it has no such limit."""
        return (self.time_limit or np.inf) - self.seconds

    @property
    def spent(self) -> float:
        """The share of the budget that is used, from 0 to 1; 0 where there is none."""
        return max(
            self.evaluations / (self.max_evaluations or np.inf),
            self.seconds / (self.time_limit or np.inf),
        )

    @property
    def cheapest(self) -> float:
        """The cost of the cheapest feasible design so far; infinite before the first."""
        return self.improvements[-1].cost if self.improvements else np.inf

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """A (low, high) pair for each decision, in which every option has an equal part."""
        return [(-0.5, count - 0.5) for count in self.problem.option_counts.tolist()]

    @cached_property
    def pc(self) -> float:
        """The penalty of `objective`: a metre of violation costs a fifth of an average design."""
        return _STRICTER * default_pc(self.problem)

    def cases_have_changed(self) -> bool:
        """Whether a fire or an outage has become active since this was last asked.

        Earlier violations may then be too low. Only an algorithm that `learns_cases` need ask.
        """
        before, self._scored_on = self._scored_on, self.evaluator
        return before.loadings != self.evaluator.loadings

    def check(self) -> None:
        """Raise `BudgetSpent` at a limit. Every run gets to evaluate one design."""
        _, until, interrupt = self._stage
        if self.best is not None and (
            self.evaluations_left <= 0 or self.seconds_left <= 0 or (until and until())
        ):
            raise BudgetSpent
        if interrupt:
            interrupt()

    @contextmanager
    def stage(
        self,
        evaluator: Evaluator | None = None,
        *,
        cases: ActiveCases | None = None,
        until: Callable[[], bool] | None = None,
        interrupt: Callable[[], None] | None = None,
    ) -> Iterator[None]:
        """Search under other conditions until the block ends. Those not given stay as they are.

        Args:
            evaluator: In place of the present one, with the same verdict.
            cases: Solve only these for each candidate, and all only for an improvement.
            until: `check` raises `BudgetSpent` once this is true.
            interrupt: `check` calls it, and it may raise.
        """
        outer, before = self._stage, self.evaluator
        self._stage = _Stage(
            cases or outer.cases, until or outer.until, interrupt or outer.interrupt
        )
        self.evaluator = self._scored_on = cases.evaluator if cases else evaluator or before
        try:
            yield
        finally:
            self._stage = outer
            if evaluator or cases:
                self.evaluator = before

    def restart(self, evaluator: Evaluator, designs: Sequence[Ints]) -> None:
        """Forget what was found, and go on from some designs under another verdict or engine.

        The work done stays counted.
        """
        self.evaluator, self.problem = evaluator, evaluator.problem
        self.best = self.front = None
        self.improvements.clear()
        for design in designs:
            self.offer(state_of(evaluator, design), self.evaluations, self.solves)

    def replace_best(self, state: State) -> None:
        """Make a design the best without counting an improvement, as when it only breaks a tie."""
        self.best = state
        if state.violation == 0:
            self.earlier.appendleft(state.design)

    def random_designs(self, count: int) -> Ints:
        """`count` designs, shaped (design, decision), with every option equally likely."""
        counts = self.problem.option_counts
        return self.rng.integers(counts, size=(count, len(counts)))

    def evaluate(self, designs: np.typing.ArrayLike, rho: float = 1.0) -> Scores:
        """Price and solve a batch of designs, count them, and keep the best seen.

        Args:
            designs: Option indices, shaped (design, decision), or one design.
            rho: The power to which each excess over a limit is raised.

        Returns:
            Each design's cost, and its violation in the network's own length unit.

        Raises:
            BudgetSpent: If a limit is reached before the last of them. Let it pass.
            InputError: If the designs have another shape, or an option is out of range.
        """
        return Scores(*self._in_slices(designs, lambda part: self.evaluator.evaluate(part, rho), 2))

    def objective(self, x: np.typing.ArrayLike, pc_scale: float = 1.0) -> Any:
        """The penalised cost of a real vector, for optimisers that know nothing of pipes.

        Each number is rounded to the nearest option of its decision, and the design is counted and
        kept as by `evaluate`. The value is cost + pc_scale · `pc` · violation.

        Args:
            x: One number for each decision, or a matrix with a row for each design.
            pc_scale: A factor on the penalty.

        Returns:
            A float for a vector, and an array for a matrix.

        Raises:
            BudgetSpent: At the run's limit. Let it pass.
            InputError: If `x` has another shape, or holds NaN.
        """
        points, largest = np.asarray(x, dtype=float), self.problem.largest_design
        if points.ndim not in (1, 2) or points.shape[-1] != len(largest):
            raise InputError(
                f"search.objective takes {len(largest)} numbers, or a row of them for each design, "
                f"but got the shape {points.shape}. If designs are its columns, give x.T."
            )
        if np.isnan(points).any():
            raise InputError("search.objective got NaN. Give numbers within search.bounds.")
        cost, violation = self.evaluate(
            np.minimum(np.maximum(np.rint(points), 0), largest).astype(np.int64)
        )
        penalised = cost + pc_scale * self.pc * violation
        return penalised if points.ndim == 2 else float(penalised[0])

    def objectives(self, designs: np.typing.ArrayLike) -> Objectives:
        """As `evaluate`, with each design's network resilience. The run then returns a `front`."""
        front = self.front = Archive(self.problem) if self.front is None else self.front
        batch, solved = self.problem.check_designs(designs), []

        def solve(part: Ints) -> Objectives:
            solved.append(self.evaluator.objectives(part))
            return solved[-1]

        try:
            return Objectives(*self._in_slices(batch, solve, 3))
        finally:  # all at once, since the clock sizes the slices and must not shape the front
            if solved:
                cost, resilience, violation = np.concatenate(solved, axis=1)
                index = np.where(violation == 0, resilience, -np.inf)
                front.add(batch[: len(cost)], cost, index, self.evaluations)

    def _in_slices(
        self, designs: np.typing.ArrayLike, solve: Callable[[Ints], Sequence[Floats]], rows: int
    ) -> Floats:
        """Solve a batch in parts, with a look at the budget before each.

        `solve` gives `rows` arrays, with the cost first and the violation last.
        """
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
            self._offer_in_order(part, cost=own[0], violation=own[-1])
            done += len(part)
        return found

    def count_solve(self) -> None:
        """Count a solve that is about to be made on `evaluator` itself, as of a relaxed design."""
        self.check()
        self.evaluations += 1
        self.solves += 1

    def _offer_in_order(self, designs: Ints, cost: Floats, violation: Floats) -> None:
        """Offer each design that beats those before it, so that slicing leaves no trace."""
        contenders = np.flatnonzero((violation == 0) & (cost < self.cheapest)).tolist()
        if not contenders and not self.improvements:
            contenders = [int(np.lexsort((cost, violation))[0])]
        for index in contenders:
            self.offer(
                State(designs[index], float(cost[index]), float(violation[index])),
                evaluations=self.evaluations + index + 1,
                solves=self.solves + index + 1,
            )
        self.evaluations += len(designs)
        self.solves += len(designs)

    def offer(self, state: State, evaluations: int, solves: int) -> None:
        """Consider for `best` a design that was solved when the counts stood as given."""
        if self._beats(state) and self._beats(state := self._rechecked(state)):
            self.replace_best(state._replace(design=state.design.copy()))
            if state.violation == 0:
                self.improvements.append(
                    Improvement(evaluations, solves, self.programmes, self.seconds, state.cost)
                )

    def _beats(self, state: State) -> bool:
        """Whether a design is less infeasible than `best`, or as feasible and cheaper."""
        best = self.best
        return best is None or (state.violation, state.cost) < (best.violation, best.cost)

    def _rechecked(self, state: State) -> State:
        """A design that seems feasible, with its violation in every case and then in EPANET."""
        if state.violation > 0:
            return state
        design, violation = state.design, 0.0
        if cases := self._stage.cases:
            violation, self.evaluator = cases.violation(design), cases.evaluator
        violation = violation or self._epanet.violation(self.evaluator, design)
        return state._replace(violation=violation)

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
