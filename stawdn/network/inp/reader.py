"""Build a `Network` by asking EPANET about a file."""

import epanet
import numpy as np

from stawdn.errors import InputError, some
from stawdn.files import FOOT
from stawdn.network.inp.file import InpFile
from stawdn.network.inp.toolkit import (
    AnalysisOption,
    Count,
    Link,
    LinkType,
    Node,
    NodeType,
    Project,
    Time,
)
from stawdn.network.model import (
    SMALLEST_PIPE,
    Convergence,
    Floats,
    Friction,
    Ints,
    Network,
    Pattern,
    PressureDriven,
    Tanks,
)
from stawdn.network.units import Units

MAX_NODE_STEPS = 50_000_000
MAX_DAYS = 3660
_WATER_VISCOSITY = 1.1e-5 * FOOT**2  # EPANET's, in m²/s


def read_network(inp: InpFile, later: int = 0, duration: int | None = None) -> Network:
    """Read the network in `inp`, in SI units.

    Args:
        later: Seconds by which its patterns start further into their cycle than the file has it.
        duration: Seconds that take the place of the file's Duration.

    Raises:
        InputError: With EPANET's own objection at its line, or if a junction has no source, or
            the period is too long.
    """
    with Project(inp) as project:
        _check_times(project, inp.name)
        if duration is not None:
            project("settimeparam", Time.DURATION, duration)
        start = project("gettimeparam", Time.PATTERN_START) + later
        project("settimeparam", Time.PATTERN_START, start)
        nodes = range(1, project("getcount", Count.NODES) + 1)
        links = range(1, project("getcount", Count.LINKS) + 1)
        node_type = np.array([project("getnodetype", node) for node in nodes])
        link_type = np.array([project("getlinktype", link) for link in links])
        ends = np.array([project("getlinknodes", link) for link in links], dtype=np.int64) - 1
        friction = list(Friction)[int(project("getoption", AnalysisOption.FORMULA))]
        units = Units.from_codes(
            project("getflowunits"),
            int(project("getoption", AnalysisOption.PRESSURE_UNITS)),
            project("getoption", AnalysisOption.SPECIFIC_GRAVITY),
            darcy=friction is Friction.DARCY_WEISBACH,
        )
        is_pipe = link_type <= LinkType.PIPE
        diameter = _exact(project.links(Link.DIAMETER)) * units.diameter.si
        placeholder = is_pipe & (diameter < SMALLEST_PIPE)
        # A link that a rule only watches is a plain link.
        acted_on = [c.link for c in project.controls()] + [a.link for a in project.actions()]
        factors, bases = _patterns(project, node_type)
        times, period, demand, source_head = _schedule(project, node_type, factors, bases, inp.name)
        link_ids = _ids(project, inp, "link", links)
        pattern_ids = _ids(project, inp, "pattern", range(1, len(factors)))
        drawn = np.bincount(bases[1].astype(int), bases[2].clip(min=0), len(factors))  # by pattern
        is_driven, least, full, exponent = project("getdemandmodel")
        network = Network(
            file=inp,
            units=units,
            friction=friction,
            viscosity=project("getoption", AnalysisOption.VISCOSITY) * _WATER_VISCOSITY,
            node_ids=_ids(project, inp, "node", nodes),
            is_junction=node_type == NodeType.JUNCTION,
            elevation=_exact(project.nodes(Node.ELEVATION)) * units.length.si,
            coordinates=np.array([_coordinates(project, node) for node in nodes]),
            link_ids=link_ids,
            start=ends[:, 0].copy(),
            end=ends[:, 1].copy(),
            is_pipe=is_pipe,
            is_open=(project.links(Link.INITIAL_STATUS) > 0) & ~placeholder,
            is_switched=(link_type == LinkType.CHECK_VALVE) | np.isin(links, acted_on),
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
            pattern_start=start,
            period=period,
            demand=demand * units.flow.si,
            source_head=source_head * units.length.si,
            epanet_features=_features(project, node_type, link_type),
            link_type=link_type,
            tanks=_tanks(project, node_type, units.length.si),
            patterns=tuple(
                Pattern(pattern_ids[p - 1], factors[p], total)
                for p, total in enumerate((drawn * units.flow.si).tolist())
                if p and total
            ),
            pressure_driven=PressureDriven(
                least * units.pressure.si, full * units.pressure.si, exponent
            )
            if is_driven
            else None,
            convergence=Convergence(
                project("getoption", AnalysisOption.ACCURACY),
                int(project("getoption", AnalysisOption.TRIALS)),
            ),
            hydraulic_step=max(project("gettimeparam", Time.HYDRAULIC_STEP), 1),
            clock_start=project("gettimeparam", Time.CLOCK_START),
            power_pumps=tuple(link_ids[link] for link in project.correct_power_pumps()),
        )
    _check_connected(network)
    return network


