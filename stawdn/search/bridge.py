"""Lets one search function serve every engine: compiled with the gravity solver, or as Python.

Such a function solves designs by `score`, copies them by `copy`, keeps the numbers that it changes
in a `record`, and is called through a `SearchKernel`. Making the candidates is most of its own
work, and is `always_compiled`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from stawdn.hydraulics.gravity import solver
from stawdn.hydraulics.kernel import OPTIONS
from stawdn.hydraulics.kernel.compiling import kernel
from stawdn.hydraulics.kernel.jit import Function
from stawdn.network import Floats, Ints
from stawdn.search.context import BudgetSpent, Search


def compile_as(plain: Callable[..., Any], twin: Callable[..., Any]) -> None:
    """Make compiled code that calls `plain` run `twin` in its place, inlined."""
    overload(plain, jit_options=OPTIONS | {"forceinline": True}, strict=False)(lambda *_: twin)


def score(
    engine: Any,
    designs: Ints,
    count: int,
    rho: float,
    violation: Floats,
    energy: Floats | None = None,
    enough: Floats | None = None,
) -> None:
    """Solve the first `count` of `designs` (design, decision), and fill `violation` and `energy`.

    In Python `engine` is the search, and this raises `BudgetSpent` once its time is up; see
    `Evaluator.outcomes` for `enough`. In compiled code it is the gravity solver's arrays, and
    `energy` keeps the zeros that it was made with.
    """
    if engine.seconds_left <= 0:
        raise BudgetSpent
    found = engine.evaluator.outcomes(
        designs[:count], rho, None if enough is None else enough[:count]
    )
    violation[:count] = found.violation
    if energy is not None:
        energy[:count] = found.energy


def _score_by_gravity(
    engine: Any,
    designs: Ints,
    count: int,
    rho: float,
    violation: Floats,
    energy: Floats | None = None,
    enough: Floats | None = None,
) -> None:
    """`score` for compiled code."""
    solver.score(engine, designs, count, rho, violation)


compile_as(score, _score_by_gravity)


def always_compiled(function: Function) -> Function:
    """Make a part of a search function that solves nothing run compiled, whoever calls it."""
    from_python = kernel(function)
    compile_as(from_python, function)
    return from_python


def copy(source: Ints, target: Ints) -> None:
    """Copy one design into another."""
    target[:] = source


def _copy_by_element(source: Ints, target: Ints) -> None:
    """`copy` for compiled code, in which a slice's assignment would allocate."""
    for place in range(len(source)):
        target[place] = source[place]


compile_as(copy, _copy_by_element)


def record(dtype: np.dtype[np.void], **values: float) -> np.void:
    """Named numbers that a kernel can change in place, as `own["name"]`; 0 unless given."""
    return np.array([tuple(values.get(name, 0) for name in dtype.names or ())], dtype)[0]


class SearchKernel:
    """A search function that runs compiled where the engine allows, and otherwise as Python.

    It wraps `function(engine, ...)`, which hands `engine` to `score`. Both ways give one result.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._plain, self._compiled = function, kernel(function)

    def __call__(self, search: Search, *arguments: Any, compiled: bool = True) -> None:
        """Run it on `search`'s engine. Without `compiled`, each solve looks at the clock."""
        system = getattr(search.evaluator, "system", None)
        if compiled and system is not None:
            self._compiled(system, *arguments)
        else:
            with np.errstate(over="ignore"):  # the random generator wraps around by design
                self._plain(search, *arguments)
