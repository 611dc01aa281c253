"""A stopwatch for each thread, which stands still during imports and compilation."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Pauses:
    """How far a stopwatch is behind the real time.

    Attributes:
        seconds: The length of its pauses so far.
        stopped_at: Its reading while it is paused; otherwise None.
    """

    seconds: float = 0.0
    stopped_at: float | None = None


class _Local(threading.local):
    """Gives each thread its own `Pauses`."""

    def __init__(self) -> None:
        self.pauses = Pauses()


_local = _Local()


def now() -> float:
    """The stopwatch's reading in seconds. Only the difference of two readings has a meaning."""
    pauses = _local.pauses
    return pauses.stopped_at or time.perf_counter() - pauses.seconds


@contextmanager
def paused() -> Iterator[None]:
    """Stop this thread's stopwatch within the block. Blocks may be nested."""
    pauses = _local.pauses
    outer = pauses.stopped_at
    start = pauses.stopped_at = now()
    try:
        yield
    finally:
        pauses.seconds = time.perf_counter() - start
        pauses.stopped_at = outer


def shared() -> Pauses:
    """This thread's stopwatch, for another thread to `share`."""
    return _local.pauses


def share(pauses: Pauses) -> None:
    """Make this thread read the stopwatch that another has `shared`."""
    _local.pauses = pauses
