"""The one way in which a search sees hydraulics: designs in, cost and violation out."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stawdn import clock
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Pipework, Problem
from stawdn.network.units import CFS

UNSOLVED = 1e15  # the violation of a design whose equations did not converge

# A closed pipe is a huge resistance, so a demand that is cut off shows as a head far below this.
CUT_OFF_HEAD = -1e4  # m
_ROUNDING = 1e-9  # m; lets a limit that equals a source's head hold where no water moves


class Scores(NamedTuple):
    """A design is feasible where its violation is 0."""

    cost: Floats
    violation: Floats


class Solution(NamedTuple):
    """Heads (m), flows and demands (m³/s), with a row for each loading and time that is checked."""

    loading: Ints
    time: Ints
    head: Floats
    flow: Floats
    demand: Floats
    balanced: bool


class Limits(NamedTuple):
    """The limits of every loading, as both engines apply them."""

    min_head: Floats
    max_head: Floats
    max_velocity: Floats


class Excess(NamedTuple):
    """How far each limit is overstepped, by row of a `Solution`; negative where it holds."""

    low: Floats
    high: Floats
    fast: Floats


class Evaluator(ABC):
    """Solves the designs of one problem. It holds scratch memory, so each thread needs its own."""

    engine: str
    width: int  # the designs that it solves for the price of one

    def __init__(self, problem: Problem, headloss: HeadLoss) -> None:
        self.problem, self.headloss = problem, headloss
        loadings = problem.loadings
        self.limits = Limits(
            np.array([np.maximum(case.min_head - _ROUNDING, CUT_OFF_HEAD) for case in loadings]),
            np.array([case.max_head + _ROUNDING for case in loadings]),
            np.array([case.max_velocity[problem.links.original] for case in loadings]),
        )

    def evaluate(self, designs: ArrayLike, rho: float = 1.0) -> Scores:
        """Price and solve a batch of designs, shaped (design, decision).

        The violation sums, over nodes and pipes, the worst excess over a limit raised to `rho`.
        Heads and velocities count in the network's own length unit.
        """
        batch = self.problem.check_designs(designs)
        return Scores(self.costs(batch), self.violations(batch, rho))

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

    def violation(self, pipes: Pipework, solution: Solution, rho: float = 1.0) -> float:
        if not solution.balanced:
            return UNSOLVED
        low, high, fast = self.excess(pipes, solution)
        worst = np.append(np.maximum(low, high).max(axis=0), fast.max(axis=0)).clip(min=0)
        total = float(((worst / self.problem.network.units.length.si) ** rho).sum())
        return total if total < UNSOLVED else UNSOLVED

    def excess(self, pipes: Pipework, solution: Solution) -> Excess:
        return Excess(
            self.limits.min_head[solution.loading] - solution.head,
            solution.head - self.limits.max_head[solution.loading],
            self.velocity(pipes, solution) - self.limits.max_velocity[solution.loading],
        )

    def velocity(self, pipes: Pipework, solution: Solution) -> Floats:
        """m/s as EPANET reports it; 0 in closed pipes, pumps and valves."""
        network = self.problem.network
        flowing = network.is_pipe[self.problem.links.original]
        flowing = flowing & (pipes.is_open | network.is_switched[self.problem.links.original])
        area = np.pi / 4 * np.where(flowing, pipes.diameter, np.inf) ** 2
        return np.abs(solution.flow) * CFS / network.units.epanet_cfs / area


def make_evaluator(problem: Problem, headloss: str | HeadLoss = "epanet") -> Evaluator:
    """The compiled loop solver for a gravity network, and EPANET for any other."""
    formula = HeadLoss.named(headloss)
    formula.check(problem)
    if problem.network.epanet_features:
        from stawdn.hydraulics.epanet_engine import EpanetEvaluator

        return EpanetEvaluator(problem)
    with clock.paused():
        from stawdn.hydraulics.compiled_engine import CompiledEvaluator

    return CompiledEvaluator(problem, formula)
