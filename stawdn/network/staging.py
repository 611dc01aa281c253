"""What a loading does to the network beside its demands: closures, levels, settings and timing."""

from collections.abc import Mapping

import numpy as np

from stawdn.errors import InputError
from stawdn.files.fields import Field
from stawdn.files.times import DAY
from stawdn.files.units import LENGTH, SHARE
from stawdn.network.loading import InitialState
from stawdn.network.model import Network, clock
from stawdn.network.period import read_moment, read_seconds
from stawdn.network.reader import MAX_DAYS
from stawdn.network.toolkit import Link, LinkType, Node, NodeType, Project
from stawdn.network.values import DEMAND, MIN_PRESSURE

# Of the valves whose setting has a unit.
_SETTINGS = dict.fromkeys((LinkType.PRV, LinkType.PSV, LinkType.PBV), MIN_PRESSURE) | {
    LinkType.FCV: DEMAND
}


def read_initial_state(entry: Mapping[str, Field], network: Network) -> InitialState:
    """A loading's `closed`, `levels` and `settings`."""
    closed: tuple[int, ...] = ()
    if "closed" in entry:
        links = network.links_where(np.ones(len(network.link_ids), dtype=bool))
        closed = tuple(sorted(entry["closed"].select(links, "link")))
    if "levels" not in entry and "settings" not in entry:
        return InitialState(closed)
    with Project(network.file) as project:
        levels = _levels(entry.get("levels"), network, project)
        return InitialState(closed, levels, _settings(entry.get("settings"), network, project))


def read_window(entry: Mapping[str, Field], network: Network) -> tuple[int, int] | None:
    """When a loading's `extra_demand` starts and ends, in s; None if it is always drawn."""
    if "start" not in entry and "duration" not in entry:
        return None
    given = entry.get("start") or entry["duration"]
    if "extra_demand" not in entry or "demand" in entry:
        raise given.error("it times an extra_demand. Give one, and no demand in this loading.")
    start = read_moment(entry["start"], network) if "start" in entry else 0
    if start > network.duration:
        raise given.error(
            f"{clock(start)} is past the file's duration of {clock(network.duration)}. "
            "Lengthen Duration in [TIMES], in the file or through network.edits."
        )
    length = read_seconds(entry["duration"]) if "duration" in entry else MAX_DAYS * DAY
    if not length:
        raise entry["duration"].error("give a time above 0.")
    return start, start + length


def _levels(
    field: Field | None, network: Network, project: Project
) -> tuple[tuple[int, float], ...]:
    """In the file's units. A percentage is of the way from the tank's least level to its top."""
    kinds = [project("getnodetype", node + 1) for node in range(len(network.node_ids))]
    tanks = network.nodes_where(np.array(kinds) == NodeType.TANK)
    found, unit = {}, network.units.length
    for name, value in field.mapping().items() if field else ():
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
    return tuple(found.items())


def _settings(
    field: Field | None, network: Network, project: Project
) -> tuple[tuple[int, float], ...]:
    """Pumps' speeds and valves' settings, in the file's units."""
    devices = network.links_where(~network.is_pipe & (network.link_type != LinkType.GPV))
    found = {}
    for name, value in field.mapping().items() if field else ():
        for link in value.child(name, name).select(devices, "pump or adjustable valve"):
            if project("getlinkvalue", link + 1, Link.PATTERN):
                raise InputError(
                    f"{value.where}: this pump follows a pattern, which would overrule the speed. "
                    "Remove the pattern, in the file or through network.edits."
                )
            if (setting := _setting(value, LinkType(network.link_type[link]), network)) < 0:
                raise value.error("give a speed or setting from 0.")
            found[link] = setting
    return tuple(found.items())


def _setting(field: Field, kind: LinkType, network: Network) -> float:
    if quantity := _SETTINGS.get(kind):
        number, unit = field.measure(quantity.kinds)
        return number * network.units.size_of(unit) / quantity.usual(network).si if unit else number
    if kind == LinkType.PCV:  # whose setting is how many percent it is open
        return field.measure((SHARE,))[0]
    return field.share() if kind == LinkType.PUMP else field.number()
