"""The sketch: a rough design from a few solves, for networks whose first programmes take long."""

import numpy as np

from stawdn.network.model import Floats
from stawdn.network.problem import Problem
from stawdn.search.context import Search, State
from stawdn.search.defaults import lone_effort
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.programme import Linearised
from stawdn.search.guided.relaxation import Relaxed, Relaxer

_STEPS = 16
_FIRST_FACTOR = 10.0  # on the price of power, which moves a diameter by about 40%
_MANY_LINKS = 500  # links times loadings; a network with tanks counts thrice
_SLOW_SOLVE = 0.05  # s


def is_slow_to_relax(problem: Problem) -> bool:
    """Whether a first relaxation would take seconds, so that a sketch should come before it."""
    times = 3 if len(problem.network.tanks.node) else 1
    links = len(problem.links.start) * len(problem.loadings) * times
    return links >= _MANY_LINKS or lone_effort(problem) >= _SLOW_SOLVE


def sketch(search: Search, branches: Branches, relaxer: Relaxer, start: Relaxed) -> Relaxed:
    """Give each pipe the size that is cheapest once the power that it wastes has a price.

    The price falls while designs are feasible and rises while they are not, by ever less. Whether a
    tank refills can turn on where its pump's cycle ends, so only heads and velocities move it.

    Returns:
        The cheapest of the least infeasible designs tried, or `start` if that is unbalanced.
    """
    tried: list[State] = []
    point = relaxer.linearise(start)
    price, factor, did_hold = 0.0, _FIRST_FACTOR, None
    while point:
        power, excess = _power_and_excess(branches, point)
        # The first price makes the power cost as much as the pipes.
        price = price or float(branches.costs @ point.mix / (power @ point.mix or 1.0)) or 1.0
        # Each decision takes its option of least excess, and of those the cheapest.
        ranked = np.lexsort((branches.costs + price * power, excess, branches.decision_at))
        design = branches.option_at[ranked[branches.first]]
        (cost,), (violation,) = search.evaluate(design)
        tried.append(State(design, cost, violation))
        point = relaxer.linearise(Relaxed.of(design, branches)) if len(tried) < _STEPS else None
        holds = violation == 0 or bool(
            point and point.rows and _within_bounds(search, branches, point)
        )
        if did_hold is not None and holds != did_hold:
            factor **= 0.5
        price, did_hold = price / factor if holds else price * factor, holds
    best = min(tried, key=lambda state: (state.violation, state.cost), default=None)
    return Relaxed.of(best.design, branches) if best else start


def _within_bounds(search: Search, branches: Branches, point: Linearised) -> bool:
    """Whether a design keeps the least heads and the capacities, whatever else it breaks."""
    least = search.evaluator.limits.min_head[point.solution.loading]
    _, excess = _power_and_excess(branches, point)
    return bool((point.solution.head >= least).all() and not excess @ point.mix)


def _power_and_excess(branches: Branches, point: Linearised) -> tuple[Floats, Floats]:
    """By place, in its worst case: flow times head loss, and what it oversteps, as by its flow."""
    flows, capacity = point.flows, branches.capacity[point.solution.loading]
    beyond = (np.abs(flows.flow)[:, branches.branch] - capacity).clip(min=0).max(axis=0)
    if (len(branches.problem.network.tanks.node) or point.tangents) and point.peak is not None:
        # A pump's main, or a hydrant's, may be idle in every case that was taken.
        flows = branches.peak_flows(point.solution, point.peak)
    power = np.abs(flows.flow[:, branches.branch] * flows.loss).max(axis=0)
    return branches.by_place(power), branches.by_place(beyond) + point.excess
