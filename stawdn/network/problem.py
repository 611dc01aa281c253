"""A sizing problem: a network, the choices for its pipes, and the limits that must hold."""

import hashlib
import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stawdn.errors import InputError
from stawdn.network.model import Bools, Floats, Ints, Network


class Action(StrEnum):
    """What can be done with a pipe."""

    NEW = "new"
    NONE = "none"  # not built
    KEEP = "keep"
    REPLACE = "replace"
    CLEAN = "clean"
    DUPLICATE = "duplicate"


class Article(NamedTuple):
    """What a price list says of a size, beyond its hydraulics. Lengths and the rating are in m."""

    name: str = ""
    rating: float = math.inf  # the greatest pressure that it may hold
    nominal: float = math.nan
    outside: float = math.nan


class Option(NamedTuple):
    """One choice for a pipe. For a duplicate, diameter and roughness are the added pipe's."""

    action: Action
    diameter: float  # m
    roughness: float
    price: float  # per m

    @property
    def article(self) -> Article:
        return vars(self)["article"] if isinstance(self, ListedOption) else Article()


class ListedOption(Option):
    """An option that a price list offers. It still unpacks as the four fields of any option."""

    @classmethod
    def of(cls, option: Option, article: Article) -> Option:
        vars(listed := cls(*option))["article"] = article
        return listed


class SizedPipe(NamedTuple):
    """A pipe with options, by rising capacity. Pipes that share a `decision` choose together."""

    link: int
    decision: int
    options: tuple[Option, ...]
    twin: int | None = None  # the link that duplicates it; past the file's links if it is added


class Span(NamedTuple):
    """In seconds of a simulation: limits hold from `first` to `last`, and it runs to `end`."""

    first: int
    last: int
    end: int


class PipeRules(NamedTuple):
    """Rules on the sized pipes, under the statement's own loadings."""

    min_velocity: Floats | None = None  # m/s, by link of the file
    taper: bool = False


class Undersize(NamedTuple):
    """A bore that breaks `min_diameter` in one link, and by how much its size does; both in m."""

    link: int
    diameter: float
    shortfall: float


@dataclass(frozen=True, eq=False)
class Loading:
    """A demand case and its limits; infinite where there is none.

    A node draws `scale` times the file's demand at each time, plus `extra` (m³/s). A case of a
    standard is a loading with an incident, a fire or an outage, which begins with its span.

    Attributes:
        closed: Links that stay shut, whatever the file's controls say. An outage's pipe is among
            them, but only shuts when the outage begins.
        levels: Tanks, each with the level at which it starts, in the file's units.
        settings: Pumps and valves, each with its first speed or setting, in the file's units.
        window: When `extra` is drawn, from a start up to an end; None for always.
        span: None for the problem's own.
        kind: "fire" or "outage" for a case of a standard, with its node or link as `place`.
        fire_flow: What a fire draws at its node, in full at any pressure (m³/s).
        stands_on: Of a case, the name of the loading whose demands and state it has.
        frozen_at: Of a case in a file with no duration, the time whose demands are in `extra`.
    """

    name: str
    scale: Floats
    extra: Floats
    min_head: Floats  # m, by node
    max_head: Floats
    max_velocity: Floats  # m/s, by link of the file
    min_supply: float = 1.0  # the share of each demand that must be delivered
    pressure_floor: float = 0.0  # m, at junctions that have no minimum
    refill_tanks: bool = True
    valve_flows: bool = True  # whether flow control valves must pass their setting
    max_gradient: Floats | None = None  # m a km, by link of the file
    closed: tuple[int, ...] = ()
    levels: tuple[tuple[int, float], ...] = ()
    settings: tuple[tuple[int, float], ...] = ()
    window: tuple[int, int] | None = None
    span: Span | None = None
    tanks_last: bool = False  # whether a tank that runs dry within the span fails it
    kind: str = ""
    place: int = -1
    fire_flow: float = 0.0
    stands_on: str = ""
    frozen_at: int | None = None
    is_ordinary: bool = True  # it has no `extra_demand` and closes no link

    @property
    def incident_start(self) -> int:
        """When its fire or outage begins, in seconds."""
        return self.span.first if self.kind and self.span else 0

    @property
    def closed_later(self) -> int | None:
        """The pipe of an outage that begins after 0:00."""
        return self.place if self.kind == "outage" and self.incident_start else None

    def draws_extra(self, time: ArrayLike) -> Bools:
        start, end = self.window or (0, math.inf)
        return (start <= np.asarray(time)) & (np.asarray(time) < end)

    def demands(self, network: Network, times: Ints | None = None) -> Floats:
        """By time and node, without a fire's flow. By default, at each of its `instants`."""
        times = self.instants(network, 0, network.duration) if times is None else times
        usual = network.demand[network.steps_at(times)] * self.scale
        return usual + np.outer(self.draws_extra(times), self.extra)

    def instants(self, network: Network, first: int, last: int) -> Ints:
        """A time for each distinct state of the demands and sources, from `first` to `last`."""
        edges = (time for time in self.window or () if first < time <= last)
        times = np.unique([first, *network.pattern_changes(first, last), *edges])
        states = 2 * network.steps_at(times) + self.draws_extra(times)
        return times[np.sort(np.unique(states, return_index=True)[1])]

    def peak(self, network: Network, first: int, last: int) -> tuple[int, float]:
        """When it first draws most from `first` to `last`, and how much that is (m³/s)."""
        times = self.instants(network, first, last)
        totals = self.demands(network, times).clip(min=0).sum(axis=1)
        return int(times[first_highest(totals)]), float(totals.max())


