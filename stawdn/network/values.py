"""A value for each node or pipe: from a number, `id: number` entries, or a table."""

from collections.abc import Mapping
from typing import NamedTuple

from stawdn.files.fields import Field
from stawdn.files.headers import Header
from stawdn.files.listings import Listing
from stawdn.files.locating import Fits
from stawdn.files.units import (
    FLOW,
    GRADIENT,
    LENGTH,
    PRESSURE,
    PRESSURE_GRADIENT,
    SHARE,
    VELOCITY,
    Measure,
)
from stawdn.network.model import Floats, Network
from stawdn.network.units import Unit


class Quantity(NamedTuple):
    """What a key holds.

    Attributes:
        columns: The quantities of the headers that may give it, the likeliest first.
        bound: "min" or "max", if it is a limit.
        kinds: Those of the units that it may have.
        unit: The attribute of `Units` that a plain number is in.
    """

    noun: str
    columns: tuple[str, ...]
    bound: str
    kinds: tuple[str, ...]
    unit: str
    entity: str = "node"

    def usual(self, network: Network) -> Unit:
        return getattr(network.units, self.unit)

    def of(self, field: Field, network: Network) -> float:
        """One number, in SI."""
        number, unit = field.measure(self.kinds)
        return number * network.units.size_of(unit or self.usual(network))


_HEAD = (PRESSURE, LENGTH)
MIN_PRESSURE = Quantity("least pressure", ("pressure", "head"), "min", _HEAD, "pressure")
MAX_PRESSURE = Quantity("greatest pressure", ("pressure", "head"), "max", _HEAD, "pressure")
MIN_HEAD = Quantity("least head", ("grade", "head"), "min", (LENGTH,), "length")
DEMAND = Quantity("demand", ("demand",), "", (FLOW,), "flow")
MAX_VELOCITY = Quantity("greatest velocity", ("velocity",), "max", (VELOCITY,), "velocity", "pipe")
MIN_VELOCITY = Quantity("least velocity", ("velocity",), "min", (VELOCITY,), "velocity", "pipe")
_SLOPE = (GRADIENT, PRESSURE_GRADIENT, SHARE)
MAX_GRADIENT = Quantity("greatest gradient", ("gradient",), "max", _SLOPE, "gradient", "pipe")


def fill(
    values: Floats,
    source: Field | None,
    ids: Mapping[str, int],
    quantity: Quantity,
    network: Network,
) -> Floats:
    """Fill `values` from any of those forms, or from a list of them in turn."""
    kind = "junction" if quantity.entity == "node" else "pipe"
    for item in source.items() if source else ():
        if item.is_number():
            values[list(ids.values())] = quantity.of(item, network)
        elif isinstance(item.value, Mapping) and "file" not in item.value:
            entries = item.mapping()
            if "default" in entries and "default" not in ids:
                values[list(ids.values())] = quantity.of(entries.pop("default"), network)
            for name, value in entries.items():
                values[item.child(name, name).select(ids, kind)] = quantity.of(value, network)
        else:
            table = _from_table(item, ids, kind, quantity, network)
            values[list(table)] = list(table.values())
    return values


def _from_table(
    field: Field, ids: Mapping[str, int], kind: str, quantity: Quantity, network: Network
) -> dict[int, float]:
    source = field.source()
    if not source.path.suffix and not source.path.exists():
        raise field.error(f"expected a number or a table's file name, not '{field.value}'.")
    opposite = {"min": "max", "max": "min"}.get(quantity.bound)

    def fits(name: str, *, bounded: bool) -> Fits:
        return lambda h: (
            h.quantity == name
            and opposite not in h.tags
            and (quantity.bound in h.tags or not bounded)
        )

    def is_bare(header: Header) -> bool:
        telling = header.quantity or header.unit or quantity.bound in header.tags
        return header.quantity in ("", "value") and bool(telling) and opposite not in header.tags

    ranks = [fits(name, bounded=bounded) for bounded in (True, False) for name in quantity.columns]
    table = Listing(source, quantity.entity, ids, [*ranks, is_bare])
    column = table.required("column", quantity.noun, *ranks, is_bare)
    is_clear = column.header.quantity in quantity.columns and (
        quantity.bound in column.header.tags or (not quantity.bound and column.header.unit)
    )
    table.understand(column, "column", strictly=not is_clear)
    table.keep_listed(column)
    usual = quantity.usual(network)
    default = Measure(usual.name, "", usual.si)
    measures = table.measures(column, "unit", quantity.kinds, default)
    values: dict[int, float] = {}
    for row, measure in zip(table.rows, measures, strict=True):
        name = table.text(row, table.ids)
        if name not in ids:
            raise table.row_error(row, f"the network has no {kind} '{name}'.")
        if ids[name] in values:
            raise table.row_error(row, f"{kind} '{name}' is listed twice.")
        assert measure is not None
        values[ids[name]] = measure[0] * network.units.size_of(measure[1])
    units = " and ".join(dict.fromkeys(measure[1].name for measure in measures if measure))
    facts = [f"ids from {table.ids}", f"{quantity.noun} from {column}, in {units}"]
    field.log.append(table.describe(kind, facts))
    return values
