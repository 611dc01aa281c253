"""Price lists: the sizes on offer, each with a price, and perhaps a roughness and a rating."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from stawdn.errors import InputError, some
from stawdn.files.amounts import parse_amount
from stawdn.files.grids import Row
from stawdn.files.headers import grades_in, parse_header
from stawdn.files.locating import Fits
from stawdn.files.sources import Source
from stawdn.files.tables import Column, Sheet
from stawdn.files.units import LENGTH, PRESSURE, Measure, parse_unit
from stawdn.network import bores
from stawdn.network.model import Network
from stawdn.network.problem import Article
from stawdn.network.rates import is_price, read_rates
from stawdn.network.roughness import read_roughness

MAX_SIZES = 200


class Size(NamedTuple):
    diameter: float  # m; 0 stands for "not built"
    price: float  # per m
    roughness: float | None


class PriceList(NamedTuple):
    sizes: tuple[Size, ...]  # by rising diameter
    notes: tuple[str, ...]


Offer = tuple[Size, Article]


def read_prices(
    path: Path, network: Network, column: str | None = None, encoding: str | None = None
) -> PriceList:
    """The price list in `path`; `column` picks the price column where there are several."""
    source = Source(path, {"column": column} if column else {}, encoding, "costs")
    offers, notes = read_offers(source, network)
    return PriceList(tuple(size for size, _ in offers), tuple(notes))


def read_offers(
    source: Source, network: Network, *, cleaning: bool = False
) -> tuple[list[Offer], list[str]]:
    """The list's rows by rising bore, and notes that say how it was read."""
    table = Sheet(source, [bores.is_size, is_price], "diameter_mm,cost_per_m")
    columns = bores.size_columns(table)
    ranks = [
        lambda header: is_price(header) and ("cleaning" in header.tags) == cleaning,
        *[is_price] * cleaning,
    ]
    price = table.required("column", "price", *ranks)
    table.keep_data(
        lambda row: any(bores.looks_like_size(table, row, c) for c in columns.values()), price
    )
    if price.named or cleaning:
        table.drop_blank(price)  # a size that only the other price columns offer
    if not 0 < len(table.rows) <= MAX_SIZES:
        raise InputError(f"{source.path} is empty, or over the limit of {MAX_SIZES} sizes.")
    labels = _Labels(table, columns, price)
    diameters, sizes, bore_fact = bores.read_bores(table, columns, labels.sdrs(), network)
    rates, price_fact, per = read_rates(table, price, network)
    roughness, facts = read_roughness(table, diameters, network)
    ratings, rating_facts = labels.ratings(network)
    trade = _trade_sizes(table, columns, sizes, network)

    offers: dict[tuple[object, ...], tuple[Row, Offer]] = {}
    for at, row in enumerate(table.rows):
        if diameters[at] < 0 or rates[at] < 0:
            raise table.row_error(row, "a diameter or price is negative.")
        if (key := (diameters[at], labels.kind(row), ratings[at], roughness[at])) in offers:
            raise table.row_error(
                row, f"size {table.text(row, sizes.column)} is also on line {offers[key][0].line}."
            )
        article = Article(
            labels.name(row, sizes.column), ratings[at], *(each[at] for each in trade)
        )
        offers[key] = row, (Size(diameters[at], rates[at], roughness[at]), article)
    assumed = [f"diameters in {sizes.assumed.name}"] if sizes.assumed else []
    assumed += [f"prices per {per.name}"] if per else []
    notes = [
        f"{source.path.name} does not give all its units, so the .inp file's apply: "
        f"{', '.join(assumed)}."
    ] * bool(assumed)
    notes.append(table.describe("size", [bore_fact, price_fact, *facts, *rating_facts]))
    return sorted(
        (offer for _, offer in offers.values()), key=lambda offer: offer[0].diameter
    ), notes


def _trade_sizes(
    table: Sheet, columns: dict[str, Column], sizes: bores.Diameters, network: Network
) -> list[list[float]]:
    """Each row's nominal and outside diameter, by which a design may name it; else NaN."""
    found = {sizes.kind: sizes.values}
    for kind in {"nominal", "outer"} & set(columns) - set(found):
        with suppress(InputError):  # they are only labels
            found[kind] = bores.read_diameters(table, columns[kind], kind, network).values
    if sizes.kind == "inner" and not sizes.column.named:
        for row, inner, outer in zip(
            table.rows, sizes.values, found.get("outer", ()), strict=False
        ):
            if inner > outer:
                raise table.row_error(row, "the inner diameter is above the outside one.")
    return [found.get(kind, [math.nan] * len(table.rows)) for kind in ("nominal", "outer")]


