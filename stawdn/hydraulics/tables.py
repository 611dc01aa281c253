"""A problem's pipes and limits as the arrays that both compiled kernels read."""

import numpy as np

from stawdn.hydraulics import newton
from stawdn.hydraulics.cholesky import indices, starts
from stawdn.hydraulics.gates import Gates
from stawdn.hydraulics.headloss import AREA, COLUMNS, FIRST_SLOPE, RESISTANCE
from stawdn.hydraulics.layout import Layout
from stawdn.hydraulics.limits.limit import ROUNDING
from stawdn.hydraulics.limits.pipes import MaxGradient, MinVelocity
from stawdn.hydraulics.limits.rating import Rating, RatingAtRest
from stawdn.hydraulics.limits.solved import zones_of
from stawdn.hydraulics.pipe_rules import NO_RULES, Closures, Rules
from stawdn.hydraulics.simd import WIDTH
from stawdn.hydraulics.verdict import Verdict
from stawdn.network.model import Bools, Floats, Ints
from stawdn.network.problem import Problem


def limited_links(verdict: Verdict) -> tuple[Ints, newton.Ratings]:
    """The links that have a limit of their own, and the ratings among those limits."""
    problem = verdict.problem
    links, elevation = problem.links, problem.network.elevation
    rated = np.bincount(links.row_link, np.isfinite(links.states.rating)) > 0
    rated &= any(isinstance(kind, Rating | RatingAtRest) for kind in verdict.kinds)
    resting = next((k.of_states for k in verdict.kinds if isinstance(k, RatingAtRest)), None)
    resting = np.zeros(len(links.row_link)) if resting is None else resting
    limited = np.flatnonzero(
        np.isfinite(verdict.limits.max_velocity).any(axis=0) | rated | _ruled(problem)
    )
    ends, most, at_rest = [], list[float](), list[float]()
    for link in np.flatnonzero(rated).tolist():
        place = len(elevation) + np.searchsorted(limited, link)
        count = problem.option_counts[links.decision[link]]
        rating = links.states.rating[links.first_row[link] :][:count] + ROUNDING
        for node in (links.start[link], links.end[link]):
            ends.append((node, links.decision[link], len(most), place))
            most += (rating + elevation[node]).tolist()
            at_rest += resting[links.first_row[link] :][:count].tolist()
    return limited, newton.Ratings(indices(ends).reshape(-1, 4), np.array(most), np.array(at_rest))


def _ruled(problem: Problem) -> Bools:
    links, gradient = problem.links, MaxGradient(problem)
    ruled = (MinVelocity(problem).least > 0) | ((links.decision >= 0) & problem.rules.taper)
    return ruled | np.isfinite(gradient.most).any(axis=0) if gradient.in_force() else ruled


def pipe_rules(problem: Problem, layout: Layout, limited: Ints) -> Rules:
    links, network, ruled = problem.links, problem.network, np.flatnonzero(_ruled(problem))
    if not len(ruled):
        return NO_RULES
    nodes, tapering = len(network.node_ids), problem.rules.taper
    rows = nodes + np.searchsorted(limited, ruled)
    ends = np.zeros((len(layout.link), 3), np.int64)  # an emitter leads from a source to itself
    ends[:, :2] = nodes - 1
    ends[: len(links.start)] = np.array([links.start, links.end, network.is_pipe[links.original]]).T
    ends = ends[layout.link]
    ends[layout.sign < 0, :2] = ends[layout.sign < 0, 1::-1]
    return Rules(
        link=np.array(
            [layout.place[ruled], rows, (links.decision[ruled] >= 0) & tapering]
        ).T.copy(),
        per_loss=1000 / links.length[ruled],
        most_gradient=matrix(MaxGradient(problem).most[: problem.own_loadings, ruled]),
        least_velocity=MinVelocity(problem).least[ruled],
        fastest=aligned(len(ruled), WIDTH),
        ends=ends[: len(ends) * tapering],
        widest=aligned(nodes * tapering, WIDTH),
        is_source=(~network.is_junction).astype(float),
    )


def closure_rows(closed: list[list[int]], place: Ints) -> Closures:
    """With a row for each set of the problem's links."""
    return Closures(starts(closed), indices(place[[link for own in closed for link in own]]))


def zone_gates(problem: Problem, place: Ints, sign: Floats) -> Gates:
    """`place` and `sign` are those of the kernel's `Layout`."""
    zones = zones_of(problem)
    node, places = np.flatnonzero(zones.of_node), place[zones.gates]
    is_one_way = problem.network.is_one_way[problem.links.original[zones.gates]]
    count = int(zones.of_node.max()) + 1
    has_wells = (problem.network.demand < 0).any() or any(
        c.extra.min() < 0 for c in problem.loadings
    )
    return Gates(
        indices([places, *zones.ends]).T.copy(),
        indices([node, zones.of_node[node]]).T.copy(),
        is_one_way * sign[places],
        *(
            aligned(rows, WIDTH)
            for rows in (len(places), len(places), count, count * bool(has_wells))
        ),
    )


def catalogue(
    problem: Problem, place: Ints, table: Floats, *, velocities: bool
) -> newton.Catalogue:
    links = problem.links
    sized = np.flatnonzero(links.decision >= 0)
    varies = (table != table[links.first_row[links.row_link]]).any(axis=0)
    varies[AREA] &= velocities
    varies[[RESISTANCE, FIRST_SLOPE]] = False
    return newton.Catalogue(
        link=indices(place[sized]),
        decision=indices(links.decision[sized]),
        first_row=indices(links.first_row[sized]),
        table=matrix(table.T),
        varying=np.flatnonzero(varies),
    )


def work_arrays(topology: newton.Topology, links: int, nodes: int, limited: int) -> newton.Work:
    """One piece of memory, since arrays placed apart can fall on the same sets of the cache."""
    loops = len(topology.pattern.column_start) - 1
    ends = np.cumsum(
        [links, links, nodes, loops, loops, len(topology.pattern.row), nodes + limited]
    )
    *arrays, pipes = np.split(aligned(ends[-1] + COLUMNS * links, WIDTH), ends)
    return newton.Work._make([pipes.reshape(COLUMNS, links, WIDTH), *arrays, indices(range(loops))])


def aligned(*shape: int) -> Floats:
    """Zeros in which each row of lanes fills one cache line, instead of straddling two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + WIDTH)
    skip = -memory.ctypes.data % (WIDTH * memory.itemsize) // memory.itemsize
    return memory[skip : skip + size].reshape(shape)


def matrix(values: Floats) -> Floats:
    return np.array(values, dtype=float, order="C")
