"""For both kernels: a loading's closures, and the rules of `limits.pipes`, on eight lanes."""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.cholesky import Indices
from stawdn.hydraulics.friction import coefficient
from stawdn.hydraulics.headloss import AREA, FIRST_SLOPE, LEAK
from stawdn.hydraulics.jit import helper
from stawdn.hydraulics.limits.pipes import CARRYING, VELOCITY_WEIGHT, WIDER
from stawdn.hydraulics.simd import WIDTH, Lanes, if_less, load, magnitude, maximum, spread, store
from stawdn.network.model import Floats, Ints

_SHUT, _STIFFER = (
    2.0**30,
    2.0**24,
)  # s/m², about EPANET's; powers of two, so as to be undone exactly


class Closures(NamedTuple):
    """Loading i closes the links from start[i] to start[i + 1]."""

    start: Indices
    link: Indices


class Rules(NamedTuple):
    """Arrays by ruled link, but for the last two. Without rules they are empty."""

    link: Ints  # rows of its place in the kernel, its row in `worst`, and whether it must taper
    per_loss: Floats  # 1,000 over its length
    most_gradient: Floats  # by loading first
    least_velocity: Floats
    fastest: Floats  # scratch
    ends: Ints  # by link of the kernel: its start, its end and whether it is a pipe
    widest: Floats  # scratch, by node
    is_source: Floats


NO_CLOSURES = Closures(np.zeros(1, np.uint32), np.empty(0, np.uint32))
NO_RULES = Rules(
    *(np.empty((0, 3), np.int64), np.empty(0), np.empty((0, 0)), np.empty(0), np.empty((0, WIDTH))),
    *(np.empty((0, 3), np.int64), np.empty((0, WIDTH)), np.empty(0)),
)


@helper
def shut(
    closures: Closures, loading: int, pipes: Floats, lanes: tuple[int, int], way: float
) -> None:
    """Close a loading's links in a range of lanes; with a `way` of -1, open them again."""
    for at in range(closures.start[loading], closures.start[loading + 1]):
        for own in range(lanes[0], lanes[1]):
            link = closures.link[at]
            if pipes[LEAK, link, own] == (0.0 if way > 0 else _SHUT):  # else it was never open
                pipes[LEAK, link, own] += way * _SHUT
                pipes[FIRST_SLOPE, link, own] *= _STIFFER if way > 0 else 1 / _STIFFER


@helper
def watch(
    rules: Rules,
    loading: int,
    pipes: Floats,
    flow: Floats,
    loss: Floats,
    worst: Floats,
    counted: Lanes,
) -> None:
    """At one instant of one of the statement's own loadings."""
    for at in range(len(rules.link)):
        link, row = rules.link[at, 0], rules.link[at, 1]
        carried = if_less(
            0.0, coefficient(pipes, LEAK, link), 0.0, magnitude(load(flow, link)) * counted
        )
        steep = magnitude(load(loss, link)) * rules.per_loss[at] - rules.most_gradient[loading, at]
        store(worst, row, maximum(if_less(CARRYING, carried, steep, 0.0), load(worst, row)))
        store(rules.fastest, at, maximum(carried, load(rules.fastest, at)))


@helper
def check_taper(rules: Rules, pipes: Floats, flow: Floats, worst: Floats, counted: Lanes) -> None:
    widest = rules.widest
    for node in range(len(widest)):
        store(widest, node, spread(rules.is_source[node] * 1e300))
    for link in range(len(rules.ends)):
        area = coefficient(pipes, AREA, link) if rules.ends[link, 2] else spread(1e300)
        start, end, carried = rules.ends[link, 0], rules.ends[link, 1], load(flow, link)
        store(widest, end, maximum(if_less(CARRYING, carried, area, 0.0), load(widest, end)))
        store(widest, start, maximum(if_less(carried, -CARRYING, area, 0.0), load(widest, start)))
    for at in range(len(rules.link) * (len(widest) > 0)):
        link, row = rules.link[at, 0], rules.link[at, 1]
        if rules.link[at, 2]:
            carried = load(flow, link) * counted
            feeder = if_less(
                0.0, carried, load(widest, rules.ends[link, 0]), load(widest, rules.ends[link, 1])
            )
            wider = if_less(
                0.0, feeder, (1.0 - WIDER) - feeder / coefficient(pipes, AREA, link), 0.0
            )
            store(
                worst,
                row,
                maximum(if_less(CARRYING, magnitude(carried), wider, 0.0), load(worst, row)),
            )


@helper
def finish(rules: Rules, pipes: Floats, worst: Floats) -> None:
    """Hold each link's fastest flow against its least velocity, and forget it."""
    for at in range(len(rules.link)):
        link, row, carried = rules.link[at, 0], rules.link[at, 1], load(rules.fastest, at)
        slow = (
            rules.least_velocity[at] - carried / coefficient(pipes, AREA, link)
        ) * VELOCITY_WEIGHT
        store(worst, row, maximum(if_less(CARRYING, carried, slow, 0.0), load(worst, row)))
        store(rules.fastest, at, spread(0.0))
