"""Finds limits that no design can meet, before any search starts.

This module works out what no design can change. Each kind of limit says what that means for it.
"""

import numpy as np

from stawdn.errors import InputError, some
from stawdn.hydraulics.kernel import short_loops, spanning_tree
from stawdn.hydraulics.limits import KINDS
from stawdn.hydraulics.limits.limit import CARRYING, Givens, Limit
from stawdn.network import Ints, LinkType, Problem

_PRESSURE_DEPENDENT = {"emitters", "leakage", "pressure-driven demand"}
_RAISING_HEADS = {"tank levels", "pumps"}


def check_possible(problem: Problem) -> None:
    """Refuse a problem that is plainly impossible, as when it asks more head than any source has.

    Raises:
        InputError: It names the limit, and what to change.
    """
    kinds, givens = [kind(problem) for kind in KINDS.values()], _givens(problem)
    if causes := [cause for kind in kinds for cause in kind.impossible(givens)]:
        loading, cause = min(causes, key=lambda each: each[0])
        where = f" in '{problem.loadings[loading].name}'" if len(problem.loadings) > 1 else ""
        raise InputError(f"No design of {problem.name} can be feasible{where}: {cause}")
    _check_some_size_suits(problem, kinds, givens)


def _givens(problem: Problem) -> Givens:
    """The highest heads, and the flows in the pipes that carry all the demand beyond them."""
    network, links = problem.network, problem.links
    graph = (links.start, links.end, network.is_junction, np.zeros(len(links.start), dtype=bool))
    tree = spanning_tree(*graph)
    has_fixed_flow = network.is_pipe[links.original]
    has_fixed_flow &= _PRESSURE_DEPENDENT.isdisjoint(network.epanet_features)
    has_fixed_flow[[link for loop in short_loops(*graph, tree) for link, _ in loop]] = False
    heads, flows = [], []
    for index, loading in enumerate(problem.loadings):
        times = problem.instants(index)
        demand = problem.demands(np.full(len(times), index), times)
        is_unbounded = demand.min() < 0 or loading.initial.levels
        heads.append(np.inf if is_unbounded else _highest_head(problem, network.steps_at(times)))
        if loading.incident is None:
            flows.append(np.abs(tree.flows(demand, len(links.start))).max(axis=0) * has_fixed_flow)
    return Givens(np.array(heads), np.array(flows))


def _highest_head(problem: Problem, steps: Ints) -> float:
    """The head (m) above which no node can stay through these pattern steps, without inflows."""
    network = problem.network
    has_breaker = (network.link_type == LinkType.PBV).any()  # which lifts a flow that runs back
    if has_breaker or not _RAISING_HEADS.isdisjoint(network.epanet_features):
        return np.inf
    highest = network.source_head[:, ~network.is_junction].max(axis=1)
    if "tanks over time" in network.epanet_features:
        return max(highest.max(), network.tanks.highest.max())
    return highest[steps].min()


def _check_some_size_suits(problem: Problem, kinds: list[Limit], givens: Givens) -> None:
    """Refuse a pipe with a fixed flow, each of whose options breaks one limit or another."""
    network, links, units = problem.network, problem.links, problem.network.units
    answers = ((kind.name, kind.unsuited(givens)) for kind in kinds)
    fails = {name: failing for name, failing in answers if failing is not None}
    suits = links.states.is_open & ~np.any(list(fails.values()), axis=0)
    carries = (givens.flow.max(axis=0) > CARRYING) & ~network.is_switched[links.original]
    can_open = np.bincount(links.row_link, links.states.is_open) > 0
    if len(stuck := np.flatnonzero(carries & can_open & (np.bincount(links.row_link, suits) == 0))):
        options = links.row_link == stuck[0]
        broken = sorted((name for name, fail in fails.items() if fail[options].any()), reverse=True)
        sizes = links.states.diameter[options & links.states.is_open] / units.diameter.si
        names = [network.link_ids[link] for link in links.original[stuck]]
        carried = f"{givens.flow[:, stuck[0]].max() / units.flow.si:.3g} {units.flow.name}"
        raise InputError(
            f"No design of {problem.name} can be feasible: pipe {some(names)} lies in no loop, "
            f"and no size suits its flow. Pipe {names[0]} carries up to {carried}; each size that "
            f"the price list and min_diameter leave, {sizes.min():g} to {sizes.max():g} "
            f"{units.diameter.name}, breaks {' or '.join(broken)}. Ease one of those for such "
            f"pipes, as in {broken[0]}: {{default: ..., ID: ...}}."
        )
