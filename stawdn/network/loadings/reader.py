"""Read a statement's own loadings: their demands, limits and initial states."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stawdn.errors import InputError, some
from stawdn.files import LENGTH, SHARE, Field
from stawdn.network.inp.toolkit import Link, LinkType, Node, NodeType, Project
from stawdn.network.keys import LIMIT_KEYS, LOADING_KEYS
from stawdn.network.loading import Demand, InitialState, Loading, LoadingLimits
from stawdn.network.loadings.period import read_window
from stawdn.network.model import Floats, Network
from stawdn.network.values import (
    DEMAND,
    MAX_GRADIENT,
    MAX_PRESSURE,
    MAX_VELOCITY,
    MIN_HEAD,
    MIN_PRESSURE,
    Quantity,
)

MAX_LOADINGS = 1000
# The quantity of each valve whose setting has a unit.
_SETTINGS = {
    LinkType.PRV: MIN_PRESSURE,
    LinkType.PSV: MIN_PRESSURE,
    LinkType.PBV: MIN_PRESSURE,
    LinkType.FCV: DEMAND,
}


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
    entries = (item.mapping(*LOADING_KEYS) for item in items)
    return [
        (own["name"].text() if "name" in own else f"loading {number}", inheriting(shared, own))
        for number, own in enumerate(entries, start=1)
    ]


def inheriting(usual: Mapping[str, Field], own: Mapping[str, Field]) -> dict[str, Field]:
    """The `own` keys over the `usual` ones. A minimum of either kind replaces both kinds."""
    replaced = {"min_pressure", "min_head"} if {"min_pressure", "min_head"} & {*own} else ()
    return {key: value for key, value in usual.items() if key not in replaced} | dict(own)


def unlimited_notes(loadings: Sequence[Loading], network: Network) -> list[str]:
    """A note of the consumers that no loading protects, since a table may have missed them."""
    protected = np.isfinite([loading.limits.min_head for loading in loadings]).any(axis=0)
    draws = np.any([loading.demand.drawing_nodes(network) for loading in loadings], axis=0)
    names = [network.node_ids[node] for node in np.flatnonzero(draws & ~protected)]
    return [f"Nodes with a demand and no minimum pressure: {some(names)}."] if names else []


def read_loading(entry: Mapping[str, Field], name: str, network: Network) -> Loading:
    """Read one loading from its keys, those that it inherits included.

    Raises:
        InputError: If it has no minimum, or a key is not understood or does not fit the network.
    """
    if "min_pressure" not in entry and "min_head" not in entry:
        raise InputError(
            "The problem has no minimum pressure. Give network.min_pressure=20 "
            f"(in {network.units.pressure.name}), or min_pressure or min_head in its file."
        )
    given = DEMAND.by_item(entry.get("demand"), network)  # which takes the place of the file's
    multiplier = entry["demand_multiplier"].share(above=0) if "demand_multiplier" in entry else 1.0
    scale = np.where(np.isnan(given), multiplier, 0.0)
    extra = np.nan_to_num(given) + DEMAND.by_item(entry.get("extra_demand"), network, default=0.0)
    limits = _limits(entry, network, draws=(network.demand * scale + extra).max(axis=0) > 0)
    initial = read_initial_state(entry, network)
    return Loading(
        name,
        Demand(scale, extra, read_window(entry, network)),
        limits,
        initial=initial,
        is_named="name" in entry,
        is_ordinary="extra_demand" not in entry and not initial.closed,
    )


def _limits(entry: Mapping[str, Field], network: Network, draws: np.ndarray) -> LoadingLimits:
    """A loading's limits. `draws` says, by node, whether it ever has a demand."""
    low = np.fmax(
        MIN_PRESSURE.by_item(entry.get("min_pressure"), network) + network.elevation,
        MIN_HEAD.by_item(entry.get("min_head"), network),
    )
    high = MAX_PRESSURE.by_item(entry.get("max_pressure"), network) + network.elevation
    exempt = entry["exempt"].select(network.junctions, "junction") if "exempt" in entry else []
    low[exempt] = high[exempt] = np.nan
    if "demand_nodes_only" in entry and entry["demand_nodes_only"].flag():
        low[~draws] = np.nan
    if crossed := [network.node_ids[node] for node in np.flatnonzero(low > high)]:
        raise entry["max_pressure"].error(f"it is below the minimum at node {some(crossed)}.")
    fastest = _by_pipe(entry.get("max_velocity"), MAX_VELOCITY, network)

    stated: dict[str, Any] = {
        key: entry[key].flag() for key in ("refill_tanks", "valve_flows") if key in entry
    }
    if floor := entry.get("pressure_floor"):
        is_off = floor.is_null() or floor.text().lower() in ("false", "none")
        stated["pressure_floor"] = -math.inf if is_off else MIN_PRESSURE.of(floor, network)
    if share := entry.get("min_supply"):
        stated["min_supply"] = share.share()
        if not 0 <= stated["min_supply"] <= 1:
            raise share.error(f"give a share from 0 to 1, such as 0.9 or 90%, not '{share.value}'.")
    if gradient := entry.get("max_gradient"):
        stated["max_gradient"] = 1000 * _by_pipe(gradient, MAX_GRADIENT, network)
    return LoadingLimits(
        min_head=np.where(np.isnan(low), -np.inf, low),
        max_head=np.where(np.isnan(high), np.inf, high),
        max_velocity=fastest,
        **stated,
    )


