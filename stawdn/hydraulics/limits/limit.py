"""What a kind of limit states: its excess as arrays and compiled, and its wording.

It may also say what it asks of a linear programme, and when no design can meet it.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import Check, Placing, matrix
from stawdn.hydraulics.solution import Solution
from stawdn.network import Bools, Floats, Ints, Loading, Problem, Unit

ROUNDING = 1e-9  # m; lets a limit that equals a source's head hold where no water moves
CARRYING = 1e-6  # m³/s; a pipe with less carries no demand
SURELY = 1.02  # times a limit, beyond which it fails under any head-loss formula


class Role(Enum):
    """What it means for a design to fail a limit."""

    STATED = auto()  # it is not feasible
    GUARD = auto()  # sizing enforces the limit where it can, and else the design gets a warning
    CAVEAT = auto()  # only ever a warning


class Bounds(NamedTuple):
    """The limits on heads (m) and velocities (m/s) as a linear programme takes them.

    Each is by loading and node or link, and infinite where there is none.
    """

    min_head: Floats
    max_head: Floats
    max_velocity: Floats


class Worst(NamedTuple):
    """By loading and place: how far a limit is overstepped at most, and when; <= 0 if it holds."""

    excess: Floats
    time: Ints


class ProgrammeRow(NamedTuple):
    """Σ weights · (change of flow) >= least, with weights by case and link; in metres."""

    weights: Floats
    least: float


class LevelRow(NamedTuple):
    """The rise of a tank's level at a step >= least, in metres."""

    step: int  # a row of `Solution.whole_period`
    tank: int  # of `Network.tanks`
    least: float


class Givens(NamedTuple):
    """What is known of a problem's hydraulics before any design is chosen.

    Attributes:
        highest_head: By loading, in m; infinite where a pump or an inflow could give more.
        flow: By loading of the statement's own and link, the greatest flow (m³/s) in a pipe that
            lies in no loop; 0 in other links.
    """

    highest_head: Floats
    flow: Floats


