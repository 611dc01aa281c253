"""The one reader of users' tables. It understands a column by its header, or says why not."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from stawdn.errors import InputError, counted, some
from stawdn.files.tables.amounts import Amount, decimal_mark, parse_amount
from stawdn.files.tables.grids import Formula, GridRow
from stawdn.files.tables.headers import Header, parse_header
from stawdn.files.tables.locating import Fits, cell_text, is_number, locate, same
from stawdn.files.tables.sources import Source
from stawdn.files.units import GRADIENT, Measure, gradient, parse_unit

_ESCAPED = re.compile(r"^'(?=[=+\-@'])")  # the apostrophe that `csv_text` puts before a formula
_BLANKS = ("", "-", "–", "—")


@dataclass(frozen=True)
class Column:
    """A column of a table. As text, it is its header in quotes, or else its number.

    Attributes:
        index: Its place, from 0.
        header: What its header means.
        named: Whether the user chose it, and so vouches for its meaning.
    """

    index: int
    header: Header
    named: bool = False

    def __str__(self) -> str:
        return f'"{self.header.text}"' if self.header.text else f"column {self.index + 1}"


class Number(NamedTuple):
    """The value in a cell, and the meaning of the words around it."""

    value: float
    words: Header


class InputTable:
    """A user's table, from which a caller picks columns by meaning and then reads their values.

    The usual order is `required` or `optional` for each column, `keep_data`, and `numbers` or
    `measures`. Whatever is unclear raises an `InputError` with the file, the line and a fix.
    A method's `key` is the key of the `Source` with which the user can settle that question.
    The arguments are those of `locate`.

    Attributes:
        source: The file, and the user's keys.
        line: The header's line.
        columns: All the columns.
        rows: Those under the header; after `keep_data`, only the data.
        asides: The titles, notes and totals around the data.
    """

    def __init__(self, source: Source, needs: Sequence[Fits], example: str) -> None:
        grid, header, self.asides, below, _ = locate(source, needs, example)
        self.source, self.line = source, header.line
        self._delimiter = grid.delimiter
        self._sheet = f", sheet {grid.sheet}" if grid.sheet else ""
        texts = [" ".join(cell_text(cell).split()) for cell in header.cells]
        self.columns = [Column(at, parse_header(text)) for at, text in enumerate(texts)]
        self._used_columns: set[int] = set()
        self._skipped_lines = set(source.whole_numbers("skip_rows"))
        # A long list repeats its header on each page.
        repeats = {header.cells, *(row.cells for row in grid.rows if row.line == header.line)}
        rows = [r for r in below if r.line not in self._skipped_lines and r.cells not in repeats]
        hidden = () if source.flag("hidden_rows") else grid.hidden_lines
        self._hidden_lines = [row.line for row in rows if row.line in hidden]
        self.rows = [row for row in rows if row.line not in hidden]

    # Messages

    def error(self, line: int, message: str, **fix: Any) -> InputError:
        """An error at a line. It ends with the user's setting, with the keys `fix` added."""
        setting = f" {self.source.adding(**fix)}" if fix else ""
        return InputError(f"{self.source.path}{self._sheet}, line {line or 1}: {message}{setting}")

    def row_error(self, row: GridRow, message: str) -> InputError:
        """An error in one row, which offers to leave it out."""
        lines = [*self.source.whole_numbers("skip_rows"), row.line]
        return self.error(row.line, f"{message} Correct the row, or leave it out:", skip_rows=lines)

    def refusal(self, message: str, **fix: Any) -> InputError:
        """An error in the header, which lists the columns and offers the keys `fix`.

        The message has no full stop. It may end in a condition, such as ". If it is the bore".
        """
        listed = some((column for column in self.columns if column.header.text), 12)
        found = f"The columns are {listed or 'unnamed'}."
        cause, stop, condition = message.rpartition(". ")
        if stop and condition.startswith(("If ", "To ", "For ")):
            return self.error(self.line, f"{cause}. {found} {condition}, give", **fix)
        return self.error(self.line, f"{message}. {found} To settle it, give for example", **fix)

    def describe(self, what: str, facts: Sequence[str]) -> str:
        """The line that tells the user what was read and what was not.

        Args:
            what: The noun for a row, such as "size".
            facts: The caller's own clauses, such as 'price from "Cost"'.
        """
        clauses = [counted(len(self.rows), what), *facts]
        if self._skipped_lines:
            clauses.append(f"skipped {_lines(sorted(self._skipped_lines))}")
        if hidden := self._hidden_lines:
            clauses.append(f"skipped hidden {_lines(hidden)} (hidden_rows: true reads them)")
        unused = [c for c in self.columns if c.header.text and c.index not in self._used_columns]
        if unused and "column" not in self.source.keys:
            clauses.append(f"not used: {some(unused, 4)}")
        return f"{self.source.path.name}{self._sheet}: {'; '.join(clauses)}"

    # Columns

    def named(self, key: str) -> Column | None:
        """The column that the user names under `key`, by header or by number; None without it."""
        if (name := self.source.text(key)) is None:
            return None
        number = int(name) if name.isdecimal() and len(name) < 4 else None
        found = (
            [column for column in self.columns if column.header.text == name]
            or [column for column in self.columns if same(column.header.text, name)]
            or [column for column in self.columns if column.index + 1 == number]
        )
        if len(found) != 1:
            raise self.refusal(
                f"{'several columns are' if found else 'no column is'} called '{name}'",
                **{key: (found or self.columns)[-1].index + 1},
            )
        return Column(found[0].index, found[0].header, named=True)

    def fitting(self, *ranks: Fits) -> list[Column]:
        """The columns that pass the first test that any passes, but for those the user names."""
        keys = [key for key in self.source.keys if key.endswith("column") and not self.is_off(key)]
        taken = {column.index for key in keys if (column := self.named(key))}
        free = [column for column in self.columns if column.index not in taken]
        passing = ([column for column in free if fits(column.header)] for fits in ranks)
        return next(filter(None, passing), [])

    def is_off(self, key: str) -> bool:
        """Whether the user leaves a column out, with `key: none`."""
        return (self.source.text(key) or "").lower() == "none"

    def optional(self, key: str, what: str, *ranks: Fits) -> Column | None:
        """The column named under `key`, or else the one that is `fitting`; None if there is none.

        `what` is the noun for it, in the refusal of several that fit.
        """
        if self.is_off(key):
            return None
        found = [named] if (named := self.named(key)) else self.fitting(*ranks)
        if len(found) > 1:
            raise self.refusal(
                f"{some(found)} could each be the {what}", **{key: self.name(found[0])}
            )
        return found[0] if found else None

    def required(self, key: str, what: str, *ranks: Fits) -> Column:
        """The column that `optional` gives; a table without it is refused."""
        if found := self.optional(key, what, *ranks):
            return found
        unknown = [c for c in self.columns if c.header.quantity in ("", "several", "value")]
        likely = (unknown or self.columns)[-1 if key == "column" else 0]
        raise self.refusal(f"no column is clearly the {what}", **{key: self.name(likely)})

    def name(self, column: Column) -> str | int:
        """What a user would write to name the column: its header if unique, else its number."""
        twins = sum(other.header.text == column.header.text for other in self.columns)
        return column.header.text if twins == 1 and column.header.text else column.index + 1

    def understand(self, column: Column, key: str, *, strictly: bool = True) -> None:
        """If `strictly`, refuse a header with an unknown word, unless the user chose the column."""
        if (words := column.header.unknown) and strictly and not column.named:
            raise self.refusal(
                f"'{words[0]}' in {column} is not understood", **{key: self.name(column)}
            )

    def unit(self, column: Column, key: str, kinds: Sequence[str], usual: str) -> Measure | None:
        """A column's unit: the user's under `key`, or else the header's; None if neither has one.

        Args:
            column: The column.
            key: Such as "diameter_unit".
            kinds: The kinds of unit that are allowed, the usual one first.
            usual: The name of the unit that a refusal suggests.
        """
        if (given := self.source.text(key)) is not None:
            if (unit := parse_unit(given)) is None or unit.kind not in kinds:
                raise self.refusal(f"{key}: '{given}' is no unit of {kinds[0]}", **{key: usual})
            return unit
        header = column.header
        doubts = header.doubts(vouched=column.named)
        if header.basis and (per := header.basis.unit):
            # A header reads m/km as the unit m, with the basis per km.
            slope = header.unit and gradient(header.unit, header.basis.times, per)
            if slope and GRADIENT in kinds:
                return slope
            doubts.append(f"per {per.name}")
        if doubts or header.scale != 1:
            odd = doubts[0] if doubts else "its scale"
            raise self.refusal(f"'{odd}' in {column} is not understood as a unit", **{key: usual})
        if header.unit and header.unit.kind not in kinds:
            raise self.refusal(
                f"{column} is in {header.unit.name}, which is no unit of {kinds[0]}", **{key: usual}
            )
        return header.unit

    # Rows

    def keep_data(self, is_key: Callable[[GridRow], bool], value: Column | None) -> None:
        """Move notes and totals from `rows` to `asides`, and apply the user's `where`.

        Args:
            is_key: Whether a row has what every row of data has, such as an id or a size.
            value: The column of the main value, if there is one. A number in it marks data too.
        """
        rows, self.rows = self.rows, []
        for row in rows:
            if not is_key(row) and _is_aside(row, value):
                self.asides.append(row)
                self._skipped_lines.add(row.line)
            elif self._delimiter and is_number(row.cell(len(self.columns))):
                raise self.row_error(
                    row,
                    f"{len(row.cells)} values under {len(self.columns)} headings; a value that "
                    f"holds '{self._delimiter}' needs quotes.",
                )
            else:
                self.rows.append(row)
        if not self.rows and self._hidden_lines:
            raise self.error(self.line, "its rows are hidden. To read them:", hidden_rows=True)
        if not self.rows:
            raise self.error(self.line, "the header has no rows under it.")
        if not isinstance(where := self.source.keys.get("where", {}), Mapping):
            raise self.refusal("where should pair columns with values", where={"material": "PVC"})
        among = ""
        for name, wanted in where.items():
            self._keep_where(str(name), wanted, among)
            among = f" with that {name}"

    def _keep_where(self, name: str, wanted: Any, among: str) -> None:
        """Keep the rows that have a `wanted` value in the column with this header or meaning."""
        meaning = parse_header(name).quantity
        by_header = [c for c in self.columns if same(c.header.text, name)]
        found = by_header or [c for c in self.columns if meaning and c.header.quantity == meaning]
        if len(found) != 1:
            raise self.refusal(
                f"where: '{name}' is not one column", where={self.columns[0].header.text: wanted}
            )
        column, values = found[0], wanted if isinstance(wanted, list) else [wanted]
        texts = {row: self.text(row, column) for row in self.rows}
        if empty := [row for row in self.rows if not texts[row]]:
            raise self.row_error(
                empty[0], f"{column} is empty, so `where` cannot tell if the row counts."
            )
        self.rows = [r for r in self.rows if any(_matches(texts[r], str(v)) for v in values)]
        if not self.rows:
            present = some(dict.fromkeys(texts.values()), 12)
            raise self.error(
                self.line,
                f"no row{among} has {some(values)} under {column}, which holds {present}.",
            )

    def drop_blank(self, column: Column) -> None:
        """Skip the rows that have nothing, or a dash, in this column."""
        self._skipped_lines |= {row.line for row in self.rows if self.text(row, column) in _BLANKS}
        self.rows = [row for row in self.rows if self.text(row, column) not in _BLANKS]

    # Cells

    def text(self, row: GridRow, column: Column | None) -> str:
        """A cell's text; empty without a column. The column then counts as used."""
        if column is None:
            return ""
        self._used_columns.add(column.index)
        if isinstance(cell := row.cell(column.index), Formula):
            raise self.error(
                row.line,
                f"cell {cell[1:]} holds a formula without a saved value. Open the workbook in a "
                "spreadsheet and save it again.",
            )
        return _ESCAPED.sub("", cell_text(cell))

    def numbers(self, column: Column, *, blanks: bool = False) -> list[Number | None]:
        """Each row's number in a column. With `blanks`, an empty cell gives None, and no error."""
        cells = [row.cell(column.index) if self.text(row, column) else "" for row in self.rows]
        return self.decide(column, list(map(parse_amount, cells)), blanks=blanks)

    def decide(
        self, column: Column, amounts: list[Amount | None], *, blanks: bool = False
    ) -> list[Number | None]:
        """The values of a column's `amounts`, one a row, under one decimal mark for them all."""
        if (given := self.source.text("decimal")) not in (None, ".", ","):
            raise self.refusal(f"decimal: '{given}' is neither mark", decimal=",")
        others = (parse_amount(c) for row in self.rows for c in row.cells if is_number(c))
        mark = given or decimal_mark(filter(None, amounts), filter(None, others), self._delimiter)
        found: list[Number | None] = []
        for row, amount in zip(self.rows, amounts, strict=True):
            where = f"'{self.text(row, column)}' under {column}"
            if amount and mark is None and amount.is_ambiguous:
                raise self.error(
                    row.line,
                    f"{where} may hold a decimal mark or a thousands separator. If it is a "
                    "thousands separator, give this, and else the other mark:",
                    decimal="," if "." in str(amount.digits) else ".",
                )
            value = amount.value(mark or ".") if amount and not amount.words.unknown else None
            if amount and value is not None:
                found.append(Number(value, amount.words))
            elif blanks and self.text(row, column) in _BLANKS:
                found.append(None)
            else:
                raise self.row_error(row, f"{where} is not a number like the others in its column.")
        return found

    def measures(
        self,
        column: Column,
        key: str,
        kinds: Sequence[str],
        usual: Measure,
        *,
        blanks: bool = False,
    ) -> list[tuple[float, Measure] | None]:
        """Each row's number with its unit: the cell's, or else the column's, or else `usual`.

        The other arguments are those of `unit` and `numbers`.
        """
        stated = self.unit(column, key, kinds, usual.name)
        numbers = self.numbers(column, blanks=blanks)
        has_other_units = any(n and n.words.unit not in (None, usual) for n in numbers)
        for row, (value, words) in ((r, n) for r, n in zip(self.rows, numbers, strict=True) if n):
            where = f"'{self.text(row, column)}' under {column}"
            is_price = words.basis or words.currency or words.scale != 1
            is_unclear = words.doubtful or words.quantities - {"diameter", "class"}
            if is_price or is_unclear or (words.unit and words.unit.kind not in kinds):
                raise self.row_error(row, f"{where} is no {kinds[0]}.")
            if value and has_other_units and not (words.unit or stated or words.quantities):
                raise self.refusal(f"{where} has no unit, though others have", **{key: usual.name})
        return [n and (n.value, n.words.unit or stated or usual) for n in numbers]


def _lines(numbers: Sequence[int]) -> str:
    return f"{'lines' if len(numbers) > 1 else 'line'} {some(numbers, 8)}"


def _is_aside(row: GridRow, value: Column | None) -> bool:
    """Whether a row that has no key is a total or a note. Any other is data, to read or refuse."""
    texts = [cell for cell in row.cells if isinstance(cell, str) and cell]
    if texts and "total" in parse_header(texts[0]).tags:
        return True
    has_figure = any(isinstance(c, float) or re.fullmatch(r"[\d.,]*\d", c) for c in row.cells)
    if value is None:  # in a bare list, one word may be a mistyped id
        return not has_figure and (len(texts) > 1 or " " in "".join(texts))
    cell = row.cell(value.index)
    return not (has_figure or is_number(cell) or isinstance(cell, Formula))


def _matches(text: str, wanted: str) -> bool:
    """Whether a cell has the value that `where` asks for. PN 10 and 10 are the same class."""
    bare = (re.sub(r"(?i)^(PN|SDR)", "", each) for each in (text, wanted))
    return same(text, wanted) or same(*bare)
