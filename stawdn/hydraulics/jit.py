"""How kernels are compiled: once a machine, into a cache that every process shares."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_path

from stawdn import clock

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would dominate small calls.
OPTIONS = {"error_model": "numpy", "_nrt": False}


def helper(function: Function) -> Function:
    """Make a function callable from kernels. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A `helper` that is small and hot."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A compiled entry point for Python callers, with one signature.

    Its first call loads it from the cache, or compiles it while other processes wait.
    """
    dispatcher = None

    def call(*arguments: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            with clock.paused():
                dispatcher = _load(function, arguments)
        return dispatcher(*arguments)

    return cast(Function, call)


def _load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    folder = _cache_folder()
    with FileLock(folder / "compile.lock"), event.install_listener("numba:compile", _ANNOUNCER):
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(cache=True, nogil=True, **OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_choice
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return dispatcher


@cache
def _cache_folder() -> Path:
    """A folder named after the kernels' source, as Numba misses edits to the files they call."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    kernels = b"".join(source for source in sources if b"hydraulics.jit import" in source)
    digest = hashlib.sha256(kernels + Path(__file__).read_bytes()).hexdigest()[:16]
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("stawdn")) / digest
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="stawdn-"))
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="stawdn-"))


class _Announcer(event.Listener):
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            print("Compiling the solver; later runs load it from a cache.", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass


_ANNOUNCER = _Announcer()
