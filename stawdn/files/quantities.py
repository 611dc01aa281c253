"""Reads a quantity as an engineer types it: `2 bar`, `1,5 m/s`, `120%`, `DN100` or `1 1/2"`."""

import math
import re
from collections.abc import Sequence

from stawdn.errors import InputError
from stawdn.files.tables.amounts import parse_amount
from stawdn.files.units import DIAMETER, Measure, parse_unit

_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FRACTION = r"(?:\d+[ -])?\d+/(?:2|4|8|16|32)(?!\d)|\d* ?[¼-¾⅐-⅞]"
_SEPARATED = r"[+-]?\d+(?:(?:[.,]|[ '’\xa0\u202f](?=\d{3}(?!\d)))\d+)+(?![eE][+-]?\d)"
_QUANTITY = re.compile(
    rf"(?P<number>{_FRACTION}|{_SEPARATED}|{_PLAIN})\s*(?P<unit>(?![\d,.\s]).{{1,40}}|)", re.ASCII
)
# The marks that stand before a pipe's size, each with the unit that it implies.
_SIZE_MARKS = {"dn": "mm", "nw": "mm", "nps": "in", "nb": "", "ø": "", "⌀": "", "∅": ""}
_SIZE_MARK = re.compile(rf"({'|'.join(_SIZE_MARKS)})[ -]?", re.IGNORECASE)


def parse_quantity(text: str, kinds: Sequence[str]) -> tuple[float, Measure | None] | None:
    """A number and its unit, if it has one; None unless the text is one finite number.

    Args:
        text: The quantity. A point is always a decimal mark where it is the only separator.
        kinds: The kinds of unit that are allowed, the usual one first; empty for a plain number.

    Raises:
        InputError: If the unit is of another kind, or a comma could be read two ways.
    """
    text, implied = text.strip(), ""
    if DIAMETER in kinds and (mark := _SIZE_MARK.match(text)):
        text, implied = text[mark.end() :], _SIZE_MARKS[mark[1].lower()]
    parts = _QUANTITY.fullmatch(text)
    if not parts or (parts["unit"] and not kinds):
        return None
    number, name = _number(parts["number"], parts["unit"]), parts["unit"] or implied
    if number is None or not math.isfinite(number):
        return None
    unit = parse_unit(name)
    if name and (unit is None or unit.kind not in kinds):
        raise InputError(f"'{name}' is no unit of {kinds[0]}. Give one, or a plain number.")
    return number, unit


def _number(digits: str, unit: str) -> float | None:
    """The value of a number that may have separators or a fraction. `unit` is for the message."""
    if re.fullmatch(_PLAIN, digits):
        return float(digits)
    if (amount := parse_amount(digits)) is None:
        return None
    if amount.is_ambiguous:
        as_thousands, as_decimal = (
            f"{digits.replace(',', mark)} {unit}".strip() for mark in ("", ".")
        )
        raise InputError(
            f"the comma in '{digits}' may separate thousands or decimals. "
            f"Write {as_thousands} or {as_decimal}."
        )
    return amount.value(amount.decimal_mark or ".")
