"""Reads the values of a problem statement by type, with errors that say where each was given."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from stawdn.errors import InputError, suggest
from stawdn.files.ids import Ids, matching, separated
from stawdn.files.quantities import parse_quantity
from stawdn.files.tables.listings import Listing
from stawdn.files.tables.sources import KEYS, Source
from stawdn.files.units import SHARE, Measure

NULLABLE = ("pressure_floor",)  # the keys for which null means none, and not the default

Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Field:
    """One value of a problem statement. A method that cannot read it raises an `InputError`.

    Attributes:
        value: Text, a number, a list or a mapping, as the user gave it.
        where: Where it was given, such as "town.yaml: loadings: item 2". Errors start with this.
        folder: Where the files that it names are looked up.
        encoding: That of those files; None to detect it.
        log: A line on what each table gave. A field and its children share the list.
    """

    value: Any
    where: str
    folder: Path
    encoding: str | None = None
    log: list[str] = field(default_factory=list, compare=False)

    def error(self, message: str) -> InputError:
        """An error about this value, for the caller to raise."""
        return InputError(f"{self.where}: {message}")

    def child(self, key: object, value: Any) -> "Field":
        """The field of a `value` that stands under `key` in this one."""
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
        """Whether it has no value: None, or one of YAML's ways to write that."""
        return isinstance(self.value, str | None) and self.value in (None, "", "null", "~")

    def items(self) -> list["Field"]:
        """The items of a list; any other value counts as a list of one."""
        if isinstance(self.value, str) or not isinstance(self.value, Sequence):
            return [self]
        return [self.child(f"item {i}", value) for i, value in enumerate(self.value, start=1)]

    def text(self) -> str:
        """The value as text. It must be one value, and no list or mapping."""
        if not isinstance(self.value, str | int | float | Path):
            raise self.error(f"expected one value, not '{self.value}'.")
        return str(self.value)

    def flag(self) -> bool:
        """The value of true, false, yes or no, in any case."""
        if self.text().lower() not in ("true", "false", "yes", "no"):
            raise self.error(f"expected true or false, not '{self.value}'.")
        return self.text().lower() in ("true", "yes")

    def is_number(self) -> bool:
        """Whether it is meant as a number, with or without a unit, and not as a file's name."""
        if not isinstance(self.value, str):
            return isinstance(self.value, int | float)
        return (
            bool(re.match(r"\s*[+-]?(\.?\d|(nan|inf)$)", self.value, re.IGNORECASE))
            and len(self.value) < 100
            and not re.search(r"\.[A-Za-z]{3,4}$", self.value)
            and not self.path().is_file()
        )

    def number(self, *, above: float = -math.inf) -> float:
        """A finite number without a unit, which must be greater than `above`."""
        return self.measure((), above=above)[0]

    def share(self, *, above: float = -math.inf) -> float:
        """A factor, given as 1.2 or as 120%. The number as written must be greater than `above`."""
        number, percent = self.measure((SHARE,), above=above)
        return number / 100 if percent else number

    def measure(
        self, kinds: Sequence[str], *, above: float = -math.inf
    ) -> tuple[float, Measure | None]:
        """A number greater than `above`, as written, and its unit if it has one, of `kinds`."""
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
        """The file that it names, which need not exist. A relative name starts at `folder`."""
        return self.folder / Path(self.text()).expanduser()

    def source(self, *more: str) -> Source:
        """The table that it names, as `name.csv` or as `{file: name.csv, column: heading, ...}`.

        Args:
            more: The keys that are allowed beside those of any table.
        """
        key = [part for part in self.where.split(": ") if not part.startswith("item ")][-1]
        is_override = self.where.startswith(("network.", "design")) and key == self.where
        entries = self.mapping(*KEYS, *more) if isinstance(self.value, Mapping) else {"file": self}
        if "file" not in entries:
            raise self.error("'file' is missing.")
        keys = {name: entry.value for name, entry in entries.items()}
        return Source(entries["file"].path(), keys, self.encoding, key, is_override)

    def select(self, ids: Mapping[str, int], kind: str) -> list[int]:
        """The indices named by ids, ranges, patterns, `{tag: ...}` or a table's id column.

        Args:
            ids: The index of each id that may be named; an `Ids`, if they have tags.
            kind: The noun for them, such as "junction" or "pipe".

        Returns:
            Each index once, in the order in which they are named.
        """
        chosen: list[int] = []
        for item in self.items():
            for name, place in item._names(ids, kind):
                if not (matches := matching(name, ids)):
                    raise InputError(f"{place}: the network has no {kind} '{name}'. Check the id.")
                chosen += [ids[match] for match in matches]
        return list(dict.fromkeys(chosen))

    def _names(self, ids: Mapping[str, int], kind: str) -> Iterator[tuple[str, str]]:
        """Each id, range or pattern in one item, with the place where it was given."""
        if not isinstance(self.value, Mapping):
            yield from ((name, self.where) for name in separated(self.text(), ids))
        elif "tag" in self.value:
            tags = self.mapping("tag").get("tag", self).items()
            yield from ((name, self.where) for tag in tags for name in tag._tagged(ids, kind))
        else:
            yield from self._listed(ids, kind)

    def _tagged(self, ids: Mapping[str, int], kind: str) -> list[str]:
        """The ids that have this value as their tag."""
        ids = ids if isinstance(ids, Ids) else Ids(ids, {})
        if not (names := ids.tagged(tag := self.text())):
            hint = suggest(tag, ids.tags.values()) if ids.tags else "Name them by id."
            raise self.error(f"no {kind} has the tag '{tag}' in the file's [TAGS]. {hint}")
        return names

    def _listed(self, ids: Mapping[str, int], kind: str) -> list[tuple[str, str]]:
        """Each id in a table, after the key `prefix` if that is given, with its line."""
        source = self.source("prefix")
        prefix = source.text("prefix") or ""
        known = {*ids, *(name.removeprefix(prefix) for name in ids)}
        table = Listing(source, "pipe" if kind in ("pipe", "link") else "node", known)
        table.keep_listed(None)
        self.log.append(table.describe(kind, [f"ids from {table.ids}"]))
        listed = [(table.text(row, table.ids), row.line) for row in table.rows]
        return [
            (prefix + name, f"{source.path}, line {line}")
            for name, line in listed
            if prefix + name in ids or name not in ids  # a listed pipe may have no counterpart
        ]
