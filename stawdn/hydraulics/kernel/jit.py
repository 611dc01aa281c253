"""Marks the functions that kernels may call.

A marked function is still plain Python when Python calls it. Marking one does not load Numba, so
the kinds of limit can state their compiled checks without slowing the program's start.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would dominate small calls.
OPTIONS = {"error_model": "numpy", "_nrt": False}

_unregistered: list[tuple[Callable[..., Any], bool]] = []


def helper(function: Function, *, inline: bool = False) -> Function:
    """Make a function callable from kernels."""
    _unregistered.append((function, inline))
    if "numba" in sys.modules:
        register_with_numba()
    return function


def inlined(function: Function) -> Function:
    """Make a small, much used function callable from kernels, which each get a copy of it."""
    return helper(function, inline=True)


def register_with_numba() -> None:
    """Tell Numba of the functions that have been marked so far."""
    from numba.extending import register_jitable

    while _unregistered:
        function, inline = _unregistered.pop()
        register_jitable(forceinline=inline, **OPTIONS)(function)
