"""Limits on the velocity in pipes."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.hydraulics.headloss import AREA
from stawdn.hydraulics.kernel import (
    Instant,
    Placing,
    Records,
    Work,
    carried,
    clear,
    coefficient,
    from_rows,
    if_less,
    inlined,
    lane_rows,
    load,
    magnitude,
    matrix,
    note_excess,
    raise_to,
)
from stawdn.hydraulics.limits.limit import CARRYING, SURELY, Bounds, Givens, Limit, Worst
from stawdn.hydraulics.solution import Solution
from stawdn.network import SMALLEST_PIPE, Bools, Floats, Ints, Loading, Problem, Unit

VELOCITY_WEIGHT = 10.0  # metres of head that one m/s too few counts for
_SURELY_FASTER = 1.001  # times its limit; EPANET's rounded units differ by less


class MaxVelocityCheck(NamedTuple):
    """The compiled check of `MaxVelocity`: excess = |Q| / A - most."""

    places: Records
    most: Floats  # (loading, place), in m/s

    @inlined
    def at_instant(self, now: Instant) -> None:
        for at in range(len(self.places)):
            link = self.places[at].link
            velocity = magnitude(load(now.work.flow, link)) / coefficient(
                now.work.pipes, AREA, link
            )
            note_excess(now, self.places[at].row, velocity - from_rows(self.most, now.loading, at))


class MaxVelocity(Limit):
    """The statement's `max_velocity`."""

    name, on_links = "max_velocity", True
    wording = "pipe {id} is {amount} over its velocity limit"
    measured_in = "velocity"

    def bound_in(self, loading: Loading) -> Floats:
        return loading.limits.max_velocity[self.problem.links.original]

    def excess(self, solved: Solution) -> Floats:
        return solved.velocity - self.bound[solved.loading]

    def compiled(self, placing: Placing) -> MaxVelocityCheck:
        return MaxVelocityCheck(placing.links(self.places), matrix(self.bound[:, self.places]))

    def tighten(self, limits: Bounds) -> None:
        np.minimum(limits.max_velocity, self.bound, out=limits.max_velocity)

    def impossible(self, givens: Givens) -> Iterator[tuple[int, str]]:
        links, unit = self.problem.links, self.unit
        by_option = _option_velocities(self.problem, givens.flow)
        for loading, velocity in enumerate(np.minimum.reduceat(by_option, links.first_row, axis=1)):
            if len(fast := np.flatnonzero(velocity > self.bound[loading] * _SURELY_FASTER)):
                names = some(self.network.link_ids[link] for link in links.original[fast])
                cause = (
                    f"even at its largest size, pipe {names} runs at up to "
                    f"{velocity[fast].max() / unit.si:.2f} {unit.name}. Raise max_velocity, or "
                    "offer a larger size."
                )
                yield loading, cause

    def unsuited(self, givens: Givens) -> Bools:
        most = self.bound[: len(givens.flow), self.problem.links.row_link]
        return np.max(_option_velocities(self.problem, givens.flow) > most * SURELY, axis=0)


class MinVelocityCheck(NamedTuple):
    """The compiled check of `MinVelocity`: excess = (least - greatest |Q| / A) · its weight."""

    places: Records
    least: Floats  # (place,), in m/s
    is_own: Floats  # (loading, 1): 1 for the statement's own loadings
    greatest_flow: Floats  # (place, lane): so far, in m³/s

    @inlined
    def at_instant(self, now: Instant) -> None:
        counted = now.counted * from_rows(self.is_own, now.loading, 0)
        for at in range(len(self.places)):
            raise_to(self.greatest_flow, at, carried(now.work, self.places[at].link) * counted)

    @inlined
    def at_end(self, designs: Ints, work: Work) -> None:
        for at in range(len(self.places)):
            pipe, flow = self.places[at], load(self.greatest_flow, at)
            short = self.least[at] - flow / coefficient(work.pipes, AREA, pipe.link)
            raise_to(work.worst, pipe.row, if_less(CARRYING, flow, short * VELOCITY_WEIGHT, 0.0))
        clear(self.greatest_flow)


class MinVelocity(Limit):
    """The statement's `min_velocity`, in the sized pipes that carry water.

    It is enough to reach it at one time in one of the statement's own loadings.
    """

    name, on_links = "min_velocity", True
    wording = "pipe {id} is always {amount} or more below its least velocity"

    @cached_property
    def least(self) -> Floats:
        """The least velocity by link, in m/s; 0 where there is none."""
        links, given = self.problem.links, self.problem.rules.min_velocity
        if given is None:
            return np.zeros(len(links.start))
        return given[links.original] * (links.decision >= 0)

    @cached_property
    def places(self) -> Ints:
        return np.flatnonzero(self.least)

    @property
    def unit(self) -> Unit:
        velocity = self.network.units.velocity
        return Unit(velocity.name, velocity.si * VELOCITY_WEIGHT)

    def worst(self, solved: Solution) -> Worst:
        links, worst = np.arange(len(self.least)), self._filled(0.0)
        fastest = solved.velocity[solved.loading < self.problem.own_loadings].argmax(axis=0)
        carries = solved.is_laid & (np.abs(solved.flow[fastest, links]) > CARRYING)
        short = np.where(carries, self.least - solved.velocity[fastest, links], 0.0)
        worst.excess[solved.loading[fastest], links] = VELOCITY_WEIGHT * short
        worst.time[solved.loading[fastest], links] = solved.time[fastest]
        return worst

    def compiled(self, placing: Placing) -> MinVelocityCheck:
        is_own = matrix([[loading.incident is None] for loading in self.problem.loadings])
        least, scratch = self.least[self.places], lane_rows(len(self.places))
        return MinVelocityCheck(placing.links(self.places), least, is_own, scratch)

    def by_state(self, solution: Solution) -> Floats:
        links, own = self.problem.links, solution.loading < self.problem.own_loadings
        flow = np.abs(solution.flow[own]).max(axis=0)
        short = self.least[links.row_link] - _option_velocities(self.problem, flow)
        return short * (links.states.is_open & (flow[links.row_link] > CARRYING))

    def unsuited(self, givens: Givens) -> Bools:
        fastest = _option_velocities(self.problem, givens.flow).max(axis=0)
        return fastest * SURELY < self.least[self.problem.links.row_link]


def _option_velocities(problem: Problem, flow: Floats) -> Floats:
    """The velocity (m/s) of flows by link in each of the links' options, by row of their states."""
    links = problem.links
    area = np.pi / 4 * links.states.diameter.clip(min=SMALLEST_PIPE) ** 2
    return flow[..., links.row_link] / area