def unnamed_loading(place: int) -> str:
    """What a loading is called if the statement gives it no name. `place` counts from 0."""
    return f"loading {place + 1}"


def first_highest(values: Floats) -> int:
    """As `argmax`, but a difference in the last digits, which other units would make, is a tie."""
    return int(np.argmax(values >= values.max() - 1e-9 * abs(values.max())))


class Pipework(NamedTuple):
    """The hydraulic state of some links."""

    diameter: Floats
    roughness: Floats
    is_open: Bools

    @property
    def rating(self) -> Floats:
        """The greatest pressure that each link may hold, in m."""
        rated = isinstance(self, RatedPipework)
        return vars(self)["rating"] if rated else np.full(len(self.diameter), np.inf)

    def take(self, rows: Ints) -> "Pipework":
        taken = Pipework(self.diameter[rows], self.roughness[rows], self.is_open[rows])
        return (
            RatedPipework.of(taken, self.rating[rows]) if isinstance(self, RatedPipework) else taken
        )


class RatedPipework(Pipework):
    """Pipework with pressure classes. It still unpacks as the three fields of any."""

    @classmethod
    def of(cls, pipes: Pipework, rating: Floats) -> Pipework:
        vars(rated := cls(*pipes))["rating"] = rating
        return rated


class Links(NamedTuple):
    """The file's links, then the added twins, with every state that each can be in.

    The state of link k under a design is row `first_row[k] + design[decision[k]]` of `states`.
    A link that is not sized has decision -1 and one row.
    """

    original: Ints  # the file's link that each one is, or runs beside
    start: Ints
    end: Ints
    length: Floats
    minor_loss: Floats
    decision: Ints
    first_row: Ints
    row_link: Ints
    states: Pipework


