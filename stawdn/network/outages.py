"""A standard's `outages`, as one more loading for each pipe that is closed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.files.fields import Field
from stawdn.network import cases
from stawdn.network.loading import Loading, Outage, Span
from stawdn.network.model import Bools
from stawdn.network.period import moment
from stawdn.network.problem import Problem
from stawdn.network.reach import reached
from stawdn.network.switching import Switching

_DUPLICATES_STAY = (
    "Duplicates stay in service in every outage; network.outages.duplicates=true closes them too."
)


def with_outages(problem: Problem, field: Field, statement: Mapping[str, Field]) -> Problem:
    """The problem with each pipe out in turn, on each of the loadings that outages stand on."""
    keys = ("pipes", "duplicates", *cases.CASE_KEYS)
    own = {"pipes": field} if is_just_pipes(field) else field.mapping(*keys)
    network, links, switching = problem.network, problem.links, Switching(problem.network)
    is_named = "pipes" in own and str(own["pipes"].value).lower() not in ("all", "true")
    chosen = own["pipes"].select(network.pipes, "pipe") if is_named else _every_pipe(problem)
    duplicates = _duplicates_of(problem, chosen)
    closes_duplicates = "duplicates" in own and own["duplicates"].flag()
    chosen = [*chosen, *duplicates] if closes_duplicates else chosen
    bases = [_timed(problem, base, own) for base in cases.read_bases(problem, own, statement)]
    cases.check_count(field, len(chosen) * len(bases), problem)

    outages, vital = [], dict[str, None]()
    for base in bases:
        supplies = _supplies(problem, base, switching)
        for link in (link for link in chosen if link not in base.closed):
            pipe = network.link_ids[links.original[link]]
            if any(supply.depends_on(link) for supply in supplies):
                vital[pipe] = None
                continue
            lost = f"pipe {pipe}" if link == links.original[link] else f"the duplicate of {pipe}"
            name = cases.case_name(f"{lost} out", base, bases)
            outages.append(replace(base, name=name, incident=Outage(link, stands_on=base.name)))

    loss = f"the loss of pipe {some(vital, 30)} cuts customers off, whatever the sizes"
    if any((base.demand.at(network) < 0).any() for base in bases):
        loss = loss.replace("customers", "customers or a well")
    if vital and is_named:
        raise own["pipes"].error(f"{loss}. Leave such pipes out, or allow them a duplicate.")
    if not outages:
        cause = loss if vital else "its pipes are closed already"
        warning = f"no outage was checked: {cause}. Allow loops or duplicates, or remove outages."
        return cases.extended(problem, [], [], [warning])
    count = len({case.outage.link for case in outages if case.outage})
    what = f"Each of {count:,} pipes is closed in turn" if count > 1 else "One pipe is closed"
    notes = [f"{what}{_when(problem, bases)}, {cases.stood_on(bases, statement)}."]
    notes += [f"Left out of the outages: {loss}."] * bool(vital)
    notes += [_DUPLICATES_STAY] * bool(duplicates and not closes_duplicates)
    return cases.extended(problem, outages, notes, [])


def is_just_pipes(outages: Field) -> bool:
    """Whether it is the short form, a list of ids in any of its ways, and not a set of keys."""
    return not isinstance(outages.value, Mapping) or bool({"tag", "file"} & {*outages.value})


def _every_pipe(problem: Problem) -> list[int]:
    """The file's pipes that can carry water in some design."""
    network = problem.network
    may_be_built = _may_be_built(problem)[: len(network.link_ids)]
    return np.flatnonzero(network.is_pipe & (may_be_built | network.is_switched)).tolist()


def _duplicates_of(problem: Problem, pipes: list[int]) -> list[int]:
    """The links that a design may lay beside those pipes."""
    original = problem.links.original
    is_duplicate = original != np.arange(len(original))
    return np.flatnonzero(is_duplicate & np.isin(original, pipes)).tolist()


def _timed(problem: Problem, base: Loading, own: Mapping[str, Field]) -> Loading:
    """With the outage's span: its own time, or else the problem's, or else the whole period."""
    network, time = problem.network, None if "time" in own else problem.time
    if "time" in own and (timed := cases.at_time(problem, base, own["time"])):
        return timed
    first, last = (0, network.duration) if time is None or not network.duration else (time, time)
    return replace(base, span=Span(first, last, last))


def _when(problem: Problem, bases: list[Loading]) -> str:
    spans = [(base.demand.frozen_at, base.span) for base in bases if base.span]
    times = [frozen or span.first for frozen, span in spans if span.first == span.last]
    if not (times and (problem.network.duration or any(times))):
        return ""
    return f" at {' or '.join(moment(time, problem.network) for time in dict.fromkeys(times))}"


def _may_be_built(problem: Problem) -> Bools:
    return np.bincount(problem.links.row_link, problem.links.states.is_open) > 0


class _Supply(NamedTuple):
    """The most ways that any design leaves water at one time, and the nodes that need one.

    Attributes:
        forwards: By link, whether water may pass from its start to its end.
        backwards: Likewise, the other way.
        direction: By node, 1 for a demand, -1 for an inflow and 0 for neither.
    """

    problem: Problem
    forwards: Bools
    backwards: Bools
    direction: np.ndarray

    def cut_off(self, without: int = -1) -> Bools:
        """By node: a demand that no water reaches, or an inflow that joins no source."""
        links, origins = self.problem.links, ~self.problem.network.is_junction
        kept = np.arange(len(self.forwards)) != without
        forwards, backwards = self.forwards & kept, self.backwards & kept
        if (inflows := self.direction < 0).any():
            origins = origins | (inflows & reached(links, forwards, forwards, origins))
        return (self.direction != 0) & ~reached(links, forwards, backwards, origins)

    def depends_on(self, link: int) -> bool:
        lost = self.cut_off(link)
        return bool(lost.any() and (lost & ~self.cut_off()).any())


def _supplies(problem: Problem, base: Loading, switching: Switching) -> list[_Supply]:
    """One for each distinct state that the timers and the demands have within a loading's span."""
    assert base.span is not None
    network, (first, last, _) = problem.network, base.span
    times = np.union1d(
        base.demand.changes(network, first, last), switching.timer_times(first, last)
    )
    found, built = {}, _may_be_built(problem)
    for time in times.tolist():
        ways = np.array([built, built])
        ways[:, switching.links] = switching.ways(base, time)
        ways[:, list(base.closed)] = False
        direction = np.sign(base.demand.at(network, np.array([time]))[0]).astype(np.int8)
        found[ways.tobytes(), direction.tobytes()] = _Supply(problem, ways[0], ways[1], direction)
    return list(found.values())
