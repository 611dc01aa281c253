"""What tells the rows of one size apart in a price list: material, class, SDR and name.

Each may stand in a column, in the price's header, or in a heading over some rows.
"""

import math
import re

from stawdn.errors import some
from stawdn.files import (
    LENGTH,
    PRESSURE,
    UNITS,
    Column,
    GridRow,
    InputTable,
    Measure,
    grades_in,
    parse_amount,
    parse_header,
)
from stawdn.network.model import Network
from stawdn.network.prices.bores import is_quantity

_LONGEST_HEADING = 29  # characters; a longer one is prose, and no part of a trade name


class Labels:
    """Reads the trade name, the SDR and the pressure rating of each row.

    Args:
        sizes: The columns of diameters, by kind.
        price: The column of prices.
    """

    def __init__(self, table: InputTable, sizes: dict[str, Column], price: Column) -> None:
        self._table, self._price = table, price
        self._material = self._descriptive_column("material")
        self._class = table.optional(
            "class_column", "pressure class", is_quantity("class"), is_quantity("pressure")
        )
        self._sdr = table.optional("sdr_column", "SDR", is_quantity("sdr"))
        self._name = self._descriptive_column("name")
        self._size = sizes.get("nominal") or sizes.get("") or sizes.get("outer")
        texts = {row.line: " ".join(map(str, row.cells)).strip() for row in table.asides}
        self._headings = {
            line: text
            for line, text in sorted(texts.items())
            if grades_in(text)
            or (line > table.line and parse_header(text).tags & {"plastic", "metal"})
        }

    def texts(self, row: GridRow) -> tuple[str, ...]:
        """A row's heading, material, class, SDR and name, as they are written."""
        columns = (self._material, self._class, self._sdr, self._name)
        return (self._heading(row), *(self._table.text(row, column) for column in columns))

    def trade_name(self, row: GridRow, bore: Column) -> str:
        """What a buyer would ask for, such as 'PVC DN 160 PN 10'."""
        heading, material, grade, sdr, name = self.texts(row)
        words, size = [material, name], self._size or bore
        if not any(character.isdigit() for character in name):  # else it has the size already
            tags = size.header.tags
            symbol = "DN" if "nominal" in tags else "OD" if "outer" in tags else ""
            words.append(_with_symbol(self._table.text(row, size), size, symbol))
        if self._class:
            symbol = "PN" if "pn" in self._class.header.text.lower() else ""
            words.append(_with_symbol(grade, self._class, symbol))
        if self._sdr:
            words.append(_with_symbol(sdr, self._sdr, "SDR"))
        if row.line > self._table.line and len(heading) <= _LONGEST_HEADING:
            words.append(heading)
        return " ".join(dict.fromkeys(filter(None, words)))

    def sdrs(self) -> list[float | None]:
        """Each row's ratio of outside diameter to wall thickness; None where there is none."""
        table = self._table
        if (given := table.source.text("sdr")) is not None:
            amount = parse_amount(given)
            return [amount and amount.value(".")] * len(table.rows)
        amounts = [
            parse_amount(table.text(row, self._sdr).upper().lstrip("SDR")) for row in table.rows
        ]
        if not (self._sdr and any(amounts)):
            return [self._grade(row, "sdr") for row in table.rows]
        numbers = zip(table.decide(self._sdr, amounts, blanks=True), table.rows, strict=True)
        return [number.value if number else self._grade(row, "sdr") for number, row in numbers]

    def ratings(self, network: Network) -> tuple[list[float], list[str]]:
        """Each row's greatest pressure in m, infinite if it has none; and how they were read."""
        table, column = self._table, self._class
        if table.is_off("class_column"):
            return [math.inf] * len(table.rows), []
        ratings, unrated = [], []
        for row in table.rows:
            found = (pn, UNITS["bar"]) if (pn := self._grade(row, "pn")) else None
            if column and not found and (text := table.text(row, column)):
                found = self._class_pressure(column, text, network)
                unrated += [] if found else [text]
            ratings.append(found[0] * network.units.size_of(found[1]) if found else math.inf)
        facts = [f"pressure rating from {column or 'PN'}"] if min(ratings) < math.inf else []
        if unrated:
            facts.append(f"no rating is known for class {some(dict.fromkeys(unrated))}")
        return ratings, facts

    def _descriptive_column(self, role: str) -> Column | None:
        """The column that the user named for `role`, or else the first that fits; never refused."""
        if f"{role}_column" in self._table.source.keys:
            return self._table.optional(f"{role}_column", role, is_quantity(role))
        return next(iter(self._table.fitting(is_quantity(role))), None)

    def _class_pressure(
        self, column: Column, text: str, network: Network
    ) -> tuple[float, Measure] | None:
        """The pressure and unit that a class states; None if it is only a name, such as K9."""
        amount, kinds = parse_amount(text), [PRESSURE, LENGTH]
        value = amount and not amount.words.unknown and (amount.value(".") or amount.value(","))
        if not amount or not value or re.match(r"[A-Za-z]\d", text):
            return None
        unit = amount.words.unit or self._table.unit(column, "class_unit", kinds, "bar")
        if unit is None or unit.kind not in kinds or amount.is_ambiguous:
            raise self._table.refusal(
                f"the class '{text}' needs a unit; class_column: none would leave it out",
                class_unit=network.units.pressure.name.replace("m", "bar"),
            )
        return value, unit

    def _heading(self, row: GridRow) -> str:
        """The nearest heading above the row, or an empty text."""
        return next(
            (text for line, text in reversed(self._headings.items()) if line < row.line), ""
        )

    def _grade(self, row: GridRow, which: str) -> float | None:
        """A "pn" or "sdr" in the row, in the price's header, or in a heading with just one."""
        places = [" ; ".join(map(str, row.cells)), self._price.header.text]
        if len(re.findall(rf"(?i)\b{which}", self._heading(row))) == 1:
            places.append(self._heading(row))
        return next((found[which] for found in map(grades_in, places) if which in found), None)


def _with_symbol(text: str, column: Column, symbol: str) -> str:
    """A bare number after its symbol, or else before its column's unit; other text as it is."""
    if not re.fullmatch(r"[\d.,/ ]+", text):
        return text
    unit = column.header.unit
    return f"{symbol} {text}" if symbol else f"{text} {unit.name}" if unit else text
