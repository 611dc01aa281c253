"""A rough design from a few solves, for networks whose first programmes take long."""

import numpy as np

from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Problem
from stawdn.search.context import Search
from stawdn.search.defaults import lone_effort
from stawdn.search.guided.branches import Branches
from stawdn.search.guided.programme import Linearised
from stawdn.search.guided.relaxation import Relaxed, Relaxer

_STEPS = 16
_FIRST_FACTOR = 10.0  # on the price of power, which moves a diameter by about 40%
_MANY_LINKS, _SLOW_SOLVE = 500, 0.05  # from either on, a first relaxation takes seconds


def is_slow_to_relax(problem: Problem) -> bool:
    over_time = len(problem.network.tanks.node) > 0
    links = len(problem.links.start) * len(problem.loadings) * (1 + 2 * over_time)
    return links >= _MANY_LINKS or lone_effort(problem) >= _SLOW_SOLVE


def sketch(search: Search, branches: Branches, relaxer: Relaxer, start: Relaxed) -> Relaxed:
    """Give each pipe the size that is cheapest once the power that it wastes has a price.

    The price falls while designs are feasible and rises while they are not, by ever less.
    Returns the cheapest of the least infeasible. Whether a tank refills can turn on where its
    pump's cycle ends, so only heads and velocities move the price.
    """
    best, least, point = start, (np.inf, np.inf), relaxer.linearise(start)
    price, factor, did_hold = 0.0, _FIRST_FACTOR, None
    for step in range(_STEPS):
        if not point:
            break
        power, excess = _burdens(branches, point)
        price = price or float(branches.costs @ point.mix / (power @ point.mix or 1.0)) or 1.0
        design = _least(branches, excess, branches.costs + price * power)
        (cost,), (violation,) = search.evaluate(design)
        state, holds = Relaxed.of(design, branches), violation == 0
        if (violation, cost) < least:
            best, least = state, (violation, cost)
        point = relaxer.linearise(state) if step + 1 < _STEPS else None
        holds = holds or bool(point and point.rows and _within_bounds(search, branches, point))
        if did_hold is not None and holds != did_hold:
            factor **= 0.5
        price, did_hold = price / factor if holds else price * factor, holds
    return best


def _within_bounds(search: Search, branches: Branches, point: Linearised) -> bool:
    least, _, _ = search.evaluator.limits
    _, too_fast = _burdens(branches, point)
    high_enough = (point.solution.head >= least[point.solution.loading]).all()
    return bool(high_enough and not too_fast @ point.mix)


def _burdens(branches: Branches, point: Linearised) -> tuple[Floats, Floats]:
    """For each option at the present flows: flow times head loss, and flow beyond its capacity."""
    flow, sized = np.abs(point.flows.flow)[:, branches.branch], branches.option >= 0
    beyond = (flow - branches.capacity[point.solution.loading]).clip(min=0)
    power, excess = (
        np.bincount(branches.option[sized], by_case.max(axis=0)[sized], len(branches.costs))
        for by_case in (flow * np.abs(point.flows.loss), beyond)
    )
    if (len(branches.problem.network.tanks.node) or point.tangents) and point.peak is not None:
        # A pump's main, or a hydrant's, may be idle in every case that was taken.
        peak = branches.flows(point.solution.take(np.zeros(1, int))._replace(flow=point.peak[None]))
        power = np.bincount(
            branches.option[sized],
            np.abs(peak.flow[0, branches.branch] * peak.loss[0])[sized],
            len(power),
        )
    return power.astype(float), (excess + point.excess).astype(float)


def _least(branches: Branches, first: Floats, then: Floats) -> Ints:
    """Each decision's option with the least of `first`, and of those the least of `then`."""
    decision = np.repeat(branches.first, branches.problem.option_counts)
    return np.lexsort((then, first, decision))[branches.first] - branches.first
