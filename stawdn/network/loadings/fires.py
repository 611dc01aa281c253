"""Read a standard's `fire`: one more loading for each hydrant."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from stawdn.errors import some
from stawdn.files import Field
from stawdn.network.inp.reader import read_network
from stawdn.network.keys import FIRE_KEYS
from stawdn.network.loading import Fire, Loading, Span
from stawdn.network.loadings.cases import (
    at_time,
    case_name,
    check_count,
    extended,
    read_bases,
    span_of,
    start_times,
    stood_on,
)
from stawdn.network.loadings.period import moment, read_seconds
from stawdn.network.model import Bools, Floats, Network, clock
from stawdn.network.problem import Problem
from stawdn.network.values import DEMAND

_HYDRANT_TAG = re.compile(r"h[yi]drant|idrante|incendi|^(fire|fh|hyd)\b", re.IGNORECASE)


def with_fires(problem: Problem, field: Field, statement: Mapping[str, Field]) -> Problem:
    """The problem with a fire at each hydrant, on each of the loadings that fires stand on.

    Args:
        field: The value of `fire`.

    Raises:
        InputError: If it lacks a flow, a minimum or one time, or gives no hydrant or too many.
    """
    own = field.mapping(*FIRE_KEYS)
    if missing := [key for key in ("flow", "min_pressure") if key not in own]:
        raise field.error(f"give its {missing[0]}, as in {{flow: 15, min_pressure: 14}}.")
    network, time = problem.network, own.get("time") or field.child("time", "peak")
    length = read_seconds(own["duration"]) if "duration" in own else 0
    bases, customers = [], []  # by base, the nodes that ever draw water
    for usual in read_bases(problem, own, statement, everywhere=True):
        if (base := at_time(problem, usual, time)) is None:
            raise time.error("a fire has one time. Give peak, or a time such as 7:30.")
        bases.append(base)
        customers.append(usual.demand.drawing_nodes(network) | base.demand.drawing_nodes(network))

    flows = DEMAND.by_item(own["flow"], network)
    hydrants, warnings = _hydrants(own, flows, np.any(customers, axis=0), network)
    if dry := [network.node_ids[node] for node in hydrants if not flows[node] > 0]:
        raise own["flow"].error(f"hydrant {some(dry)} has no flow above 0. Give one, or a default.")
    check_count(field, len(hydrants) * len(bases), problem)

    where = f"each of {len(hydrants):,} hydrants in turn" if len(hydrants) > 1 else "one hydrant"
    notes = [f"A fire at {where}, {_when(bases, length, network)}, {stood_on(bases, statement)}."]
    is_exempt = np.isinf(np.min([base.limits.min_head for base in bases], axis=0))
    if exempt := [network.node_ids[node] for node in hydrants if is_exempt[node]]:
        notes.append(
            f"Hydrant {some(exempt)} is exempt from the fire's minimum, and must still give its "
            "flow at a pressure of 0."
        )
    seconds = max(length - 1, 0)  # from its start to the last second that it burns
    if (end := max(span_of(base).first for base in bases) + seconds) > network.duration:
        problem = _lengthened(problem, end)
    cases = []
    for base, draws in zip(bases, customers, strict=True):
        first = span_of(base).first
        last = min(first + seconds, problem.network.duration)
        cases += [
            replace(
                base,
                name=case_name(f"fire at {network.node_ids[node]}", base, bases),
                limits=replace(
                    base.limits,
                    min_head=_least_heads(base, draws, node, network),
                    tanks_last=length > 0,
                ),
                span=Span(first, last, last),
                incident=Fire(node, float(flows[node]), stands_on=base.name),
            )
            for node in hydrants
        ]
    return extended(problem, cases, notes, warnings)


def _hydrants(
    own: Mapping[str, Field], flows: Floats, draws: Bools, network: Network
) -> tuple[list[int], list[str]]:
    """The hydrants: those named, or those with a flow of their own, or else all that draw water.

    In that last case there is a warning of any others that the file tags as hydrants.
    """
    if "hydrants" in own and own["hydrants"].value != "all":
        return own["hydrants"].select(network.junctions, "junction"), []
    if "hydrants" not in own and np.isnan(flows[network.is_junction]).any():
        return np.flatnonzero(~np.isnan(flows)).tolist(), []
    left_out = {
        name: tag
        for name, tag in network.junctions.tags.items()
        if _HYDRANT_TAG.search(tag) and not draws[network.junctions[name]]
    }
    tag = next(iter(left_out.values()), None)
    warning = (
        f"no fire was checked at {some(left_out)}, which the file tags as {tag} and which has no "
        f"demand. 'network.fire.hydrants={{tag:{tag}}}' checks the nodes with that tag."
    )
    return np.flatnonzero(draws).tolist(), [warning] if left_out else []


def _least_heads(base: Loading, draws: Bools, hydrant: int, network: Network) -> Floats:
    """A case's least heads: the minimum at its hydrant and at every demand.

    An exempt hydrant needs a pressure of 0, since none gives water from a vacuum.
    """
    least, own = np.where(draws, base.limits.min_head, -np.inf), base.limits.min_head[hydrant]
    least[hydrant] = own if np.isfinite(own) else network.elevation[hydrant]
    return least


def _when(bases: list[Loading], length: int, network: Network) -> str:
    """The part of a note that says when the fires burn."""
    times = " or ".join(moment(start, network) for start in start_times(bases))
    when = f"at {times} for {clock(length)}" if length else f"at {times}"
    is_frozen = network.patterns and not network.duration
    return f"{when}, with sources, tanks and controls as they start" if is_frozen else when


def _lengthened(problem: Problem, duration: int) -> Problem:
    """The problem with a network that runs on to a fire's end. Its loadings keep their spans."""
    old = problem.network
    later = old.pattern_start - read_network(old.file).pattern_start
    network = read_network(old.file, later, duration)
    if not (old.duration or len(network.tanks.node)):
        return problem  # nothing in it changes with time
    features = tuple(dict.fromkeys(old.epanet_features + network.epanet_features))
    loadings = tuple(
        replace(
            case,
            span=span,
            limits=case.limits if old.duration else replace(case.limits, refill_tanks=False),
        )
        for case, span in zip(problem.loadings, problem.spans, strict=True)
    )
    return replace(problem, network=replace(network, epanet_features=features), loadings=loadings)
