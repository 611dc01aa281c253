"""The error that a user can correct, and helpers for wording it."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input that the user can correct: a setting, a file or an argument.

    Its message names the cause and the fix. The command prints it without a traceback, and ends
    with status 2. It is a `ValueError`.

    Args:
        message: The whole text, as `str(error)` gives it.

    Example:
        try:
            stawdn.load_problem("hanio")
        except stawdn.InputError as error:
            print(error)  # Unknown problem 'hanio'. Did you mean 'hanoi'?
    """


@contextmanager
def explaining(message: Callable[[Exception], str]) -> Iterator[None]:
    """Turn any other error in the block into an `InputError` with the text `message(error)`."""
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
    """The first `most` names and how many follow, as in "A, B and 3 more"."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 pipe" or "1,200 pipes"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def check_range(
    name: str, value: object, low: float, high: float = math.inf, *, whole: bool = False
) -> None:
    """Refuse a setting that is not a finite number from `low` to `high`, both included.

    Raises:
        InputError: If it is not, or is not an integer though `whole` is set. It quotes `name`.
    """
    kind, noun = (Integral, "a whole number") if whole else (Real, "a finite number")
    number = float(value) if isinstance(value, kind) and not isinstance(value, bool) else math.nan
    if math.isfinite(number) and low <= number <= high:
        return
    bounds = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:,.10g}"
    value = repr(value) if isinstance(value, str) else value
    raise InputError(f"{name}={value} is not valid: give {noun} {bounds}.")
