"""Finds the table in a file: its sheet or delimiter, and its header among titles and notes."""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from stawdn.errors import InputError, some, suggest
from stawdn.files.amounts import parse_amount
from stawdn.files.grids import MAX_ROWS, Cell, Grid, Row, read_grids
from stawdn.files.headers import Header, parse_header
from stawdn.files.sources import Source
from stawdn.files.units import tokens

_TITLE_ROWS = 50

Fits = Callable[[Header], bool]


class Located(NamedTuple):
    grid: Grid
    header: Row
    above: list[Row]
    below: list[Row]
    score: int


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def same(a: str, b: str) -> bool:
    """Whatever the case, spacing or punctuation."""
    first, second = (
        "".join(w for w in tokens(text) if w not in "()").replace("/", "per") for text in (a, b)
    )
    return first == second != ""


def is_number(cell: Cell) -> bool:
    """A number, perhaps with its unit; not a header or a note that holds one."""
    amount = parse_amount(cell)
    return bool(amount and not amount.words.unknown and not amount.words.quantities - {"diameter"})


def locate(source: Source, needs: Sequence[Fits], example: str) -> Located:
    """`needs` has a test for each column that the table must have; `example` is such a header."""
    grids = _chosen_sheets(source, read_grids(source.path, source.encoding))
    named = [source.text(key) or "" for key in source.keys if key.endswith("column")]
    found = [each for grid in grids if (each := _in_grid(source, grid, needs, named))]
    if not found:
        raise InputError(
            f"{source.path}, line 1: found no header row such as '{example}'. Add one, or name the "
            f"columns by number: {source.adding(header_row=0, **_by_number(example))}"
        )
    best = max(found, key=lambda each: (each.score, len(each.header.cells) * (not each.grid.sheet)))
    if (
        best.grid.sheet
        and len(rivals := [f.grid.sheet for f in found if f.score == best.score]) > 1
    ):
        raise InputError(
            f"{source.path}: several sheets could hold the table ({some(rivals, 10)}). "
            f"Choose one: {source.adding(sheet=rivals[-1])}"
        )
    if len(best.below) > MAX_ROWS:
        raise InputError(f"{source.path} is over the limit of {MAX_ROWS:,} rows.")
    return best


def _by_number(example: str) -> dict[str, int]:
    first = "diameter_column" if example.startswith("diam") else "id_column"
    return {first: 1, "column": 2} if "," in example else {"column": 1}


def _chosen_sheets(source: Source, grids: list[Grid]) -> list[Grid]:
    if (name := source.text("sheet")) is None:
        return [grid for grid in grids if not grid.hidden]
    sheets = {grid.sheet: grid for grid in grids if grid.sheet}
    chosen = [sheets[name]] if name in sheets else [g for n, g in sheets.items() if same(n, name)]
    if len(chosen) != 1:
        hint = suggest(name, sheets) if sheets else "It is no workbook, so leave sheet out."
        raise InputError(f"{source.path} has no sheet '{name}'. {hint}")
    return chosen


def _in_grid(source: Source, grid: Grid, needs: Sequence[Fits], named: list[str]) -> Located | None:
    def score(row: Row) -> int:
        texts = [cell_text(cell) for cell in row.cells]
        headers = [
            parse_header(cell)
            for cell in row.cells
            if isinstance(cell, str) and not is_number(cell)
        ]
        met = [{at for at, header in enumerate(headers) if fits(header)} for fits in needs]
        recognised = min(sum(map(bool, met)), len(set().union(*met)))
        return recognised + sum(
            any(same(name, text) for text in texts)
            for name in named
            if not name.isdecimal() or len(name) == 4
        )

    rows = grid.rows
    for line in source.whole_numbers("header_row")[:1]:
        width = max((len(row.cells) for row in rows), default=0)
        header = next((row for row in rows if row.line == line), Row(line, ("",) * width))
        return Located(
            grid, header, [], [row for row in rows if row.line > line], 1 + score(header)
        )
    best: Located | None = None
    for at, row in enumerate(rows[:_TITLE_ROWS]):
        numbers = sum(map(is_number, row.cells))
        if (
            best
            and best.score >= len(needs)
            and (numbers or (len(needs) == 1 and len(row.cells) >= len(best.header.cells)))
        ):
            break  # the data have begun
        header, first, last = _joined(rows, at)
        has_rows_under = (
            len(row.cells) >= len(needs)
            and not numbers
            and any(is_number(cell) for below in rows[last : last + 1] for cell in below.cells)
        )
        points = score(header)
        if (points or has_rows_under) and (
            best is None
            or (
                points >= best.score
                and (points > best.score or has_rows_under)
                and first >= len(best.above)
            )
        ):
            best = Located(grid, header, rows[:first], rows[last:], points)
    return best


def _joined(rows: list[Row], at: int) -> tuple[Row, int, int]:
    """A header with the row of units or qualifiers under or over it, and the rows that it spans."""
    row = rows[at]
    if rows[at + 1 :] and _only_qualifies(rows[at + 1]) and len(row.cells) > 1:
        return Row(row.line, _stacked(row, rows[at + 1])), at, at + 2
    over = rows[at - 1] if at else None
    if over and over.line == row.line - 1 and _only_qualifies(over) and not _only_qualifies(row):
        return Row(row.line, _stacked(over, row)), at - 1, at + 1
    return row, at, at + 1


def _only_qualifies(row: Row) -> bool:
    texts = [cell_text(cell) for cell in row.cells if cell != ""]
    if any(map(is_number, row.cells)) or not any(tokens(text) for text in texts):
        return False
    headers = [parse_header(text) for text in texts]
    measures = any(
        h.unit or h.basis or h.tags & {"inner", "outer", "nominal", "min", "max", "new", "old"}
        for h in headers
    )
    plain = not any(h.quantities - {"id", "length"} or h.unknown for h in headers)
    return bool(measures and plain)


def _stacked(upper: Row, lower: Row) -> tuple[Cell, ...]:
    """A merged cell is saved in its first column, and heads the blank ones to its right."""
    cells, spanning = [], ""
    for top, bottom in zip_longest(upper.cells, lower.cells, fillvalue=""):
        heads = cell_text(top) or (
            spanning if parse_header(cell_text(bottom)).quantity == "" != bottom else ""
        )
        cells.append(f"{heads} {cell_text(bottom)}".strip())
        spanning = heads
    return tuple(cells)
