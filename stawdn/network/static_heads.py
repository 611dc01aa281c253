"""The heads in a network at rest, when nobody draws water and every tank is full."""

from functools import lru_cache

import numpy as np

from stawdn.network.inp.toolkit import SET_OPEN, Link, LinkType, Node, NodeType, Project
from stawdn.network.model import Floats, Network
from stawdn.network.problem import Problem
from stawdn.network.reach import components, reached
from stawdn.network.switching import Switching

ONE_POINT_SHUTOFF = 1.33334  # EPANET's shutoff head, over the head of a one-point curve


@lru_cache(8)
def static_heads(problem: Problem) -> Floats:
    """By node, the highest head that can stand there at rest (m); -inf where no water gets.

    It is the top level of the highest source that is connected, with every pipe built that may
    be. A reducing valve caps it at its highest setting, and a breaker valve lowers it by its
    lowest. A pump adds its shutoff head, unless its water can run on into a tank or reservoir.
    """
    network, links, switching = problem.network, problem.links, Switching(problem.network)
    kind, unit = network.link_type[links.original], network.units.pressure.si
    passes = links.may_be_open
    two_way = ~network.is_one_way[links.original]
    cap, gain = np.full(len(passes), np.inf), np.zeros(len(passes))
    with Project(network.file) as project:
        head = _top_levels(project, network)
        for link in switching.links:
            settings = switching.every_setting(link, problem.loadings[: problem.own_loadings])
            passes[link] = bool(settings)
            if settings and kind[link] == LinkType.PUMP:
                speed = max(1.0 if setting == SET_OPEN else setting for setting in settings)
                gain[link] = speed**2 * _shutoff_head(project, link) * network.units.length.si
            elif SET_OPEN in settings:
                two_way[link] = kind[link] != LinkType.CHECK_VALVE
            elif settings and kind[link] == LinkType.PRV:
                cap[link] = network.elevation[links.end[link]] + max(settings) * unit
            elif settings and kind[link] == LinkType.PBV:
                two_way[link], gain[link] = False, -min(settings) * unit
    two_way &= passes
    # By node: whether water can run on from it into a tank or reservoir.
    drains = reached(links, two_way, passes & np.isinf(cap), ~network.is_junction)
    gain[(gain > 0) & drains[links.end]] = 0.0

    # At rest, two-way links leave one level in a zone. The others carry it from zone to zone.
    zone = components(links, two_way, len(head))
    level = np.full(zone.max() + 1, -np.inf)
    np.maximum.at(level, zone, head)
    before, after = zone[links.start], zone[links.end]
    steps = np.flatnonzero(passes & (before != after) & network.is_junction[links.end])
    for _ in steps:  # no way between zones is longer than all the links between them
        passed = np.minimum(level[before[steps]] + gain[steps], cap[steps])
        if (passed <= level[after[steps]]).all():
            break
        np.maximum.at(level, after[steps], passed)
    return np.where(network.is_junction, level[zone], head)


def _top_levels(project: Project, network: Network) -> Floats:
    """By node, the highest head of each tank and reservoir; -inf at junctions."""
    top = np.where(network.is_junction, -np.inf, network.source_head.max(axis=0))
    for node in np.flatnonzero(~network.is_junction).tolist():
        if project("getnodetype", node + 1) == NodeType.TANK:
            level = project("getnodevalue", node + 1, Node.MAX_LEVEL) * network.units.length.si
            top[node] = network.elevation[node] + level
        elif pattern := int(project("getnodevalue", node + 1, Node.PATTERN)):
            top[node] = (network.elevation[node] * np.array(project.pattern(pattern))).max()
    return top


def _shutoff_head(project: Project, link: int) -> float:
    """A pump's head at no flow and full speed, in the file's units; 0 for a constant power."""
    if not (curve := int(project("getlinkvalue", link + 1, Link.HEAD_CURVE))):
        return 0.0
    points = project.curve(curve)
    return points[0, 1] * (ONE_POINT_SHUTOFF if len(points) == 1 else 1.0)