class Limit:
    """One kind of limit on one problem.

    A kind gives `bound_in` (or `places`), `excess` (or `worst`) and `wording`, and `compiled`
    unless it is a caveat. The other methods are optional. An excess is above 0 where the limit
    fails. It is in metres, or in a number that weighs alike.

    Attributes:
        name: As in `Violation.limit`.
        on_links: Whether its places are the problem's links, and not its nodes.
        is_timeless: Whether it holds or fails alike in every loading and at every time.
        wording: Of one failure, from `id` and `amount`.
        measured_in: The unit of that amount, or the name of one of the file's `Units`.
        advice: For a warning: the key that deals with it.
        guards_energy: Whether a design that fails it pumps less, so that it cannot be turned off
            where energy is priced.
        lists_amounts: Whether a warning gives the amount at each place, and not only at the worst.
        slack: Of a guard that cannot be met: the excess, beyond the least found, that is not worth
            money to avoid.
        solvers: The compiled solvers whose networks can have this limit.
        leeway: By loading and place, the excess that a search may leave.
    """

    name: ClassVar[str]
    role: ClassVar[Role] = Role.STATED
    on_links: ClassVar[bool] = False
    is_timeless: ClassVar[bool] = False
    wording: ClassVar[str]
    measured_in: ClassVar[str | Unit] = "pressure"
    advice: ClassVar[str] = ""
    guards_energy: ClassVar[bool] = False
    lists_amounts: ClassVar[bool] = False
    slack: ClassVar[float] = 0.0
    solvers: ClassVar[tuple[str, ...]] = ("gravity", "pumped")

    def __init__(self, problem: Problem, leeway: Floats | float = 0.0) -> None:
        self.problem, self.network, self.leeway = problem, problem.network, leeway

    @cached_property
    def places(self) -> Ints:
        """The nodes or links at which it applies in some loading."""
        return np.flatnonzero(np.isfinite(self.bound).any(axis=0))

    @cached_property
    def bound(self) -> Floats:
        """`bound_in`, by loading and place."""
        return np.array([self.bound_in(loading) for loading in self.problem.loadings])

    def bound_in(self, loading: Loading) -> Floats:
        """The least or greatest value at each node or link, in SI; infinite where there is none."""
        raise NotImplementedError

    def in_force(self) -> bool:
        """Whether any design of the problem could fail it."""
        return len(self.places) > 0

    def excess(self, solved: Solution) -> Floats:
        """The excess by row of a solution, and by node or link."""
        raise NotImplementedError

    def worst(self, solved: Solution) -> Worst:
        """The greatest `excess` in each loading. One that has no rows oversteps nothing."""
        excess = self.excess(solved)
        starts = np.searchsorted(solved.loading, np.arange(len(self.problem.loadings) + 1))
        spans, places = pairwise(starts.tolist()), np.arange(excess.shape[1])
        rows = np.array([a + excess[a:b].argmax(axis=0) if b > a else 0 * places for a, b in spans])
        has_rows = np.diff(starts)[:, None]
        return Worst(np.where(has_rows, excess[rows, places], -np.inf), solved.time[rows])

    def compiled(self, placing: Placing) -> Check:
        """The twin of `worst` at `places`, less the leeway, for a kernel; see `kernel.checks`."""
        raise NotImplementedError

    @property
    def unit(self) -> Unit:
        """The unit in which the user reads an excess."""
        given = self.measured_in
        return getattr(self.network.units, given) if isinstance(given, str) else given

    def amount(self, excess: float, loading: int) -> tuple[float, str]:
        """An excess as the user reads it, with its unit's name."""
        return excess / self.unit.si, self.unit.name

    def advised(self) -> str:
        """The `advice`, as it applies to this problem."""
        if self.problem.energy and self.guards_energy:
            return "Less water is pumped than should be, so the energy cost is too low."
        return self.advice

    def ease(self, solved: Solution) -> Floats:
        """The leeway with which a guard lets this design pass, and others that are as good."""
        excess = self.worst(solved).excess
        return np.where(excess > 0, excess + self.slack, 0.0)

    def impossible(self, givens: Givens) -> Iterator[tuple[int, str]]:
        """Each loading in which no design can meet it, with the cause and the fix in words."""
        return iter(())

    def unsuited(self, givens: Givens) -> Bools | None:
        """By row of `Links.states`, the options that surely fail it at the given flows."""
        return None

    def excess_so_far(self, loading: int, head: Floats) -> float:
        """An excess that one step's heads (m) already show, so that a simulation can stop there.

        Nodes that draw no water have a head of infinity.
        """
        return 0.0

    def tighten(self, limits: Bounds) -> None:
        """Narrow a programme's bounds on heads and velocities, if that is what it amounts to."""

    def by_state(self, solution: Solution) -> Floats | None:
        """For a programme: by row of `Links.states`, each option's excess at a solution's flows."""
        return None

    def cases(self, solution: Solution) -> list[int]:
        """The rows of a solution that a programme needs for this limit's `rows`."""
        return []

    def rows(self, solution: Solution, cases: Ints) -> Iterator[ProgrammeRow]:
        """What it asks of a programme on those rows of a solution, beyond its bounds."""
        return iter(())

    def level_rows(self, period: Solution) -> Iterator[LevelRow]:
        """What it asks of the tanks' levels in a programme, given a `Solution.whole_period`."""
        return iter(())

    def mend(self, solved: Solution, design: Ints) -> Ints:
        """A design near this one that oversteps less, if the limit knows of one."""
        return design

    def _filled(self, excess: float) -> Worst:
        """The same excess everywhere, at time 0."""
        count = len(self.problem.links.start if self.on_links else self.network.node_ids)
        shape = len(self.problem.loadings), count
        return Worst(np.full(shape, excess), np.zeros(shape, dtype=np.int64))

    def _allowance(self, applies: Sequence[bool]) -> Floats:
        """By loading and item of `places`: the leeway, or infinity if the loading is exempt."""
        leeway = (self._filled(0.0).excess + self.leeway)[:, self.places]
        return matrix(np.where(np.reshape(applies, (-1, 1)), leeway, np.inf))
