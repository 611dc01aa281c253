"""The table functions of earlier releases, on today's reader."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from stawdn.errors import InputError, suggest
from stawdn.files import (
    FLOW,
    LENGTH,
    Field,
    GridRow,
    cell_text,
    decimal_mark,
    parse_amount,
    parse_header,
    read_grids,
    same,
)
from stawdn.network import Unit

DIAMETER_WORDS = ("diam", "size", "dn", "bore", "ø")


def file_and_column(self: Field, *more: str) -> tuple[Path, str | None]:
    """The file of the table that a field names, and its `column` key if it has one."""
    return self.source(*more).path, self.source(*more).text("column")


def words(header: str) -> list[str]:
    """A header's words in lower case: 'Cost ($/m)' gives cost, per, m."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).lower()
    return re.findall(r"[^\W_]+", spaced.replace("/", " per ").replace('"', " in "))


def length_unit(header: str, kind: str = LENGTH) -> Unit | None:
    """The unit of length, or of another `kind`, that a header names; None if it names none."""
    parsed = parse_header(header)
    unit = parsed.unit or (parsed.basis.unit if parsed.basis else None)
    return Unit(unit.name, unit.si) if unit and unit.kind == kind else None


def flow_unit(header: str) -> Unit | None:
    """The unit of flow that a header names; None if it names none."""
    return length_unit(header, FLOW)


@dataclass(frozen=True)
class Table:
    """A header and its rows, as the first release read them."""

    name: str
    header: tuple[str, ...]
    header_line: int
    rows: tuple[GridRow, ...]
    delimiter: str = ","

    def error(self, line: int, message: str) -> InputError:
        """An error that names the file and the line."""
        return InputError(f"{self.name}, line {line}: {message}")

    def column(self, name: str) -> int:
        """The index of the column called `name`, whatever its case, spacing or punctuation."""
        if found := [at for at, header in enumerate(self.header) if same(header, name)]:
            return found[0]
        raise self.error(self.header_line, f"no column '{name}'. {suggest(name, self.header)}")

    def columns_with(self, *stems: str) -> list[int]:
        """The columns whose header has a word that starts with one of `stems`."""
        return [
            at for at, h in enumerate(self.header) if any(w.startswith(stems) for w in words(h))
        ]

    def text(self, row: GridRow, column: int) -> str:
        """A cell's text."""
        return cell_text(row.cells[column])

    def number(self, row: GridRow, column: int) -> float:
        """A cell's number, under the decimal mark of its column."""
        amounts = filter(None, (parse_amount(each.cells[column]) for each in self.rows))
        amount, mark = parse_amount(row.cells[column]), decimal_mark(amounts, (), self.delimiter)
        if amount and mark and not amount.words.unit and (value := amount.value(mark)) is not None:
            return value
        raise self.error(row.line, f"'{row.cells[column]}' is not clearly a plain number.")


def read_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    example: str,
    *,
    encoding: str | None = None,
) -> Table:
    """The table under the first row that `is_header` accepts; `example` shows such a row."""
    tables = []
    for grid in (grid for grid in read_grids(path, encoding) if not grid.hidden):
        for at, row in enumerate(grid.rows):
            if is_header(header := tuple(map(cell_text, row.cells))):
                rows = (
                    GridRow(r.line, r.cells + ("",) * (len(header) - len(r.cells)))
                    for r in grid.rows[at + 1 :]
                )
                tables.append(Table(str(path), header, row.line, tuple(rows), grid.delimiter))
                break
    if not tables:
        raise InputError(f"{path}, line 1: found no header row such as '{example}'. Add one.")
    return max(tables, key=lambda table: len(table.header) if table.delimiter else 0)


def read_id_table(path: Path, encoding: str | None, *, columns: int = 2) -> tuple[Table, int]:
    """A table of at least so many `columns`, one of them of ids, and the index of that one."""

    def ids(cells: Sequence[str]) -> list[int]:
        return [
            at
            for at, h in enumerate(map(parse_header, cells))
            if h.quantity in ("id", "name") or (h.tags & {"node", "pipe"} and not h.quantity)
        ]

    table = read_table(
        path,
        lambda cells: len(cells) >= columns and bool(ids(cells)),
        "id,value",
        encoding=encoding,
    )
    return table, ids(table.header)[0]
