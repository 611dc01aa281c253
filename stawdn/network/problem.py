"""A sizing problem: a network, the choices for its pipes, and the limits that must hold."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.errors import InputError
from stawdn.network.energy.tariff import Energy
from stawdn.network.loading import Loading, Span, first_highest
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
    """What a price list says of a size, beyond its bore, roughness and price."""

    name: str = ""  # as a buyer would ask for it
    rating: float = math.inf  # m; the greatest pressure that it may hold
    nominal: float = math.nan  # m; NaN if the list has no such diameter
    outside: float = math.nan


@dataclass(frozen=True, order=True)
class Option:
    """One choice for a pipe. For a duplicate, diameter and roughness are the added pipe's."""

    action: Action
    diameter: float  # m
    roughness: float
    price: float  # per m
    article: Article = field(default=Article(), compare=False)


class SizedPipe(NamedTuple):
    """A pipe with options, by rising capacity. Pipes that share a `decision` choose together."""

    link: int
    decision: int
    options: tuple[Option, ...]
    twin: int | None = None  # the link that duplicates it; past the file's links if it is added

    def link_laid(self, option: Option) -> int:
        """The link whose size `option` gives: the twin for a duplicate, and else the pipe."""
        return self.link if self.twin is None or option.action != Action.DUPLICATE else self.twin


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
class Pipework:
    """The hydraulic state of some links, as arrays with an entry for each.

    Attributes:
        diameter: In m.
        roughness: As the friction law has it; in m for Darcy-Weisbach.
        rating: The greatest pressure that the link may hold, in m. By default there is no limit.
    """

    diameter: Floats
    roughness: Floats
    is_open: Bools
    rating: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not len(self.rating):
            object.__setattr__(self, "rating", np.full(len(self.diameter), np.inf))

    def take(self, rows: Ints) -> "Pipework":
        """The state of the links at `rows`."""
        return Pipework(
            self.diameter[rows], self.roughness[rows], self.is_open[rows], self.rating[rows]
        )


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
    row_link: Ints  # by row of `states`
    states: Pipework

    @property
    def may_be_open(self) -> Bools:
        """By link, whether some design has it open at the start."""
        return np.bincount(self.row_link, self.states.is_open) > 0

    def in_parallel(
        self, *, alone: Container[int] = (), left_out: Container[int] = ()
    ) -> list[list[int]]:
        """Groups of the links between the same two nodes, each with a sized link first.

        A group has at most one decision.

        Args:
            alone: The links that each make a group of their own.
            left_out: The links that are in no group, unless they are `alone`.
        """
        groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
        first_decision: dict[tuple[int, ...], int] = {}
        for link in np.argsort(self.decision < 0, kind="stable").tolist():
            ends = tuple(sorted((int(self.start[link]), int(self.end[link]))))
            decision = int(self.decision[link])
            if link in alone:
                groups[link,].append(link)
            elif link not in left_out:
                first = first_decision.setdefault(ends, decision)
                groups[*ends, decision if decision >= 0 else first].append(link)
        return list(groups.values())


