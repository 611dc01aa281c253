"""Writes CSV that is safe to open in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from typing import Any

Row = dict[str, Any]  # the values of one line of an output table, by column


def csv_text(rows: Iterable[Mapping[str, Any]]) -> str:
    """The rows as CSV, under a header of every key met. Missing and infinite values are empty."""
    rows = list(rows)
    header = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows([_cell(row.get(key)) for key in header] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.15g}" if math.isfinite(value) else ""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r", "'")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value
