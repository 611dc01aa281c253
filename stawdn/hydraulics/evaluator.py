"""The one way in which a search sees hydraulics: designs in, cost and violation out."""

import copy
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from stawdn.hydraulics.headloss import HeadLoss
from stawdn.hydraulics.limits.limit import Limits
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.resilience import network_resilience
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.verdict import UNSOLVED, Excesses, Leeway, Verdict
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Pipework, Problem

CUT_OFF_HEAD = -1e4  # m; lower than any head that means something


class Scores(NamedTuple):
    """A design is feasible where its violation is 0."""

    cost: Floats
    violation: Floats


class Objectives(NamedTuple):
    """With Prasad and Park's network resilience, which means little unless the violation is 0."""

    cost: Floats
    resilience: Floats
    violation: Floats


class Excess(NamedTuple):
    """How far each bound is overstepped, by row of a `Solution`; negative where it holds."""

    low: Floats
    high: Floats
    fast: Floats


class Referee(Protocol):
    def confirm(self, design: Ints, is_late: Callable[[], bool] = ...) -> float: ...


class Evaluator(ABC):
    """Solves the designs of one problem. It holds scratch memory, so each thread needs its own.

    Attributes:
        watch: If set, it is shown designs with their excesses, where the engine has those at hand.
        referee: If set, a design is feasible only once that engine has found it so too.
        loadings: Those that it solves: all, until `attend` says otherwise.
        counts: Of what is worth telling, such as the designs that did not settle.
    """

    engine: str
    width: int  # the designs that it solves for the price of one
    referee: Referee | None = None

    def __init__(self, problem: Problem, headloss: HeadLoss) -> None:
        self.problem, self.headloss = problem, headloss
        self.verdict = Verdict(problem)
        self.loadings = list(range(len(problem.loadings)))
        self.counts: Counter[str] = Counter()
        self.watch: Callable[[Ints, Excesses], None] | None = None

    @property
    def limits(self) -> Limits:
        return self.verdict.limits

    def eased(self, leeway: Leeway) -> Self:
        """This engine, and its scratch memory, under a verdict whose guards have some leeway."""
        other = copy.copy(self)
        other.verdict = Verdict(self.problem, leeway)
        return other

    def attend(self, loadings: list[int]) -> None:
        """Judge designs on these loadings only, in rising order and with the statement's own."""
        self.loadings = loadings

    def by_loading(self, design: Ints) -> Floats:
        """For each loading, a number that is above 0 where the design fails it."""
        solution = self.solve(pipes := self.problem.pipework(design))
        if not solution.balanced:
            failed = getattr(solution, "unbalanced", ()) or self.loadings
            return np.where(np.isin(np.arange(len(self.problem.loadings)), failed), UNSOLVED, 0.0)
        return self.verdict.by_loading(self.verdict.excesses(Solved(self.problem, pipes, solution)))

    def evaluate(self, designs: ArrayLike, rho: float = 1.0) -> Scores:
        """Price and solve a batch of designs, shaped (design, decision).

        The violation sums, over nodes and pipes, the worst excess over a limit raised to `rho`.
        Heads and velocities count in the network's own length unit.
        """
        batch = self.problem.check_designs(designs)
        return Scores(self.costs(batch), self.violations(batch, rho))

    def objectives(self, designs: ArrayLike) -> Objectives:
        """As `evaluate`. Here each feasible design is solved again, and the others get 0."""
        batch = self.problem.check_designs(designs)
        (cost, violation), resilience = self.evaluate(batch), np.zeros(len(batch))
        for at in np.flatnonzero(violation == 0).tolist():
            solution = self.solve(pipes := self.problem.pipework(batch[at]))
            resilience[at] = network_resilience(Solved(self.problem, pipes, solution)) or 0.0
        return Objectives(cost, resilience, violation)

    def costs(self, designs: Ints) -> Floats:
        """Summed in pipe order, as compiled code does, so that a design has one cost."""
        costs = self.problem.option_costs
        return costs[np.arange(len(costs)), designs].cumsum(axis=1)[:, -1]

    @abstractmethod
    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Solution:
        """The hydraulics with the links in any state, each losing `stretch` times its own head."""

    def violations(self, designs: Ints, rho: float) -> Floats:
        """The violation of each of a batch of checked designs."""
        states = map(self.problem.pipework, designs)
        return np.array([self.violation(pipes, self.solve(pipes), rho) for pipes in states])

    def confirm(self, design: Ints, is_late: Callable[[], bool] = lambda: False) -> float:
        """0 if a design is feasible, and else the first part of its violation that is found."""
        return float(self.violations(design[None], 1.0)[0])

    def violation(self, pipes: Pipework, solution: Solution, rho: float = 1.0) -> float:
        if not solution.balanced:
            return UNSOLVED
        return self.verdict.total(self.verdict.excesses(Solved(self.problem, pipes, solution)), rho)

    def excess(self, pipes: Pipework, solution: Solution) -> Excess:
        return Excess(
            self.limits.min_head[solution.loading] - solution.head,
            solution.head - self.limits.max_head[solution.loading],
            self.velocity(pipes, solution) - self.limits.max_velocity[solution.loading],
        )

    def velocity(self, pipes: Pipework, solution: Solution) -> Floats:
        """m/s as EPANET reports it; 0 in closed pipes, pumps and valves."""
        return Solved(self.problem, pipes, solution).velocity
