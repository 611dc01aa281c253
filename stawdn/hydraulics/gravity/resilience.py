"""Prasad and Park's network resilience for eight designs at once, twin of `hydraulics.resilience`.

With q a junction's demand, H its head, H* its least head and C the uniformity of its pipes,

    index = Σ C q (H - H*) / (Σ q (H - H*) + Σ h Q),

where the last sum is the power that the pipes dissipate.
"""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import (
    Placing,
    Records,
    Work,
    add_to,
    by_option,
    clear,
    helper,
    if_less,
    lane_rows,
    load,
    magnitude,
    matrix,
    raise_to,
    spread,
    store,
)
from stawdn.hydraulics.resilience import required_heads
from stawdn.network import Floats, Ints

UNDEFINED = 1e300  # the index of a design that supplies no power


class ResilienceInputs(NamedTuple):
    """The arrays that the kernel needs to compute network resilience.

    `demand` has no rows unless a search asks for the index, and the kernel then skips it.

    Attributes:
        demand: (demand row of the statement's own loadings, node): q, in m³/s.
        required: Likewise H*, in m.
        pipes: A `PlacedLink` for every link.
        diameter: By row of `Links.states`, in m; 0 where no pipe is laid.
        uniformity: (node, lane): C.
        pipe_count: (node, lane): scratch for the number of its pipes.
        largest: (node, lane): scratch for their greatest diameter.
        lowest: (lane,): the least index so far.
    """

    demand: Floats
    required: Floats
    pipes: Records
    diameter: Floats
    uniformity: Floats
    pipe_count: Floats
    largest: Floats
    lowest: Floats


def resilience_inputs(placing: Placing, loading: Ints, demand: Floats) -> ResilienceInputs:
    """The inputs for some demand rows, each with its loading and its demands by node."""
    problem, links, nodes = placing.problem, placing.problem.links, demand.shape[1]
    return ResilienceInputs(
        demand=matrix(demand.clip(min=0) * problem.network.is_junction),
        required=matrix(required_heads(problem)[loading]),
        pipes=placing.links(np.arange(len(links.start))),
        diameter=links.states.diameter * links.states.is_open,
        uniformity=lane_rows(nodes),
        pipe_count=lane_rows(nodes),
        largest=lane_rows(nodes),
        lowest=lane_rows(),
    )


@helper
def pipe_uniformity(inputs: ResilienceInputs, designs: Ints) -> None:
    """Fill `uniformity`: each node's mean pipe diameter over its largest. It resets `lowest`."""
    total = inputs.uniformity  # holds the sum of the diameters at first
    for scratch in (total, inputs.pipe_count, inputs.largest):
        clear(scratch)
    for at in range(len(inputs.pipes)):
        pipe = inputs.pipes[at]
        if pipe.decision < 0:
            diameter = spread(inputs.diameter[pipe.first_row])
        else:
            diameter = by_option(inputs.diameter, pipe, designs)
        for node in (pipe.start, pipe.end):
            add_to(total, node, diameter)
            add_to(inputs.pipe_count, node, if_less(0.0, diameter, 1.0, 0.0))
            raise_to(inputs.largest, node, diameter)
    for node in range(len(total)):
        whole = load(inputs.pipe_count, node) * load(inputs.largest, node)
        store(inputs.uniformity, node, if_less(0.0, whole, load(total, node) / whole, 1.0))
    store(inputs.lowest, 0, spread(UNDEFINED))


@helper
def note_resilience(inputs: ResilienceInputs, row: int, work: Work) -> None:
    """Lower `lowest` to the index of the demand row that has just been solved."""
    weighted, available = spread(0.0), spread(0.0)
    for node in range(len(work.head)):
        surplus = (load(work.head, node) - inputs.required[row, node]) * inputs.demand[row, node]
        weighted, available = (
            weighted + surplus * load(inputs.uniformity, node),
            available + surplus,
        )
    drawn = magnitude(available)
    for link in range(len(work.flow)):
        available += load(work.loss, link) * load(work.flow, link)
    index = if_less(0.0, available * drawn, weighted / available, UNDEFINED)
    lowest = load(inputs.lowest, 0)
    store(inputs.lowest, 0, if_less(index, lowest, index, lowest))
