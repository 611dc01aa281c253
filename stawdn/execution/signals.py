"""Handles Ctrl-C and SIGTERM: both stop the work, but never in the middle of writing a run."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any


class Stopped(KeyboardInterrupt):
    """Raised at Ctrl-C or SIGTERM. `exit_status` is what a shell expects after that signal."""

    def __init__(self, number: int) -> None:
        self.exit_status = 128 + number


@contextmanager
def handled(
    handler: Any, numbers: Sequence[int] = (signal.SIGINT, signal.SIGTERM)
) -> Iterator[None]:
    """Give these signals to `handler` during the block, where Python allows that.

    Only the main thread may, and a handler that was not set from Python could not be put back.
    """
    is_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as restoring:
        for number in numbers if is_main and None not in map(signal.getsignal, numbers) else ():
            restoring.callback(signal.signal, number, signal.signal(number, handler))
        yield


def _stop(number: int, _: object) -> None:
    raise Stopped(number)


def stoppable() -> AbstractContextManager[None]:
    """A context in which either signal raises `Stopped`."""
    return handled(_stop)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold a first signal until the block ends. A second one is obeyed at once."""
    held: list[int] = []
    with handled(lambda number, frame: _stop(number, frame) if held else held.append(number)):
        yield
    if held:
        signal.raise_signal(held[0])  # for whichever handler the caller has