@dataclass(frozen=True, eq=False)
class Problem:
    """What a search is asked. A design is an array with one option index per decision."""

    name: str
    network: Network
    pipes: tuple[SizedPipe, ...]
    loadings: tuple[Loading, ...]
    time: int | None = None  # s; the one time at which the limits hold, or None for every step
    notes: tuple[str, ...] = ()  # assumptions made in reading it, for the user to see
    warnings: tuple[str, ...] = ()  # caveats that hold whatever the design
    rules: PipeRules = PipeRules()  # noqa: RUF009
    undersizes: tuple[Undersize, ...] = ()  # that the file or a design to be checked may have

    @cached_property
    def own_loadings(self) -> int:
        """How many loadings come before the cases of a standard."""
        return sum(not loading.kind for loading in self.loadings)

    @cached_property
    def spans(self) -> list[Span]:
        """By loading. In a file with a duration of 0, the patterns are shifted to `time`."""
        network = self.network
        wanted = self.time if network.duration else 0
        first, last = (0, network.duration) if wanted is None else (wanted, wanted)
        whole = [len(network.tanks.node) and case.refill_tanks for case in self.loadings]
        return [
            case.span or Span(first, last, network.duration if guarded else last)
            for case, guarded in zip(self.loadings, whole, strict=True)
        ]

    @cached_property
    def time_shifts(self) -> Ints:
        """By loading: in a file with no duration, the time that its one instant stands for."""
        shifts = (self.time if c.frozen_at is None else c.frozen_at for c in self.loadings)
        return np.array([0 if self.network.duration else shift or 0 for shift in shifts])

    def instants(self, loading: int) -> Ints:
        """A time for each distinct state of the demands and sources within a loading's span."""
        first, last, _ = self.spans[loading]
        return self.loadings[loading].instants(self.network, first, last)

    def demands(self, loading: Ints, time: Ints, *, fires: bool = True) -> Floats:
        """By row and node, for rows that are sorted by loading. `fires` adds their flows."""
        demand = np.empty((len(time), len(self.network.node_ids)))
        time = np.minimum(time, self.network.duration)  # undoes `time_shifts`
        which, starts = np.unique(loading, return_index=True)
        for index, start, end in zip(which, starts, [*starts[1:], len(time)], strict=True):
            case, rows = self.loadings[index], slice(start, end)
            demand[rows] = case.demands(self.network, time[rows])
            if fires and case.kind == "fire":
                demand[rows, case.place] += case.fire_flow * (time[rows] >= case.incident_start)
        return demand

    @cached_property
    def peak_loading(self) -> int:
        """The loading whose flows, at `peak_time`, say which pipes feed which.

        It is the one that draws most of those that close no link and add no demand, or else of
        all. Their order never settles a tie: one with the file's own levels and settings comes
        first, then the first by name, and unnamed ones go by their content.
        """
        own = self.loadings[: max(self.own_loadings, 1)]
        ordinary = [at for at, loading in enumerate(own) if loading.is_ordinary]

        def precedence(at: int) -> tuple[object, ...]:
            loading = own[at]
            name = "" if loading.name == unnamed_loading(at) else loading.name
            drawn = (loading.scale.round(9).tolist(), loading.extra.round(9).tolist())
            state = (loading.closed, sorted(loading.levels), sorted(loading.settings))
            is_altered = bool(loading.levels or loading.settings)
            return is_altered, name, *drawn, *state, loading.window or ()

        candidates = sorted(ordinary or range(len(own)), key=precedence)
        totals = [own[at].peak(self.network, *self.spans[at][:2])[1] for at in candidates]
        return candidates[first_highest(np.array(totals))]

    @cached_property
    def peak_time(self) -> int:
        """When `peak_loading` draws most."""
        first, last, _ = self.spans[self.peak_loading]
        return self.loadings[self.peak_loading].peak(self.network, first, last)[0]

    @cached_property
    def closable(self) -> Bools:
        """The links that some loading closes."""
        closed = [link for case in self.loadings for link in case.closed]
        return np.isin(np.arange(len(self.links.start)), closed)

    @cached_property
    def option_counts(self) -> Ints:
        """How many options each decision has."""
        counts = {pipe.decision: len(pipe.options) for pipe in self.pipes}
        return np.array([counts[decision] for decision in range(len(counts))], dtype=np.int64)

    @cached_property
    def option_costs(self) -> Floats:
        """The cost of each option, shaped (decision, option); 0 past a decision's last."""
        costs = np.zeros((len(self.option_counts), self.option_counts.max()))
        for pipe in self.pipes:
            prices = np.array([option.price for option in pipe.options])
            costs[pipe.decision, : len(prices)] += prices * self.network.length[pipe.link]
        # Multiples of 2^-20 add without rounding, so equal costs are equal in any order of summing.
        return np.round(costs * 2**20) / 2**20

    def as_batch(self, designs: ArrayLike) -> Ints:
        """`designs` as a contiguous (design, decision) array of whole numbers."""
        array, counts = np.atleast_2d(designs), self.option_counts
        if array.ndim != 2 or array.shape[1] != len(counts) or array.dtype.kind not in "iu":
            raise InputError(
                f"A design of {self.name} is {len(counts)} whole numbers, one option index per "
                f"decision; got {array.dtype} values shaped {array.shape}."
            )
        return np.ascontiguousarray(array, dtype=np.int64)

    def check_designs(self, designs: ArrayLike) -> Ints:
        """`designs` as a batch of valid option indices."""
        array, counts = self.as_batch(designs), self.option_counts
        if (array.view(np.uint64) >= counts.view(np.uint64)).any():  # negatives are huge
            raise InputError("An option index is out of range; see problem.option_counts.")
        return array

    def cost(self, design: ArrayLike) -> float:
        (chosen,) = self.check_designs(design)
        return float(self.option_costs[np.arange(len(chosen)), chosen].sum())

    def pipework(self, design: ArrayLike) -> Pipework:
        """The state of every link, added twins included, under `design`."""
        (chosen,) = self.check_designs(design)
        links = self.links
        return links.states.take(links.first_row + np.append(chosen, 0)[links.decision])

    def as_filed(self) -> Pipework:
        """The state of every link as the file has it, with no duplicate added."""
        network, original = self.network, self.links.original
        is_open = network.is_open[original] & (original == np.arange(len(original)))
        return Pipework(network.diameter[original], network.roughness[original], is_open)

    @cached_property
    def links(self) -> Links:
        network = self.network
        known = len(network.link_ids)
        added = [pipe.link for pipe in self.pipes if pipe.twin is not None and pipe.twin >= known]
        original = np.array([*range(known), *added], dtype=np.int64)
        states = [
            [(network.diameter[k], network.roughness[k], network.is_open[k])] for k in original
        ]
        decision = np.full(len(original), -1)
        for pipe in self.pipes:
            (as_filed,) = states[pipe.link]
            is_open = as_filed[2] or not network.is_switched[pipe.link]
            absent = (*as_filed[:2], False)
            unchanged = {Action.KEEP: as_filed, Action.DUPLICATE: as_filed, Action.NONE: absent}
            decision[pipe.link] = pipe.decision
            states[pipe.link] = [
                unchanged.get(option.action, (option.diameter, option.roughness, is_open))
                for option in pipe.options
            ]
            if pipe.twin is not None:
                decision[pipe.twin] = pipe.decision
                states[pipe.twin] = [
                    (o.diameter, o.roughness, True) if o.action is Action.DUPLICATE else absent
                    for o in pipe.options
                ]
        counts = np.array([len(rows) for rows in states])
        table = np.array([row for rows in states for row in rows])
        first_row, rating = np.cumsum(counts) - counts, np.full(len(table), np.inf)
        for pipe in self.pipes:
            for at, option in enumerate(pipe.options):
                laid = pipe.twin if option.action is Action.DUPLICATE else pipe.link
                rating[first_row[laid] + at] = option.article.rating
        pipes = Pipework(table[:, 0].copy(), table[:, 1].copy(), table[:, 2] > 0)
        return Links(
            original=original,
            start=network.start[original],
            end=network.end[original],
            length=network.length[original],
            minor_loss=np.append(network.minor_loss, np.zeros(len(added))),
            decision=decision,
            first_row=first_row,
            row_link=np.repeat(np.arange(len(original)), counts),
            states=RatedPipework.of(pipes, rating) if np.isfinite(rating).any() else pipes,
        )

    @cached_property
    def digest(self) -> str:
        """A hash of the content; names, paths, comments and encodings play no part."""
        plain = self.network.file.plain
        pipes = [
            (pipe.link, pipe.decision, pipe.twin, [o.action.value for o in pipe.options])
            for pipe in self.pipes
        ]
        content = hashlib.sha256(ascii((plain.lines, plain.aliases, pipes, self.time)).encode())
        arrays = [np.array([option[1:] for pipe in self.pipes for option in pipe.options])]
        arrays += [self.links.states.rating] * isinstance(self.links.states, RatedPipework)
        for case in self.loadings:
            arrays += [case.scale, case.extra, case.min_head, case.max_head, case.max_velocity]
            settings = (case.min_supply, case.pressure_floor, case.refill_tanks, case.valve_flows)
            arrays += [np.array(settings)] if settings != (1, 0, True, True) else []
            arrays += [] if case.max_gradient is None else [case.max_gradient]
            staging = (
                case.closed,
                case.levels,
                case.settings,
                case.window,
                case.span,
                case.tanks_last,
            )
            content.update(ascii(staging).encode() * any(staging))
            content.update(
                ascii((case.kind, case.place, case.fire_flow)).encode() * bool(case.kind)
            )
        arrays += [] if self.rules.min_velocity is None else [self.rules.min_velocity]
        if self.rules.taper:
            content.update(f"taper in loading {self.peak_loading}".encode())
        for array in arrays:
            content.update(array.astype("<f8").tobytes())
        return content.hexdigest()[:20]
