"""A problem's loadings as the arrays that the pumped kernel reads."""

from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.kernel import Closures, Layout, Records, closure_rows, matrix, records
from stawdn.hydraulics.pumped.plant import ACTIVE, CLOSED, OPEN, is_pump
from stawdn.hydraulics.pumped.plant_reader import PlantReader
from stawdn.network import Floats, Ints, Problem

_NEVER = 2**61  # s


class Timing(NamedTuple):
    """The times of one loading, in seconds."""

    first: int  # limits hold from `first` to `last`, and it runs to `end`
    last: int
    end: int
    extra_from: int  # its extra demand is drawn from then until `extra_until`
    extra_until: int
    incident: int  # its fire or outage begins
    peak: int  # the problem's, or -1 if that is in another loading


class Schedule(NamedTuple):
    """What each loading starts from and draws. Demands are in m³/s, and heads in m.

    Attributes:
        loadings: Those to run.
        timing: A `Timing` for each loading.
        row_of: (loading, pattern period): its row of the next three arrays.
        demand: (row, node).
        tree_flow: (row, link): that demand, sent down the tree.
        source_head: (row, source); NaN for a tank.
        extra: (loading, node): its extra demand, with `extra_flow` (loading, link) down the tree.
        fire: (loading, node): its fire's flow, with `fire_flow` likewise.
        drawn: (1, node): scratch for the present demands.
        closed_at_start: A set of links for each loading.
        closed_later: The same, for those that close when its outage begins.
        status: (loading, device): at its start, as is `setting`.
        level: (loading, tank): the head at its start.
    """

    loadings: Ints
    timing: Records
    row_of: Ints
    demand: Floats
    tree_flow: Floats
    source_head: Floats
    extra: Floats
    extra_flow: Floats
    fire: Floats
    fire_flow: Floats
    drawn: Floats
    closed_at_start: Closures
    closed_later: Closures
    status: Ints
    setting: Floats
    level: Floats


def schedule(problem: Problem, reader: PlantReader, layout: Layout) -> Schedule:
    """The schedule of all loadings. Those that scale the demands alike share their rows."""
    network, loadings = problem.network, problem.loadings
    end = max(span.end for span in problem.spans)
    last = (end + network.pattern_start % network.pattern_step) // network.pattern_step
    steps, step_of = np.unique(network.period[: last + 1], return_inverse=True)
    scales, scale_of = np.unique([c.demand.scale for c in loadings], axis=0, return_inverse=True)
    demand = np.vstack([network.demand[steps] * scale for scale in scales])
    head = np.tile(network.source_head[steps], (len(scales), 1))
    level = _first_levels(problem, reader.plant.tanks, head[0])
    head[:, reader.plant.tanks["node"]] = np.nan
    outlets = np.tile(network.elevation[reader.emitters], (len(head), 1))
    extra = matrix([loading.demand.extra for loading in loadings])
    fire = np.zeros_like(extra)
    for drawn, loading in zip(fire, loadings, strict=True):
        if loading.fire:
            drawn[loading.fire.node] = loading.fire.flow
    at_start = [[link for link in c.closed if link != c.closed_later] for c in loadings]
    later = [[link for link in c.closed if link == c.closed_later] for c in loadings]
    status, setting = _first_statuses(problem, reader)
    return Schedule(
        loadings=np.arange(len(loadings)),
        timing=records(Timing, (_timing(problem, index) for index in range(len(loadings)))),
        row_of=step_of + len(steps) * scale_of.reshape(-1, 1),
        demand=matrix(demand),
        tree_flow=layout.tree_flows(demand),
        source_head=matrix(np.hstack([head, outlets])[:, layout.topology.sources]),
        extra=extra,
        extra_flow=layout.tree_flows(extra),
        fire=fire,
        fire_flow=layout.tree_flows(fire),
        drawn=np.zeros((1, len(network.node_ids))),
        closed_at_start=closure_rows(at_start, layout.place),
        closed_later=closure_rows(later, layout.place),
        status=status,
        setting=setting,
        level=level,
    )


def _timing(problem: Problem, index: int) -> Timing:
    """The times of one loading."""
    loading, peak = (
        problem.loadings[index],
        problem.peak_time if index == problem.peak_loading else -1,
    )
    extra_from, extra_until = loading.demand.window or (0, _NEVER)
    return Timing(*problem.spans[index], extra_from, extra_until, loading.incident_start, peak)


def _first_levels(problem: Problem, tanks: Records, as_filed: Floats) -> Floats:
    """By loading and tank, the head at its start. One within rounding of a limit is at it."""
    network, head = problem.network, np.tile(as_filed, (len(problem.loadings), 1))
    for own, loading in zip(head, problem.loadings, strict=True):
        for node, level in loading.initial.levels:
            own[node] = network.elevation[node] + level * network.units.length.si
    head = head[:, tanks["node"]].clip(tanks["lowest"], tanks["highest"])
    for limit in (tanks["lowest"], tanks["highest"]):
        head = np.where(np.abs(head - limit) < 1e-9, limit, head)
    return matrix(head)


def _first_statuses(problem: Problem, reader: PlantReader) -> tuple[Ints, Floats]:
    """By loading and device, the status and the setting at its start."""
    devices, shape = reader.plant.devices, (len(problem.loadings), 1)
    status, setting = (
        np.tile(devices["first_status"], shape),
        np.tile(devices["first_setting"], shape),
    )
    for index, loading in enumerate(problem.loadings):
        for link, value in loading.initial.settings:
            at = reader.device_at[link]
            setting[index, at] = value * reader.unit_of(devices[at].kind)
            status[index, at] = (OPEN if value else CLOSED) if is_pump(devices[at]) else ACTIVE
    return status.copy(), matrix(setting)
