"""Fire-flow analysis: at each hydrant, the lowest pressure and the most that can be drawn."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from stawdn.files import Row
from stawdn.hydraulics.engines import make_evaluator
from stawdn.hydraulics.epanet.confirmation import EPANET_TOLERANCE, Confirmation
from stawdn.hydraulics.kernel import UNSOLVED
from stawdn.hydraulics.limits.limit import Role
from stawdn.hydraulics.limits.pressures import PressureFloor
from stawdn.hydraulics.solution import Solution
from stawdn.hydraulics.verdict import Excesses, Verdict
from stawdn.network import Fire, Floats, PipeRules

_MOST_ROUNDS = 24
_CLOSE = 1e-3  # the share of the flow to which it is found
_GROWTH = 3.0  # of a trial flow, until one fails

_Case = tuple[int, Fire]  # a loading, and its fire


def fire_rows(confirmation: Confirmation) -> list[Row]:
    """The rows of fire.csv: one for each hydrant, in the loading that leaves it the least flow.

    A hydrant passes if its fire breaks no limit of its own, and pulls no node below the pressure
    floor. The lowest pressure is EPANET's: of the hydrant, the demands and any such node.
    """
    solved = confirmation.ways[0].solved
    fires = {at: case.fire for at, case in enumerate(solved.problem.loadings) if case.fire}
    if not fires or not solved.balanced:
        return []
    ways = (way for way in confirmation.ways if way.balanced)
    beyond = np.max([_beyond(confirmation.verdict, way.excesses) for way in ways], axis=0)
    beyond = beyond[list(fires)] - EPANET_TOLERANCE
    available = _available(solved, tuple(fires.items()), tuple(beyond.tolist()))
    by_hydrant = defaultdict(list)
    for (at, fire), most, excess in zip(fires.items(), available, beyond, strict=True):
        by_hydrant[fire.node].append((most, -excess, at))
    rows = []
    for most, spare, at in map(min, by_hydrant.values()):
        rows.append(_row(solved, at, fires[at], most) | {"passes": bool(spare >= 0)})
        if len(fires) > len(by_hydrant):
            rows[-1]["loading"] = fires[at].stands_on
    return rows


def _row(solved: Solution, loading: int, fire: Fire, available: float) -> Row:
    """One fire's flows and pressures, in the file's units."""
    network, limits = solved.problem.network, solved.problem.loadings[loading].limits
    flow, pressure = network.units.flow, network.units.pressure
    rows = solved.loading == loading
    found = (
        np.where(solved.is_idle[rows], np.inf, solved.head[rows]).min(axis=0) - network.elevation
    )
    counted = np.isfinite(limits.min_head) | (network.is_junction & (found < limits.pressure_floor))
    lowest = int(np.where(counted, found, np.inf).argmin())
    return {
        "hydrant": network.node_ids[fire.node],
        f"fire_flow_{flow.name}": round(fire.flow / flow.si, 6),
        f"lowest_pressure_{pressure.name}": round(float(found[lowest] / pressure.si), 4),
        "lowest_node": network.node_ids[lowest],
        f"hydrant_pressure_{pressure.name}": round(float(found[fire.node] / pressure.si), 4),
        f"available_flow_{flow.name}": float(f"{available / flow.si:.4g}"),
    }


def _beyond(verdict: Verdict, excesses: Excesses) -> Floats:
    """By loading, the greatest excess over what a fire must leave. No flow passes a vacuum."""
    kinds = [
        kind
        for kind in verdict.enforced
        if (kind.role is Role.STATED and not kind.is_timeless) or isinstance(kind, PressureFloor)
    ]
    return verdict.by_loading(excesses, kinds=kinds)


@lru_cache(2)
def _available(solved: Solution, fires: tuple[_Case, ...], beyond: tuple[float, ...]) -> Floats:
    """The largest flow (m³/s) within the limits of each fire.

    The excess is nearly linear in the square of the flow, so it is found by false position on that,
    with halving as a fallback. `low` passes and `high` fails.

    Args:
        beyond: Each fire's excess at its own flow, which so becomes one end of the search.
    """
    asked, at_asked = np.array([fire.flow for _, fire in fires]), np.array(beyond)
    fails = at_asked > 0
    low, high = np.where(fails, 0.0, asked), np.where(fails, asked, np.inf)
    at_low, at_high = at_asked.copy(), np.where(fails, at_asked, np.inf)
    if len(failing := np.flatnonzero(fails)):
        at_low[failing] = _excess(solved, [fires[at] for at in failing], low[failing])
    high[at_low > 0] = 0.0
    for turn in range(_MOST_ROUNDS):
        if not len(open_ := np.flatnonzero(low < high * (1 - _CLOSE))):
            break
        with np.errstate(invalid="ignore", divide="ignore"):
            root = np.sqrt(low**2 + (high**2 - low**2) * at_low / (at_low - at_high))
            guess = np.where(
                root - low < high - root, root * (1 + _CLOSE / 3), root * (1 - _CLOSE / 3)
            )
            between = np.where(
                (turn % 3 < 2) & (low < guess) & (guess < high), guess, (low + high) / 2
            )
        trial = np.where(np.isinf(high), _GROWTH * low, between)
        found = _excess(solved, [fires[at] for at in open_], trial[open_])
        for ends, values, side in ((low, at_low, found <= 0), (high, at_high, found > 0)):
            ends[open_[side]], values[open_[side]] = trial[open_[side]], found[side]
    return low


def _excess(solved: Solution, fires: Sequence[_Case], flows: Floats) -> Floats:
    """The excess of `_beyond` in each of some fires, if they drew other flows (m³/s)."""
    cases = (
        replace(solved.problem.loadings[at], incident=replace(fire, flow=flow))
        for (at, fire), flow in zip(fires, flows.tolist(), strict=True)
    )
    engine = make_evaluator(replace(solved.problem, loadings=tuple(cases), rules=PipeRules()))
    found = engine.solve(solved.pipes)
    beyond = _beyond(engine.verdict, {k.name: k.worst(found) for k in engine.verdict.enforced})
    beyond[list(found.unbalanced)] = UNSOLVED
    return beyond
