"""Typed access to the values of a problem statement, with errors that say where they stand."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from stawdn.errors import InputError, suggest
from stawdn.files.tables import Table, read_table, words
from stawdn.files.text import read_text

NULLABLE = ("pressure_floor",)  # the keys for which null means none, and not the default
_NULLS = ("", "null", "~")
_ID_WORDS = ("id", "node", "junction", "pipe", "link", "name", "nodeid", "pipeid")


class _TextLoader(yaml.BaseLoader):
    """Keeps scalars as text, since YAML would read the id 010 as 8 and the time 7:00 as 420."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"'{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: Path, loader: Any = _TextLoader) -> dict[str, Any]:
    """The mapping in a YAML file."""
    try:
        content = yaml.load(read_text(path).content.rstrip("\0\x1a"), loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not a YAML text file.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} should hold 'key: value' lines.")
    return content


@dataclass(frozen=True)
class Field:
    """A value, where it was given, and the folder in which its file names are looked up."""

    value: Any
    where: str
    folder: Path
    encoding: str | None = None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def child(self, key: object, value: Any) -> "Field":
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
        try:
            float(self.value)
        except (TypeError, ValueError):
            return isinstance(self.value, str) and bool(re.fullmatch(r"-?\d+,\d+", self.value))
        return True

    def number(self, *, above: float = -math.inf) -> float:
        number = float(self.value) if self.is_number() and "," not in self.text() else math.nan
        if not above < number < math.inf:
            bound = f" above {above:g}" if math.isfinite(above) else ", such as 12.5"
            raise self.error(f"expected a number{bound}, not '{self.value}'.")
        return number

    def path(self) -> Path:
        return self.folder / Path(self.text()).expanduser()

    def file_and_column(self, *more: str) -> tuple[Path, str | None]:
        """A table given as `name.csv` or as `{file: name.csv, column: heading}`."""
        if not isinstance(self.value, Mapping):
            return self.path(), None
        entries = self.mapping("file", "column", *more)
        if "file" not in entries:
            raise self.error("'file' is missing.")
        return entries["file"].path(), entries["column"].text() if "column" in entries else None

    def select(self, ids: Mapping[str, int], kind: str) -> list[int]:
        """The indices named by ids, ranges (1..9), patterns (dup*) or a table's id column."""
        chosen: list[int] = []
        for item in self.items():
            for name, place in item._names(ids):
                matches = _expand(name, ids)
                if not matches:
                    raise InputError(f"{place}: the network has no {kind} '{name}'. Check the id.")
                chosen += [ids[match] for match in matches]
        return list(dict.fromkeys(chosen))

    def _names(self, ids: Mapping[str, int]) -> Iterator[tuple[str, str]]:
        if not isinstance(self.value, Mapping):
            yield self.text(), self.where
            return
        path, column = self.file_and_column("prefix")
        table, id_column = read_id_table(path, self.encoding, columns=1)
        index = table.column(column) if column else id_column
        for row in table.rows:
            listed = table.text(row, index)
            name = f"{self.value.get('prefix', '')}{listed}"
            if name in ids or listed not in ids:  # a listed pipe need not have a counterpart
                yield name, f"{table.name}, line {row.line}"


def read_id_table(path: Path, encoding: str | None, *, columns: int = 2) -> tuple[Table, int]:
    """A table with a row per node or pipe, and the column that holds the ids."""

    def id_columns(cells: Sequence[str]) -> list[int]:
        named = [[word.removesuffix("s") for word in words(cell)] for cell in cells]
        return [i for i, cell in enumerate(named) if cell and set(cell) <= {*_ID_WORDS, "no"}]

    def is_header(cells: Sequence[str]) -> bool:
        return sum(map(bool, cells)) >= columns and bool(id_columns(cells))

    table = read_table(path, is_header, "id,value", encoding=encoding)
    return table, id_columns(table.header)[0]


def _expand(name: str, ids: Mapping[str, int]) -> list[str]:
    if name in ids:
        return [name]
    if span := re.fullmatch(r"(\d+)\.\.(\d+)", name):
        low, high = int(span[1]), int(span[2])
        return [known for known in ids if known.isdecimal() and low <= int(known) <= high]
    if "*" in name or "?" in name:
        return [known for known in ids if fnmatchcase(known, name)]
    return []