def _by_pipe(field: Field | None, quantity: Quantity, network: Network) -> Floats:
    """An upper limit for each link, in SI; infinite where there is none."""
    most = quantity.by_item(field, network, default=np.inf)
    if field and (most <= 0).any():
        raise field.error(f"a {quantity.columns[0]} limit must be above 0.")
    return most


def read_initial_state(entry: Mapping[str, Field], network: Network) -> InitialState:
    """Read a loading's `closed`, `levels` and `settings`."""
    closed: list[int] = []
    if "closed" in entry:
        links = network.links_where(np.ones(len(network.link_ids), dtype=bool))
        closed = sorted(entry["closed"].select(links, "link"))
    if "levels" not in entry and "settings" not in entry:
        return InitialState(tuple(closed))
    with Project(network.file) as project:
        levels = _levels(entry["levels"], network, project) if "levels" in entry else {}
        settings = _settings(entry["settings"], network, project) if "settings" in entry else {}
    return InitialState(tuple(closed), tuple(levels.items()), tuple(settings.items()))


def _levels(field: Field, network: Network, project: Project) -> dict[int, float]:
    """By tank, its level in the file's units. A percentage is of the way from least to top."""
    kinds = [project("getnodetype", node + 1) for node in range(len(network.node_ids))]
    tanks = network.nodes_where(np.array(kinds) == NodeType.TANK)
    found, unit = {}, network.units.length
    for name, value in field.mapping().items():
        for node in value.child(name, name).select(tanks, "tank"):
            low, high = (
                project("getnodevalue", node + 1, end) for end in (Node.MIN_LEVEL, Node.MAX_LEVEL)
            )
            level, given = value.measure((LENGTH, SHARE))
            if given and given.kind == SHARE:
                level = low + (high - low) * level / 100
            elif given:
                level *= given.si / unit.si
            if not low - 1e-9 <= level <= high + 1e-9:
                raise value.error(
                    f"give a level from {low:g} to {high:g} {unit.name}, as the tank has."
                )
            found[node] = round(float(min(max(level, low), high)), 10)
    return found


def _settings(field: Field, network: Network, project: Project) -> dict[int, float]:
    """By link, a pump's speed or a valve's setting, in the file's units."""
    devices = network.links_where(~network.is_pipe & (network.link_type != LinkType.GPV))
    found = {}
    for name, value in field.mapping().items():
        for link in value.child(name, name).select(devices, "pump or adjustable valve"):
            if project("getlinkvalue", link + 1, Link.PATTERN):
                raise value.error(
                    "this pump follows a pattern, which would overrule the speed. "
                    "Remove the pattern, in the file or through network.edits."
                )
            found[link] = _setting(value, LinkType(network.link_type[link]), network)
            if found[link] < 0:
                raise value.error("give a speed or setting from 0.")
    return found


def _setting(field: Field, kind: LinkType, network: Network) -> float:
    """One speed or setting, in the unit that the file has for that kind of link."""
    if quantity := _SETTINGS.get(kind):
        number, unit = field.measure(quantity.kinds)
        return number * network.units.size_of(unit) / quantity.usual(network).si if unit else number
    if kind == LinkType.PCV:  # whose setting is how many percent it is open
        return field.measure((SHARE,))[0]
    return field.share() if kind == LinkType.PUMP else field.number()
