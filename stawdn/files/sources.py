"""A table as a user names it: its file, and the keys that say how to read it."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stawdn.errors import InputError

# Each role has a `_column` key, and most a `_unit` key. `column` and `unit` are the main value's.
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
    """`keys` are as the user gave them, and `key` is the setting under which they stand."""

    path: Path
    keys: Mapping[str, Any] = field(default_factory=dict)
    encoding: str | None = None
    key: str = "table"
    is_override: bool = False

    def text(self, key: str) -> str | None:
        value = self.keys.get(key)
        if isinstance(value, Mapping | list):
            raise InputError(f"{self.key}: {key}: expected one value, not '{value}'.")
        return (
            None if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
        )

    def flag(self, key: str) -> bool:
        text = (self.text(key) or "false").lower()
        if text not in ("true", "false", "yes", "no"):
            raise InputError(f"{self.key}: {key}: expected true or false, not '{text}'.")
        return text in ("true", "yes")

    def whole_numbers(self, key: str) -> list[int]:
        value = self.keys.get(key, [])
        texts = [str(item) for item in (value if isinstance(value, list | tuple) else [value])]
        if not all(text.isdecimal() and len(text) < 10 for text in texts):
            raise InputError(f"{self.key}: {key}: expected line numbers, not '{value}'.")
        return [int(text) for text in texts]

    def adding(self, **keys: Any) -> str:
        """The user's setting with these keys too, ready to paste."""
        mapping = _flow({"file": str(self.path), **self.keys, **keys})
        return (
            shlex.quote(f"{self.key}={mapping}") if self.is_override else f"{self.key}: {mapping}"
        )


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
