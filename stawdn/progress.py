"""How the library tells a caller what it is doing. It never prints."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Progress:
    """Says nothing. Subclass it to show what is going on."""

    def note(self, text: str) -> None:
        """Something that the user should know now, such as an assumption or a wait."""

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
