"""Todini's index and Prasad and Park's network resilience, from a solution.

Each is the lowest over the statement's own loadings and times, and None where no power is supplied.
"""

import numpy as np

from stawdn.hydraulics.solution import Solution
from stawdn.network import Floats, Problem


def todini(solved: Solution) -> float | None:
    """Todini's index: surplus power at the demands, over the power supplied less that required."""
    return _index(solved, np.ones(solved.head.shape[1]))


def network_resilience(solved: Solution) -> float | None:
    """Todini's index, with each surplus weighted by its node's mean diameter over the largest."""
    links, nodes, laid = solved.problem.links, solved.head.shape[1], np.tile(solved.is_laid, 2)
    node = np.append(links.start, links.end)[laid]
    diameter = np.tile(solved.pipes.diameter, 2)[laid]
    largest = np.zeros(nodes)
    np.maximum.at(largest, node, diameter)
    total, whole = np.bincount(node, diameter, nodes), np.bincount(node, minlength=nodes) * largest
    return _index(solved, np.divide(total, whole, np.ones(nodes), where=whole > 0))


def required_heads(problem: Problem) -> Floats:
    """By loading and node, the head (m) above which there is a surplus: its least, or ground."""
    minimum = np.array([loading.limits.min_head for loading in problem.loadings])
    return np.where(np.isfinite(minimum), minimum, problem.network.elevation)


def _index(solved: Solution, weight: Floats) -> float | None:
    """The index with a weight for each node.

    What sources and pumps supply equals what the demands receive plus what the links dissipate.
    """
    problem = solved.problem
    own = solved.take(np.flatnonzero(solved.loading < problem.own_loadings))
    demand = np.where(problem.network.is_junction, own.demand, 0).clip(min=0)
    surplus = demand * (own.head - required_heads(problem)[own.loading])
    available = surplus.sum(axis=1) + (own.fall * own.flow).clip(min=0).sum(axis=1)
    defined = (available > 0) & demand.any(axis=1)
    if not (own.balanced and defined.any()):
        return None
    return float((surplus[defined] @ weight / available[defined]).min())
