"""Build a `Network` by asking EPANET about a file."""

import epanet
import numpy as np

from stawdn.errors import InputError, some
from stawdn.network.inpfile import InpFile
from stawdn.network.model import SMALLEST_PIPE, Floats, Friction, Ints, Network
from stawdn.network.toolkit import Count, Link, LinkType, Node, NodeType, Option, Project, Time
from stawdn.network.units import FOOT, Units

MAX_NODE_STEPS = 50_000_000
_WATER_VISCOSITY = 1.1e-5 * FOOT**2  # EPANET's, in m²/s


def read_network(inp: InpFile) -> Network:
    """The network in `inp`, or EPANET's specific objection to it."""
    with Project(inp) as project:
        nodes = range(1, project("getcount", Count.NODES) + 1)
        links = range(1, project("getcount", Count.LINKS) + 1)
        node_type = np.array([project("getnodetype", node) for node in nodes])
        link_type = np.array([project("getlinktype", link) for link in links])
        ends = np.array([project("getlinknodes", link) for link in links], dtype=np.int64) - 1
        friction = list(Friction)[int(project("getoption", Option.FORMULA))]
        units = Units.from_codes(
            project("getflowunits"),
            int(project("getoption", Option.PRESSURE_UNITS)),
            project("getoption", Option.SPECIFIC_GRAVITY),
            darcy=friction is Friction.DARCY_WEISBACH,
        )
        is_pipe = link_type <= LinkType.PIPE
        diameter = _exact(project.links(Link.DIAMETER)) * units.diameter.si
        placeholder = is_pipe & (diameter < SMALLEST_PIPE)
        times, period, demand, source_head = _schedule(project, node_type, inp.name)
        original = inp.plain.aliases
        network = Network(
            file=inp,
            units=units,
            friction=friction,
            viscosity=project("getoption", Option.VISCOSITY) * _WATER_VISCOSITY,
            node_ids=tuple(original.get(id_ := project("getnodeid", n), id_) for n in nodes),
            is_junction=node_type == NodeType.JUNCTION,
            elevation=_exact(project.nodes(Node.ELEVATION)) * units.length.si,
            coordinates=np.array([_coordinates(project, node) for node in nodes]),
            link_ids=tuple(original.get(id_ := project("getlinkid", k), id_) for k in links),
            start=ends[:, 0].copy(),
            end=ends[:, 1].copy(),
            is_pipe=is_pipe,
            is_open=(project.links(Link.INITIAL_STATUS) > 0) & ~placeholder,
            is_switched=(link_type == LinkType.CHECK_VALVE) | (project.links(Link.IN_CONTROL) > 0),
            held_node=np.select(
                [link_type == LinkType.PSV, link_type == LinkType.PRV], [*ends.T], -1
            ),
            length=_exact(project.links(Link.LENGTH)) * units.length.si,
            diameter=diameter,
            roughness=_exact(project.links(Link.ROUGHNESS)) * units.roughness.si,
            minor_loss=_exact(project.links(Link.MINOR_LOSS)),
            vertices={
                link - 1: np.array([project("getvertex", link, i + 1) for i in range(count)])
                for link in links
                if (count := project("getvertexcount", link))
            },
            duration=project("gettimeparam", Time.DURATION),
            times=times,
            pattern_step=project("gettimeparam", Time.PATTERN_STEP),
            pattern_start=project("gettimeparam", Time.PATTERN_START),
            period=period,
            demand=demand * units.flow.si,
            source_head=source_head * units.length.si,
            epanet_features=_features(project, node_type, link_type),
        )
    _check_connected(network)
    return network


def _check_connected(network: Network) -> None:
    """EPANET accepts a group of junctions with no link to any source, and then cannot solve it."""
    neighbours: list[list[int]] = [[] for _ in network.node_ids]
    for a, b in zip(network.start.tolist(), network.end.tolist(), strict=True):
        neighbours[a].append(b)
        neighbours[b].append(a)
    reached = set(frontier := np.flatnonzero(~network.is_junction).tolist())
    while frontier:
        frontier = list({other for node in frontier for other in neighbours[node]} - reached)
        reached.update(frontier)
    if apart := [name for node, name in enumerate(network.node_ids) if node not in reached]:
        raise InputError(
            f"{network.file.name}: no pipe connects junction {some(apart)} to a reservoir or tank. "
            "Connect or remove them."
        )


