"""How kernels are compiled: once a machine, into a cache that every process shares."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_path

from stawdn import clock, progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would dominate small calls.
OPTIONS = {"error_model": "numpy", "_nrt": False}
_COMPILED = ("network", "hydraulics", "search")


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
    """Each kernel has a folder and a lock of its own, so workers can compile different ones."""
    folder = _cache_folder() / function.__name__
    seal = folder.with_suffix(".sha256")
    with (
        FileLock(folder.with_suffix(".lock")),
        event.install_listener("numba:compile", _Announcer()),
    ):
        # Damaged machine code would crash the process, so it is checked before it is loaded.
        if not seal.exists() or seal.read_bytes() != _digest(folder.rglob("*.nb?")).encode():
            shutil.rmtree(folder, ignore_errors=True)
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(cache=True, nogil=True, **OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_choice
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
        if dispatcher.stats.cache_misses:
            seal.write_text(_digest(folder.rglob("*.nb?")))
    return dispatcher


def compiled_sources() -> list[Path]:
    """Every file from which a kernel could take code or a constant."""
    root = Path(__file__).parents[1]
    return [path for name in _COMPILED for path in (root / name).rglob("*.py")]


def _digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()


@cache
def _cache_folder() -> Path:
    """A folder named after the kernels' source, as Numba misses edits to the files they call."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("stawdn")).expanduser()
    folder = root / _digest(compiled_sources())[:16]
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
            progress.current().note("Compiling the solver; later runs load it from a cache.")

    def on_end(self, _: object) -> None:
        pass
