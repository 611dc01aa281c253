"""Compiles kernels: once a machine, into a cache that every process shares."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba
from filelock import FileLock
from numba.core import event
from platformdirs import user_cache_path

from stawdn import clock, progress
from stawdn.hydraulics.kernel import intrinsics  # noqa: F401  (teaches Numba the lanes)
from stawdn.hydraulics.kernel.jit import OPTIONS, Function, register_with_numba

_COMPILED = ("files/units.py", "network/**/*.py", "hydraulics/**/*.py", "search/**/*.py")

register_with_numba()


def kernel(function: Function) -> Function:
    """Make a function a compiled entry point for Python callers, with one signature.

    Its first call loads it from the cache, or compiles it while other processes wait. That time is
    not counted as a run's.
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
    """The machine code of a kernel for these arguments' types, from the cache if it is there.

    Each kernel has a folder and a lock of its own, so workers can compile different ones at once.
    """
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
    root = Path(__file__).parents[2]
    return [path for pattern in _COMPILED for path in root.glob(pattern)]


def _digest(paths: Iterable[Path]) -> str:
    """A hash of the content of some files."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()


@cache
def _cache_folder() -> Path:
    """The folder for kernels compiled from today's source; a temporary one if it is read-only.

    It is named after a hash of that source, as Numba misses edits to the files that a kernel calls.
    """
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("stawdn")).expanduser()
    folder = root / _digest(compiled_sources())[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="stawdn-"))
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="stawdn-"))


class _Announcer(event.Listener):
    """Tells the user, once, that the wait is for the compiler."""

    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            progress.current().note("Compiling the solver; later runs load it from a cache.")

    def on_end(self, _: object) -> None:
        pass