def _exact(values: Floats) -> Floats:
    """Undo the last-digit noise of EPANET's round trip through feet."""
    return np.array([float(f"{value:.12g}") for value in values])


def _coordinates(project: Project, node: int) -> tuple[float, float]:
    code, x, y = epanet.EN_getcoord(project.handle, node)
    return (np.nan, np.nan) if code else (x, y)


def _schedule(project: Project, node_type: Ints, name: str) -> tuple[Ints, Ints, Floats, Floats]:
    """Demands and source heads in each distinct pattern period, in the file's units."""
    step, offset, duration = (
        project("gettimeparam", what)
        for what in (Time.PATTERN_STEP, Time.PATTERN_START, Time.DURATION)
    )
    first, last = offset // step, (offset + duration) // step
    patterns = project("getcount", Count.PATTERNS)
    if (last - first + 1) * max(len(node_type), patterns) > MAX_NODE_STEPS:
        raise InputError(
            f"{name}: {last - first + 1:,} pattern steps at {len(node_type):,} nodes are over the "
            f"limit of {MAX_NODE_STEPS:,} node-steps. Shorten Duration in [TIMES]."
        )
    periods = np.arange(first, last + 1)
    factors = np.ones((len(periods), patterns + 1))
    for pattern in range(1, patterns + 1):
        size = project("getpatternlen", pattern)
        values = np.array([project("getpatternvalue", pattern, i + 1) for i in range(size)])
        factors[:, pattern] = values[periods % size]

    default = int(project("getoption", Option.DEFAULT_PATTERN))
    demand = np.zeros((len(periods), len(node_type)))
    for node in np.flatnonzero(node_type == NodeType.JUNCTION).tolist():
        for category in range(1, project("getnumdemands", node + 1) + 1):
            pattern = project("getdemandpattern", node + 1, category) or default
            demand[:, node] += project("getbasedemand", node + 1, category) * factors[:, pattern]
    demand *= project("getoption", Option.DEMAND_MULTIPLIER)

    head = np.zeros_like(demand)
    for node in np.flatnonzero(node_type != NodeType.JUNCTION).tolist():
        level = project("getnodevalue", node + 1, Node.ELEVATION)
        if node_type[node] == NodeType.TANK:
            head[:, node] = level + project("getnodevalue", node + 1, Node.TANK_LEVEL)
        else:
            head[:, node] = level * factors[:, int(project("getnodevalue", node + 1, Node.PATTERN))]

    seen: dict[bytes, int] = {}
    rows = [row.tobytes() for row in np.hstack([demand, head])]
    period = np.array([seen.setdefault(row, len(seen)) for row in rows])
    kept = np.unique(period, return_index=True)[1]
    return np.maximum(periods[kept] * step - offset, 0), period, demand[kept], head[kept]


def _features(project: Project, node_type: Ints, link_type: Ints) -> tuple[str, ...]:
    tanks = node_type == NodeType.TANK
    level = project.nodes(Node.TANK_LEVEL)
    at_limit = np.isclose(level, project.nodes(Node.MIN_LEVEL), rtol=0, atol=1e-3)
    at_limit |= np.isclose(level, project.nodes(Node.MAX_LEVEL), rtol=0, atol=1e-3)
    over_time = project("gettimeparam", Time.DURATION) > 0
    present = {
        "pumps": (link_type == LinkType.PUMP).any(),
        "valves": (link_type > LinkType.PUMP).any(),
        "check valves": (link_type == LinkType.CHECK_VALVE).any(),
        "tanks over time": tanks.any() and over_time,
        "a full or empty tank": (tanks & at_limit).any() and not over_time,
        "controls": project("getcount", Count.CONTROLS) + project("getcount", Count.RULES),
        "emitters": project.nodes(Node.EMITTER).any(),
        "leakage": project.links(Link.LEAK_AREA).any() or project.links(Link.LEAK_EXPANSION).any(),
        "pressure-driven demand": project("getdemandmodel")[0],
    }
    return tuple(feature for feature, found in present.items() if found)
