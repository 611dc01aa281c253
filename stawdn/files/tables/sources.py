"""A table as a user names it: its file, and the keys that say how to read it."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stawdn.errors import InputError

# Each role has a `_column` key, and some a `_unit` key. `column` and `unit` are the main value's.
ROLES = (
    *("id", "diameter", "outside", "nominal", "wall", "sdr", "roughness", "material", "class"),
    *("name", "length", "action"),
)
KEYS = (
    *("file", "sheet", "header_row", "skip_rows", "decimal", "where", "column", "unit", "sdr"),
    "hidden_rows",
    *(f"{role}_column" for role in ROLES),
    *(f"{role}_unit" for role in ("diameter", "wall", "roughness", "class", "length")),
)


@dataclass(frozen=True)
class Source:
    """A table's file, and the user's keys for reading it.

    Attributes:
        path: The file.
        keys: Any of `KEYS`, with their values as the user gave them.
        encoding: That of a text file; None to detect it.
        key: The setting that names the table, such as "costs", for messages.
        is_override: Whether it was given on the command line, and not in a problem file.
    """

    path: Path
    keys: Mapping[str, Any] = field(default_factory=dict)
    encoding: str | None = None
    key: str = "table"
    is_override: bool = False

    def text(self, key: str) -> str | None:
        """A key's one value as text; None if it is not given."""
        if (value := self.keys.get(key)) is None:
            return None
        if isinstance(value, Mapping | list):
            raise InputError(f"{self.key}: {key}: expected one value, not '{value}'.")
        return f"{value:.15g}" if isinstance(value, float) else str(value)

    def flag(self, key: str) -> bool:
        """A key's value of true, false, yes or no; false if it is not given."""
        text = (self.text(key) or "false").lower()
        if text not in ("true", "false", "yes", "no"):
            raise InputError(f"{self.key}: {key}: expected true or false, not '{text}'.")
        return text in ("true", "yes")

    def whole_numbers(self, key: str) -> list[int]:
        """A key's line numbers, given as one or as a list; empty if it is not given."""
        value = self.keys.get(key, [])
        texts = [str(item) for item in (value if isinstance(value, list | tuple) else [value])]
        if not all(text.isdecimal() and len(text) < 10 for text in texts):
            raise InputError(f"{self.key}: {key}: expected line numbers, not '{value}'.")
        return [int(text) for text in texts]

    def adding(self, **keys: Any) -> str:
        """The user's setting with these keys too, ready to paste where it was given."""
        mapping = _as_yaml({"file": str(self.path), **self.keys, **keys})
        return (
            shlex.quote(f"{self.key}={mapping}") if self.is_override else f"{self.key}: {mapping}"
        )


def _as_yaml(value: Any) -> str:
    """The value on one line, in a form that both YAML and an override read."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_yaml, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
