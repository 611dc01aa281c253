"""The lists, mappings and quotes of an override's value, read with every scalar left as text.

It takes what Hydra's grammar takes, and also quoted keys, and any character in unquoted text.
"""

import re
from typing import Any

from stawdn.errors import InputError
from stawdn.files.yaml import MAX_DEPTH, Bare, brief, no_value

_ESCAPED = re.compile(r"\\([\\()\[\]{}:=, \t])")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def read_values(key: str, text: str) -> list[Any]:
    """The values that commas part at the top level."""
    return _Reader(key, text).items("", 0) if text.strip() else [""]


class _Reader:
    def __init__(self, key: str, text: str) -> None:
        self._key, self._text, self._at = key, text, 0

    def items(self, closer: str, depth: int) -> list[Any]:
        found: list[Any] = []
        while not self._ends(closer, first=not found):
            tight = bool(found) and not self._text[self._at : self._at + 1].isspace()
            found.append(value := self._value(f",{closer}", depth))
            if isinstance(value, Bare):
                value.tight = tight
                if not value:
                    raise self._error("a value is missing beside a comma. Remove the comma.")
        return found

    def _entries(self, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while not self._ends("}", first=not found):
            name = self._scalar(":,}")
            if not name or self._next() != ":":
                raise self._error(no_value(name))
            if name in found:
                raise self._error(f"'{brief(name)}' is given twice. Keep one.")
            self._at += 1
            found[name] = self._value(",}", depth)
            if found[name] == "" and isinstance(found[name], Bare):
                raise self._error(f"'{brief(name)}' has no value. Give one, or null.")
        return found

    def _ends(self, closer: str, *, first: bool) -> bool:
        """Step over the closing bracket, or else over the comma before the next item."""
        found = self._next()
        if found != closer and not first and found != ",":
            wanted = f"',' or '{closer}'" if closer else "','"
            raise self._error(
                f"expected {wanted} after '{brief(self._text[: self._at])}'. "
                "Close each bracket, and put quotes around the whole of a text."
            )
        self._at += found == closer or not first
        return found == closer

    def _next(self) -> str:
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1
        return self._text[self._at : self._at + 1]

    def _value(self, stops: str, depth: int) -> Any:
        opener = self._next()
        if opener not in ("[", "{"):
            return self._scalar(stops)
        if depth >= MAX_DEPTH:
            raise self._error(f"it is nested over the limit of {MAX_DEPTH} levels. Flatten it.")
        self._at += 1
        return self.items("]", depth + 1) if opener == "[" else self._entries(depth + 1)

    def _scalar(self, stops: str) -> str:
        if (quote := self._next()) in ("'", '"'):
            return self._quoted(quote)
        start, text, waiting = self._at, self._text, list[str]()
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
        """As in Hydra, backslashes escape only where they stand before the quote."""
        start = self._at + 1
        for end in re.compile(rf"(?<!\\)(\\*){quote}").finditer(self._text, start):
            if len(end[1]) % 2 == 0:
                self._at = end.end()
                inner = self._text[start : self._at]
                return re.sub(rf"(\\+)(?={quote})", lambda m: m[1][: len(m[1]) // 2], inner)[:-1]
        raise self._error(f"a {quote} is never closed. Close it.")

    def _error(self, message: str) -> InputError:
        return InputError(f"Cannot read '{self._key}={brief(self._text)}': {message}")
