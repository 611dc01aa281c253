"""A problem's loadings as the kernel's `Schedule`."""

import numpy as np

from stawdn.hydraulics.layout import Layout
from stawdn.hydraulics.loops import Tree
from stawdn.hydraulics.pumped.devices import is_pump
from stawdn.hydraulics.pumped.period import PEAK, Schedule
from stawdn.hydraulics.pumped.reading import Reading
from stawdn.hydraulics.pumped.records import ACTIVE, CLOSED, OPEN
from stawdn.hydraulics.tables import closure_rows, matrix
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Problem

_NEVER = 2**61


def schedule(problem: Problem, reading: Reading, tree: Tree, layout: Layout) -> Schedule:
    """Loadings that scale the demands alike share their states."""
    network, loadings, tanks = problem.network, problem.loadings, reading.plant.tanks["node"]
    end = max(span.end for span in problem.spans)
    last = (end + network.pattern_start % network.pattern_step) // network.pattern_step
    steps, state = np.unique(network.period[: last + 1], return_inverse=True)
    scales, kind = np.unique([case.scale for case in loadings], axis=0, return_inverse=True)
    demand = np.vstack([network.demand[steps] * scale for scale in scales])
    head = np.tile(network.source_head[steps], (len(scales), 1))
    level = np.tile(head[0], (len(loadings), 1))
    for own, case in zip(level, loadings, strict=True):
        for node, given in case.levels:
            own[node] = network.elevation[node] + given * network.units.length.si
    level = level[:, tanks].clip(reading.plant.tanks["lowest"], reading.plant.tanks["highest"])
    for limit in (reading.plant.tanks["lowest"], reading.plant.tanks["highest"]):
        level = np.where(np.abs(level - limit) < 1e-9, limit, level)
    head[:, tanks] = np.nan
    outlets = np.tile(network.elevation[reading.emitters], (len(head), 1))
    extra = np.array([case.extra for case in loadings])
    times = np.array(
        [
            (
                *span,
                *(case.window or (0, _NEVER)),
                span.first * case.tanks_last,
                -1,
                case.incident_start,
            )
            for case, span in zip(loadings, problem.spans, strict=True)
        ],
        np.int64,
    )
    times[problem.peak_loading, PEAK] = problem.peak_time
    hydrant = np.array([case.place * (case.kind == "fire") for case in loadings], np.int64)
    fire = np.array([case.fire_flow for case in loadings], float)
    at_hydrant = hydrant[:, None] == np.arange(len(network.node_ids))
    closed = []
    for case in loadings:
        later = [link for link in case.closed if link == case.closed_later]
        closed += [[link for link in case.closed if link not in later], later]

    def down_the_tree(drawn: Floats) -> Floats:
        return matrix(tree.flows(drawn, len(layout.link))[:, layout.link] * layout.sign)

    status, setting = _devices(problem, reading)
    return Schedule(
        clock=reading.clock,
        state_of=state + len(steps) * kind.reshape(-1, 1),
        tree_flow=down_the_tree(demand),
        demand=matrix(demand),
        source_head=matrix(np.hstack([head, outlets])[:, layout.topology.sources]),
        times=times,
        extra=matrix(extra),
        extra_flow=down_the_tree(extra),
        hydrant=hydrant,
        fire=fire,
        fire_flow=down_the_tree(at_hydrant * fire[:, None]),
        drawn=np.zeros((1, len(network.node_ids))),
        closures=closure_rows(closed, layout.place),
        order=np.arange(len(loadings)),
        status=status,
        setting=setting,
        level=matrix(level),
    )


def _devices(problem: Problem, reading: Reading) -> tuple[Ints, Floats]:
    """Each loading's first statuses and settings."""
    devices, count = reading.plant.devices, len(problem.loadings)
    status, setting = np.tile(reading.status, (count, 1)), np.tile(reading.setting, (count, 1))
    device_at = {link: at for at, link in enumerate(devices["link"].tolist())}
    for index, case in enumerate(problem.loadings):
        for at, value in ((device_at[link], value) for link, value in case.settings):
            setting[index, at] = value * reading.unit_of(devices[at].kind)
            status[index, at] = (OPEN if value else CLOSED) if is_pump(devices[at]) else ACTIVE
    return status, setting
