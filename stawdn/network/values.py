"""Read a value for each node or pipe: from a number, `id: number` entries, or a table."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stawdn.files import (
    FLOW,
    GRADIENT,
    LENGTH,
    PRESSURE,
    PRESSURE_GRADIENT,
    SHARE,
    VELOCITY,
    Field,
    Fits,
    Header,
    Listing,
    Measure,
)
from stawdn.network.model import Floats, Network
from stawdn.network.units import Unit


class Quantity(NamedTuple):
    """The physical quantity that a key of the statement holds.

    Attributes:
        noun: What messages call it.
        columns: The quantities of the headers that may give it, the likeliest first.
        bound: "min" or "max", if it is a limit.
        kinds: Those of the units that it may have.
        unit: The attribute of `Units` that a plain number is in.
        entity: "node" or "pipe": what has a value.
    """

    noun: str
    columns: tuple[str, ...]
    bound: str
    kinds: tuple[str, ...]
    unit: str
    entity: str = "node"

    def usual(self, network: Network) -> Unit:
        """The unit that a plain number is in, which is the .inp file's."""
        return getattr(network.units, self.unit)

    def of(self, field: Field, network: Network) -> float:
        """The one number that `field` holds, in SI."""
        number, unit = field.measure(self.kinds)
        return number * network.units.size_of(unit or self.usual(network))

    def by_item(self, field: Field | None, network: Network, default: float = np.nan) -> Floats:
        """A value in SI for each node or link, from any of the forms that `fill` takes."""
        is_nodal = self.entity == "node"
        values = np.full(len(network.node_ids if is_nodal else network.link_ids), default)
        return fill(values, field, network.junctions if is_nodal else network.pipes, self, network)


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
    """Write what a key gives into `values`, in SI, and return them.

    Args:
        values: By node or link. Those that the key does not give stay as they are.
        source: A number for all, `id: number` entries, a table, or a list of these, in turn.
        ids: The junctions or pipes that may have a value.

    Raises:
        InputError: If an id, a number, a unit or a table is not understood.
    """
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
    """The values in SI that a table gives, by node or link. `field.log` is told what was read."""
    source = field.source()
    if not source.path.suffix and not source.path.exists():
        raise field.error(f"expected a number or a table's file name, not '{field.value}'.")
    opposite = {"min": "max", "max": "min"}.get(quantity.bound)

    def fits(name: str, *, bounded: bool) -> Fits:
        """Whether a header has that quantity; if `bounded`, it must say min or max too."""
        return lambda header: (
            header.quantity == name
            and opposite not in header.tags
            and (quantity.bound in header.tags or not bounded)
        )

    def is_bare(header: Header) -> bool:
        """Whether a header names no quantity but may well be the one, as 'Value' or 'Min (m)'."""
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
    measures = table.measures(column, "unit", quantity.kinds, Measure(usual.name, "", usual.si))
    values: dict[int, float] = {}
    for row, (number, unit) in zip(table.rows, filter(None, measures), strict=True):
        name = table.text(row, table.ids)
        if name not in ids:
            raise table.row_error(row, f"the network has no {kind} '{name}'.")
        if ids[name] in values:
            raise table.row_error(row, f"{kind} '{name}' is listed twice.")
        values[ids[name]] = number * network.units.size_of(unit)
    units = " and ".join(dict.fromkeys(measure[1].name for measure in measures if measure))
    facts = [f"ids from {table.ids}", f"{quantity.noun} from {column}, in {units}"]
    field.log.append(table.describe(kind, facts))
    return values
