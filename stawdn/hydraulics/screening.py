"""Limits that no design can meet, found before any search starts."""

import numpy as np

from stawdn.errors import InputError, some
from stawdn.hydraulics.headloss import FORMULAS, MINOR, RESISTANCE
from stawdn.hydraulics.limits.pipes import CARRYING, MaxGradient, MinVelocity
from stawdn.hydraulics.loops import short_loops, spanning_tree
from stawdn.network.model import Floats
from stawdn.network.problem import Loading, Problem
from stawdn.network.toolkit import LinkType

_ROUNDING = 1e-6
_SURE = 1.02  # formulas differ by less
_SMOOTHEST = 0.008  # Darcy's friction factor


def check_possible(problem: Problem) -> None:
    """Refuse a problem that asks for more head than the sources have, or too slow a main."""
    network, links = problem.network, problem.links
    graph = (links.start, links.end, network.is_junction, np.zeros(len(links.start), dtype=bool))
    tree = spanning_tree(*graph)
    is_fixed = np.ones(len(links.start), dtype=bool)  # its flow, whatever the design
    is_fixed[[link for loop in short_loops(*graph, tree) for link, _ in loop]] = False
    is_fixed &= not {"emitters", "leakage", "pressure-driven demand"} & {*network.epanet_features}
    is_fixed &= network.is_pipe[links.original]
    highest, flows = network.source_head[:, ~network.is_junction].max(axis=1), []
    filling = {"tanks over time", "tank levels", "pumps"} & {*network.epanet_features}
    may_lift = (network.link_type == LinkType.PBV).any()  # it keeps its fall against the flow too
    for index, case in enumerate(problem.loadings):
        where = f" in '{case.name}'" if len(problem.loadings) > 1 else ""
        times = problem.instants(index)
        demand = problem.demands(np.full(len(times), index), times)
        if filling <= {"tanks over time"} and demand.min() >= 0 and not (case.levels or may_lift):
            head = highest[network.steps_at(times)].min()
            _check_heads(
                problem,
                case,
                max(highest.max(), network.tanks.highest.max()) if filling else head,
                where,
            )
        if not case.kind:
            flows.append(np.abs(tree.flows(demand, len(links.start))).max(axis=0) * is_fixed)
            _check_mains(problem, case, flows[-1], where)
    _check_rules(problem, np.array(flows))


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


def _check_mains(problem: Problem, case: Loading, flow: Floats, where: str) -> None:
    """A pipe in no loop carries all the demand beyond it, whatever the design."""
    network, links = problem.network, problem.links
    widest = np.maximum.reduceat(links.states.diameter, links.first_row).clip(min=1e-9)
    velocity, unit = flow / (np.pi / 4 * widest**2), network.units.velocity
    fast = np.flatnonzero(velocity > case.max_velocity[links.original] * 1.001)
    if len(fast):
        raise InputError(
            f"No design of {problem.name} can be feasible{where}: even at its largest size, pipe "
            f"{some(network.link_ids[links.original[link]] for link in fast)} runs at up to "
            f"{velocity[fast].max() / unit.si:.2f} {unit.name}. Raise max_velocity, or offer a "
            "larger size."
        )


def _check_rules(problem: Problem, flows: Floats) -> None:
    """Of pipes whose `flows`, by loading, no design can change: those that no option suits."""
    network, links, own = problem.network, problem.links, problem.loadings[: len(flows)]
    least, gradient = MinVelocity(problem), MaxGradient(problem)
    if not (least.in_force() or gradient.in_force()):
        return
    formula, row, flow = FORMULAS["epanet"], links.row_link, flows[:, links.row_link]
    table, exponent = (
        formula.coefficients(problem, row, links.states),
        formula.exponent(network.friction),
    )
    velocity = flow / (np.pi / 4 * links.states.diameter.clip(min=1e-9) ** 2)
    friction = flow**exponent if exponent else _SMOOTHEST * flow**2
    loss = table[:, RESISTANCE] * friction + table[:, MINOR] * flow**2
    fastest = np.array([case.max_velocity[links.original[row]] for case in own])
    length = np.where(network.is_pipe[links.original], links.length, np.inf)[row]
    fails = {
        "min_velocity": velocity.max(axis=0) * _SURE < least.least[row],
        "max_velocity": (velocity > fastest * _SURE).any(axis=0),
        "max_gradient": (1000 * loss / length > _SURE * gradient.most[: len(own), row]).any(axis=0),
    }
    suits = links.states.is_open & ~np.any(list(fails.values()), axis=0)
    unsuited = (
        (np.bincount(row, suits) == 0)
        & (flows.max(axis=0) > CARRYING)
        & ~network.is_switched[links.original]
    )
    if len(stuck := np.flatnonzero(unsuited)):
        first, units = row == stuck[0], network.units
        rules = [name for name, failing in fails.items() if failing[first].any()]
        sizes = links.states.diameter[first & links.states.is_open] / units.diameter.si
        names = [network.link_ids[links.original[link]] for link in stuck]
        carried = f"{flows[:, stuck[0]].max() / units.flow.si:.3g} {units.flow.name}"
        raise InputError(
            f"No design of {problem.name} can be feasible: pipe {some(names)} lies in no loop, "
            f"and no size suits its flow. Pipe {names[0]} carries up to {carried}; each size that "
            f"the price list and min_diameter leave, {sizes.min():g} to {sizes.max():g} "
            f"{units.diameter.name}, breaks {' or '.join(rules)}. Ease one of those for such "
            f"pipes, as in {rules[0]}: {{default: ..., ID: ...}}."
        )
