"""Numbers as people write them: with separators, fractions, currencies and units."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from stawdn.files.grids import Cell, Formula
from stawdn.files.headers import Header, parse_header, without_grades

_LONGEST = 120  # characters
_OUT_OF_SCALE = 20.0
_DIGITS = r"\d[\d.,]*(?:[ '’]\d{3}(?!\d)[\d.,]*)*|[.,]\d+"
_AMOUNT = re.compile(
    r"(?P<before>[^\d]*?)(?:(?:(?P<whole>\d+)[ -])?(?P<over>\d+)/(?P<under>2|4|8|16|32)(?!\d)"
    rf"|(?P<digits>[+-]?(?:{_DIGITS}))(?P<power>e[+-]?\d{{1,3}})?(?:(?<=[.,])-{{1,2}})?)(?P<after>.*)",
    re.IGNORECASE | re.DOTALL,
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"
}
_OTHER = {".": ",", ",": "."}


class Amount(NamedTuple):
    """A cell's number, whose separators its column has yet to decide, and the words around it."""

    digits: str | float
    power: str
    words: Header

    @property
    def is_ambiguous(self) -> bool:
        return isinstance(self.digits, str) and bool(
            re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", self.digits)
        )

    @property
    def decimal_mark(self) -> str | None:
        """The one that this number alone shows."""
        marks = re.findall("[.,]", self.digits) if isinstance(self.digits, str) else []
        if not marks or self.is_ambiguous:
            return None
        return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]

    def value(self, mark: str) -> float | None:
        """None if it is no number under that decimal mark."""
        if not isinstance(self.digits, str):
            return self.digits if math.isfinite(self.digits) else None
        whole, _, fraction = self.digits.partition(mark)
        if (_OTHER[mark] in whole and not _GROUPED[_OTHER[mark]].fullmatch(whole)) or not (
            fraction.isdecimal() or not fraction
        ):
            return None
        value = float(f"{whole.replace(_OTHER[mark], '')}.{fraction}0{self.power}")
        return value if math.isfinite(value) else None


def parse_amount(cell: Cell) -> Amount | None:
    """None unless the cell holds one number."""
    if not isinstance(cell, str):
        return Amount(cell, "", parse_header(""))
    if isinstance(cell, Formula) or len(cell) > _LONGEST:
        return None
    spaced = re.sub("(?<=\\d)(?=[¼-¾⅐-⅞])", " ", without_grades(cell).removeprefix("'"))
    text = unicodedata.normalize("NFKC", spaced).replace("⁄", "/").replace("−", "-").strip()
    if not (found := _AMOUNT.fullmatch(text)) or not (found["digits"] or "0").isascii():
        return None
    before, sign = found["before"], ""
    if re.match(r"[-(]", before) or before.rstrip().endswith(("-", "<", ">", "≤", "≥", "~")):
        if not before.startswith("-") or before[1:].strip() not in tuple("$€£¥"):
            return None  # a code such as A-1, a bound, or an accountant's loss
        sign = "-"
    if re.match(r"\s*(?:[-–:x×*+.,]\s*)?\d", found["after"]):
        return None
    words = parse_header(f"{before} {found['after']}".strip())
    if found["digits"] is None:
        fraction = int(found["over"]) / int(found["under"])
        return Amount(int(found["whole"] or 0) + fraction, "", words) if fraction < 1 else None
    digits = sign + re.sub("[ '’]", "", found["digits"]).rstrip(".,")
    return (
        None
        if before and digits[0] in "+-" and before[-1].isalpha()
        else Amount(digits, found["power"] or "", words)
    )


def decimal_mark(column: Iterable[Amount], others: Iterable[Amount], delimiter: str) -> str | None:
    """The mark of a whole column; None where 1.180 or 1,180 could be read either way."""
    amounts = list(column)
    if shown := [amount.decimal_mark for amount in amounts if amount.decimal_mark]:
        return max(".,", key=shown.count)
    open_ = [amount for amount in amounts if amount.is_ambiguous]
    marks = {mark for amount in open_ for mark in ".," if mark in str(amount.digits)}
    if len(marks) != 1:
        return None if marks else "."
    (mark,) = marks
    elsewhere = {amount.decimal_mark for amount in others} - {None}
    guess = (
        elsewhere.pop() if len(elsewhere) == 1 else "." if (mark, delimiter) == (".", ",") else None
    )
    # Beside 840, 1.180 is no decimal, whatever the rest of the file has.
    plain = [abs(v) for a in amounts if not a.is_ambiguous and (v := a.value(".") or 0)]
    read = [abs(amount.value(guess or mark) or 0) for amount in open_]
    if plain and (max(read) * _OUT_OF_SCALE < min(plain) or min(read) > _OUT_OF_SCALE * max(plain)):
        return None
    return guess
