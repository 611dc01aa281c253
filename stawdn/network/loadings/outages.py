"""Read a standard's `outages`: one more loading for each pipe that is closed.

A pipe is *vital* if its loss cuts a customer or an inflow off whatever the design. No size can make
up for that, so `all` leaves such pipes out, and naming one is an error.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.files import Field
from stawdn.network.keys import OUTAGE_KEYS
from stawdn.network.loading import Loading, Outage, Span
from stawdn.network.loadings.cases import (
    at_time,
    case_name,
    check_count,
    extended,
    read_bases,
    span_of,
    start_times,
    stood_on,
)
from stawdn.network.loadings.period import moment
from stawdn.network.model import Bools
from stawdn.network.problem import Problem
from stawdn.network.reach import reached
from stawdn.network.switching import Switching

_DUPLICATES_STAY = (
    "Duplicates stay in service in every outage; network.outages.duplicates=true closes them too."
)


def with_outages(problem: Problem, field: Field, statement: Mapping[str, Field]) -> Problem:
    """The problem with each pipe out in turn, on each of the loadings that outages stand on.

    Args:
        field: The value of `outages`.

    Raises:
        InputError: If it names a vital pipe, or gives no pipe or too many.
    """
    own = {"pipes": field} if is_just_pipes(field) else field.mapping(*OUTAGE_KEYS)
    network, links, switching = problem.network, problem.links, Switching(problem.network)
    is_named = "pipes" in own and str(own["pipes"].value).lower() not in ("all", "true")
    chosen = own["pipes"].select(network.pipes, "pipe") if is_named else _every_pipe(problem)
    duplicates = _duplicates_of(problem, chosen)
    closes_duplicates = "duplicates" in own and own["duplicates"].flag()
    chosen = [*chosen, *duplicates] if closes_duplicates else chosen
    bases = [_timed(problem, base, own) for base in read_bases(problem, own, statement)]
    check_count(field, len(chosen) * len(bases), problem)

    outages, vital = [], dict[str, None]()
    for base in bases:
        supplies = _supplies(problem, base, switching)
        for link in (link for link in chosen if link not in base.closed):
            pipe = network.link_ids[links.original[link]]
            if any(supply.depends_on(link) for supply in supplies):
                vital[pipe] = None
                continue
            lost = f"pipe {pipe}" if link == links.original[link] else f"the duplicate of {pipe}"
            name = case_name(f"{lost} out", base, bases)
            outages.append(replace(base, name=name, incident=Outage(link, stands_on=base.name)))

    has_well = any((base.demand.at(network) < 0).any() for base in bases)
    victims = "customers or a well" if has_well else "customers"
    loss = f"the loss of pipe {some(vital, 30)} cuts {victims} off, whatever the sizes"
    if vital and is_named:
        raise own["pipes"].error(f"{loss}. Leave such pipes out, or allow them a duplicate.")
    if not outages:
        cause = loss if vital else "its pipes are closed already"
        warning = f"no outage was checked: {cause}. Allow loops or duplicates, or remove outages."
        return extended(problem, [], [], [warning])
    count = len({case.outage.link for case in outages if case.outage})
    what = f"Each of {count:,} pipes is closed in turn" if count > 1 else "One pipe is closed"
    notes = [f"{what}{_when(problem, bases)}, {stood_on(bases, statement)}."]
    notes += [f"Left out of the outages: {loss}."] if vital else []
    notes += [_DUPLICATES_STAY] if duplicates and not closes_duplicates else []
    return extended(problem, outages, notes, [])


def is_just_pipes(outages: Field) -> bool:
    """Whether it is the short form, a list of ids in any of its ways, and not a set of keys."""
    return not isinstance(outages.value, Mapping) or bool({"tag", "file"} & {*outages.value})


def _every_pipe(problem: Problem) -> list[int]:
    """The file's pipes that can carry water in some design."""
    network = problem.network
    may_be_open = problem.links.may_be_open[: len(network.link_ids)]
    return np.flatnonzero(network.is_pipe & (may_be_open | network.is_switched)).tolist()


def _duplicates_of(problem: Problem, pipes: list[int]) -> list[int]:
    """The links that a design may lay beside those pipes."""
    original = problem.links.original
    is_duplicate = original != np.arange(len(original))
    return np.flatnonzero(is_duplicate & np.isin(original, pipes)).tolist()


def _timed(problem: Problem, base: Loading, own: Mapping[str, Field]) -> Loading:
    """`base` with the outage's span: its own time, or else the problem's, or else the period."""
    network, time = problem.network, None if "time" in own else problem.time
    if "time" in own and (timed := at_time(problem, base, own["time"])):
        return timed
    first, last = (0, network.duration) if time is None or not network.duration else (time, time)
    return replace(base, span=Span(first, last, last))


def _when(problem: Problem, bases: list[Loading]) -> str:
    """The part of a note that says when the pipes close; empty if they are out throughout."""
    times = start_times([base for base in bases if span_of(base).first == span_of(base).last])
    if not (times and (problem.network.duration or any(times))):
        return ""
    return f" at {' or '.join(moment(time, problem.network) for time in times)}"


class _Supply(NamedTuple):
    """Every way that water can take at one time under some design, and the nodes that need one.

    Attributes:
        forwards: By link, whether water may pass from its start to its end.
        backwards: Likewise, the other way.
        direction: By node, 1 for a demand, -1 for an inflow and 0 for neither.
    """

    problem: Problem
    forwards: Bools
    backwards: Bools
    direction: np.ndarray

    def cut_off(self, without: int | None = None) -> Bools:
        """By node: a demand that no water reaches, or an inflow that joins no source."""
        links, origins = self.problem.links, ~self.problem.network.is_junction
        kept = np.arange(len(self.forwards)) != without
        forwards, backwards = self.forwards & kept, self.backwards & kept
        if (inflows := self.direction < 0).any():
            # A well feeds others only if its zone has a source, which gives it a head.
            origins = origins | (inflows & reached(links, forwards, forwards, origins))
        return (self.direction != 0) & ~reached(links, forwards, backwards, origins)

    def depends_on(self, link: int) -> bool:
        """Whether the loss of `link` cuts off a node that is not cut off already."""
        lost = self.cut_off(link)
        return bool(lost.any() and (lost & ~self.cut_off()).any())


def _supplies(problem: Problem, base: Loading, switching: Switching) -> list[_Supply]:
    """A supply for each distinct state of the timers and the demands within a loading's span."""
    network, (first, last, _), found = problem.network, span_of(base), {}
    changes = base.demand.changes(network, first, last)
    for time in np.union1d(changes, switching.timer_times(first, last)).tolist():
        ways = np.array([problem.links.may_be_open] * 2)  # forwards, and backwards
        ways[:, switching.links] = switching.ways(base, time)
        ways[:, list(base.closed)] = False
        direction = np.sign(base.demand.at(network, np.array([time]))[0]).astype(np.int8)
        found[ways.tobytes(), direction.tobytes()] = _Supply(problem, ways[0], ways[1], direction)
    return list(found.values())