class _Labels:
    """What tells the rows of one size apart: material, class, SDR, name, or a heading over them."""

    def __init__(self, table: Sheet, columns: dict[str, Column], price: Column) -> None:
        def column(role: str, what: str) -> Column | None:
            found = table.fitting(_has(role))
            if role in ("material", "name") and f"{role}_column" not in table.source.keys:
                return found[0] if found else None
            meant = (role, "pressure" if role == "class" else role)
            return table.optional(f"{role}_column", what, *(_has(name) for name in meant))

        self._table, self._price = table, price
        self._material, self._class = (
            column("material", "material"),
            column("class", "pressure class"),
        )
        self._sdr, self._name = column("sdr", "SDR"), column("name", "name")
        self._size = next(
            (columns[kind] for kind in ("nominal", "", "outer") if kind in columns), None
        )
        texts = {row.line: " ".join(map(str, row.cells)).strip() for row in table.asides}
        self._headings = {
            line: text
            for line, text in sorted(texts.items())
            if grades_in(text)
            or (line > table.line and parse_header(text).tags & {"plastic", "metal"})
        }

    def kind(self, row: Row) -> tuple[str, ...]:
        columns = (self._material, self._class, self._sdr, self._name)
        return (self._heading(row), *(self._table.text(row, column) for column in columns))

    def name(self, row: Row, bore: Column) -> str:
        """As a buyer would ask for it."""
        text, size = self._table.text, self._size or bore
        words = [text(row, self._material), text(row, self._name)]
        if not any(character.isdigit() for character in words[1]):
            words.append(
                _with_symbol(
                    text(row, size),
                    size,
                    "DN" * ("nominal" in size.header.tags) or "OD" * ("outer" in size.header.tags),
                )
            )
        if self._class:
            words.append(
                _with_symbol(
                    text(row, self._class),
                    self._class,
                    "PN" * ("pn" in self._class.header.text.lower()),
                )
            )
        if self._sdr:
            words.append(_with_symbol(text(row, self._sdr), self._sdr, "SDR"))
        words.append(
            self._heading(row) * (row.line > self._table.line and len(self._heading(row)) < 30)
        )
        return " ".join(dict.fromkeys(filter(None, words)))

    def sdrs(self) -> list[float | None]:
        table = self._table
        if (given := table.source.text("sdr")) is not None:
            amount = parse_amount(given)
            return [amount and amount.value(".")] * len(table.rows)
        plain = self._sdr and [
            parse_amount(table.text(row, self._sdr).upper().lstrip("SDR")) for row in table.rows
        ]
        own = (
            table.decide(self._sdr, plain, blanks=True)
            if self._sdr and plain and any(plain)
            else [None] * len(table.rows)
        )
        return [
            each.value if each else self._grade(row, "sdr")
            for each, row in zip(own, table.rows, strict=True)
        ]

    def ratings(self, network: Network) -> tuple[list[float], list[str]]:
        """Each row's greatest pressure, in m; infinite where the list gives none."""
        table, column, bar = self._table, self._class, parse_unit("bar")
        assert bar is not None
        if table.is_off("class_column"):
            return [math.inf] * len(table.rows), []
        found = [pn and (pn, bar) for pn in (self._grade(row, "pn") for row in table.rows)]
        unrated = []
        for at, row in enumerate(table.rows if column else ()):
            if column and not found[at] and (text := table.text(row, column)):
                found[at] = self._rating(column, text, network)
                unrated += [text] * (not found[at])
        ratings = [each[0] * network.units.size_of(each[1]) if each else math.inf for each in found]
        facts = [f"pressure rating from {column or 'PN'}"] * any(found)
        facts += [f"no rating is known for class {some(dict.fromkeys(unrated))}"] * bool(unrated)
        return ratings, facts

    def _rating(self, column: Column, text: str, network: Network) -> tuple[float, Measure] | None:
        amount, kinds = parse_amount(text), [PRESSURE, LENGTH]
        value = amount and not amount.words.unknown and (amount.value(".") or amount.value(","))
        if not amount or not value or re.match(r"[A-Za-z]\d", text):  # such as K9
            return None
        unit = amount.words.unit or self._table.unit(column, "class_unit", kinds, "bar")
        if unit is None or unit.kind not in kinds or amount.is_ambiguous:
            raise self._table.refusal(
                f"the class '{text}' needs a unit; class_column: none would leave it out",
                class_unit=network.units.pressure.name.replace("m", "bar"),
            )
        return value, unit

    def _heading(self, row: Row) -> str:
        above = [text for line, text in self._headings.items() if line < row.line]
        return above[-1] if above else ""

    def _grade(self, row: Row, which: str) -> float | None:
        """A PN or SDR in the row itself, in the price's header, or in a heading with just one."""
        heading = self._heading(row)
        single = len(re.findall(rf"(?i)\b{which}", heading)) == 1
        places = (" ; ".join(map(str, row.cells)), self._price.header.text, heading * single)
        return next(
            (found[which] for place in places if which in (found := grades_in(place))), None
        )


def _has(quantity: str) -> Fits:
    return lambda header: header.quantity == quantity


def _with_symbol(text: str, column: Column, symbol: str) -> str:
    if not re.fullmatch(r"[\d.,/ ]+", text):
        return text
    unit = column.header.unit
    return f"{symbol} {text}" if symbol else f"{text} {unit.name}" if unit else text
