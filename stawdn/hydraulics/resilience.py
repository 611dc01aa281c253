"""Todini's index and Prasad and Park's network resilience, from a solution."""

import numpy as np

from stawdn.hydraulics.limits.solved import Solved
from stawdn.network.model import Floats


def todini(solved: Solved) -> float | None:
    """Surplus power at the demands, over the power supplied less the power required."""
    return _index(solved, np.ones(solved.solution.head.shape[1]))


def network_resilience(solved: Solved) -> float | None:
    """Todini's, with each surplus weighted by the mean diameter at its node over the largest."""
    links, nodes = solved.problem.links, solved.solution.head.shape[1]
    laid = np.tile(solved.is_laid, 2)
    node, diameter = (
        np.append(links.start, links.end)[laid],
        np.tile(solved.pipes.diameter, 2)[laid],
    )
    largest = np.zeros(nodes)
    np.maximum.at(largest, node, diameter)
    whole = np.bincount(node, minlength=nodes) * largest
    return _index(
        solved,
        np.divide(np.bincount(node, diameter, nodes), whole, np.ones(nodes), where=whole > 0),
    )


def _index(solved: Solved, weight: Floats) -> float | None:
    """The lowest over the statement's own loadings and times.

    What sources and pumps supply equals what the demands receive plus what the links dissipate.
    """
    problem, network, links = solved.problem, solved.problem.network, solved.problem.links
    solution = solved.solution.take(np.flatnonzero(solved.solution.loading < problem.own_loadings))
    minimum = np.array([case.min_head for case in problem.loadings[: problem.own_loadings]])
    required = np.where(np.isfinite(minimum), minimum, network.elevation)[solution.loading]
    demand = np.where(network.is_junction, solution.demand, 0).clip(min=0)
    surplus = demand * (solution.head - required)
    fall = solution.head[:, links.start] - solution.head[:, links.end]
    available = surplus.sum(axis=1) + (fall * solution.flow).clip(min=0).sum(axis=1)
    defined = (available > 0) & demand.any(axis=1)
    if not (solution.balanced and defined.any()):
        return None
    return float((surplus[defined] @ weight / available[defined]).min())
