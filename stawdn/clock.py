"""A stopwatch that stands still during one-off work, such as imports and compilation."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Pauses:
    seconds: float = 0.0
    stopped_at: float | None = None


class _Local(threading.local):
    def __init__(self) -> None:
        self.pauses = Pauses()


_local = _Local()


def now() -> float:
    pauses = _local.pauses
    return pauses.stopped_at or time.perf_counter() - pauses.seconds


@contextmanager
def paused() -> Iterator[None]:
    pauses, start = _local.pauses, now()
    outer, pauses.stopped_at = pauses.stopped_at, start
    try:
        yield
    finally:
        pauses.seconds, pauses.stopped_at = time.perf_counter() - start, outer


def shared() -> Pauses:
    """This thread's clock, for another to `share`."""
    return _local.pauses


def share(pauses: Pauses) -> None:
    _local.pauses = pauses
