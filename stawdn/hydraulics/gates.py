"""For both kernels: which nodes water reaches, on eight lanes. `Solved.unreached` is its twin."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stawdn.hydraulics.cholesky import Indices
from stawdn.hydraulics.friction import coefficient
from stawdn.hydraulics.headloss import LEAK
from stawdn.hydraulics.jit import helper, inlined
from stawdn.hydraulics.limits.solved import BACKFLOW
from stawdn.hydraulics.limits.supply import CUT_OFF
from stawdn.hydraulics.simd import WIDTH, Lanes, any_less, if_less, load, maximum, spread, store
from stawdn.network.model import Floats


class Gates(NamedTuple):
    """The links between zones, which decide whether a node is cut off; empty where none ever is.

    Attributes:
        links: For each gate, a row of its link in the kernel and the zones at its start and end.
        nodes: For each node outside the sources' zone, a row of that node and its zone.
        one_way: By gate: 0 if it passes both ways, or else the kernel's sign of a forward flow.
        forwards: Scratch, by gate and lane: 1 where it is open.
        backwards: Scratch: 1 where it also passes from its end to its start.
        reached: Scratch, by zone and lane.
        wells: Scratch, by zone and lane: 1 where it has an inflow. Empty if no node ever has.
    """

    links: Indices
    nodes: Indices
    one_way: Floats
    forwards: Floats
    backwards: Floats
    reached: Floats
    wells: Floats


NO_GATES = Gates._make([*np.empty((2, 0, 3), np.uint32), np.empty(0), *np.empty((4, 0, WIDTH))])


@inlined
def open_gates(gates: Gates, pipes: Floats) -> None:
    """Fill `forwards` from the pipes that are laid and not closed."""
    for at in range(len(gates.links)):
        leak = coefficient(pipes, LEAK, gates.links[at, 0])
        store(gates.forwards, at, if_less(0.0, leak, 0.0, 1.0))


@helper
def cut_off(
    gates: Gates, work: Any, demand: Floats, row: Any, fetch: Callable, counted: Lanes
) -> Lanes:
    """Fail each demand that no open way reaches, and make the head of every such node NaN.

    Args:
        work: The kernel's `newton.Work`.
        demand: By row and node; `fetch` reads `row`, which is one for all lanes or one for each.
        counted: Above 0 in the lanes whose failures go into `work.worst`.

    Returns:
        CUT_OFF in the lanes where a demand is cut off, and else 0.
    """
    if len(gates.wells):
        _find_wells(gates, demand, row, fetch)
    for at in range(len(gates.links)):
        onward = load(work.flow, gates.links[at, 0]) * gates.one_way[at]
        passes = if_less(onward, -BACKFLOW, 1.0, 0.0) if gates.one_way[at] else spread(1.0)
        store(gates.backwards, at, load(gates.forwards, at) * passes)
    _spread(gates, gates.backwards, len(gates.wells))

    found, everywhere = spread(0.0), spread(1.0)
    for zone in range(len(gates.reached)):
        everywhere *= load(gates.reached, zone)
    if not any_less(everywhere, 1.0):
        return found
    for at in range(len(gates.nodes)):
        node, is_reached = gates.nodes[at, 0], load(gates.reached, gates.nodes[at, 1])
        drawn = fetch(demand, row, node)
        fails = if_less(0.0, drawn * drawn * counted, if_less(0.0, is_reached, 0.0, CUT_OFF), 0.0)
        store(work.worst, node, maximum(fails, load(work.worst, node)))
        store(work.head, node, if_less(0.0, is_reached, load(work.head, node), math.nan))
        found = maximum(fails, found)
    return found


@inlined
def _find_wells(gates: Gates, demand: Floats, row: Any, fetch: Callable) -> None:
    """Fill `wells`. An inflow supplies others too, as long as some source fixes its head."""
    _spread(gates, gates.forwards, 0)
    for zone in range(len(gates.wells)):
        store(gates.wells, zone, spread(0.0))
    for at in range(len(gates.nodes)):
        node, zone = gates.nodes[at, 0], gates.nodes[at, 1]
        is_well = if_less(fetch(demand, row, node), 0.0, load(gates.reached, zone), 0.0)
        store(gates.wells, zone, maximum(is_well, load(gates.wells, zone)))


@inlined
def _spread(gates: Gates, backwards: Floats, wells: int) -> None:
    """Fill `reached` from the sources and that many rows of `wells`, until no lane gains a zone."""
    reached = gates.reached
    for zone in range(len(reached)):
        store(reached, zone, load(gates.wells, zone) if zone < wells else spread(0.0))
    store(reached, 0, spread(1.0))
    gained = spread(1.0)
    while any_less(0.0, gained):
        gained = spread(0.0)
        for at in range(len(gates.links)):
            start, end = gates.links[at, 1], gates.links[at, 2]
            at_start, at_end = load(reached, start), load(reached, end)
            onward = if_less(at_end, at_start, load(gates.forwards, at), 0.0)
            back = if_less(at_start, at_end, load(backwards, at), 0.0)
            store(reached, end, at_end + onward)
            store(reached, start, at_start + back)
            gained += onward + back
