"""Ctrl-C and SIGTERM: both stop the work, but never in the middle of writing a run."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.exit_status = 128 + number


@contextmanager
def _handled(handler: Any) -> Iterator[None]:
    # A handler that was not set from Python could not be put back.
    if threading.current_thread() is not threading.main_thread() or None in map(
        signal.getsignal, _SIGNALS
    ):
        yield
        return
    previous = [signal.signal(number, handler) for number in _SIGNALS]
    try:
        yield
    finally:
        for number, restored in zip(_SIGNALS, previous, strict=True):
            signal.signal(number, restored)


def _stop(number: int, _: object) -> None:
    raise Stopped(number)


def stoppable() -> Any:
    """A context in which either signal raises `Stopped`."""
    return _handled(_stop)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold a first signal until the block ends. A second one is obeyed at once."""
    held: list[int] = []
    with _handled(lambda number, frame: _stop(number, frame) if held else held.append(number)):
        yield
    if held:
        signal.raise_signal(held[0])  # for whichever handler the caller has
