"""Read a price list: the sizes on offer, each with a price, a roughness and a pressure class."""

import math
from contextlib import suppress
from typing import NamedTuple

from stawdn.errors import InputError
from stawdn.files import Column, InputTable, Source
from stawdn.network.model import Network
from stawdn.network.prices.bores import (
    Diameters,
    is_size,
    looks_like_size,
    read_bores,
    read_diameters,
    size_columns,
)
from stawdn.network.prices.labels import Labels
from stawdn.network.prices.rates import is_price, read_rates
from stawdn.network.prices.roughness import read_roughness
from stawdn.network.problem import Article

MAX_SIZES = 200


class Size(NamedTuple):
    """The bore, price and roughness of one row of a price list."""

    diameter: float  # m; 0 stands for "not built"
    price: float  # per m
    roughness: float | None  # None if the list gives none


Offer = tuple[Size, Article]


def read_offers(
    source: Source, network: Network, *, cleaning: bool = False
) -> tuple[list[Offer], list[str]]:
    """Read a price list.

    Args:
        cleaning: Whether the prices wanted are for cleaning a pipe, and not for laying one.

    Returns:
        Its rows by rising bore, in SI; and notes that say how it was read.

    Raises:
        InputError: If anything in it is in doubt. The message gives the key that settles it.
    """
    table = InputTable(source, [is_size, is_price], "diameter_mm,cost_per_m")
    columns = size_columns(table)
    price = table.required(
        "column",
        "price",
        lambda header: is_price(header) and ("cleaning" in header.tags) == cleaning,
        lambda header: is_price(header) and cleaning,  # in a list of its own, any price will do
    )
    table.keep_data(
        lambda row: any(looks_like_size(table, row, c) for c in columns.values()), price
    )
    if price.named or cleaning:
        table.drop_blank(price)  # a size that only the other price columns offer
    if not 0 < len(table.rows) <= MAX_SIZES:
        raise InputError(f"{source.path} is empty, or over the limit of {MAX_SIZES} sizes.")
    labels = Labels(table, columns, price)
    diameters, sizes, bore_fact = read_bores(table, columns, labels.sdrs(), network)
    rates, price_fact, per = read_rates(table, price, network)
    roughness, facts = read_roughness(table, diameters, network)
    ratings, rating_facts = labels.ratings(network)
    nominal, outside = _trade_sizes(table, columns, sizes, network)

    offers, lines = [], dict[object, int]()
    for at, row in enumerate(table.rows):
        if diameters[at] < 0 or rates[at] < 0:
            raise table.row_error(row, "a diameter or price is negative.")
        if (key := (diameters[at], labels.texts(row), ratings[at], roughness[at])) in lines:
            raise table.row_error(
                row, f"size {table.text(row, sizes.column)} is also on line {lines[key]}."
            )
        lines[key] = row.line
        article = Article(
            labels.trade_name(row, sizes.column), ratings[at], nominal[at], outside[at]
        )
        offers.append((Size(diameters[at], rates[at], roughness[at]), article))
    notes = [table.describe("size", [bore_fact, price_fact, *facts, *rating_facts])]
    units = {"diameters in": sizes.assumed, "prices per": per}
    if assumed := ", ".join(f"{what} {unit.name}" for what, unit in units.items() if unit):
        notes.insert(
            0,
            f"{source.path.name} does not give all its units, so the .inp file's apply: {assumed}.",
        )
    return sorted(offers, key=lambda offer: offer[0].diameter), notes


def _trade_sizes(
    table: InputTable, columns: dict[str, Column], sizes: Diameters, network: Network
) -> list[list[float]]:
    """The nominal and the outside diameters in m, by which a design may name a row; else NaN."""
    found = {sizes.kind: sizes.values}
    for kind in {"nominal", "outer"} & set(columns) - set(found):
        with suppress(InputError):  # they are only labels
            found[kind] = read_diameters(table, columns[kind], kind, network).values
    if sizes.kind == "inner" and not sizes.column.named:
        for row, inner, outer in zip(
            table.rows, sizes.values, found.get("outer", ()), strict=False
        ):
            if inner > outer:
                raise table.row_error(row, "the inner diameter is above the outside one.")
    return [found.get(kind, [math.nan] * len(table.rows)) for kind in ("nominal", "outer")]
