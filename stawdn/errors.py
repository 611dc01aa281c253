"""The error that a user can mend, and helpers for wording it."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and is shown without a traceback."""


@contextmanager
def explaining(message: Callable[[Exception], str]) -> Iterator[None]:
    """Turn any other error in the block into an `InputError` with that message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(message(error)) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or else lists them."""
    by_folded = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), by_folded, n=1, cutoff=0.65)
    if near:
        return f"Did you mean '{by_folded[near[0]]}'?"
    return f"Choose from: {some(by_folded.values(), 30)}."


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many follow."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def check_range(
    name: str, value: object, low: float, high: float = math.inf, *, whole: bool = False
) -> None:
    """Refuse a setting that is not a finite number in [low, high]."""
    kind, noun = (Integral, "a whole number") if whole else (Real, "a finite number")
    if isinstance(value, kind) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return
    bounds = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:,.10g}"
    value = repr(value) if isinstance(value, str) else value
    raise InputError(f"{name}={value} is not valid: give {noun} {bounds}.")
