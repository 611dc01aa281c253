"""The one way in which a search sees hydraulics: designs in, cost and violation out."""

import copy
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from stawdn.hydraulics.headloss import HeadLoss
from stawdn.hydraulics.kernel import UNSOLVED
from stawdn.hydraulics.limits.limit import Bounds
from stawdn.hydraulics.resilience import network_resilience
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.verdict import Excesses, Leeway, Verdict
from stawdn.network import Floats, Ints, Pipework, Problem


class Scores(NamedTuple):
    """The cost and the violation of each design. A design is feasible where its violation is 0."""

    cost: Floats
    violation: Floats


class Outcomes(NamedTuple):
    """What solving each design shows: the present value of its pumping, and its violation."""

    energy: Floats
    violation: Floats


class Objectives(NamedTuple):
    """`Scores` with Prasad and Park's network resilience, which means little unless feasible."""

    cost: Floats
    resilience: Floats
    violation: Floats


class Observer(Protocol):
    """Something that wants to know which limits the evaluated designs fail, and by how much."""

    def see(self, design: Ints, excesses: Excesses) -> None:
        """Take note of one design."""

    def choose(self, violation: Floats) -> int | None:
        """Which design of a batch, if any, is worth solving again in order to `see` it."""


class Evaluator(ABC):
    """Prices and solves the designs of one problem. `make_evaluator` gives the right engine's.

    An evaluator does not change once it is made: `eased`, `with_loadings` and `with_observer`
    return new ones. They share its scratch memory, so each thread needs one of its own.

    Attributes:
        engine: "compiled" or "epanet".
        width: How many designs it solves for the price of one.
        loadings: Those on which it judges designs, as places in `problem.loadings`.
        epanet: If it only imitates EPANET's devices: EPANET, on the same loadings and guards.
        observer: It is shown designs by the engines that solve tanks and valves.
        counts: A tally, shared with its copies, of the solves that were "unsettled".
    """

    engine: str
    width: int
    epanet: "Evaluator | None" = None
    observer: Observer | None = None

    def __init__(self, problem: Problem, headloss: HeadLoss) -> None:
        self.problem, self.headloss = problem, headloss
        self.verdict = Verdict(problem)
        self.loadings = list(range(len(problem.loadings)))
        self.counts: Counter[str] = Counter()

    def eased(self, leeway: Leeway) -> Self:
        """An evaluator whose guards allow some leeway."""
        return self._changed(verdict=Verdict(self.problem, leeway))

    def with_loadings(self, loadings: Sequence[int]) -> Self:
        """An evaluator on some loadings, in rising order and with all the statement's own."""
        return self._changed(loadings=list(loadings))

    def with_observer(self, observer: Observer | None) -> Self:
        """An evaluator that shows its designs to an observer."""
        return self._changed(observer=observer)

    def _changed(self, **attributes: Any) -> Self:
        """A copy with other values for some attributes."""
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    @property
    def limits(self) -> Bounds:
        """What the verdict asks of heads and velocities."""
        return self.verdict.limits

    def evaluate(self, designs: np.typing.ArrayLike, rho: float = 1.0) -> Scores:
        """Price and solve a batch of designs.

        Args:
            designs: Option indices, shaped (design, decision), or one design.
            rho: The power to which each excess over a limit is raised.

        Returns:
            Each design's cost, with its energy if the problem prices that. Then its violation: the
            sum, over nodes and pipes, of the worst excess there. Heads and velocities count in the
            network's own length unit.

        Raises:
            InputError: If the designs have another shape, or an option is out of range.
        """
        batch = self.problem.check_designs(designs)
        energy, violation = self.outcomes(batch, rho)
        return Scores(self.costs(batch) + energy, violation)

    def objectives(self, designs: np.typing.ArrayLike) -> Objectives:
        """As `evaluate`, with the network resilience of each feasible design."""
        batch = self.problem.check_designs(designs)
        (cost, violation), resilience = self.evaluate(batch), np.zeros(len(batch))
        for at in np.flatnonzero(violation == 0).tolist():
            resilience[at] = network_resilience(self.solve(self.problem.pipework(batch[at]))) or 0.0
        return Objectives(cost, resilience, violation)

    def costs(self, designs: Ints) -> Floats:
        """The cost of the pipes of each of a batch of valid designs, which takes no solve.

        Energy only adds to it. It is summed in the order that kernels use.
        """
        costs = self.problem.option_costs
        return costs[np.arange(len(costs)), designs].cumsum(axis=1)[:, -1]

    def outcomes(self, designs: Ints, rho: float, enough: Floats | None = None) -> Outcomes:
        """Solve a batch of valid designs. An engine that has pumps gives their energy too.

        Args:
            enough: By design, a violation beyond which the caller need not know more. An engine
                may then end its period early, and give the violation so far with an energy of NaN.
        """
        return Outcomes(np.zeros(len(designs)), self.violations(designs, rho))

    @abstractmethod
    def violations(self, designs: Ints, rho: float) -> Floats:
        """The violation of each of a batch of valid designs."""

    @abstractmethod
    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Solution:
        """The heads and flows with the links in any state.

        Args:
            pipes: Such as `problem.pipework(design)`.
            stretch: By link, a factor on the head that it loses.
        """

    def by_loading(self, design: Ints) -> Floats:
        """For each of the problem's loadings, a number that is above 0 if the design fails it."""
        solution = self.solve(self.problem.pipework(design))
        if solution.balanced:
            return self.verdict.by_loading(self.verdict.excesses(solution))
        failed = solution.unbalanced or self.loadings
        return np.where(np.isin(np.arange(len(self.problem.loadings)), failed), UNSOLVED, 0.0)

    def confirm(self, design: Ints, is_late: Callable[[], bool] = lambda: False) -> float:
        """0 if a design is feasible, and else as much of its violation as shows that it is not.

        Args:
            is_late: Lets a slow engine give up, and count the design as unsolved.
        """
        return float(self.violations(design[None], 1.0)[0])
