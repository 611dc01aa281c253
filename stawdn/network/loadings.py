"""Turn the limits and `loadings` of a statement into arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stawdn.errors import InputError, some
from stawdn.files.fields import Field
from stawdn.network.loading import Demand, Loading, LoadingLimits
from stawdn.network.model import Floats, Network
from stawdn.network.staging import read_initial_state, read_window
from stawdn.network.values import (
    DEMAND,
    MAX_GRADIENT,
    MAX_PRESSURE,
    MAX_VELOCITY,
    MIN_HEAD,
    MIN_PRESSURE,
    Quantity,
    fill,
)

MAX_LOADINGS = 1000
LIMIT_KEYS = (
    *("min_pressure", "min_head", "max_pressure", "max_velocity", "max_gradient"),
    *("exempt", "demand_nodes_only"),
    *("min_supply", "pressure_floor", "refill_tanks", "valve_flows"),
)
# What a loading draws, and the state that it puts the network in.
STATE_KEYS = (
    *("demand", "extra_demand", "demand_multiplier"),
    *("start", "duration", "closed", "levels", "settings"),
)


def read_loadings(statement: Mapping[str, Field], network: Network) -> tuple[Loading, ...]:
    """The statement's loadings, which inherit its limits; by default, the file's own demands."""
    return tuple(read_loading(entry, name, network) for name, entry in loading_entries(statement))


def loading_entries(statement: Mapping[str, Field]) -> list[tuple[str, dict[str, Field]]]:
    """Each loading's name, and its keys with those that it inherits."""
    shared = {key: statement[key] for key in LIMIT_KEYS if key in statement}
    if "loadings" not in statement:
        return [("base", shared)]
    items = statement["loadings"].items()
    if not 0 < len(items) <= MAX_LOADINGS:
        raise statement["loadings"].error(f"give from 1 to {MAX_LOADINGS:,} loadings.")
    entries = []
    for place, item in enumerate(items):
        own = item.mapping("name", *STATE_KEYS, *LIMIT_KEYS)
        name = own["name"].text() if "name" in own else f"loading {place + 1}"
        entries.append((name, inheriting(shared, own)))
    return entries


def inheriting(usual: Mapping[str, Field], own: Mapping[str, Field]) -> dict[str, Field]:
    """The `own` keys over the `usual` ones. A minimum of either kind replaces both kinds."""
    replaced = {"min_pressure", "min_head"} if {"min_pressure", "min_head"} & {*own} else ()
    return {key: value for key, value in usual.items() if key not in replaced} | dict(own)


def unlimited_notes(loadings: Sequence[Loading], network: Network) -> list[str]:
    """Name the consumers that no loading protects, since a table may have missed them."""
    protected = np.isfinite([loading.limits.min_head for loading in loadings]).any(axis=0)
    draws = np.any([(loading.demand.at(network) > 0).any(axis=0) for loading in loadings], axis=0)
    nodes = np.flatnonzero(draws & ~protected)
    names = [network.node_ids[node] for node in nodes]
    return [f"Nodes with a demand and no minimum pressure: {some(names)}."] if names else []


def read_loading(entry: Mapping[str, Field], name: str, network: Network) -> Loading:
    if "min_pressure" not in entry and "min_head" not in entry:
        raise InputError(
            "The problem has no minimum pressure. Give network.min_pressure=20 "
            f"(in {network.units.pressure.name}), or min_pressure or min_head in its file."
        )
    junctions = network.junctions

    def by_node(key: str, quantity: Quantity) -> Floats:
        values = np.full(len(network.node_ids), np.nan)
        return fill(values, entry.get(key), junctions, quantity, network)

    demand = by_node("demand", DEMAND)
    multiplier = entry["demand_multiplier"].share(above=0) if "demand_multiplier" in entry else 1.0
    scale = np.where(np.isnan(demand), multiplier, 0.0)
    extra = np.nan_to_num(demand) + np.nan_to_num(by_node("extra_demand", DEMAND))

    low = np.fmax(
        by_node("min_pressure", MIN_PRESSURE) + network.elevation,
        by_node("min_head", MIN_HEAD),
    )
    high = by_node("max_pressure", MAX_PRESSURE) + network.elevation
    exempt = entry["exempt"].select(junctions, "junction") if "exempt" in entry else []
    low[exempt] = high[exempt] = np.nan
    if "demand_nodes_only" in entry and entry["demand_nodes_only"].flag():
        low[(network.demand * scale + extra).max(axis=0) <= 0] = np.nan
    if crossed := [network.node_ids[node] for node in np.flatnonzero(low > high)]:
        raise entry["max_pressure"].error(f"it is below the minimum at node {some(crossed)}.")

    speed = _by_pipe(entry.get("max_velocity"), MAX_VELOCITY, network)
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    more = _guards(entry, network)
    initial, window = read_initial_state(entry, network), read_window(entry, network)
    if "max_gradient" in entry:
        more["max_gradient"] = 1000 * _by_pipe(entry["max_gradient"], MAX_GRADIENT, network)
    return Loading(
        name,
        Demand(scale, extra, window),
        LoadingLimits(low, high, speed, **more),
        initial,
        is_named="name" in entry,
        is_ordinary="extra_demand" not in entry and not initial.closed,
    )


def _by_pipe(field: Field | None, quantity: Quantity, network: Network) -> Floats:
    """An upper limit for each link, in SI; infinite where there is none."""
    most = fill(np.full(len(network.link_ids), np.inf), field, network.pipes, quantity, network)
    if field and (most <= 0).any():
        raise field.error(f"a {quantity.columns[0]} limit must be above 0.")
    return most


def _guards(entry: Mapping[str, Field], network: Network) -> dict[str, Any]:
    given: dict[str, Any] = {
        key: entry[key].flag() for key in ("refill_tanks", "valve_flows") if key in entry
    }
    if floor := entry.get("pressure_floor"):
        off = floor.is_null() or floor.text().lower() in ("false", "none")
        given["pressure_floor"] = -math.inf if off else MIN_PRESSURE.of(floor, network)
    if share := entry.get("min_supply"):
        given["min_supply"] = share.share()
        if not 0 <= given["min_supply"] <= 1:
            raise share.error(f"give a share from 0 to 1, such as 0.9 or 90%, not '{share.value}'.")
    return given
