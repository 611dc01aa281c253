"""The parser of an override's value: its lists, mappings, quotes and calls such as range(20).

It takes what Hydra's grammar takes, and also quoted keys, and any character in unquoted text.
Hydra's own parser is not used, since it types a value by its looks and so turns the id 1_1 into 11.
Here every scalar stays text, for `scalars.typed` to read as its key wants it.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

from stawdn.errors import InputError
from stawdn.files import MAX_DEPTH, Bare, brief, no_value

_ESCAPED = re.compile(r"\\([\\()\[\]{}:=, \t])")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_CALL_START = r"\s*(\w+)\s*\((?=.*\))"
_ARGUMENT_NAME = r"\s*([A-Za-z_]\w*)\s*="


def read_values(
    key: str, text: str, functions: Mapping[str, Callable[..., Any]] | None = None
) -> list[Any]:
    """The values that commas part at the top level of `text`, with unquoted scalars as `Bare`.

    Args:
        key: The override's key, for errors.
        text: What follows its = sign.
        functions: What may be called in it, by name. Any other name with brackets is text.

    Raises:
        InputError: If a bracket or a quote is not closed, or a value is missing.
    """
    return _Parser(key, text, functions or {}).items("", 0) if text.strip() else [""]


class _Parser:
    """A recursive-descent parser. Each method reads one construct, and steps past it."""

    def __init__(self, key: str, text: str, functions: Mapping[str, Callable[..., Any]]) -> None:
        self._key, self._text, self._functions = key, text, functions
        self._at = 0

    def items(self, closer: str, depth: int, named: dict[str, Any] | None = None) -> list[Any]:
        """The values up to `closer`. In a call, those of the form name=value go into `named`."""
        found: list[Any] = []
        while not self._ends(closer, first=not (found or named)):
            if named is not None and (name := self._take(_ARGUMENT_NAME)):
                named[name[1]] = self._value(f",{closer}", depth)
                continue
            tight = bool(found) and not self._text[self._at : self._at + 1].isspace()
            found.append(value := self._value(f",{closer}", depth))
            if isinstance(value, Bare):
                value.tight = tight
                if not value:
                    raise self._error("a value is missing beside a comma. Remove the comma.")
        return found

    def _entries(self, depth: int) -> dict[str, Any]:
        """The entries of a mapping, up to its closing brace."""
        found: dict[str, Any] = {}
        while not self._ends("}", first=not found):
            name = self._scalar(":,}")
            if not name or not self._take(r"\s*:"):
                raise self._error(no_value(name))
            if name in found:
                raise self._error(f"'{brief(name)}' is given twice. Keep one.")
            found[name] = self._value(",}", depth)
            if found[name] == "" and isinstance(found[name], Bare):
                raise self._error(f"'{brief(name)}' has no value. Give one, or null.")
        return found

    def _ends(self, closer: str, *, first: bool) -> bool:
        """Step over the closing bracket, or else over the comma before the next item."""
        if self._take(rf"\s*\{closer}" if closer else r"\s*$"):
            return True
        if not first and not self._take(r"\s*,"):
            wanted = f"',' or '{closer}'" if closer else "','"
            raise self._error(
                f"expected {wanted} after '{brief(self._text[: self._at])}'. "
                "Close each bracket, and put quotes around the whole of a text."
            )
        return False

    def _value(self, stops: str, depth: int) -> Any:
        """A list, a mapping, the result of a call, or a scalar that ends at one of `stops`."""
        if depth > MAX_DEPTH:
            raise self._error(f"it is nested over the limit of {MAX_DEPTH} levels. Flatten it.")
        if opener := self._take(r"\s*([\[{])"):
            return self.items("]", depth + 1) if opener[1] == "[" else self._entries(depth + 1)
        start = self._at
        if (call := self._take(_CALL_START)) and call[1] in self._functions:
            named: dict[str, Any] = {}
            arguments = self.items(")", depth + 1, named)
            if self._next() in stops:  # and otherwise it is text, such as 'range (1).csv'
                return self._functions[call[1]](*arguments, **named)
        self._at = start
        return self._scalar(stops)

    def _scalar(self, stops: str) -> str:
        """Quoted text, or `Bare` text up to the first of `stops` that is outside its brackets."""
        if (quote := self._next()) in ("'", '"'):
            return self._quoted(quote)
        start, text = self._at, self._text
        waiting: list[str] = []  # the closers of the brackets that are open
        while self._at < len(text) and (waiting or text[self._at] not in stops):
            if text[self._at] in _CLOSERS:
                waiting.append(_CLOSERS[text[self._at]])
            elif waiting and text[self._at] == waiting[-1]:
                waiting.pop()
            self._at += 2 if _ESCAPED.match(text, self._at) else 1
        found = text[start : self._at].strip()
        if waiting:
            raise self._error(f"'{brief(found)}' lacks a '{waiting[-1]}'. Add it, or use quotes.")
        return Bare(found if "${" in found else _ESCAPED.sub(r"\1", found))

    def _quoted(self, quote: str) -> str:
        """The text in quotes. As in Hydra, backslashes escape only before the quote."""
        if not (quoted := self._take(rf"{quote}((?:[^\\{quote}]|\\.)*{quote})")):
            raise self._error(f"a {quote} is never closed. Close it.")
        return re.sub(rf"(\\+)(?={quote})", lambda m: m[1][: len(m[1]) // 2], quoted[1])[:-1]

    def _take(self, pattern: str) -> re.Match[str] | None:
        """Step over what the pattern matches here, if it does."""
        if found := re.compile(pattern, re.DOTALL).match(self._text, self._at):
            self._at = found.end()
        return found

    def _next(self) -> str:
        """Skip spaces, and give the next character without stepping over it; "" at the end."""
        self._take(r"\s*")
        return self._text[self._at : self._at + 1]

    def _error(self, message: str) -> InputError:
        return InputError(f"Cannot read '{self._key}={brief(self._text)}': {message}")
