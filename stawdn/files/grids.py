"""A table's file as rows of cells: CSV or TSV under each delimiter, or a workbook's sheets."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import iterparse

from stawdn.errors import InputError
from stawdn.files.text import MAX_FILE_BYTES, read_bytes, read_text

MAX_ROWS = 200_000

Cell = str | float


class Formula(str):
    """Stands for a formula that was saved without its value; it reads as the cell's address."""


class Row(NamedTuple):
    line: int
    cells: tuple[Cell, ...]


class Grid(NamedTuple):
    rows: list[Row]
    delimiter: str = ""
    sheet: str | None = None
    hidden: bool = False
    hidden_lines: frozenset[int] = frozenset()  # of a sheet, by hand or by a filter


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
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


def _row(line: int, values: Sequence[object]) -> Row:
    cells = [_cell(value) for value in values]
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, tuple(cells))


def _cell(value: object) -> Cell:
    if isinstance(value, Formula):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return re.sub("[\0\x1a\ufeff\u200b]", "", "" if value is None else str(value)).strip()


def _split(path: Path, lines: list[str], delimiter: str) -> list[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_row(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Is it a table?") from None
    return [row for row in rows if row.cells and not str(row.cells[0]).startswith("# ")]


def _sheets(path: Path, data: bytes) -> list[Grid]:
    from openpyxl import load_workbook

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_FILE_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions
                values, formulas = (
                    load_workbook(io.BytesIO(data), read_only=True, data_only=saved).worksheets
                    for saved in (True, False)
                )
                return [_sheet(*pair) for pair in zip(values, formulas, strict=True)]
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError, TypeError):
        raise InputError(f"{path} is not a readable workbook. Save it as .xlsx or CSV.") from None
    raise InputError(f"{path} unpacks to over the limit of {MAX_FILE_BYTES >> 20} MiB a file.")


def _sheet(values: Any, formulas: Any) -> Grid:
    def content(saved: Any, written: Any) -> object:
        lost = written.data_type == "f" and saved.value is None and saved.data_type == "n"
        return Formula(f"={written.coordinate}") if lost else saved.value

    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some writers state them wrongly
    pairs = enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), start=1)
    rows = (_row(line, list(map(content, *pair))) for line, pair in pairs)
    filled, is_hidden = [row for row in rows if row.cells], values.sheet_state != "visible"
    return Grid(filled, "", values.title, is_hidden, _hidden_lines(values))


def _hidden_lines(sheet: Any) -> frozenset[int]:
    """openpyxl's streaming reader drops this, so it is read from the sheet's XML."""
    hidden, line = set(), 0
    with sheet.parent._archive.open(sheet._worksheet_path) as xml:
        for _, element in iterparse(xml):
            if element.tag.rpartition("}")[2] == "row":
                line = int(element.get("r", line + 1))
                if element.get("hidden") in ("1", "true"):
                    hidden.add(line)
                element.clear()
    return frozenset(hidden)
