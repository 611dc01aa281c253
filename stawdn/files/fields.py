"""Typed access to the values of a problem statement, with errors that say where they stand."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from stawdn.errors import InputError, suggest
from stawdn.files.ids import Ids, matching, separated
from stawdn.files.listings import Listing
from stawdn.files.quantities import parse_quantity
from stawdn.files.sources import KEYS, Source
from stawdn.files.units import SHARE, Measure

NULLABLE = ("pressure_floor",)  # the keys for which null means none, and not the default
_NULLS = ("", "null", "~")

Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Field:
    """A value, where it was given, and the folder in which its file names are looked up."""

    value: Any
    where: str
    folder: Path
    encoding: str | None = None
    log: list[str] = field(default_factory=list, compare=False)  # says what each table gave

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def child(self, key: object, value: Any) -> "Field":
        if isinstance(value, Field):  # given on its own, and so with a folder of its own
            return replace(value, encoding=self.encoding, log=self.log)
        return replace(self, value=value, where=f"{self.where}: {key}")

    def mapping(self, *allowed: str) -> dict[str, "Field"]:
        """The entries that have a value. With `allowed`, any other key is an error."""
        if not isinstance(self.value, Mapping):
            raise self.error(f"expected 'key: value' entries, not '{self.value}'.")
        for key in self.value:
            if allowed and key not in allowed:
                raise self.error(f"unknown key '{key}'. {suggest(str(key), allowed)}")
        entries = {str(key): self.child(key, value) for key, value in self.value.items()}
        return {key: f for key, f in entries.items() if not f.is_null() or key in NULLABLE}

    def is_null(self) -> bool:
        return self.value is None or (isinstance(self.value, str) and self.value in _NULLS)

    def items(self) -> list["Field"]:
        """The items of a list; any other value counts as a list of one."""
        if isinstance(self.value, str) or not isinstance(self.value, Sequence):
            return [self]
        return [self.child(f"item {i}", value) for i, value in enumerate(self.value, start=1)]

    def text(self) -> str:
        if not isinstance(self.value, str | int | float | Path):
            raise self.error(f"expected one value, not '{self.value}'.")
        return str(self.value)

    def flag(self) -> bool:
        if self.text().lower() not in ("true", "false", "yes", "no"):
            raise self.error(f"expected true or false, not '{self.value}'.")
        return self.text().lower() in ("true", "yes")

    def is_number(self) -> bool:
        """Whether it is meant as a number, with or without a unit, and not as a file's name."""
        if not isinstance(self.value, str):
            return isinstance(self.value, int | float)
        numeric = re.match(r"\s*[+-]?(\.?\d|(nan|inf)$)", self.value, re.IGNORECASE)
        return (
            bool(numeric)
            and len(self.value) < 100
            and not re.search(r"\.[A-Za-z]{3,4}$", self.value)
            and not self.path().is_file()
        )

    def number(self, *, above: float = -math.inf) -> float:
        number, unit = self.measure((), above=above)
        assert unit is None
        return number

    def share(self, *, above: float = -math.inf) -> float:
        """A factor, given as 1.2 or as 120%."""
        number, percent = self.measure((SHARE,), above=above)
        return number / 100 if percent else number

    def measure(
        self, kinds: Sequence[str], *, above: float = -math.inf
    ) -> tuple[float, Measure | None]:
        """A number, and its unit if it has one, which must be of `kinds`."""
        found = self.parsed(lambda text: parse_quantity(text, kinds))
        if found is None or found[0] <= above:
            bound = f" above {above:g}" if math.isfinite(above) else ", such as 12.5"
            raise self.error(f"expected a number{bound}, not '{self.value}'.")
        return found

    def parsed(self, parse: Callable[[str], Parsed]) -> Parsed:
        """What `parse` makes of the text. Its errors get the place where that was given."""
        text = self.text()
        try:
            return parse(text)
        except InputError as fault:
            raise self.error(str(fault)) from None

    def path(self) -> Path:
        return self.folder / Path(self.text()).expanduser()

    def source(self, *more: str) -> Source:
        """A table given as `name.csv` or as `{file: name.csv, column: heading, ...}`."""
        key = next(
            part for part in reversed(self.where.split(": ")) if not part.startswith("item ")
        )
        is_override = self.where.startswith(("network.", "design")) and key == self.where
        if not isinstance(self.value, Mapping):
            return Source(self.path(), {"file": self.text()}, self.encoding, key, is_override)
        entries = self.mapping(*KEYS, *more)
        if "file" not in entries:
            raise self.error("'file' is missing.")
        keys = {name: entry.value for name, entry in entries.items()}
        return Source(entries["file"].path(), keys, self.encoding, key, is_override)

    def file_and_column(self, *more: str) -> tuple[Path, str | None]:
        source = self.source(*more)
        return source.path, source.text("column")

    def select(self, ids: Mapping[str, int], kind: str) -> list[int]:
        """The indices named by ids, ranges, patterns, `{tag: ...}` or a table's id column."""
        chosen: list[int] = []
        for item in self.items():
            for name, place in item._names(ids, kind):
                matches = matching(name, ids)
                if not matches:
                    raise InputError(f"{place}: the network has no {kind} '{name}'. Check the id.")
                chosen += [ids[match] for match in matches]
        return list(dict.fromkeys(chosen))

    def _names(self, ids: Mapping[str, int], kind: str) -> Iterator[tuple[str, str]]:
        """Each name, with the place where it was given."""
        if not isinstance(self.value, Mapping):
            yield from ((name, self.where) for name in separated(self.text(), ids))
        elif "tag" in self.value:
            for tag in self.mapping("tag").get("tag", self).items():
                yield from ((name, self.where) for name in tag._tagged(ids, kind))
        else:
            yield from self._listed(ids, kind)

    def _tagged(self, ids: Mapping[str, int], kind: str) -> list[str]:
        ids, tag = ids if isinstance(ids, Ids) else Ids(ids, {}), self.text()
        if not (names := ids.tagged(tag)):
            hint = suggest(tag, ids.tags.values()) if ids.tags else "Name them by id."
            raise self.error(f"no {kind} has the tag '{tag}' in the file's [TAGS]. {hint}")
        return names

    def _listed(self, ids: Mapping[str, int], kind: str) -> Iterator[tuple[str, str]]:
        source = self.source("prefix")
        prefix = source.text("prefix") or ""
        known = {*ids, *(name.removeprefix(prefix) for name in ids)}
        table = Listing(source, "pipe" if kind in ("pipe", "link") else "node", known)
        table.keep_listed(None)
        self.log.append(table.describe(kind, [f"ids from {table.ids}"]))
        for row in table.rows:
            listed = table.text(row, table.ids)
            if prefix + listed in ids or listed not in ids:  # a listed pipe may have no counterpart
                yield prefix + listed, f"{source.path}, line {row.line}"
