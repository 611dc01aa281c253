"""Lets a plain function of `search` be an algorithm."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from stawdn.errors import InputError, suggest
from stawdn.search.context import Search


class FunctionAlgorithm:
    """An algorithm that is a function `f(search, ...)`. Its further arguments are its settings.

    Args:
        function: It may have the attributes `learns_cases` and `revision`, as a class may.
        settings: In place of the function's defaults.

    Raises:
        InputError: If the function cannot be called with a search and those settings.
    """

    def __init__(self, function: Callable[..., object], /, **settings: Any) -> None:
        if isinstance(function, partial) and not function.args:
            settings, function = function.keywords | settings, function.func
        self.function = function
        self.name: str = getattr(function, "__name__", type(function).__name__).strip("<>")
        self.learns_cases = bool(getattr(function, "learns_cases", False))
        self._given, defaults = settings, default_settings(function)
        try:
            inspect.signature(function).bind(None, **settings)
        except (TypeError, ValueError) as error:
            unknown = [key for key in settings if key not in defaults]
            fix = suggest(unknown[0], defaults) if unknown and defaults else _FORM
            raise InputError(f"{self.name} cannot be run as an algorithm: {error}. {fix}") from None
        self.settings = defaults | settings

    def run(self, search: Search) -> None:
        """Call the function. What it returns is not used, since the search keeps the best."""
        self.function(search, **self._given)


_FORM = "Write it as f(search), with a default for any further argument."


def is_function(given: object) -> bool:
    """Whether something is meant as a plain function, and not as a class or an object to `run`."""
    return callable(given) and not isinstance(given, type) and not hasattr(given, "run")


def default_settings(function: Callable[..., object]) -> dict[str, Any]:
    """A function's arguments after the first, each with its default, or None if it has none."""
    try:
        arguments = list(inspect.signature(function).parameters.values())[1:]
    except ValueError:  # some compiled functions have no signature
        return {}
    return {
        each.name: None if each.default is each.empty else each.default
        for each in arguments
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
