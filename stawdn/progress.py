"""How the library tells a caller what it is doing. It never prints."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Progress:
    """Says nothing. Subclass it to show what is going on."""

    def note(self, text: str) -> None:
        """Something that the user should know now, such as an assumption or a wait."""

    def warn(self, text: str) -> None:
        """Something that even a caller who listens to nothing else should know."""
        warnings.warn(text, stacklevel=2)

    def running(
        self, title: str, cost: float | None, seconds: float, seconds_left: float | None
    ) -> None:
        """A long run's cheapest feasible cost so far, and about how long it has to go."""

    def advance(self, wanted: int, done: int) -> None:
        """So many more runs are wanted, and so many more are done."""


_current = ContextVar("progress", default=Progress())  # noqa: B039
current = _current.get


@contextmanager
def reporting_to(progress: Progress) -> Iterator[None]:
    token = _current.set(progress)
    try:
        yield
    finally:
        _current.reset(token)
