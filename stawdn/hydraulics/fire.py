"""Fire-flow analysis: at each hydrant, the lowest pressure and the most that can be drawn."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from stawdn.files.sheets import Row
from stawdn.hydraulics.confirmation import EPANET_TOLERANCE, Confirmation
from stawdn.hydraulics.engines import make_evaluator
from stawdn.hydraulics.limits.limit import Role
from stawdn.hydraulics.limits.pressures import PressureFloor
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.verdict import UNSOLVED, Excesses, Verdict
from stawdn.network.model import Floats
from stawdn.network.problem import Loading, PipeRules

_MOST_ROUNDS, _CLOSE = 24, 1e-3  # of the flow
_GROWTH = 3.0


def fire_rows(confirmation: Confirmation) -> list[Row]:
    """The rows of fire.csv: one for each hydrant, in the loading that leaves it the least flow.

    A hydrant passes if its fire breaks no limit of its own, and pulls no node below the pressure
    floor. The lowest pressure is EPANET's: of the hydrant, the demands and any such node.
    """
    way = confirmation.ways[0]
    problem, solved = way.solved.problem, way.solved
    fires = [at for at, case in enumerate(problem.loadings) if case.kind == "fire"]
    if not fires or not way.balanced:
        return []
    ways = (way for way in confirmation.ways if way.balanced)
    beyond = np.max([_beyond(confirmation.verdict, way.excesses) for way in ways], axis=0)
    beyond = beyond[fires] - EPANET_TOLERANCE
    cases = tuple(problem.loadings[at] for at in fires)
    available, by_hydrant = _available(solved, cases, tuple(beyond.tolist())), defaultdict(list)
    for at, case, most, excess in zip(fires, cases, available, beyond, strict=True):
        by_hydrant[case.place].append((most, -excess, at))
    rows = []
    for most, spare, at in map(min, by_hydrant.values()):
        row = _row(solved, at, most) | {"passes": bool(spare >= 0)}
        rows.append(
            row
            | ({"loading": problem.loadings[at].stands_on} if len(cases) > len(by_hydrant) else {})
        )
    return rows


def _row(solved: Solved, loading: int, available: float) -> Row:
    network, case = solved.problem.network, solved.problem.loadings[loading]
    flow, pressure = network.units.flow, network.units.pressure
    rows = solved.solution.loading == loading
    is_idle = solved.unreached[rows] & (solved.wanted[rows] == 0)
    found = np.where(is_idle, np.inf, solved.solution.head[rows]).min(axis=0) - network.elevation
    counted = np.isfinite(case.min_head) | (network.is_junction & (found < case.pressure_floor))
    lowest = int(np.where(counted, found, np.inf).argmin())
    return {
        "hydrant": network.node_ids[case.place],
        f"fire_flow_{flow.name}": round(case.fire_flow / flow.si, 6),
        f"lowest_pressure_{pressure.name}": round(float(found[lowest] / pressure.si), 4),
        "lowest_node": network.node_ids[lowest],
        f"hydrant_pressure_{pressure.name}": round(float(found[case.place] / pressure.si), 4),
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
def _available(solved: Solved, fires: tuple[Loading, ...], beyond: tuple[float, ...]) -> Floats:
    """The largest flows within the fires' limits, by false position with halving as a fallback.

    Args:
        beyond: Each fire's excess at its own flow, which so becomes one end of the search.
    """
    asked, at_asked = np.array([case.fire_flow for case in fires]), np.array(beyond)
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


def _excess(solved: Solved, fires: Sequence[Loading], flows: Floats) -> Floats:
    cases = (
        replace(case, fire_flow=flow) for case, flow in zip(fires, flows.tolist(), strict=True)
    )
    problem = replace(solved.problem, loadings=tuple(cases), rules=PipeRules())
    engine = make_evaluator(problem)
    found = Solved(problem, solved.pipes, engine.solve(solved.pipes))
    beyond = _beyond(engine.verdict, {k.name: k.worst(found) for k in engine.verdict.enforced})
    beyond[list(getattr(found.solution, "unbalanced", ()))] = UNSOLVED
    return beyond
