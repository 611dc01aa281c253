"""Released names of the hydraulics, in terms of today's evaluator and its one `Solution`."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from stawdn import compat
from stawdn.hydraulics import Evaluator, Solution
from stawdn.hydraulics.kernel.checks import UNSOLVED
from stawdn.network import Floats, Pipework, Problem

MOVED = compat.table("modules")
_TUPLE = ("loading", "time", "head", "flow", "demand", "balanced")


class _Kind(type):
    """Lets today's solutions pass for instances of the released classes."""

    def __instancecheck__(cls, found: object) -> bool:
        return isinstance(found, Solution) and (cls is Solved or found.devices is not None)


class Simulation(Solution, metaclass=_Kind):
    """A solution that has devices."""


class Solved(Solution, metaclass=_Kind):
    """A solution with the pipes that gave it."""

    def __new__(cls, problem: Problem, pipes: Pipework, solution: Solution) -> Any:
        return replace(solution, problem=problem, pipes=pipes)


def init_solution(
    init: Callable[..., None], self: Solution, *by_place: Any, **by_name: Any
) -> None:
    """Build a solution without its problem and pipes; `Solved` adds them."""
    init(self, None, None, *by_place, **by_name)


def solution_item(solution: Solution, index: Any) -> Any:
    """A solution as the tuple of six fields that it was, which also lets it unpack."""
    return attrgetter(*_TUPLE)(solution)[index]


def _difficulty(name: str) -> property:
    """A flag by row, which only EPANET can raise."""
    return property(lambda own: getattr(own.difficulties, name, np.zeros(len(own.time), bool)))


unstable, rough = _difficulty("unstable"), _difficulty("rough")
itself = property(lambda own: own)
is_out = property(lambda own: replace(own, devices=None).is_shut)


def least_in(self: Any, loading: Any) -> Floats:
    """`Limit.bound_in`."""
    return self.bound_in(loading)


class Excess(NamedTuple):
    """How far each bound is overstepped, by row of a solution; negative where it holds."""

    low: Floats
    high: Floats
    fast: Floats


def excess(self: Evaluator, pipes: Pipework, solution: Solution) -> Excess:
    """A solution's excess over the least and greatest heads, and the greatest velocities."""
    low, high, fast = (bound[solution.loading] for bound in self.limits)
    return Excess(low - solution.head, solution.head - high, velocity(self, pipes, solution) - fast)


def velocity(self: Evaluator, pipes: Pipework, solution: Solution) -> Floats:
    """`Solution.velocity`."""
    return Solved(self.problem, pipes, solution).velocity


def violation(self: Evaluator, pipes: Pipework, solution: Solution, rho: float = 1.0) -> float:
    """The violation of one solution."""
    excesses = self.verdict.excesses(Solved(self.problem, pipes, solution))
    return self.verdict.total(excesses, rho) if solution.balanced else UNSOLVED


def attend(self: Evaluator, loadings: list[int]) -> None:
    """`with_loadings`, in place."""
    vars(self).update(vars(self.with_loadings(loadings)))


def _watch_with(self: Evaluator, see: Callable[..., None] | None) -> None:
    observer = SimpleNamespace(see=see, choose=lambda each: each.argmin() if each.any() else None)
    vars(self)["observer"] = observer if see else None


def _refer_to(self: Evaluator, referee: Evaluator | None) -> None:
    vars(self)["epanet"] = referee


watch = property(lambda self: self.observer and self.observer.see, _watch_with)
referee = property(lambda self: vars(self).get("referee", self.epanet), _refer_to)
