"""The one reader of users' tables. It understands a column by its header, or says why not."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from stawdn.errors import InputError, counted, some
from stawdn.files.amounts import Amount, decimal_mark, parse_amount
from stawdn.files.grids import Formula, Row
from stawdn.files.headers import Header, parse_header
from stawdn.files.locating import Fits, cell_text, is_number, locate, same
from stawdn.files.sources import Source
from stawdn.files.units import GRADIENT, Measure, gradient, parse_unit

_ESCAPED = re.compile(r"^'(?=[=+\-@'])")
_BLANKS = ("", "-", "–", "—")


@dataclass(frozen=True)
class Column:
    """`named` is true where the user chose it, and so vouches for its meaning."""

    index: int
    header: Header
    named: bool = False

    def __str__(self) -> str:
        return f'"{self.header.text}"' if self.header.text else f"column {self.index + 1}"


class Number(NamedTuple):
    value: float
    words: Header  # around it in its cell


class Sheet:
    """A table's columns and rows. Every error names the file and the line.

    Attributes:
        rows: Those under the header; after `keep_data`, only the data.
        asides: The titles, notes and totals around the data.
    """

    def __init__(self, source: Source, needs: Sequence[Fits], example: str) -> None:
        found = locate(source, needs, example)
        self.source, self.line, self._delimiter = source, found.header.line, found.grid.delimiter
        self._sheet = f", sheet {found.grid.sheet}" * bool(found.grid.sheet)
        texts = [" ".join(cell_text(cell).split()) for cell in found.header.cells]
        self.columns = [Column(at, parse_header(text)) for at, text in enumerate(texts)]
        skipped = set(source.whole_numbers("skip_rows"))
        repeated = {found.header.cells, *(r.cells for r in found.grid.rows if r.line == self.line)}
        self.rows = [r for r in found.below if r.line not in skipped and r.cells not in repeated]
        self._hidden = [r.line for r in self.rows if r.line in found.grid.hidden_lines]
        self._reads_hidden = source.flag("hidden_rows")
        if not self._reads_hidden:
            self.rows = [r for r in self.rows if r.line not in found.grid.hidden_lines]
        self._used: set[int] = set()
        self.asides, self._passed = list(found.above), sorted(skipped)

    def error(self, line: int, message: str, **fix: Any) -> InputError:
        """`fix` has the keys that would get the user through."""
        setting = f" {self.source.adding(**fix)}" if fix else ""
        return InputError(f"{self.source.path}{self._sheet}, line {line or 1}: {message}{setting}")

    def row_error(self, row: Row, message: str) -> InputError:
        lines = [*self.source.whole_numbers("skip_rows"), row.line]
        return self.error(row.line, f"{message} Mend the row, or leave it out:", skip_rows=lines)

    def refusal(self, message: str, **fix: Any) -> InputError:
        listed = some((column for column in self.columns if column.header.text), 12)
        found = f"The columns are {listed or 'unnamed'}."
        cause, stop, condition = message.rpartition(". ")
        if stop and condition.startswith(("If ", "To ", "For ")):
            return self.error(self.line, f"{cause}. {found} {condition}, give", **fix)
        return self.error(self.line, f"{message}. {found} To settle it, give for example", **fix)

    def describe(self, what: str, facts: Sequence[str]) -> str:
        """The line that says what was read."""
        passed = sorted(self._passed)
        skipped = [f"skipped line{'s' * (len(passed) > 1)} {some(passed, 8)}"] * bool(passed)
        if self._hidden and not self._reads_hidden:
            lines = f"line{'s' * (len(self._hidden) > 1)} {some(self._hidden, 8)}"
            skipped.append(f"skipped hidden {lines} (hidden_rows: true reads them)")
        unused = [
            column
            for column in self.columns
            if column.header.text and column.index not in self._used
        ]
        read = [counted(len(self.rows), what), *facts, *skipped]
        read += [f"not used: {some(unused, 4)}"] * bool(unused and "column" not in self.source.keys)
        return f"{self.source.path.name}{self._sheet}: {'; '.join(read)}"

    def named(self, key: str) -> Column | None:
        """The column that the user names under `key`, by its header or by its number."""
        if (name := self.source.text(key)) is None:
            return None
        exact = [c for c in self.columns if c.header.text == name]
        found = exact or [c for c in self.columns if same(c.header.text, name)]
        if not found and name.isdecimal() and len(name) < 4 and 0 < int(name) <= len(self.columns):
            found = [self.columns[int(name) - 1]]
        if len(found) != 1:
            fault = f"{'several columns are' if found else 'no column is'} called '{name}'"
            raise self.refusal(fault, **{key: (found or self.columns)[-1].index + 1})
        return Column(found[0].index, found[0].header, named=True)

    def fitting(self, *ranks: Fits) -> list[Column]:
        """The columns that pass the first test that any passes, but for those named for a role."""
        keys = [key for key in self.source.keys if key.endswith("column") and not self.is_off(key)]
        taken = {column.index for key in keys if (column := self.named(key))}
        free = [column for column in self.columns if column.index not in taken]
        passing = ([column for column in free if fits(column.header)] for fits in ranks)
        return next(filter(None, passing), [])

    def is_off(self, key: str) -> bool:
        return (self.source.text(key) or "").lower() == "none"

    def optional(self, key: str, what: str, *ranks: Fits) -> Column | None:
        if self.is_off(key):
            return None
        found = [named] if (named := self.named(key)) else self.fitting(*ranks)
        if len(found) > 1:
            raise self.refusal(
                f"{some(found)} could each be the {what}", **{key: self.name(found[0])}
            )
        return found[0] if found else None

    def required(self, key: str, what: str, *ranks: Fits) -> Column:
        if found := self.optional(key, what, *ranks):
            return found
        unknown = [c for c in self.columns if c.header.quantity in ("", "several", "value")]
        likely = (unknown or self.columns)[0 if key != "column" else -1]
        raise self.refusal(f"no column is clearly the {what}", **{key: self.name(likely)})

    def name(self, column: Column) -> str | int:
        twins = sum(other.header.text == column.header.text for other in self.columns)
        return column.header.text if twins == 1 and column.header.text else column.index + 1

    def understand(self, column: Column, key: str, *, strictly: bool = True) -> None:
        """Refuse a header with a word that may change its meaning, unless the user chose it."""
        if (words := column.header.unknown) and strictly and not column.named:
            fault = f"'{words[0]}' in {column} is not understood"
            raise self.refusal(fault, **{key: self.name(column)})

    def unit(self, column: Column, key: str, kinds: Sequence[str], usual: str) -> Measure | None:
        """The user's under `key`, or else the header's. `usual` is for the message."""
        header = column.header
        if (given := self.source.text(key)) is not None:
            if (unit := parse_unit(given)) is None or unit.kind not in kinds:
                raise self.refusal(f"{key}: '{given}' is no unit of {kinds[0]}", **{key: usual})
            return unit
        if GRADIENT in kinds and (unit := _gradient_in(header)):
            return unit
        per = header.basis and header.basis.unit and header.basis.unit.name
        if odd := [
            *header.doubts(vouched=column.named),
            *[f"per {per}"] * bool(per),
            *["its scale"] * (header.scale != 1),
        ]:
            raise self.refusal(
                f"'{odd[0]}' in {column} is not understood as a unit", **{key: usual}
            )
        if header.unit and header.unit.kind not in kinds:
            fault = f"{column} is in {header.unit.name}, which is no unit of {kinds[0]}"
            raise self.refusal(fault, **{key: usual})
        return header.unit

    def text(self, row: Row, column: Column | None) -> str:
        cell = row.cells[column.index] if column and column.index < len(row.cells) else ""
        self._used.add(column.index if column else -1)
        if isinstance(cell, Formula):
            raise self.error(
                row.line,
                f"cell {cell[1:]} holds a formula without a saved value. Open the workbook in a "
                "spreadsheet and save it again.",
            )
        return _ESCAPED.sub("", cell_text(cell))

    def keep_data(self, is_key: Callable[[Row], bool], value: Column | None) -> None:
        """Set notes and totals aside. A row with a key, or with a number for a value, is data."""
        data = []
        for row in self.rows:
            texts = [cell for cell in row.cells if isinstance(cell, str) and cell]
            cell = row.cells[value.index] if value and value.index < len(row.cells) else ""
            valued = is_number(cell) or isinstance(cell, Formula)
            if is_key(row):
                data.append(row)
            elif texts and "total" in parse_header(texts[0]).tags:
                self.asides.append(row)
                self._passed.append(row.line)
            elif (
                valued
                or (not value and len(texts) < 2 and " " not in "".join(texts))
                or any(map(_is_figure, row.cells))
            ):
                data.append(row)
            else:
                self.asides.append(row)
                self._passed.append(row.line)
        for row in data:
            if len(row.cells) > len(self.columns) and (
                self._delimiter and is_number(row.cells[len(self.columns)])
            ):
                raise self.row_error(
                    row,
                    f"{len(row.cells)} values under {len(self.columns)} headings; a value that "
                    f"holds '{self._delimiter}' needs quotes.",
                )
        self.rows = [row for row in data if self._is_wanted(row)]
        if not self.rows:
            self._refuse_empty(data)

    def drop_blank(self, column: Column) -> None:
        self._passed += [row.line for row in self.rows if self.text(row, column) in _BLANKS]
        self.rows = [row for row in self.rows if self.text(row, column) not in _BLANKS]

    def numbers(self, column: Column, *, blanks: bool = False) -> list[Number | None]:
        """One for each row. The column's separators are decided for all its cells at once."""
        texts = [self.text(row, column) for row in self.rows]
        cells = [
            row.cells[column.index] if text else ""
            for row, text in zip(self.rows, texts, strict=True)
        ]
        return self.decide(column, [parse_amount(cell) for cell in cells], blanks=blanks)

    def decide(
        self, column: Column, amounts: list[Amount | None], *, blanks: bool = False
    ) -> list[Number | None]:
        others = (
            parse_amount(c)
            for row in self.rows
            for c in row.cells
            if isinstance(c, str) and is_number(c)
        )
        given = self.source.text("decimal")
        if given not in (None, ".", ","):
            raise self.refusal(f"decimal: '{given}' is neither mark", decimal=",")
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
        """Each number with its cell's unit, or else the column's, or else the `usual` one."""
        stated, found = (
            self.unit(column, key, kinds, usual.name),
            self.numbers(column, blanks=blanks),
        )
        own = {number.words.unit for number in found if number and number.words.unit}
        for row, number in zip(self.rows, found, strict=True):
            words, where = (
                number.words if number else parse_header(""),
                f"'{self.text(row, column)}' under {column}",
            )
            odd = (
                words.doubtful
                or words.basis
                or words.currency
                or words.scale != 1
                or words.quantities - {"diameter", "class"}
            )
            if odd or (words.unit and words.unit.kind not in kinds):
                raise self.row_error(row, f"{where} is no {kinds[0]}.")
            if (
                number
                and number.value
                and not (words.unit or stated or words.quantities)
                and own - {usual}
            ):
                raise self.refusal(f"{where} has no unit, though others have", **{key: usual.name})
        return [number and (number.value, number.words.unit or stated or usual) for number in found]

    def _filters(self) -> list[tuple[Column, list[str]]]:
        where = self.source.keys.get("where", {})
        if not isinstance(where, Mapping):
            raise self.refusal("where should pair columns with values", where={"material": "PVC"})
        filters = []
        for name, wanted in where.items():
            by_name = [c for c in self.columns if same(c.header.text, str(name))]
            meaning = parse_header(str(name)).quantity
            found = by_name or [c for c in self.columns if meaning and c.header.quantity == meaning]
            if len(found) != 1:
                raise self.refusal(
                    f"where: '{name}' is not one column",
                    where={self.columns[0].header.text: wanted},
                )
            filters.append(
                (found[0], [str(v) for v in (wanted if isinstance(wanted, list) else [wanted])])
            )
        return filters

    def _is_wanted(self, row: Row) -> bool:
        def matches(text: str, wanted: str) -> bool:
            return same(text, wanted) or same(
                re.sub(r"(?i)^(PN|SDR)", "", text), re.sub(r"(?i)^(PN|SDR)", "", wanted)
            )

        return "where" not in self.source.keys or all(
            any(matches(self._inherited(row, column), value) for value in values)
            for column, values in self._filters()
        )

    def _inherited(self, row: Row, column: Column) -> str:
        if not (text := self.text(row, column)):
            raise self.row_error(
                row, f"{column} is empty, so `where` cannot tell if the row counts."
            )
        return text

    def _refuse_empty(self, data: list[Row]) -> None:
        for column, values in self._filters() if data else ():
            present = list(dict.fromkeys(self.text(row, column) for row in data))
            raise self.error(
                self.line,
                f"no row has {some(values)} under {column}, which holds {some(present, 12)}.",
            )
        if self._hidden and not self._reads_hidden:
            raise self.error(self.line, "its rows are hidden. To read them:", hidden_rows=True)
        raise self.error(self.line, "the header has no rows under it.")


def _gradient_in(header: Header) -> Measure | None:
    """A header reads m/km as the unit m, with the basis per km."""
    if header.unit and header.basis and header.basis.unit:
        return gradient(header.unit, header.basis.times, header.basis.unit)
    return None


def _is_figure(cell: object) -> bool:
    return isinstance(cell, float) or bool(re.fullmatch(r"[\d.,]*\d", str(cell)))
