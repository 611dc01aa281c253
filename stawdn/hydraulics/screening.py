"""Limits that no design can meet, found before any search starts."""

import numpy as np

from stawdn.errors import InputError, some
from stawdn.hydraulics.loops import Tree, short_loops, spanning_tree
from stawdn.network.problem import Loading, Problem

_ROUNDING = 1e-6


def check_possible(problem: Problem) -> None:
    """Refuse a problem that asks for more head than the sources have, or too slow a main."""
    network, links = problem.network, problem.links
    graph = (links.start, links.end, network.is_junction, np.zeros(len(links.start), dtype=bool))
    tree = spanning_tree(*graph)
    steps = slice(None) if problem.time is None else [network.step_at(problem.time)]
    looped = [link for loop in short_loops(*graph, tree) for link, _ in loop]
    for case in problem.loadings:
        where = f" in '{case.name}'" if len(problem.loadings) > 1 else ""
        demand = network.demand[steps] * case.scale + case.extra
        highest = network.source_head[:, ~network.is_junction].max(axis=1)
        if "pumps" not in network.epanet_features and demand.min() >= 0:
            filling = "tanks over time" in network.epanet_features
            _check_heads(problem, case, highest.max() if filling else highest[steps].min(), where)
        if not network.epanet_features:
            _check_mains(problem, case, tree, looped, demand, where)


def _check_heads(problem: Problem, case: Loading, highest: float, where: str) -> None:
    network, unit = problem.network, problem.network.units.length
    short = np.flatnonzero(case.min_head > highest + _ROUNDING)
    if len(short):
        short = short[np.argsort(-case.min_head[short])]
        raise InputError(
            f"No design of {problem.name} can be feasible{where}: node "
            f"{some(network.node_ids[node] for node in short)} needs a head of up to "
            f"{case.min_head.max() / unit.si:.2f} {unit.name}, and the highest source gives "
            f"{highest / unit.si:.2f} {unit.name}. Lower the minimum pressure, or list such nodes "
            "under network.exempt."
        )


def _check_mains(
    problem: Problem, case: Loading, tree: Tree, looped: list[int], demand: np.ndarray, where: str
) -> None:
    """A pipe in no loop carries all the demand beyond it, whatever the design."""
    network, links = problem.network, problem.links
    flow = np.abs(tree.flows(demand, len(links.start))).max(axis=0)
    flow[looped] = 0
    widest = np.maximum.reduceat(links.states.diameter, links.first_row)
    velocity, unit = flow / (np.pi / 4 * widest**2), network.units.velocity
    fast = np.flatnonzero(velocity > case.max_velocity[links.original] * 1.001)
    if len(fast):
        raise InputError(
            f"No design of {problem.name} can be feasible{where}: even at its largest size, pipe "
            f"{some(network.link_ids[links.original[link]] for link in fast)} runs at up to "
            f"{velocity[fast].max() / unit.si:.2f} {unit.name}. Raise max_velocity, or offer a "
            "larger size."
        )
