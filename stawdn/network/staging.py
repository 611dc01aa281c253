"""What a loading does to the network beside its demands: closures, levels, settings and timing."""

from collections.abc import Mapping
from typing import Any

from stawdn.errors import InputError
from stawdn.files.fields import Field
from stawdn.network.model import Network, clock
from stawdn.network.period import read_seconds
from stawdn.network.toolkit import Link, LinkType, Node, NodeType, Project
from stawdn.network.values import MIN_HEAD


def read_staging(entry: Mapping[str, Field], network: Network) -> dict[str, Any]:
    """As fields of a `Loading`."""
    links = {name: link for link, name in enumerate(network.link_ids)}
    found: dict[str, Any] = {}
    if "closed" in entry:
        found["closed"] = tuple(sorted(entry["closed"].select(links, "link")))
    if "start" in entry or "duration" in entry:
        found["window"] = _window(entry, network)
    if "levels" in entry or "settings" in entry:
        with Project(network.file) as project:
            found["levels"] = _levels(entry.get("levels"), network, project)
            found["settings"] = _settings(entry.get("settings"), network, project)
    return found


def _window(entry: Mapping[str, Field], network: Network) -> tuple[int, int]:
    given = entry.get("start") or entry["duration"]
    if "extra_demand" not in entry or "demand" in entry:
        raise given.error("it times an extra_demand. Give one, and no demand in this loading.")
    start = read_seconds(entry["start"]) if "start" in entry else 0
    if start > network.duration:
        raise given.error(
            f"{clock(start)} is past the file's duration of {clock(network.duration)}. "
            "Lengthen Duration in [TIMES], in the file or through network.edits."
        )
    length = read_seconds(entry["duration"]) if "duration" in entry else network.duration + 1
    if not length:
        raise entry["duration"].error("give a time above 0.")
    return start, start + length


def _levels(
    field: Field | None, network: Network, project: Project
) -> tuple[tuple[int, float], ...]:
    nodes = enumerate(network.node_ids)
    tanks = {name: n for n, name in nodes if project("getnodetype", n + 1) == NodeType.TANK}
    found, unit = {}, network.units.length
    for name, value in field.mapping().items() if field else ():
        for node in value.child(name, name).select(tanks, "tank"):
            low, high = (
                project("getnodevalue", node + 1, end) for end in (Node.MIN_LEVEL, Node.MAX_LEVEL)
            )
            level = MIN_HEAD.of(value, network) / unit.si
            if not low - 1e-9 <= level <= high + 1e-9:
                raise value.error(
                    f"give a level from {low:g} to {high:g} {unit.name}, as the tank has."
                )
            found[node] = float(min(max(level, low), high))
    return tuple(found.items())


def _settings(
    field: Field | None, network: Network, project: Project
) -> tuple[tuple[int, float], ...]:
    kinds = enumerate(zip(network.link_ids, network.link_type, strict=True))
    devices = {name: k for k, (name, kind) in kinds if LinkType.PUMP <= kind != LinkType.GPV}
    found = {}
    for name, value in field.mapping().items() if field else ():
        for link in value.child(name, name).select(devices, "pump or adjustable valve"):
            if project("getlinkvalue", link + 1, Link.PATTERN):
                raise InputError(
                    f"{value.where}: this pump follows a pattern, which would overrule the speed. "
                    "Remove the pattern, in the file or through network.edits."
                )
            if (setting := value.number()) < 0:
                raise value.error("give a speed or setting from 0.")
            found[link] = setting
    return tuple(found.items())
