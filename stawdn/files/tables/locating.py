"""Finds the table in a file: its sheet or delimiter, and its header among titles and notes."""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from stawdn.errors import InputError, some, suggest
from stawdn.files.tables.amounts import parse_amount
from stawdn.files.tables.grids import MAX_ROWS, Cell, Grid, GridRow, read_grids
from stawdn.files.tables.headers import QUALIFIERS, Header, parse_header
from stawdn.files.tables.sources import Source
from stawdn.files.units import tokens

_TITLE_ROWS = 50  # in which a header is looked for

Fits = Callable[[Header], bool]  # tells whether a column with this header is the one wanted


class Located(NamedTuple):
    """A grid's header, and the rows above and below it. `score` counts the columns recognised."""

    grid: Grid
    header: GridRow
    above: list[GridRow]
    below: list[GridRow]
    score: int


def cell_text(cell: Cell) -> str:
    """A cell as text, with a workbook's 12.0 as "12"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def same(a: str, b: str) -> bool:
    """Whether two names are equal but for case, accents, spacing and punctuation, and not empty."""
    first, second = (
        "".join(w for w in tokens(text) if w not in "()").replace("/", "per") for text in (a, b)
    )
    return first == second != ""


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number, perhaps with a unit, and not a header or a note that has one."""
    amount = parse_amount(cell)
    return bool(amount and not amount.words.unknown and amount.words.quantities <= {"diameter"})


def locate(source: Source, needs: Sequence[Fits], example: str) -> Located:
    """Find the header row that has most of the wanted columns, in any sheet or by any delimiter.

    Args:
        source: The file, and the user's keys.
        needs: A test for each column that the table must have.
        example: Such a header, like "id,value", for the message if none is found.

    Raises:
        InputError: If there is no header, several sheets fit as well, or the table is too long.
    """
    grids = _chosen_sheets(source, read_grids(source.path, source.encoding))
    found = [each for grid in grids if (each := _in_grid(source, grid, needs))]
    if not found:
        first = "diameter_column" if example.startswith("diam") else "id_column"
        numbers = {first: 1, "column": 2} if "," in example else {"column": 1}
        raise InputError(
            f"{source.path}, line 1: found no header row such as '{example}'. Add one, or name the "
            f"columns by number: {source.adding(header_row=0, **numbers)}"
        )
    # Of delimiters that score alike, the one that gives most columns.
    best = max(found, key=lambda each: (each.score, len(each.header.cells)))
    rivals = [each.grid.sheet for each in found if each.grid.sheet and each.score == best.score]
    if len(rivals) > 1:
        raise InputError(
            f"{source.path}: several sheets could hold the table ({some(rivals, 10)}). "
            f"Choose one: {source.adding(sheet=rivals[-1])}"
        )
    if len(best.below) > MAX_ROWS:
        raise InputError(f"{source.path} is over the limit of {MAX_ROWS:,} rows.")
    return best


def _chosen_sheets(source: Source, grids: list[Grid]) -> list[Grid]:
    """The sheet that the user names, or else every grid that is not hidden."""
    if (name := source.text("sheet")) is None:
        return [grid for grid in grids if not grid.hidden]
    sheets = {grid.sheet: grid for grid in grids if grid.sheet}
    chosen = [sheets[name]] if name in sheets else [g for n, g in sheets.items() if same(n, name)]
    if len(chosen) != 1:
        hint = suggest(name, sheets) if sheets else "It is no workbook, so leave sheet out."
        raise InputError(f"{source.path} has no sheet '{name}'. {hint}")
    return chosen


def _in_grid(source: Source, grid: Grid, needs: Sequence[Fits]) -> Located | None:
    """The grid's header: the line that the user gives, or else the best before the data begin."""
    rows = grid.rows
    if given := source.whole_numbers("header_row"):
        blank = GridRow(given[0], ("",) * max((len(row.cells) for row in rows), default=1))
        header = next((row for row in rows if row.line == blank.line), blank)
        below = [row for row in rows if row.line > header.line]
        return Located(grid, header, [], below, 1 + _score(header, source, needs))
    best: Located | None = None
    for at, row in enumerate(rows[:_TITLE_ROWS]):
        has_numbers = any(map(is_number, row.cells))
        is_complete = best is not None and best.score >= len(needs)
        is_bare_id = best and len(needs) == 1 and len(row.cells) >= len(best.header.cells)
        if is_complete and (has_numbers or is_bare_id):
            break  # the data have begun
        header, first, last = _joined(rows, at)
        heads_numbers = (
            len(row.cells) >= len(needs)
            and not has_numbers
            and last < len(rows)
            and any(map(is_number, rows[last].cells))
        )
        score = _score(header, source, needs)
        # A row with numbers under it wins a tie, and is the header where none is recognised.
        is_better = (score, heads_numbers) > (best.score if best else 0, False)
        if is_better and (best is None or first >= len(best.above)):
            best = Located(grid, header, rows[:first], rows[last:], score)
    return best


def _score(row: GridRow, source: Source, needs: Sequence[Fits]) -> int:
    """How many of the needed columns a row would head, and of those that the user names."""
    headers = [parse_header(c) for c in row.cells if isinstance(c, str) and not is_number(c)]
    needs_met = sum(any(map(fits, headers)) for fits in needs)
    fitting = sum(any(fits(header) for fits in needs) for header in headers)
    keys = (source.text(key) or "" for key in source.keys if key.endswith("column"))
    names = [name for name in keys if not name.isdecimal() or len(name) == 4]  # 2026 is a name
    named = sum(any(same(name, cell_text(cell)) for cell in row.cells) for name in names)
    return min(needs_met, fitting) + named


def _joined(rows: list[GridRow], at: int) -> tuple[GridRow, int, int]:
    """A row joined to a row of units or qualifiers under or over it, and the slice of both."""
    row = rows[at]
    if rows[at + 1 :] and _only_qualifies(rows[at + 1]) and len(row.cells) > 1:
        return GridRow(row.line, _stacked(row, rows[at + 1])), at, at + 2
    over = rows[at - 1] if at else None
    if over and over.line == row.line - 1 and _only_qualifies(over) and not _only_qualifies(row):
        return GridRow(row.line, _stacked(over, row)), at - 1, at + 1
    return row, at, at + 1


def _only_qualifies(row: GridRow) -> bool:
    """Whether a row has units or words such as "inner", and so is only half of a header."""
    headers = [parse_header(cell_text(cell)) for cell in row.cells]
    return (
        not any(map(is_number, row.cells))
        and any(h.unit or h.basis or h.tags & QUALIFIERS for h in headers)
        and not any(h.quantities - {"id", "length"} or h.unknown for h in headers)
    )


def _stacked(upper: GridRow, lower: GridRow) -> tuple[Cell, ...]:
    """The cells of two header rows, joined column by column."""
    cells, top = [], ""
    for over, under in zip_longest(upper.cells, lower.cells, fillvalue=""):
        # A merged cell is saved in its first column, and heads the blank ones to its right.
        is_merged = over == "" and under != "" and not parse_header(cell_text(under)).quantity
        top = top if is_merged else cell_text(over)
        cells.append(f"{top} {cell_text(under)}".strip())
    return tuple(cells)