@dataclass(frozen=True, eq=False)
class Problem:
    """A network to size: the options of its pipes, and the loadings that it must serve.

    `load_problem` builds one, and it never changes. A *design* is an array of whole numbers with
    one option index per decision, from 0 to `option_counts - 1`; options are in order of rising
    capacity. Everything is in SI (m, m³/s, s), and costs are in the price list's currency.

    Attributes:
        name: What runs and output folders call it.
        network: The EPANET file's nodes and links, and its own units.
        pipes: The sized pipes, in file order. Several may share one decision.
        loadings: The statement's own, and then the outage and fire cases of its standard.
        time: The one time at which the limits hold, in seconds; None for every step.
        notes: The assumptions made in reading it, for the user to see.
        warnings: Caveats that hold whatever the design.
        rules: The least velocity and the taper, if they are asked for.
        undersizes: Bores below `min_diameter` that the file, or a design to check, may have.
        energy: What pumping costs; None if only pipes are priced.
        crs: The coordinate system of the file's map, if it is known.

    Example:
        >>> import stawdn
        >>> problem = stawdn.load_problem("two_loop")
        >>> problem.cost(problem.largest_design)
        4400000.0
    """

    name: str
    network: Network
    pipes: tuple[SizedPipe, ...]
    loadings: tuple[Loading, ...]
    time: int | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    rules: PipeRules = PipeRules()  # noqa: RUF009
    undersizes: tuple[Undersize, ...] = ()
    energy: Energy | None = None
    crs: str | None = None

    @cached_property
    def own_loadings(self) -> int:
        """How many loadings come before the cases of a standard."""
        return sum(loading.incident is None for loading in self.loadings)

    @property
    def ordinary_loadings(self) -> list[int]:
        """The indices of its own loadings that close no link and add no demand; or else of all."""
        own = range(max(self.own_loadings, 1))
        return [at for at in own if self.loadings[at].is_ordinary] or list(own)

    @cached_property
    def spans(self) -> list[Span]:
        """By loading, when its limits hold and how long it is simulated.

        A simulation stops at the last time that is checked, unless tanks must refill by the end or
        its energy is paid for. A file with a duration of 0 has only 0:00; its patterns are shifted
        to `time`.
        """
        network = self.network
        wanted = self.time if network.duration else 0
        first, last = (0, network.duration) if wanted is None else (wanted, wanted)
        billed = self.energy.billed if self.energy else []

        def end(at: int) -> int:
            refills = len(network.tanks.node) and self.loadings[at].limits.refill_tanks
            return network.duration if refills or at in billed else last

        return [case.span or Span(first, last, end(at)) for at, case in enumerate(self.loadings)]

    def is_checked(self, loading: Ints, time: Ints) -> Bools:
        """By step, whether its loading's limits hold at its time, which is without any shift."""
        first, last, _ = np.array(self.spans)[loading].T
        return (first <= time) & (time <= last)

    @cached_property
    def time_shifts(self) -> Ints:
        """By loading, the time that 0:00 stands for in a file with no duration; else 0."""
        shifts = (
            self.time if case.demand.frozen_at is None else case.demand.frozen_at
            for case in self.loadings
        )
        return np.array([0 if self.network.duration else shift or 0 for shift in shifts])

    def instants(self, loading: int) -> Ints:
        """A time for each distinct state of the demands and sources within a loading's span."""
        span = self.spans[loading]
        return self.loadings[loading].demand.instants(self.network, span.first, span.last)

    def demands(self, loading: Ints, time: Ints, *, fires: bool = True) -> Floats:
        """What the nodes draw in some loadings at some times.

        Args:
            loading: By row, the index of a loading. The rows must be sorted by it.
            time: By row, the time in seconds.
            fires: Whether a fire's flow is included, once it has begun.

        Returns:
            The demands in m³/s, shaped (row, node).
        """
        demand = np.empty((len(time), len(self.network.node_ids)))
        time = np.minimum(time, self.network.duration)  # undoes `time_shifts`
        which, starts = np.unique(loading, return_index=True)
        for index, start, end in zip(which, starts, [*starts[1:], len(time)], strict=True):
            case, rows = self.loadings[index], slice(start, end)
            demand[rows] = case.demand.at(self.network, time[rows])
            if fires and case.fire:
                demand[rows, case.fire.node] += case.fire.flow * (time[rows] >= case.incident_start)
        return demand

    @cached_property
    def peak_loading(self) -> int:
        """The loading whose flows, at `peak_time`, say which pipes feed which.

        It is the one of `ordinary_loadings` that draws most. Their order never settles a tie: one
        with the file's own levels and settings comes first, then the first by name, and unnamed
        ones go by their content.
        """
        own = self.loadings

        def precedence(at: int) -> tuple[object, ...]:
            demand, initial = own[at].demand, own[at].initial
            return (
                bool(initial.levels or initial.settings),
                own[at].name if own[at].is_named else "",
                demand.scale.round(9).tolist(),
                demand.extra.round(9).tolist(),
                initial.closed,
                sorted(initial.levels),
                sorted(initial.settings),
                demand.window or (),
            )

        candidates = sorted(self.ordinary_loadings, key=precedence)
        totals = [own[at].demand.peak(self.network, *self.spans[at][:2])[1] for at in candidates]
        return candidates[first_highest(np.array(totals))]

    @cached_property
    def peak_time(self) -> int:
        """When `peak_loading` draws most, in seconds."""
        first, last, _ = self.spans[self.peak_loading]
        return self.loadings[self.peak_loading].demand.peak(self.network, first, last)[0]

    @cached_property
    def closable(self) -> Bools:
        """By link of `links`, whether some loading closes it."""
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

    @property
    def cheapest_design(self) -> Ints:
        """The design with each decision's cheapest option; of equally cheap ones, the smallest."""
        is_offered = np.arange(self.option_costs.shape[1]) < self.option_counts[:, None]
        return np.where(is_offered, self.option_costs, np.inf).argmin(axis=1)

    @property
    def largest_design(self) -> Ints:
        """The design with each decision's option of the greatest capacity."""
        return self.option_counts - 1

    @cached_property
    def least_cost(self) -> float:
        """The cost of the pipes of `cheapest_design`, feasible or not."""
        return self.cost(self.cheapest_design)

    @cached_property
    def greatest_cost(self) -> float:
        """The cost of the dearest design, which need not be the largest.

        With `energy`, it counts every pump at its greatest power all the time.
        """
        pumping = self.energy.greatest_cost if self.energy else 0.0
        return float(self.option_costs.max(axis=1).sum()) + pumping

    def as_batch(self, designs: np.typing.ArrayLike) -> Ints:
        """One design or several, as a contiguous array shaped (design, decision).

        Raises:
            InputError: If they are not whole numbers, one for each decision.
        """
        array, counts = np.atleast_2d(designs), self.option_counts
        if array.ndim != 2 or array.shape[1] != len(counts) or array.dtype.kind not in "iu":
            raise InputError(
                f"A design of {self.name} is {len(counts)} whole numbers, one option index per "
                f"decision; got {array.dtype} values shaped {array.shape}."
            )
        return np.ascontiguousarray(array, dtype=np.int64)

    def check_designs(self, designs: np.typing.ArrayLike) -> Ints:
        """As `as_batch`, having checked that each option index exists.

        Raises:
            InputError: If a design has the wrong shape or type, or an index is out of range.
        """
        array, counts = self.as_batch(designs), self.option_counts
        if (array.view(np.uint64) >= counts.view(np.uint64)).any():  # negatives are huge
            raise InputError("An option index is out of range; see problem.option_counts.")
        return array

    def cost(self, design: np.typing.ArrayLike) -> float:
        """The cost of one design's pipes, in the price list's currency.

        Energy takes a solve: an evaluator's costs include it, and `assess` gives it apart.

        Args:
            design: An option index for each decision.

        Raises:
            InputError: If it is no design of this problem.
        """
        (chosen,) = self.check_designs(design)
        return float(self.option_costs[np.arange(len(chosen)), chosen].sum())

    def pipework(self, design: np.typing.ArrayLike) -> Pipework:
        """The state of every link of `links` under one design.

        Args:
            design: An option index for each decision.

        Raises:
            InputError: If it is no design of this problem.
        """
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
        """The file's links and the duplicates that a design may add, with all their states."""
        network, known = self.network, len(self.network.link_ids)
        added = [pipe.link for pipe in self.pipes if pipe.twin is not None and pipe.twin >= known]
        original = np.array([*range(known), *added], dtype=np.int64)
        # By link, a row for each option: diameter, roughness, whether it is open, and rating.
        states = [
            [(network.diameter[k], network.roughness[k], network.is_open[k], math.inf)]
            for k in original
        ]
        decision = np.full(len(original), -1)
        for pipe in self.pipes:
            (as_filed,) = states[pipe.link]
            absent = (*as_filed[:2], False, math.inf)
            is_open = network.is_open[pipe.link] or not network.is_switched[pipe.link]
            unchanged = {Action.KEEP: as_filed, Action.DUPLICATE: as_filed, Action.NONE: absent}
            decision[pipe.link] = pipe.decision
            states[pipe.link] = [
                unchanged.get(o.action, (o.diameter, o.roughness, is_open, o.article.rating))
                for o in pipe.options
            ]
            if pipe.twin is not None:
                decision[pipe.twin] = pipe.decision
                states[pipe.twin] = [
                    (o.diameter, o.roughness, True, o.article.rating)
                    if o.action is Action.DUPLICATE
                    else absent
                    for o in pipe.options
                ]
        counts = np.array([len(rows) for rows in states])
        diameter, roughness, opens, rating = np.concatenate(states).T.copy()
        return Links(
            original=original,
            start=network.start[original],
            end=network.end[original],
            length=network.length[original],
            minor_loss=np.append(network.minor_loss, np.zeros(len(added))),
            decision=decision,
            first_row=np.cumsum(counts) - counts,
            row_link=np.repeat(np.arange(len(original)), counts),
            states=Pipework(diameter, roughness, opens > 0, rating),
        )

    @cached_property
    def digest(self) -> str:
        """A hash of the problem's content, which is part of a run's identity.

        Names, paths, comments and encodings play no part.
        """
        plain = self.network.file.plain
        pipes = [
            (pipe.link, pipe.decision, pipe.twin, [o.action.value for o in pipe.options])
            for pipe in self.pipes
        ]
        content = hashlib.sha256(ascii((plain.lines, plain.aliases, pipes, self.time)).encode())
        options = (option for pipe in self.pipes for option in pipe.options)
        arrays = [np.array([(o.diameter, o.roughness, o.price) for o in options])]
        # What is at its default adds nothing, so a digest outlives the arrival of a new key.
        if np.isfinite(self.links.states.rating).any():
            arrays.append(self.links.states.rating)
        for case in self.loadings:
            arrays += _hashed_arrays(case)
            content.update(_hashed_text(case).encode())
        arrays += [] if self.rules.min_velocity is None else [self.rules.min_velocity]
        if self.rules.taper:
            content.update(f"taper in loading {self.peak_loading}".encode())
        if self.energy:
            content.update(self.energy.hashed().encode())
        for array in arrays:
            content.update(array.astype("<f8").tobytes())
        return content.hexdigest()[:20]


def _hashed_arrays(loading: Loading) -> list[Floats]:
    """A loading's demands and limits, as `Problem.digest` takes them."""
    demand, limits = loading.demand, loading.limits
    arrays = [demand.scale, demand.extra, limits.min_head, limits.max_head, limits.max_velocity]
    guards = (limits.min_supply, limits.pressure_floor, limits.refill_tanks, limits.valve_flows)
    if guards != (1, 0, True, True):
        arrays.append(np.array(guards))
    return arrays if limits.max_gradient is None else [*arrays, limits.max_gradient]


def _hashed_text(loading: Loading) -> str:
    """A loading's state, timing and incident, as `Problem.digest` takes them."""
    state = (loading.closed, loading.initial.levels, loading.initial.settings)
    timing = (loading.demand.window, loading.span, loading.limits.tanks_last)
    text = ascii(state + timing) if any(state + timing) else ""
    if loading.fire:
        return text + ascii(("fire", loading.fire.node, loading.fire.flow))
    return text + ascii(("outage", loading.outage.link, 0.0)) if loading.outage else text
