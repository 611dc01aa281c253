"""Turn the limits and `loadings` of a statement into arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stawdn.errors import InputError, some
from stawdn.files.fields import Field, read_id_table
from stawdn.files.tables import words
from stawdn.network.model import Floats, Network
from stawdn.network.prices import length_unit
from stawdn.network.problem import Loading
from stawdn.network.units import Unit, flow_unit, pressure_units

MAX_LOADINGS = 1000
LIMIT_KEYS = (
    *("min_pressure", "min_head", "max_pressure", "max_velocity"),
    *("exempt", "demand_nodes_only"),
    *("min_supply", "pressure_floor", "refill_tanks", "valve_flows"),
)
_LOADING_KEYS = ("name", "demand", "extra_demand", "demand_multiplier", *LIMIT_KEYS)


def read_loadings(statement: Mapping[str, Field], network: Network) -> tuple[Loading, ...]:
    """The statement's loadings, which inherit its limits; by default, the file's own demands."""
    shared = {key: statement[key] for key in LIMIT_KEYS if key in statement}
    if "loadings" not in statement:
        return (_loading(shared, "base", network),)
    items = statement["loadings"].items()
    if not 0 < len(items) <= MAX_LOADINGS:
        raise statement["loadings"].error(f"give from 1 to {MAX_LOADINGS:,} loadings.")
    loadings = []
    for number, item in enumerate(items, start=1):
        own = item.mapping(*_LOADING_KEYS)
        replaced = {"min_pressure", "min_head"} if {"min_pressure", "min_head"} & {*own} else ()
        entry = {key: value for key, value in shared.items() if key not in replaced} | own
        name = own["name"].text() if "name" in own else f"loading {number}"
        loadings.append(_loading(entry, name, network))
    return tuple(loadings)


def unlimited_notes(loadings: Sequence[Loading], network: Network) -> list[str]:
    """Name the consumers that no loading protects, since a table may have missed them."""
    protected = np.isfinite([loading.min_head for loading in loadings]).any(axis=0)
    nodes = np.flatnonzero((network.demand > 0).any(axis=0) & ~protected)
    names = [network.node_ids[node] for node in nodes]
    return [f"Nodes with a demand and no minimum pressure: {some(names)}."] if names else []


def _loading(entry: Mapping[str, Field], name: str, network: Network) -> Loading:
    if "min_pressure" not in entry and "min_head" not in entry:
        raise InputError(
            "The problem has no minimum pressure. Give network.min_pressure=20 "
            f"(in {network.units.pressure.name}), or min_pressure or min_head in its file."
        )
    units = network.units
    junctions = {id_: i for i, id_ in enumerate(network.node_ids) if network.is_junction[i]}

    def by_node(key: str, unit: Unit) -> Floats:
        values = np.full(len(network.node_ids), np.nan)
        return _fill(values, entry.get(key), junctions, "junction", unit, network)

    demand = by_node("demand", units.flow)
    multiplier = entry["demand_multiplier"].number(above=0) if "demand_multiplier" in entry else 1.0
    scale = np.where(np.isnan(demand), multiplier, 0.0)
    extra = np.nan_to_num(demand) + np.nan_to_num(by_node("extra_demand", units.flow))

    low = np.fmax(
        by_node("min_pressure", units.pressure) + network.elevation,
        by_node("min_head", units.length),
    )
    high = by_node("max_pressure", units.pressure) + network.elevation
    exempt = entry["exempt"].select(junctions, "junction") if "exempt" in entry else []
    low[exempt] = high[exempt] = np.nan
    if "demand_nodes_only" in entry and entry["demand_nodes_only"].flag():
        low[(network.demand * scale + extra).max(axis=0) <= 0] = np.nan
    if crossed := [network.node_ids[node] for node in np.flatnonzero(low > high)]:
        raise entry["max_pressure"].error(f"it is below the minimum at node {some(crossed)}.")

    pipes = {id_: k for k, id_ in enumerate(network.link_ids) if network.is_pipe[k]}
    speed = np.full(len(network.link_ids), np.inf)
    _fill(speed, entry.get("max_velocity"), pipes, "pipe", units.velocity, network)
    if (speed <= 0).any():
        raise entry["max_velocity"].error("a velocity limit must be above 0.")
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    return Loading(name, scale, extra, low, high, speed, **_guards(entry, network))


def _guards(entry: Mapping[str, Field], network: Network) -> dict[str, Any]:
    given: dict[str, Any] = {
        key: entry[key].flag() for key in ("refill_tanks", "valve_flows") if key in entry
    }
    if floor := entry.get("pressure_floor"):
        off = floor.is_null() or floor.text().lower() in ("false", "none")
        given["pressure_floor"] = -math.inf if off else floor.number() * network.units.pressure.si
    if share := entry.get("min_supply"):
        given["min_supply"] = share.number()
        if not 0 <= given["min_supply"] <= 1:
            raise share.error(f"give a share from 0 to 1, such as 0.9, not '{share.value}'.")
    return given


def _fill(
    values: Floats,
    source: Field | None,
    ids: Mapping[str, int],
    kind: str,
    unit: Unit,
    network: Network,
) -> Floats:
    """Fill `values` from a number, `id: number` entries, a table, or a list of those in turn."""
    for item in source.items() if source else ():
        if item.is_number():
            values[list(ids.values())] = item.number() * unit.si
        elif isinstance(item.value, Mapping) and "file" not in item.value:
            entries = item.mapping()
            if "default" in entries and "default" not in ids:
                values[list(ids.values())] = entries.pop("default").number() * unit.si
            for name, value in entries.items():
                values[item.child(name, name).select(ids, kind)] = value.number() * unit.si
        else:
            table = _table_values(item, ids, kind, unit, network)
            values[list(table)] = list(table.values())
    return values


def _table_values(
    source: Field, ids: Mapping[str, int], kind: str, unit: Unit, network: Network
) -> dict[int, float]:
    path, column = source.file_and_column()
    if not path.suffix and not path.exists():
        raise source.error(f"expected a number or a table's file name, not '{source.value}'.")
    table, id_column = read_id_table(path, source.encoding)
    others = [i for i, header in enumerate(table.header) if header and i != id_column]
    measures = table.columns_with("press", "head", "demand", "veloc") if others[1:] else others
    if column is None and len(measures) != 1:
        raise table.error(
            table.header_line,
            f"several value columns ({some(table.header[i] for i in others)}). "
            "Choose one with {file: ..., column: ...}.",
        )
    index = table.column(column) if column else measures[0]
    size = _header_unit(table.header[index], unit, network).si
    values: dict[int, float] = {}
    for row in table.rows:
        name = table.text(row, id_column)
        if name not in ids:
            raise table.error(row.line, f"the network has no {kind} '{name}'. Check the id.")
        if ids[name] in values:
            raise table.error(row.line, f"{kind} '{name}' is listed twice. Keep one row.")
        values[ids[name]] = table.number(row, index) * size
    return values


def _header_unit(header: str, default: Unit, network: Network) -> Unit:
    """The unit that a column's header names, or else the file's."""
    if default is network.units.flow:
        return flow_unit(header) or default
    named = [
        u
        for u in pressure_units(network.units.specific_gravity)
        if u.name.lower() in header.lower() and u.name not in ("m", "ft")
    ]
    spelt = " ".join(word for word in words(header) if word != "in")
    return named[0] if named else length_unit(spelt) or default