def _ids(project: Project, inp: InpFile, kind: str, numbers: range) -> tuple[str, ...]:
    """The user's own ids of some nodes, links or patterns, which EPANET may know by aliases."""
    names = (project(f"get{kind}id", number) for number in numbers)
    return tuple(inp.plain.aliases.get(name, name) for name in names)


def _check_connected(network: Network) -> None:
    """Refuse junctions with no link to any source, which EPANET accepts and then cannot solve."""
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
    """A node's x and y; NaN if the file has none, which EPANET reports as an error."""
    code, x, y = epanet.EN_getcoord(project.handle, node)
    return (np.nan, np.nan) if code else (x, y)


def _tanks(project: Project, node_type: Ints, length: float) -> Tanks:
    """The tanks, if the file has a duration. `length` is the size of its unit in m."""
    over_time = project("gettimeparam", Time.DURATION) > 0
    node = np.flatnonzero((node_type == NodeType.TANK) & over_time)
    floor, low, high, diameter = (
        project.nodes(what)[node] * length
        for what in (Node.ELEVATION, Node.MIN_LEVEL, Node.MAX_LEVEL, Node.TANK_DIAMETER)
    )
    return Tanks(node, floor + low, floor + high, np.pi / 4 * diameter**2)


def _patterns(project: Project, node_type: Ints) -> tuple[list[Floats], Floats]:
    """Each pattern's factors, after a constant one; and rows of node, pattern and base demand."""
    patterns = range(1, project("getcount", Count.PATTERNS) + 1)
    factors = [np.ones(1), *(np.array(project.pattern(pattern)) for pattern in patterns)]
    default = int(project("getoption", AnalysisOption.DEFAULT_PATTERN))
    bases = [
        (
            node,
            project("getdemandpattern", node + 1, category) or default,
            project("getbasedemand", node + 1, category),
        )
        for node in np.flatnonzero(node_type == NodeType.JUNCTION).tolist()
        for category in range(1, project("getnumdemands", node + 1) + 1)
    ]
    return factors, np.array(bases, dtype=float).reshape(-1, 3).T


def _check_times(project: Project, name: str) -> None:
    """Refuse an absurd time, which EPANET would keep as it overflows, often below zero."""
    for what in (Time.DURATION, Time.PATTERN_START, Time.PATTERN_STEP):
        if not 0 <= project("gettimeparam", what) <= MAX_DAYS * 86400:
            raise InputError(
                f"{name}: Duration, Pattern Start or Pattern Timestep in [TIMES] is below zero or "
                f"over {MAX_DAYS:,} days. Correct it; a bare number counts hours."
            )


def _schedule(
    project: Project, node_type: Ints, cycles: list[Floats], bases: Floats, name: str
) -> tuple[Ints, Ints, Floats, Floats]:
    """`Network.times`, `period`, `demand` and `source_head`; the last two in the file's units."""
    step, offset, duration = (
        project("gettimeparam", what)
        for what in (Time.PATTERN_STEP, Time.PATTERN_START, Time.DURATION)
    )
    first, last = offset // step, (offset + duration) // step
    if (last - first + 1) * max(len(node_type), len(cycles)) > MAX_NODE_STEPS:
        raise InputError(
            f"{name}: {last - first + 1:,} pattern steps at {len(node_type):,} nodes are over the "
            f"limit of {MAX_NODE_STEPS:,} node-steps. Shorten Duration in [TIMES]."
        )
    periods = np.arange(first, last + 1)
    factors = np.array([cycle[periods % len(cycle)] for cycle in cycles]).T
    demand = np.zeros((len(periods), len(node_type)))
    for node, pattern, base in bases.T.tolist():
        demand[:, int(node)] += base * factors[:, int(pattern)]
    demand *= project("getoption", AnalysisOption.DEMAND_MULTIPLIER)

    # EPANET calls a tank of no diameter a reservoir, and keeps its level.
    head, is_source = np.zeros_like(demand), node_type != NodeType.JUNCTION
    floor, level, follows = (
        project.nodes(what)[is_source] for what in (Node.ELEVATION, Node.TANK_LEVEL, Node.PATTERN)
    )
    head[:, is_source] = np.where(follows, floor * factors[:, follows.astype(int)], floor + level)

    seen: dict[bytes, int] = {}
    period = np.array(
        [seen.setdefault(row.tobytes(), len(seen)) for row in np.hstack([demand, head])]
    )
    kept = np.unique(period, return_index=True)[1]
    return np.maximum(periods[kept] * step - offset, 0), period, demand[kept], head[kept]


def _features(project: Project, node_type: Ints, link_type: Ints) -> tuple[str, ...]:
    """What the file has beyond pipes and fixed heads, in the words that messages use."""
    tanks = node_type == NodeType.TANK
    limits = [project.nodes(Node.MIN_LEVEL), project.nodes(Node.MAX_LEVEL)]
    at_limit = np.isclose(project.nodes(Node.TANK_LEVEL), limits, rtol=0, atol=1e-3).any(axis=0)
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
