"""Price lists: the sizes on offer, with a price and perhaps a roughness for each."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stawdn.errors import InputError, some
from stawdn.files.tables import Table, read_table, words
from stawdn.network.model import Friction, Network
from stawdn.network.units import LENGTHS, Unit

MAX_SIZES = 200
DIAMETER_WORDS = ("diam", "size", "dn", "bore", "ø")
_PRICE_WORDS = ("cost", "price", "rate")
_SPELLINGS = {
    **{name: name for name in LENGTHS},
    **dict.fromkeys(("inch", "inches"), "in"),
    **dict.fromkeys(("foot", "feet", "lf"), "ft"),
    **{
        f"{prefix}{metre}": short
        for prefix, short in (("", "m"), ("milli", "mm"), ("centi", "cm"), ("kilo", "km"))
        for metre in ("metre", "metres", "meter", "meters")
    },
}
# No real list stops below the first, or goes beyond the second (m).
_LARGEST_SIZE = (0.05, 8.0)


class Size(NamedTuple):
    diameter: float  # m; 0 stands for "not built"
    price: float  # per m
    roughness: float | None


class PriceList(NamedTuple):
    sizes: tuple[Size, ...]  # by rising diameter
    notes: tuple[str, ...]


def length_unit(header: str) -> Unit | None:
    """The last length unit that a header names, so that 'diameter in mm' is in mm."""
    named = [_SPELLINGS[word] for word in words(header) if word in _SPELLINGS]
    return LENGTHS[named[-1]] if named else None


def read_prices(
    path: Path, network: Network, column: str | None = None, encoding: str | None = None
) -> PriceList:
    """The price list in `path`; `column` picks the price column where there are several."""
    table = read_table(path, _is_header, "diameter_mm,cost_per_m", encoding=encoding)
    priced = table.columns_with(*_PRICE_WORDS)
    sized = [index for index in table.columns_with(*DIAMETER_WORDS) if index not in priced]
    size_column = _only(table, sized, "diameter", "Keep the one with the inner diameter.")
    price_column = (
        table.column(column)
        if column
        else _only(table, priced, "price", "Choose one with costs: {file: ..., column: ...}.")
    )
    stated = length_unit(table.header[size_column]), _price_unit(table, price_column)
    size_unit, price_unit = stated[0] or network.units.diameter, stated[1] or network.units.length
    notes = []
    if None in stated:
        notes.append(
            f"{path.name} does not give all its units, so the .inp file's apply: "
            f"diameters in {size_unit.name}, prices per {price_unit.name}."
        )

    sizes: dict[float, Size] = {}
    lines: dict[float, int] = {}
    for row in table.rows:
        if column and row.cells[price_column] == "":
            continue  # a size that only the other price columns offer
        diameter, price = table.number(row, size_column), table.number(row, price_column)
        if diameter < 0 or price < 0:
            raise table.error(row.line, "a diameter or price is negative. Give 0 or more.")
        if diameter in sizes:
            raise table.error(
                row.line, f"size {diameter:g} is also on line {lines[diameter]}. Keep one of them."
            )
        roughness = None
        for index in table.columns_with("rough")[:1] if diameter else ():
            roughness = table.number(row, index) * _roughness_unit(table.header[index], network)
            if roughness <= 0:
                raise table.error(row.line, "the roughness must be above 0.")
        sizes[diameter] = Size(diameter * size_unit.si, price / price_unit.si, roughness)
        lines[diameter] = row.line
    if len(sizes) > MAX_SIZES:
        raise InputError(f"{path} is over the limit of {MAX_SIZES} sizes.")
    _check_scale(table, max(sizes, default=0.0), size_unit, network, stated=stated[0] is not None)
    return PriceList(tuple(sizes[diameter] for diameter in sorted(sizes)), tuple(notes))


def _is_header(cells: Sequence[str]) -> bool:
    probe = Table("", tuple(cells), 0, ())
    priced = set(probe.columns_with(*_PRICE_WORDS))
    return bool(priced and set(probe.columns_with(*DIAMETER_WORDS)) - priced)


def _only(table: Table, columns: list[int], what: str, fix: str) -> int:
    if len(columns) > 1:
        names = some(table.header[index] for index in columns)
        raise table.error(table.header_line, f"several {what} columns ({names}). {fix}")
    return columns[0]


def _price_unit(table: Table, column: int) -> Unit | None:
    header = words(table.header[column])
    if "per" not in header:
        return length_unit(" ".join(word for word in header if word != "in"))
    basis = header[header.index("per") + 1 :]
    unit = length_unit(" ".join(basis))
    if any(word[0].isdigit() for word in basis[:1]) or not (unit or {"unit", "length"} & {*basis}):
        raise table.error(
            table.header_line,
            f"cannot use prices per '{' '.join(basis)}'. Give them per m, km or ft.",
        )
    return unit


def _roughness_unit(header: str, network: Network) -> float:
    unit = length_unit(header)
    if unit and network.friction is not Friction.DARCY_WEISBACH:
        raise InputError(
            f"'{header}' is a Darcy-Weisbach roughness, but {network.file.name} uses "
            f"{network.friction}. Give that formula's coefficient, or drop the column."
        )
    return (unit or network.units.roughness).si


def _check_scale(
    table: Table, largest: float, unit: Unit, network: Network, *, stated: bool
) -> None:
    """Catch a list in inches that is read as millimetres, and the reverse."""
    low, high = _LARGEST_SIZE
    if largest == 0:
        raise table.error(table.header_line, "no size above 0 has a price.")
    if not stated and (existing := network.diameter[network.is_pipe & network.is_open]).size:
        low = max(low, float(np.median(existing)) / 5)
    if low <= largest * unit.si <= high or (stated and 0.01 <= largest * unit.si <= high):
        return
    likely = "mm" if largest > 250 else "in" if largest > 3 else "m"
    raise table.error(
        table.header_line,
        f"the largest size would be {largest:g} {unit.name}, which does not fit this network. "
        f"Are the sizes in {'inches' if likely == 'in' else likely}? "
        f"Put the unit in the header, such as diameter_{likely}.",
    )
