"""Tables as people save them: CSV, TSV or xlsx, with title rows, blank rows and decimal commas."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from stawdn.errors import InputError, suggest
from stawdn.files.text import MAX_FILE_BYTES, read_bytes, read_text

MAX_ROWS = 200_000
_TITLE_ROWS = 50
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_ESCAPED = re.compile(r"^'(?=[=+\-@'])")

Cell = str | float


class Row(NamedTuple):
    line: int
    cells: tuple[Cell, ...]


def words(header: str) -> list[str]:
    """A header's lower-case words: 'Cost ($/m)' gives cost, per, m."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).lower()
    return re.findall(r"[^\W_]+", spaced.replace("/", " per ").replace('"', " in "))


@dataclass(frozen=True)
class Table:
    """A header and its rows. Every error names the file and the line."""

    name: str
    header: tuple[str, ...]
    header_line: int
    rows: tuple[Row, ...]
    delimiter: str = ","

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")

    def column(self, name: str) -> int:
        """The column called `name`, whatever its case, spacing or punctuation."""
        for index, header in enumerate(self.header):
            if "".join(words(header)) == "".join(words(name)):
                return index
        raise self.error(self.header_line, f"no column '{name}'. {suggest(name, self.header)}")

    def columns_with(self, *stems: str) -> list[int]:
        """The columns whose header has a word that starts with one of `stems`."""
        return [
            index
            for index, header in enumerate(self.header)
            if any(word.startswith(stems) for word in words(header))
        ]

    def text(self, row: Row, column: int) -> str:
        cell = row.cells[column]
        return _ESCAPED.sub("", cell) if isinstance(cell, str) else f"{cell:.15g}"

    def number(self, row: Row, column: int) -> float:
        cell = row.cells[column]
        if not isinstance(cell, str):
            return cell
        text, mark = _digits(cell), self._decimal_mark
        where = f"'{cell}' under '{self.header[column]}'"
        if _NUMBER.fullmatch(text):
            if mark is None and _is_ambiguous(text) and ("," in text or self.delimiter == ";"):
                raise self.error(
                    row.line,
                    f"{where} may hold a decimal mark or a thousands separator. "
                    "Write it without the separator, or with another number of decimals.",
                )
            mark = mark or "."
            separator = "," if mark == "." else "."
            whole, _, fraction = text.partition(mark)
            if separator not in whole or _GROUPED[separator].fullmatch(whole):
                plain = whole.replace(separator, "") + (f".{fraction}" if fraction else "")
                if plain.count(".") < 2 and "," not in plain and math.isfinite(float(plain)):
                    return float(plain)
        raise self.error(
            row.line, f"{where} is not a number. Give a plain one, such as 12{mark or '.'}5."
        )

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that most of the unambiguous numbers use."""
        votes = []
        for row in self.rows:
            for text in (_digits(cell) for cell in row.cells if isinstance(cell, str)):
                marks = re.findall("[.,]", text)
                if marks and _NUMBER.fullmatch(text) and not _is_ambiguous(text):
                    grouped = marks.count(marks[-1]) > 1
                    votes.append({".": ",", ",": "."}[marks[-1]] if grouped else marks[-1])
        return max(".,", key=votes.count) if votes else None


def _digits(cell: str) -> str:
    """A number without its currency sign and the spaces or apostrophes that group it."""
    ungrouped = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", cell)
    return re.sub("[$€£¥]", "", ungrouped).replace("−", "-").strip().removeprefix("'")


def _is_ambiguous(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text))


def read_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    example: str,
    *,
    encoding: str | None = None,
) -> Table:
    """The table under the first row that `is_header` accepts; `example` shows such a row."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is in the old .xls format. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        readings = [("", rows) for rows in _sheets(path, data)]
    else:
        lines = read_text(path, encoding).lines()
        readings = [(delimiter, _split(path, lines, delimiter)) for delimiter in "\t;,|"]
    tables = []
    for delimiter, rows in readings:
        for index, row in enumerate(rows[:_TITLE_ROWS]):
            header = tuple(str(cell) for cell in row.cells)
            if is_header(header):
                tables.append(
                    Table(str(path), header, row.line, tuple(rows[index + 1 :]), delimiter)
                )
                break
    if not tables:
        raise InputError(f"{path}, line 1: found no header row such as '{example}'. Add one.")
    return _squared(max(tables, key=lambda table: len(table.header) if table.delimiter else 0))


def _squared(table: Table) -> Table:
    """Pad short rows, drop repeated headers, and refuse rows that overflow the header."""
    width, rows = len(table.header), []
    if len(table.rows) > MAX_ROWS:
        raise InputError(f"{table.name} is over the limit of {MAX_ROWS:,} rows.")
    for row in table.rows:
        if len(row.cells) > width:
            raise table.error(
                row.line,
                f"{len(row.cells)} values under {width} headings. Quote values that hold "
                f"'{table.delimiter or ','}', or add the missing heading.",
            )
        if row.cells != table.header:
            rows.append(Row(row.line, row.cells + ("",) * (width - len(row.cells))))
    if not rows:
        raise table.error(table.header_line, "the header has no rows under it.")
    return Table(table.name, table.header, table.header_line, tuple(rows), table.delimiter)


def _row(line: int, values: Sequence[object]) -> Row:
    cells: list[Cell] = [
        float(value)
        if isinstance(value, int | float) and not isinstance(value, bool)
        else re.sub("[\0\x1a\ufeff\u200b]", "", str(value or "")).strip()
        for value in values
    ]
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, tuple(cells))


def _split(path: Path, lines: list[str], delimiter: str) -> list[Row]:
    if len(lines) > 2 * MAX_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_ROWS:,} rows.")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_row(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Is it a table?") from None
    return [row for row in rows if row.cells and not str(row.cells[0]).startswith("# ")]


def _sheets(path: Path, data: bytes) -> list[list[Row]]:
    from openpyxl import load_workbook

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_FILE_BYTES:
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                values = enumerate(sheet.iter_rows(values_only=True), start=1)
                sheets.append([row for line, cells in values if (row := _row(line, cells)).cells])
            return sheets
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError):
        raise InputError(f"{path} is not a readable workbook. Save it as .xlsx or CSV.") from None
    raise InputError(f"{path} unpacks to over the limit of {MAX_FILE_BYTES >> 20} MiB a file.")
