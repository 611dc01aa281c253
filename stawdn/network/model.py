"""A water network as EPANET read it, in SI units."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.files import Ids
from stawdn.network.inp.file import InpFile
from stawdn.network.inp.toolkit import ONE_WAY_LINKS, LinkType
from stawdn.network.units import Units

Floats = np.typing.NDArray[np.float64]
Ints = np.typing.NDArray[np.int64]
Bools = np.typing.NDArray[np.bool_]

SMALLEST_PIPE = 1e-3  # m; a narrower pipe is a placeholder, and carries no water
SAME_SIZE = 2e-3  # the relative difference within which two sizes are one: 457 mm is 18 in


class Friction(StrEnum):
    """The friction law of a file, in the order of EPANET's codes."""

    HAZEN_WILLIAMS = "Hazen-Williams"
    DARCY_WEISBACH = "Darcy-Weisbach"
    CHEZY_MANNING = "Chezy-Manning"


class Tanks(NamedTuple):
    """The tanks whose level moves. Levels are heads, in m."""

    node: Ints
    lowest: Floats
    highest: Floats
    area: Floats  # m², on average


class Pattern(NamedTuple):
    """A demand pattern, and the sum of the base demands that follow it (m³/s)."""

    name: str
    factors: Floats
    demand: float


class PressureDriven(NamedTuple):
    """Pressure-driven demand: a node gets ((p - least) / (full - least))^exponent of its demand.

    The pressures are in m.
    """

    least: float
    full: float
    exponent: float


class Convergence(NamedTuple):
    """The file's Accuracy and Trials, which say when EPANET stops a solve."""

    accuracy: float
    trials: int


@dataclass(frozen=True, eq=False)
class Network:
    """The nodes, links, demands and times of an EPANET file.

    Nodes and links are in EPANET's order, but numbered from 0. Lengths, diameters and heads are
    in m, flows in m³/s, and times in seconds.
    """

    file: InpFile
    units: Units
    friction: Friction
    viscosity: float  # m²/s

    node_ids: tuple[str, ...]
    is_junction: Bools
    elevation: Floats
    coordinates: Floats  # (node, 2); NaN where the file has none

    link_ids: tuple[str, ...]
    start: Ints  # nodes
    end: Ints
    is_pipe: Bools
    is_open: Bools  # at the start; a placeholder is not
    is_switched: Bools  # a check valve, or a link that a control or rule acts on
    held_node: Ints  # whose pressure a reducing or sustaining valve holds; -1 for other links
    length: Floats
    diameter: Floats
    roughness: Floats
    minor_loss: Floats
    vertices: dict[int, Floats]  # by link: its bends on the map, shaped (bend, 2)

    duration: int  # s
    times: Ints  # s; the start of each distinct pattern period
    pattern_step: int  # s
    pattern_start: int  # s
    period: Ints  # for each pattern period of the duration, its place in `times`
    demand: Floats  # (time, node)
    source_head: Floats  # (time, node); meaningful at reservoirs and tanks

    epanet_features: tuple[str, ...]  # what it has beyond pipes and fixed heads

    link_type: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # `toolkit.LinkType`
    tanks: Tanks = Tanks(np.empty(0, np.int64), *np.empty((3, 0)))  # noqa: RUF009
    patterns: tuple[Pattern, ...] = ()
    pressure_driven: PressureDriven | None = None
    convergence: Convergence = Convergence(0.001, 200)  # noqa: RUF009
    power_pumps: tuple[str, ...] = ()  # those whose head this EPANET would get wrong
    hydraulic_step: int = 3600  # s
    clock_start: int = 0  # s after midnight, at time 0

    @cached_property
    def junctions(self) -> Ids:
        """The number of each junction, by id."""
        return self.nodes_where(self.is_junction)

    @cached_property
    def pipes(self) -> Ids:
        """The number of each pipe, by id."""
        return self.links_where(self.is_pipe)

    @cached_property
    def pumps(self) -> Ints:
        """The links that are pumps."""
        return np.flatnonzero(self.link_type == LinkType.PUMP)

    def nodes_where(self, chosen: Bools) -> Ids:
        """The numbers of the `chosen` nodes, which a statement may name by id or by tag."""
        return Ids(
            {name: k for k, name in enumerate(self.node_ids) if chosen[k]}, self.file.tags("NODE")
        )

    def links_where(self, chosen: Bools) -> Ids:
        """The numbers of the `chosen` links, which a statement may name by id or by tag."""
        return Ids(
            {name: k for k, name in enumerate(self.link_ids) if chosen[k]}, self.file.tags("LINK")
        )

    @cached_property
    def is_one_way(self) -> Bools:
        """By link: a check valve, a pump, or a pressure valve, which is two-way if held open."""
        return np.isin(self.link_type, ONE_WAY_LINKS)

    @cached_property
    def is_closed_pipe(self) -> Bools:
        """By link: a closed or placeholder pipe that no control or rule could open."""
        return self.is_pipe & ~self.is_open & ~self.is_switched

    def pattern_changes(self, first: int, last: int) -> Ints:
        """The times after `first`, up to `last`, at which a new pattern period begins."""
        step = self.pattern_step
        return np.arange(first + step - (first + self.pattern_start) % step, last + 1, step)

    def steps_at(self, times: Ints) -> Ints:
        """The row of `demand` and `source_head` that is in force at each time."""
        elapsed = (times + self.pattern_start % self.pattern_step) // self.pattern_step
        return self.period[np.minimum(elapsed, len(self.period) - 1)]


def clock(seconds: int) -> str:
    """A time into the simulation as EPANET writes it, such as 7:30."""
    return f"{seconds // 3600}:{seconds % 3600 // 60:02d}"
