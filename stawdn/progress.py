"""How the library tells a caller what it is doing. It never prints."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Progress:
    """Is told what a sweep or a tuning job is doing. This class shows none of it.

    Subclass it, override any of its methods, and give an instance as `progress=`.
    The methods return nothing.

    Example:
        class Notes(stawdn.Progress):
            def note(self, text):
                print(text)

        stawdn.sweep(network="hanoi", progress=Notes())
    """

    def note(self, text: str) -> None:
        """Receive a line that the user should see now, such as an assumption or a wait.

        Args:
            text: The line. It may have come before, and starts with "Warning: " if it is one.
        """

    def warn(self, text: str) -> None:
        """Receive a warning that no caller should miss. By default it becomes a `UserWarning`.

        Args:
            text: The warning, without a prefix.
        """
        warnings.warn(text, stacklevel=2)

    def announce(self, text: str) -> None:
        """Receive the source and the licence of a file that has just been fetched.

        By default they go to the logger "stawdn", which Python shows unless it is told otherwise.

        Args:
            text: A few lines.
        """
        logging.getLogger("stawdn").warning(text)

    def running(
        self, title: str, cost: float | None, seconds: float, seconds_left: float | None
    ) -> None:
        """Receive the state of a long run, again and again while it lasts.

        Args:
            title: The run's problem and seed.
            cost: Its cheapest feasible cost so far, in the price list's currency; None before any.
            seconds: How long it has searched.
            seconds_left: About how long it has to go, or None if that is not known.
        """

    def bounding(self, title: str, bound: float, seconds: float, time_limit: float) -> None:
        """Receive a problem's lower bound so far, about once a second while it is worked on.

        Args:
            title: The problem's name.
            bound: No design costs less, in the price list's currency.
            seconds: How long the work has taken.
            time_limit: How long it may take.
        """

    def advance(self, wanted: int, done: int) -> None:
        """Receive a change in the count of runs. Add up the changes for the totals.

        Args:
            wanted: How many more runs are now asked for. A tuning job asks as it goes.
            done: How many more have ended or been reused.
        """


_current = ContextVar("progress", default=Progress())  # noqa: B039
current = _current.get


@contextmanager
def reporting_to(progress: Progress) -> Iterator[None]:
    """Within the block, `current()` gives this `Progress`, in this thread or task."""
    token = _current.set(progress)
    try:
        yield
    finally:
        _current.reset(token)
