"""A loading: one case of demand, with the state that it starts in and the limits that hold in it.

Nodes and links are numbered from 0, in the order of `Network`. Times are seconds into the
simulation. The `loadings` package reads these types from a statement.
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from stawdn.network.model import Bools, Floats, Ints, Network


class Span(NamedTuple):
    """The times of a simulation: limits hold from `first` to `last`, and it runs to `end`."""

    first: int
    last: int
    end: int


@dataclass(frozen=True, eq=False)
class Demand:
    """What the nodes draw: `scale` times the file's demand at each time, plus `extra`.

    Attributes:
        scale: By node.
        extra: By node, in m³/s. A fire's flow is no part of it.
        window: When `extra` is drawn, from a start up to but not at an end; None for always.
        frozen_at: For a fire or an outage in a file with no duration, the time whose demands
            `extra` holds. `scale` is then 0.
    """

    scale: Floats
    extra: Floats
    window: tuple[int, int] | None = None
    frozen_at: int | None = None

    def draws_extra(self, time: np.typing.ArrayLike) -> Bools:
        """Whether `extra` is drawn at each time."""
        start, end = self.window or (0, math.inf)
        return (start <= np.asarray(time)) & (np.asarray(time) < end)

    def at(self, network: Network, times: Ints | None = None) -> Floats:
        """The demands in m³/s, shaped (time, node); by default at the period's `instants`."""
        times = self.instants(network, 0, network.duration) if times is None else times
        usual = network.demand[network.steps_at(times)] * self.scale
        return usual + np.outer(self.draws_extra(times), self.extra)

    def drawing_nodes(self, network: Network) -> Bools:
        """By node, whether it draws water at some time of the period."""
        return self.at(network).max(axis=0) > 0

    def changes(self, network: Network, first: int, last: int) -> Ints:
        """`first`, and each time up to `last` when a pattern steps or `extra` starts or ends."""
        edges = (time for time in self.window or () if first < time <= last)
        return np.unique([first, *network.pattern_changes(first, last), *edges])

    def instants(self, network: Network, first: int, last: int) -> Ints:
        """A time for each distinct state of the demands and sources, from `first` to `last`."""
        times = self.changes(network, first, last)
        states = 2 * network.steps_at(times) + self.draws_extra(times)
        return times[np.sort(np.unique(states, return_index=True)[1])]

    def peak(self, network: Network, first: int, last: int) -> tuple[int, float]:
        """When the total is first at its highest from `first` to `last`, and that total in m³/s."""
        times = self.instants(network, first, last)
        totals = self.at(network, times).clip(min=0).sum(axis=1)
        return int(times[first_highest(totals)]), float(totals.max())


@dataclass(frozen=True, eq=False)
class LoadingLimits:
    """The limits that hold in one loading. An array is infinite where there is no limit.

    Attributes:
        min_head: By node, in m.
        max_head: By node, in m.
        max_velocity: By link of the file, in m/s.
        max_gradient: By link of the file, in m of head lost per km; None if none is stated.
        min_supply: The share of each demand that a pressure-driven file must deliver.
        pressure_floor: The least pressure at junctions that have no minimum, in m.
        refill_tanks: Whether tanks must end the period as full as they began it.
        valve_flows: Whether flow control valves must pass their setting.
        tanks_last: Whether a tank that runs dry within the span fails the loading.
    """

    min_head: Floats
    max_head: Floats
    max_velocity: Floats
    max_gradient: Floats | None = None
    min_supply: float = 1.0
    pressure_floor: float = 0.0
    refill_tanks: bool = True
    valve_flows: bool = True
    tanks_last: bool = False


@dataclass(frozen=True)
class InitialState:
    """How the network differs from its file when a loading starts.

    Attributes:
        closed: Links that stay shut throughout, whatever the file's controls say.
        levels: Tanks, each with its level, in the file's units.
        settings: Pumps and valves, each with its speed or setting, in the file's units.
    """

    closed: tuple[int, ...] = ()
    levels: tuple[tuple[int, float], ...] = ()
    settings: tuple[tuple[int, float], ...] = ()


@dataclass(frozen=True)
class Fire:
    """A fire at one hydrant, which gives its flow in full at any pressure."""

    node: int
    flow: float  # m³/s
    stands_on: str  # the name of the loading whose demands and state its case has


@dataclass(frozen=True)
class Outage:
    """One pipe that is out of service."""

    link: int  # of `Problem.links`, so it may be a duplicate that a design adds
    stands_on: str  # the name of the loading whose demands and state its case has


@dataclass(frozen=True, eq=False)
class Loading:
    """A case of demand that a design must serve within its limits.

    A statement's own loadings have no `incident`. A standard adds a case for each hydrant and for
    each pipe that may fail: a loading whose fire or outage begins with its span.

    Attributes:
        span: None for the problem's own; `Problem.spans` has them all.
        is_named: False if stawdn made up the name, as in "loading 2".
        is_ordinary: Whether its statement has no `extra_demand` and closes no link.
    """

    name: str
    demand: Demand
    limits: LoadingLimits
    _: KW_ONLY
    initial: InitialState = InitialState()
    span: Span | None = None
    incident: Fire | Outage | None = None
    is_named: bool = True
    is_ordinary: bool = True

    @property
    def fire(self) -> Fire | None:
        """Its incident, if that is a fire."""
        return self.incident if isinstance(self.incident, Fire) else None

    @property
    def outage(self) -> Outage | None:
        """Its incident, if that is an outage."""
        return self.incident if isinstance(self.incident, Outage) else None

    @property
    def incident_start(self) -> int:
        """When its fire or outage begins; 0 if it has none."""
        return self.span.first if self.incident and self.span else 0

    @property
    def closed(self) -> tuple[int, ...]:
        """The links that are shut within its span: those shut from the start, then an outage's."""
        return (*self.initial.closed, self.outage.link) if self.outage else self.initial.closed

    @property
    def closed_later(self) -> int | None:
        """The pipe of an outage that begins after 0:00."""
        return self.outage.link if self.outage and self.incident_start else None


def first_highest(values: Floats) -> int:
    """The index of the first highest value.

    A difference in the last digits, which other units would make, counts as a tie.
    """
    return int(np.argmax(values >= values.max() - 1e-9 * abs(values.max())))
