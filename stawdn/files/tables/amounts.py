"""Reads the number in a cell, with its separators, fraction, currency and unit."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from stawdn.files.tables.grids import Cell, Formula
from stawdn.files.tables.headers import Header, parse_header, without_grades

_LONGEST = 120  # characters
_OUT_OF_SCALE = 20.0  # the ratio at which a number no longer belongs with the rest of its column
_DIGITS = r"\d[\d.,]*(?:[ '’]\d{3}(?!\d)[\d.,]*)*|[.,]\d+"
_FRACTION = r"(?:(?P<whole>\d+)[ -])?(?P<over>\d+)/(?P<under>2|4|8|16|32)(?!\d)"  # 1 1/2
_DECIMAL = (  # 1'200.5e3, and the 12,- of a German price
    rf"(?P<digits>[+-]?(?:{_DIGITS}))(?P<power>e[+-]?\d{{1,3}})?(?:(?<=[.,])-{{1,2}})?"
)
_AMOUNT = re.compile(
    rf"(?P<before>[^\d]*?)(?:{_FRACTION}|{_DECIMAL})(?P<after>.*)", re.IGNORECASE | re.DOTALL
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{2,3})*[.,]\d{3}")  # 1,200,000 or 12,00,000
_OTHER = {".": ",", ",": "."}


class Amount(NamedTuple):
    """A number in a cell, before its column has decided whether "." or "," is the decimal mark.

    Attributes:
        digits: The number as written; or its value, where a workbook or a fraction gave it.
        power: Its exponent, such as "e3"; or empty.
        words: The meaning of the rest of the cell, such as a unit or a currency.
    """

    digits: str | float
    power: str
    words: Header

    @property
    def is_ambiguous(self) -> bool:
        """Whether its one separator could mark decimals or thousands, as in 1.180."""
        return isinstance(self.digits, str) and bool(
            re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", self.digits)
        )

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark that this number shows by itself; None if it shows none."""
        marks = re.findall("[.,]", self.digits) if isinstance(self.digits, str) else []
        if not marks or self.is_ambiguous:
            return None
        return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]

    def value(self, mark: str) -> float | None:
        """Its value with `mark` as the decimal mark; None if it is then no finite number."""
        if isinstance(value := self.digits, str):
            whole, _, fraction = value.partition(mark)
            is_badly_grouped = _OTHER[mark] in whole and not _GROUPED.fullmatch(whole)
            if is_badly_grouped or (fraction and not fraction.isdecimal()):
                return None
            value = float(f"{whole.replace(_OTHER[mark], '')}.{fraction}0{self.power}")
        return value if math.isfinite(value) else None


def parse_amount(cell: Cell) -> Amount | None:
    """The number in a cell and the words around it; None unless it holds exactly one number."""
    if not isinstance(cell, str):
        return Amount(cell, "", parse_header(""))
    if isinstance(cell, Formula) or len(cell) > _LONGEST:
        return None
    spaced = re.sub("(?<=\\d)(?=[¼-¾⅐-⅞])", " ", without_grades(cell).removeprefix("'"))
    text = unicodedata.normalize("NFKC", spaced).replace("⁄", "/").replace("−", "-").strip()
    if not (found := _AMOUNT.fullmatch(text)) or not (found["digits"] or "0").isascii():
        return None
    before, after = found["before"], found["after"]
    is_negative_price = re.fullmatch(r"-\s*[$€£¥]\s*", before)
    # A code such as A-1, a bound such as <5, and an accountant's loss in brackets are no amounts.
    is_other = before.startswith(("-", "(")) or before.rstrip().endswith(tuple("-<>≤≥~"))
    has_second_number = re.match(r"\s*(?:[-–:x×*+.,]\s*)?\d", after)
    if has_second_number or (is_other and not is_negative_price):
        return None
    words = parse_header(f"{before} {after}".strip())
    if found["digits"] is None:
        fraction = int(found["over"]) / int(found["under"])
        return Amount(int(found["whole"] or 0) + fraction, "", words) if fraction < 1 else None
    digits = re.sub("[ '’]", "", found["digits"]).rstrip(".,")
    if digits[0] in "+-" and (before[-1:].isalpha() or is_negative_price):
        return None  # a code, or two signs
    return Amount(f"-{digits}" if is_negative_price else digits, found["power"] or "", words)


def decimal_mark(column: Iterable[Amount], others: Iterable[Amount], delimiter: str) -> str | None:
    """The decimal mark of a whole column; None where 1.180 or 1,180 could be read either way.

    Args:
        column: The column's numbers.
        others: The table's numbers, which decide where the column's own do not.
        delimiter: That of the CSV file; empty for a workbook.
    """
    amounts = list(column)
    if shown := [amount.decimal_mark for amount in amounts if amount.decimal_mark]:
        return max(".,", key=shown.count)
    ambiguous = [amount for amount in amounts if amount.is_ambiguous]
    separators = {str(amount.digits)[-4] for amount in ambiguous}
    if len(separators) != 1:
        return None if separators else "."
    elsewhere = {amount.decimal_mark for amount in others if amount.decimal_mark}
    if len(elsewhere) != 1 and (separators, delimiter) != ({"."}, ","):
        return None
    mark = elsewhere.pop() if len(elsewhere) == 1 else "."
    # Beside 840, 1.180 is no decimal, whatever the rest of the file has.
    clear = [abs(value) for a in amounts if not a.is_ambiguous and (value := a.value("."))]
    guessed = [abs(amount.value(mark) or 0) for amount in ambiguous]
    is_out_of_scale = clear and (
        max(guessed) * _OUT_OF_SCALE < min(clear) or min(guessed) > _OUT_OF_SCALE * max(clear)
    )
    return None if is_out_of_scale else mark
