"""What a kind of limit states: its excess, its wording, and its part in a linear programme."""

from collections.abc import Iterator
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.solution import Solution
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Loading, Problem
from stawdn.network.units import Unit

ROUNDING = 1e-9  # m; lets a limit that equals a source's head hold where no water moves


class Role(Enum):
    STATED = auto()  # a design that fails it is not feasible
    GUARD = auto()  # sizing enforces it where it can, and a design that fails it gets a warning
    CAVEAT = auto()  # only ever a warning


class Limits(NamedTuple):
    """By loading, the bounds that the compiled solver and the linear programmes apply."""

    min_head: Floats
    max_head: Floats
    max_velocity: Floats


class Worst(NamedTuple):
    """By loading and place: how far a limit is overstepped at most, and when; <= 0 if it holds."""

    excess: Floats
    time: Ints


class Row(NamedTuple):
    """Σ weights · (change of flow) >= least, with weights by case and link; in metres."""

    weights: Floats
    least: float


class Limit:
    """One kind of limit on one problem. An excess is in metres, or in a number that weighs alike.

    Attributes:
        on_links: Whether its places are the problem's links, and not its nodes.
        is_timeless: Whether it holds or fails alike in every loading and at every time.
        wording: Of one failure, from `id` and `amount`.
        advice: For a warning: the key that deals with it.
        slack: Of a guard that cannot be met: the harm, beyond the least found, that is not worth
            money to avoid.
        leeway: By loading and place, the excess that a search may leave.
    """

    name: ClassVar[str]
    role: ClassVar[Role] = Role.STATED
    on_links: ClassVar[bool] = False
    is_timeless: ClassVar[bool] = False
    wording: ClassVar[str]
    advice: ClassVar[str] = ""
    slack: ClassVar[float] = 0.0

    def __init__(self, problem: Problem, leeway: Floats | float = 0.0) -> None:
        self.problem, self.network, self.leeway = problem, problem.network, leeway

    def in_force(self) -> bool:
        raise NotImplementedError

    def excess(self, solved: Solved) -> Floats:
        """By row of the solution and place."""
        raise NotImplementedError

    def worst(self, solved: Solved) -> Worst:
        return self._at_most(self.excess(solved), solved.solution.loading, solved.solution.time)

    def amount(self, excess: float, loading: int) -> tuple[float, str]:
        """An excess as the user reads it, with its unit."""
        return excess / self.unit.si, self.unit.name

    @property
    def unit(self) -> Unit:
        return self.network.units.pressure

    def ease(self, solved: Solved) -> Floats:
        """The leeway with which a guard lets this design pass, and others that are as good."""
        harm = self.worst(solved).excess
        return np.where(harm > 0, harm + self.slack, 0.0)

    def tighten(self, limits: Limits) -> None:
        """Narrow the bounds on heads and velocities, if that is what this limit amounts to."""

    def by_state(self, solution: Solution) -> Floats | None:
        """If the excess turns on a link's own option: by row of `Links.states`, at these heads."""
        return None

    def mend(self, solved: Solved, design: Ints) -> Ints:
        """A design near this one that oversteps less, if the limit knows of one."""
        return design

    def cases(self, solution: Solution) -> list[int]:
        """The rows of a solution that a programme needs for this limit's `rows`."""
        return []

    def rows(self, solution: Solution, cases: Ints) -> Iterator[Row]:
        """What it asks of a programme on those rows of a solution, beyond its bounds."""
        return iter(())

    def _at_most(self, excess: Floats, loading: Ints, time: Ints) -> Worst:
        """The rows of each loading follow one another. One that has none oversteps nothing."""
        starts = np.searchsorted(loading, np.arange(len(self.problem.loadings) + 1))
        spans, places = pairwise(starts.tolist()), np.arange(excess.shape[1])
        rows = np.array([a + excess[a:b].argmax(axis=0) if b > a else 0 * places for a, b in spans])
        return Worst(np.where(np.diff(starts)[:, None], excess[rows, places], -np.inf), time[rows])


class PipeLimit(Limit):
    """A limit on the pipes alone, whatever flows in them."""

    on_links = is_timeless = True

    def of_pipes(self, solved: Solved) -> Floats:
        """The excess of each link."""
        raise NotImplementedError

    def worst(self, solved: Solved) -> Worst:
        shape = len(self.problem.loadings), len(self.problem.links.start)
        excess = np.full(shape, -np.inf)
        excess[0] = self.of_pipes(solved)
        return Worst(excess, np.zeros(shape, dtype=np.int64))


class HeadLimit(Limit):
    """A least head, by loading and node; -inf where there is none."""

    @cached_property
    def least(self) -> Floats:
        return np.array([self.least_in(loading) for loading in self.problem.loadings])

    def least_in(self, loading: Loading) -> Floats:
        raise NotImplementedError

    def in_force(self) -> bool:
        return bool(np.isfinite(self.least).any())

    def excess(self, solved: Solved) -> Floats:
        short = (self.least - ROUNDING)[solved.solution.loading] - solved.solution.head
        return np.where(solved.unreached, -np.inf, short)  # no water, no pressure

    def tighten(self, limits: Limits) -> None:
        np.maximum(limits.min_head, self.least - self.leeway - ROUNDING, out=limits.min_head)
