"""The rule that no pipe is wider than the widest pipe that feeds it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.headloss import AREA
from stawdn.hydraulics.kernel import (
    Instant,
    Placing,
    Records,
    any_less,
    coefficient,
    if_less,
    inlined,
    lane_rows,
    load,
    magnitude,
    raise_to,
    spread,
    store,
)
from stawdn.hydraulics.limits.limit import CARRYING, Limit, Worst
from stawdn.hydraulics.solution import Solution
from stawdn.network import Bools, Floats, Ints, Unit

WIDER = 1e-6  # the share of a pipe's area by which it may be wider
_ANY_SIZE = 1e300  # m²; the area that a source, a pump or a valve counts as


class TaperCheck(NamedTuple):
    """The compiled check of `Taper`: excess = 1 - (area of the widest feeder) / area."""

    places: Records
    feeders: Records  # every link
    is_pipe: Bools  # by link
    is_junction: Bools
    widest: Floats  # (node, lane): scratch for the area of each node's widest feeder

    @inlined
    def at_instant(self, now: Instant) -> None:
        if not any_less(0.0, now.at_peak):
            return
        work, widest = now.work, self.widest
        for node in range(len(widest)):
            store(widest, node, spread(0.0 if self.is_junction[node] else _ANY_SIZE))
        for at in range(len(self.feeders)):
            link = self.feeders[at]
            area = (
                coefficient(work.pipes, AREA, link.link) if self.is_pipe[at] else spread(_ANY_SIZE)
            )
            flow = load(work.flow, link.link) * link.sign
            raise_to(widest, link.end, if_less(CARRYING, flow, area, 0.0))
            raise_to(widest, link.start, if_less(flow, -CARRYING, area, 0.0))
        for at in range(len(self.places)):
            pipe = self.places[at]
            flow = load(work.flow, pipe.link) * pipe.sign * now.at_peak
            feeder = if_less(0.0, flow, load(widest, pipe.start), load(widest, pipe.end))
            excess = (1.0 - WIDER) - feeder / coefficient(work.pipes, AREA, pipe.link)
            excess = if_less(0.0, feeder, excess, 0.0)
            raise_to(work.worst, pipe.row, if_less(CARRYING, magnitude(flow), excess, 0.0))


class Taper(Limit):
    """The statement's `taper`, on the sized pipes.

    A pipe's feeders are the links that bring water to its upstream end, at the problem's peak. A
    source, a pump or a valve can feed any size.
    """

    name, on_links = "taper", True
    wording = "pipe {id} is wider than every pipe that feeds it, whose area is {amount} less"
    measured_in = Unit("%", 0.01)

    @cached_property
    def places(self) -> Ints:
        return np.flatnonzero((self.problem.links.decision >= 0) & self.problem.rules.taper)

    def worst(self, solved: Solution) -> Worst:
        worst = self._filled(0.0)
        worst.excess[self.problem.peak_loading], worst.time[:], _ = self._compared(solved)
        return worst

    def compiled(self, placing: Placing) -> TaperCheck:
        network, original = self.network, self.problem.links.original
        feeders = np.arange(len(original) if self.in_force() else 0)
        return TaperCheck(
            places=placing.links(self.places),
            feeders=placing.links(feeders),
            is_pipe=network.is_pipe[original],
            is_junction=network.is_junction.copy(),
            widest=lane_rows(len(network.node_ids) if self.in_force() else 0),
        )

    def mend(self, solved: Solution, design: Ints) -> Ints:
        """Widen each widest feeder by a size; or where that cannot be, narrow the pipe."""
        (excess, _, feeder), decision = self._compared(solved), self.problem.links.decision
        wide, mended = np.flatnonzero(excess > 0), design.copy()
        feeding = decision[feeder[wide]]
        can_grow = (feeding >= 0) & (design[feeding] < self.problem.option_counts[feeding] - 1)
        mended[decision[wide[~can_grow]]] -= 1
        mended[feeding[can_grow]] += 1
        return mended.clip(min=0)

    def _compared(self, solved: Solution) -> tuple[Floats, int, Ints]:
        """By link, its excess; the time of the peak; and by link, its widest feeder or -1."""
        links, network = self.problem.links, self.network
        rows = np.flatnonzero(solved.loading == self.problem.peak_loading)
        first = int(np.searchsorted(solved.time[rows], self.problem.peak_time))
        row = rows[min(first, len(rows) - 1)]  # the first step at or after the peak
        flow = solved.flow[row]
        upstream = np.where(flow > 0, links.start, links.end)
        downstream = np.where(flow > 0, links.end, links.start)
        area = np.where(network.is_pipe[links.original], solved.pipes.diameter**2, np.inf)
        moving = np.flatnonzero(np.abs(flow) > CARRYING)
        rising = moving[np.argsort(area[moving], kind="stable")]
        widest = np.full(len(network.node_ids), -1)
        widest[downstream[rising]] = rising  # the last one stays
        widest[~network.is_junction] = -1
        feeder, excess = widest[upstream], np.zeros(len(flow))
        ruled = moving[(links.decision[moving] >= 0) & (feeder[moving] >= 0)]
        excess[ruled] = (1 - area[feeder[ruled]] / area[ruled] - WIDER).clip(min=0)
        return excess, int(solved.time[row]), feeder
