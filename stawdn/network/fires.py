"""A standard's `fire`, as one more loading for each hydrant."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from stawdn.errors import some
from stawdn.files.fields import Field
from stawdn.network import cases
from stawdn.network.loading import Fire, Loading, Span
from stawdn.network.model import Bools, Floats, Network, clock
from stawdn.network.period import moment, read_seconds
from stawdn.network.problem import Problem
from stawdn.network.reader import read_network
from stawdn.network.values import DEMAND, fill

_HYDRANT_TAG = re.compile(r"h[yi]drant|idrante|incendi|^(fire|fh|hyd)\b", re.IGNORECASE)


def with_fires(problem: Problem, field: Field, statement: Mapping[str, Field]) -> Problem:
    """The problem with a fire at each hydrant, on each of the loadings that fires stand on."""
    own = field.mapping("hydrants", "flow", "duration", *cases.CASE_KEYS)
    if missing := [key for key in ("flow", "min_pressure") if key not in own]:
        raise field.error(f"give its {missing[0]}, as in {{flow: 15, min_pressure: 14}}.")
    network, time = problem.network, own.get("time") or field.child("time", "peak")
    length = read_seconds(own["duration"]) if "duration" in own else 0
    bases, customers = [], []
    for usual in cases.read_bases(problem, own, statement, everywhere=True):
        if (base := cases.at_time(problem, usual, time)) is None:
            raise time.error("a fire has one time. Give peak, or a time such as 7:30.")
        bases.append(base)
        customers.append(_draws(usual, network) | _draws(base, network))

    flows = np.full(len(network.node_ids), np.nan)
    fill(flows, own["flow"], network.junctions, DEMAND, network)
    hydrants, warnings = _hydrants(own, flows, np.any(customers, axis=0), network)
    if dry := [network.node_ids[node] for node in hydrants if not flows[node] > 0]:
        raise own["flow"].error(f"hydrant {some(dry)} has no flow above 0. Give one, or a default.")
    cases.check_count(field, len(hydrants) * len(bases), problem)

    where = f"each of {len(hydrants):,} hydrants in turn" if hydrants[1:] else "one hydrant"
    when = _when(bases, length, network)
    notes = [f"A fire at {where}, {when}, {cases.stood_on(bases, statement)}."]
    is_free = np.isinf(np.min([base.limits.min_head for base in bases], axis=0))
    if free := [network.node_ids[node] for node in hydrants if is_free[node]]:
        notes.append(
            f"Hydrant {some(free)} is exempt from the fire's minimum, and must still give its flow "
            "at a pressure of 0."
        )
    seconds = max(length - 1, 0)  # up to the last second that it burns
    if (end := max(_start(base) for base in bases) + seconds) > network.duration:
        problem = _lengthened(problem, end)
    fires = []
    for base, draws in zip(bases, customers, strict=True):
        last = min(_start(base) + seconds, problem.network.duration)
        span = Span(_start(base), last, last)
        for node in hydrants:
            name = cases.case_name(f"fire at {network.node_ids[node]}", base, bases)
            least = _least_heads(base, draws, node, network)
            limits = replace(base.limits, min_head=least, tanks_last=length > 0)
            fire = Fire(node, float(flows[node]), stands_on=base.name)
            fires.append(replace(base, name=name, limits=limits, span=span, incident=fire))
    return cases.extended(problem, fires, notes, warnings)


def _start(base: Loading) -> int:
    assert base.span is not None
    return base.span.first


def _draws(loading: Loading, network: Network) -> Bools:
    return loading.demand.at(network).max(axis=0) > 0


def _hydrants(
    own: Mapping[str, Field], flows: Floats, draws: Bools, network: Network
) -> tuple[list[int], list[str]]:
    """Those that are named, or that have a flow of their own; or else every junction that draws.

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
    warnings = [
        f"no fire was checked at {some(left_out)}, which the file tags as {tag} and which has no "
        f"demand. 'network.fire.hydrants={{tag:{tag}}}' checks the nodes with that tag."
        for tag in list(left_out.values())[:1]
    ]
    return np.flatnonzero(draws).tolist(), warnings


def _least_heads(base: Loading, draws: Bools, hydrant: int, network: Network) -> Floats:
    """The fire's minimum holds at its hydrant and at every demand. No hydrant works in a vacuum."""
    least, own = np.where(draws, base.limits.min_head, -np.inf), base.limits.min_head[hydrant]
    least[hydrant] = own if np.isfinite(own) else network.elevation[hydrant]
    return least


def _when(bases: list[Loading], length: int, network: Network) -> str:
    starts = dict.fromkeys(base.demand.frozen_at or _start(base) for base in bases)
    when = f"at {' or '.join(moment(start, network) for start in starts)}"
    when += f" for {clock(length)}" * bool(length)
    if network.patterns and not network.duration:
        when += ", with sources, tanks and controls as they start"
    return when


def _lengthened(problem: Problem, duration: int) -> Problem:
    """Its network runs on to the end of a fire, and its loadings keep their own spans."""
    old = problem.network
    later = old.pattern_start - read_network(old.file).pattern_start
    network = read_network(old.file, later, duration)
    if not (old.duration or len(network.tanks.node)):
        return problem  # nothing in it changes with time
    network = replace(
        network, epanet_features=tuple(dict.fromkeys(old.epanet_features + network.epanet_features))
    )
    loadings = []
    for case, span in zip(problem.loadings, problem.spans, strict=True):
        limits = replace(case.limits, refill_tanks=case.limits.refill_tanks and old.duration > 0)
        loadings.append(replace(case, span=span, limits=limits))
    return replace(problem, network=network, loadings=tuple(loadings))
