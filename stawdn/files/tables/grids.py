"""Reads a table's file as rows of cells: CSV or TSV under each delimiter, or each sheet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import iterparse

from stawdn.errors import InputError
from stawdn.files.text import MAX_FILE_BYTES, read_bytes, read_text

MAX_ROWS = 200_000

Cell = str | float  # only a workbook has floats


class Formula(str):
    """A cell whose formula was saved without its value. Its text is "=" and its address."""


class GridRow(NamedTuple):
    """The cells of one line of a file, without empty ones at the end. Lines count from 1."""

    line: int
    cells: tuple[Cell, ...]

    def cell(self, index: int) -> Cell:
        """The cell in a column, which is empty beyond the row's end."""
        return self.cells[index] if index < len(self.cells) else ""


class Grid(NamedTuple):
    """One way to read a file: a workbook's sheet, or a text file split at one delimiter.

    Attributes:
        rows: The rows that are not empty.
        delimiter: What the text was split at; empty for a sheet.
        sheet: The sheet's name; None for a text file.
        hidden: Whether the workbook hides the sheet.
        hidden_lines: The rows of the sheet that are hidden, by hand or by a filter.
    """

    rows: list[GridRow]
    delimiter: str = ""
    sheet: str | None = None
    hidden: bool = False
    hidden_lines: frozenset[int] = frozenset()


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """Each sheet of a workbook, or a text file under each delimiter that occurs in it.

    Raises:
        InputError: If the file cannot be read, is too large, or is neither text nor xlsx.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is in the old .xls format. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _sheets(path, data)
    lines = read_text(path, encoding).lines()
    if len(lines) > 2 * MAX_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_ROWS:,} rows.")
    used = [mark for mark in "\t;,|" if any(mark in line for line in lines)]
    return [Grid(_split(path, lines, delimiter), delimiter) for delimiter in used or ","]


def _row(line: int, values: Iterable[object]) -> GridRow:
    cells = [_cell(value) for value in values]
    while cells and cells[-1] == "":
        cells.pop()
    return GridRow(line, tuple(cells))


def _cell(value: object) -> Cell:
    """A number as a float, and anything else as text without invisible characters."""
    if isinstance(value, Formula):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return re.sub("[\0\x1a\ufeff\u200b]", "", "" if value is None else str(value)).strip()


def _split(path: Path, lines: list[str], delimiter: str) -> list[GridRow]:
    """The rows of a text file, less empty ones and comments."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_row(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Is it a table?") from None
    return [row for row in rows if row.cells and not str(row.cells[0]).startswith("# ")]


def _sheets(path: Path, data: bytes) -> list[Grid]:
    """A workbook's sheets. It is opened twice, since openpyxl gives values or formulas."""
    from openpyxl import load_workbook

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_FILE_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions
                values, formulas = (
                    load_workbook(io.BytesIO(data), read_only=True, data_only=saved).worksheets
                    for saved in (True, False)
                )
                return list(map(_sheet, values, formulas))
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError, TypeError):
        raise InputError(f"{path} is not a readable workbook. Save it as .xlsx or CSV.") from None
    raise InputError(f"{path} unpacks to over the limit of {MAX_FILE_BYTES >> 20} MiB a file.")


def _sheet(values: Any, formulas: Any) -> Grid:
    """One sheet, from openpyxl's two readings of it."""

    def content(saved: Any, written: Any) -> object:
        is_unsaved = written.data_type == "f" and saved.value is None and saved.data_type == "n"
        return Formula(f"={written.coordinate}") if is_unsaved else saved.value

    values.reset_dimensions()  # some writers state them wrongly
    formulas.reset_dimensions()
    pairs = enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), start=1)
    rows = (_row(line, map(content, *pair)) for line, pair in pairs)
    return Grid(
        [row for row in rows if row.cells],
        sheet=values.title,
        hidden=values.sheet_state != "visible",
        hidden_lines=_hidden_lines(values),
    )


def _hidden_lines(sheet: Any) -> frozenset[int]:
    """The sheet's hidden rows, from its XML, since openpyxl's streaming reader drops that."""
    hidden, line = set(), 0
    with sheet.parent._archive.open(sheet._worksheet_path) as xml:
        for _, element in iterparse(xml):
            if element.tag.rpartition("}")[2] == "row":
                line = int(element.get("r", line + 1))
                if element.get("hidden") in ("1", "true"):
                    hidden.add(line)
                element.clear()
    return frozenset(hidden)
