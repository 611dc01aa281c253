"""A design standard's `fire` and `outages`, as one more loading for each hydrant and each pipe."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from stawdn.errors import some
from stawdn.files.fields import Field
from stawdn.network.loadings import read_loading
from stawdn.network.model import Bools, clock
from stawdn.network.period import read_seconds, read_time
from stawdn.network.problem import Loading, Problem, Span
from stawdn.network.reader import read_network
from stawdn.network.toolkit import LinkType
from stawdn.network.values import DEMAND, fill

MAX_CASE_VALUES = 50_000_000  # cases times links
_OWN = ("min_pressure", "max_velocity", "demand_multiplier", "exempt", "time")
_INHERITED = ("exempt", "pressure_floor", "min_supply")
_ONE_WAY = (LinkType.CHECK_VALVE, LinkType.PUMP, LinkType.PRV, LinkType.PSV)


def with_standard(problem: Problem, statement: Mapping[str, Field]) -> Problem:
    for key, add in (("outages", _with_outages), ("fire", _with_fires)):
        if key in statement:
            problem = add(problem, statement[key], statement)
    return problem


def _with_fires(problem: Problem, field: Field, statement: Mapping[str, Field]) -> Problem:
    own, network = field.mapping("hydrants", "flow", "duration", *_OWN), problem.network
    if missing := [key for key in ("flow", "min_pressure") if key not in own]:
        raise field.error(f"give its {missing[0]}, as in {{flow: 15, min_pressure: 14}}.")
    junctions = {name: n for n, name in enumerate(network.node_ids) if network.is_junction[n]}
    flows = fill(np.full(len(network.node_ids), np.nan), own["flow"], junctions, DEMAND, network)
    draws = (network.demand > 0).any(axis=0)
    if "hydrants" in own and own["hydrants"].value != "all":
        hydrants = own["hydrants"].select(junctions, "junction")
    else:
        listed = "hydrants" not in own and np.isnan(flows[network.is_junction]).any()
        hydrants = np.flatnonzero(~np.isnan(flows) if listed else draws).tolist()
    if dry := [network.node_ids[node] for node in hydrants if not flows[node] > 0]:
        raise own["flow"].error(f"hydrant {some(dry)} has no flow above 0. Give one, or a default.")
    _check_count(field, len(hydrants), problem)

    limits = {key: statement[key] for key in _INHERITED if key in statement}
    base = read_loading(limits | {k: own[k] for k in _OWN[:-1] if k in own}, "", network)
    base = replace(base, refill_tanks=False, valve_flows=False, kind="fire")
    length = read_seconds(own["duration"]) if "duration" in own else 0
    time = own.get("time") or field.child("time", "peak")
    # A file with no period of its own may have had its patterns shifted.
    as_filed = network if network.duration else read_network(network.file)
    start, _ = read_time(time, as_filed)
    if start is None:
        raise time.error("a fire has one time. Give peak, or a time such as 7:30.")
    when = f"at {clock(start)}" + f" for {clock(length)}" * bool(length)
    if not network.duration:
        then = read_network(network.file, later=start).demand[0]
        base, start = replace(base, scale=0 * base.scale, extra=then * base.scale), 0
        when += ", with sources, tanks and controls as they start" * bool(network.patterns)
        draws |= then > 0
    last = start + max(length - 1, 0)
    if last > network.duration:
        problem = _lengthened(problem, last)
    last = min(last, problem.network.duration)
    base = replace(base, span=Span(start, last, last), tanks_last=length > 0)

    def fire(node: int) -> Loading:
        here = np.arange(len(flows)) == node
        return replace(
            base,
            name=f"fire at {network.node_ids[node]}",
            extra=base.extra + np.where(here, flows, 0.0),
            min_head=np.where(draws | here, base.min_head, -np.inf),
            window=(start, last + 1) if start else None,
            place=node,
            fire_flow=float(flows[node]),
        )

    note = f"A fire at each of {len(hydrants):,} hydrants in turn, {when}."
    return _extended(problem, list(map(fire, hydrants)), [note])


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
    loadings = [
        replace(case, span=span, refill_tanks=case.refill_tanks and old.duration > 0)
        for case, span in zip(problem.loadings, problem.spans, strict=True)
    ]
    return replace(problem, network=network, loadings=tuple(loadings))


def _with_outages(problem: Problem, field: Field, statement: Mapping[str, Field]) -> Problem:
    own, network, links = field.mapping("pipes", *_OWN), problem.network, problem.links
    pipes = {name: k for k, name in enumerate(network.link_ids) if network.is_pipe[k]}
    exists = np.bincount(links.row_link, links.states.is_open) > 0
    exists |= (network.is_switched | ~network.is_pipe)[links.original]
    named = "pipes" in own and own["pipes"].value != "all"
    chosen = (
        own["pipes"].select(pipes, "pipe") if named else [k for k in pipes.values() if exists[k]]
    )
    _check_count(field, len(chosen), problem)

    usual = ("min_pressure", "min_head") * ("min_pressure" not in own)
    limits = {k: statement[k] for k in (*_INHERITED, *usual, "demand_nodes_only") if k in statement}
    limits |= {key: own[key] for key in _OWN[:-1] if key in own}
    if not {"min_pressure", "min_head"} & {*limits}:
        raise field.error("give its min_pressure.")
    base = replace(read_loading(limits, "", network), refill_tanks=False, valve_flows=False)
    if "time" in own:
        if not network.duration:
            raise own["time"].error("the file's duration is 0. Give the time as network.time.")
        time, _ = read_time(own["time"], network)
        first, last = (0, network.duration) if time is None else (time, time)
        base = replace(base, span=Span(first, last, last))

    cases, vital, draws = [], [], (network.demand > 0).any(axis=0)
    for link in chosen:
        apart = ~_reached(problem, exists & (np.arange(len(exists)) != link))
        if (apart & draws).any():
            vital.append(network.link_ids[link])
            continue
        least = np.where(apart, -np.inf, base.min_head) if apart.any() else base.min_head
        name = f"pipe {network.link_ids[link]} out"
        cases.append(
            replace(base, name=name, closed=(link,), min_head=least, kind="outage", place=link)
        )
    loss = f"the loss of pipe {some(vital, 30)} cuts customers off, whatever the sizes"
    if vital and named:
        raise own["pipes"].error(f"{loss}. Leave such pipes out, or allow them a duplicate.")
    notes = [f"Each of {len(cases):,} pipes is closed in turn."]
    return _extended(problem, cases, notes + [f"Left out of the outages: {loss}."] * bool(vital))


def _reached(problem: Problem, is_open: Bools) -> Bools:
    """By node, from any source."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    network, links, root = problem.network, problem.links, len(problem.network.node_ids)
    back = is_open & ~np.isin(network.link_type[links.original], _ONE_WAY)
    sources = np.flatnonzero(~network.is_junction)
    tails = np.concatenate([links.start[is_open], links.end[back], np.full(len(sources), root)])
    heads = np.concatenate([links.end[is_open], links.start[back], sources])
    graph = coo_array(
        (np.ones(len(tails)), tuple(np.array([tails, heads], np.int32))), (root + 1,) * 2
    )
    return np.isin(
        np.arange(root), breadth_first_order(graph.tocsr(), root, return_predecessors=False)
    )


def _check_count(field: Field, cases: int, problem: Problem) -> None:
    if not cases:
        raise field.error("it gives no case to check. Name some, or remove it.")
    if cases * len(problem.links.start) > MAX_CASE_VALUES:
        most = MAX_CASE_VALUES // len(problem.links.start)
        raise field.error(f"{cases:,} cases are over this network's limit of {most:,}. Name fewer.")


def _extended(problem: Problem, cases: list[Loading], notes: list[str]) -> Problem:
    return replace(problem, loadings=(*problem.loadings, *cases), notes=(*problem.notes, *notes))
