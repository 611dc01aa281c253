"""Lets one search loop serve both engines: compiled with the loop solver, or as plain Python."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from stawdn.hydraulics import newton
from stawdn.hydraulics.jit import OPTIONS, kernel
from stawdn.network.model import Floats, Ints
from stawdn.search.context import BudgetSpent, Search


def score(engine: Any, designs: Ints, count: int, rho: float, violation: Floats) -> None:
    """Fill `violation`. In Python `engine` is the search; compiled, it is a `newton.System`."""
    if engine.seconds_left <= 0:
        raise BudgetSpent
    violation[:count] = engine.evaluator.violations(designs[:count], rho)


@overload(score, jit_options=OPTIONS, strict=False)
def _compiled_score(*_: Any) -> Callable[..., None]:
    return newton.score


def copy(source: Ints, target: Ints) -> None:
    target[:] = source


@overload(copy, jit_options=OPTIONS | {"forceinline": True}, strict=False)
def _compiled_copy(*_: Any) -> Callable[..., None]:
    """A slice's assignment would allocate."""

    def by_element(source: Ints, target: Ints) -> None:
        for place in range(len(source)):
            target[place] = source[place]

    return by_element


class Loop:
    """Wraps `function(engine, ...)`, which hands its engine to `score`. Both ways agree."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._plain, self._compiled = function, kernel(function)

    def __call__(self, search: Search, *arguments: Any, compiled: bool = True) -> None:
        system = getattr(search.evaluator, "system", None)
        if compiled and system is not None:
            self._compiled(system, *arguments)
        else:
            with np.errstate(over="ignore"):  # the random generator wraps around by design
                self._plain(search, *arguments)
