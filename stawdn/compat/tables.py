"""The table functions of earlier releases, on today's reader."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from stawdn.errors import InputError, suggest
from stawdn.files.amounts import decimal_mark, parse_amount
from stawdn.files.grids import Row, read_grids
from stawdn.files.headers import parse_header
from stawdn.files.locating import cell_text, same
from stawdn.files.units import FLOW, LENGTH
from stawdn.network.units import Unit

DIAMETER_WORDS = ("diam", "size", "dn", "bore", "ø")


def words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).lower()
    return re.findall(r"[^\W_]+", spaced.replace("/", " per ").replace('"', " in "))


def length_unit(header: str, kind: str = LENGTH) -> Unit | None:
    parsed = parse_header(header)
    unit = parsed.unit or (parsed.basis.unit if parsed.basis else None)
    return Unit(unit.name, unit.si) if unit and unit.kind == kind else None


def flow_unit(header: str) -> Unit | None:
    return length_unit(header, FLOW)


@dataclass(frozen=True)
class Table:
    name: str
    header: tuple[str, ...]
    header_line: int
    rows: tuple[Row, ...]
    delimiter: str = ","

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")

    def column(self, name: str) -> int:
        for index in (at for at, header in enumerate(self.header) if same(header, name)):
            return index
        raise self.error(self.header_line, f"no column '{name}'. {suggest(name, self.header)}")

    def columns_with(self, *stems: str) -> list[int]:
        return [
            at for at, h in enumerate(self.header) if any(w.startswith(stems) for w in words(h))
        ]

    def text(self, row: Row, column: int) -> str:
        return cell_text(row.cells[column])

    def number(self, row: Row, column: int) -> float:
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
    tables = []
    for grid in (grid for grid in read_grids(path, encoding) if not grid.hidden):
        for at, row in enumerate(grid.rows):
            if is_header(header := tuple(map(cell_text, row.cells))):
                rows = (
                    Row(r.line, r.cells + ("",) * (len(header) - len(r.cells)))
                    for r in grid.rows[at + 1 :]
                )
                tables.append(Table(str(path), header, row.line, tuple(rows), grid.delimiter))
                break
    if not tables:
        raise InputError(f"{path}, line 1: found no header row such as '{example}'. Add one.")
    return max(tables, key=lambda table: len(table.header) if table.delimiter else 0)


def read_id_table(path: Path, encoding: str | None, *, columns: int = 2) -> tuple[Table, int]:
    def ids(cells: Sequence[str]) -> list[int]:
        headers = enumerate(map(parse_header, cells))
        return [
            at
            for at, h in headers
            if h.quantity in ("id", "name") or (h.tags & {"node", "pipe"} and not h.quantity)
        ]

    table = read_table(
        path,
        lambda cells: len(cells) >= columns and bool(ids(cells)),
        "id,value",
        encoding=encoding,
    )
    return table, ids(table.header)[0]
