"""Fire-flow analysis: at each hydrant, the lowest pressure and the most that can be drawn."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from stawdn.files.sheets import Row
from stawdn.hydraulics.confirmation import EPANET_TOLERANCE, Confirmation
from stawdn.hydraulics.engines import make_evaluator
from stawdn.hydraulics.limits.limit import Role
from stawdn.hydraulics.limits.solved import Solved
from stawdn.network.model import Floats
from stawdn.network.problem import Loading, PipeRules

_MOST_ROUNDS, _CLOSE = 24, 1e-3  # of the flow
_GROWTH = 3.0


def fire_rows(confirmation: Confirmation) -> list[Row]:
    """The rows of fire.csv. The lowest pressure is EPANET's, of the hydrant and the demands."""
    way = confirmation.ways[0]
    problem, solution, network = way.solved.problem, way.solved.solution, way.solved.problem.network
    fires = {at: case for at, case in enumerate(problem.loadings) if case.kind == "fire"}
    if not fires or not way.balanced:
        return []
    flow, pressure, rows = network.units.flow, network.units.pressure, []
    beyond = [
        confirmation.verdict.by_loading(w.excesses, Role.STATED)
        for w in confirmation.ways
        if w.balanced
    ]
    for (at, case), most in zip(
        fires.items(), _available(way.solved, (*fires.values(),)), strict=True
    ):
        found = (
            solution.head[solution.loading == at].min(axis=0) - network.elevation
        ) / pressure.si
        counted = np.isfinite(case.min_head) | (np.arange(len(found)) == case.place)
        lowest = int(np.where(counted, found, np.inf).argmin())
        rows.append(
            {
                "hydrant": network.node_ids[case.place],
                f"fire_flow_{flow.name}": round(case.fire_flow / flow.si, 6),
                f"lowest_pressure_{pressure.name}": round(float(found[lowest]), 4),
                "lowest_node": network.node_ids[lowest],
                f"hydrant_pressure_{pressure.name}": round(float(found[case.place]), 4),
                f"available_flow_{flow.name}": float(f"{most / flow.si:.4g}"),
                "passes": bool(max(own[at] for own in beyond) <= EPANET_TOLERANCE),
            }
        )
    return rows


@lru_cache(2)
def _available(solved: Solved, fires: tuple[Loading, ...]) -> Floats:
    """The largest flows within the fire's limits, by false position with halving as a fallback."""
    low, high = np.zeros(len(fires)), np.full(len(fires), np.inf)
    at_low, at_high = _excess(solved, fires, low), np.full(len(fires), np.inf)
    high[at_low > 0], trial = 0.0, np.array([case.fire_flow for case in fires])
    for turn in range(_MOST_ROUNDS):
        if not len(open_ := np.flatnonzero(low < high * (1 - _CLOSE))):
            break
        found = _excess(solved, [fires[at] for at in open_], trial[open_])
        for ends, values, side in ((low, at_low, found <= 0), (high, at_high, found > 0)):
            ends[open_[side]], values[open_[side]] = trial[open_[side]], found[side]
        with np.errstate(invalid="ignore", divide="ignore"):
            root = np.sqrt(low**2 + (high**2 - low**2) * at_low / (at_low - at_high))
            guess = np.where(
                root - low < high - root, root * (1 + _CLOSE / 3), root * (1 - _CLOSE / 3)
            )
            between = np.where(
                (turn % 3 < 2) & (low < guess) & (guess < high), guess, (low + high) / 2
            )
        trial = np.where(np.isinf(high), _GROWTH * low, between)
    return low


def _excess(solved: Solved, fires: Sequence[Loading], flows: Floats) -> Floats:
    nodes = np.arange(len(solved.problem.network.node_ids))
    cases = [
        replace(case, extra=case.extra + (nodes == case.place) * (flow - case.fire_flow))
        for case, flow in zip(fires, flows, strict=True)
    ]
    problem = replace(solved.problem, loadings=tuple(cases), rules=PipeRules())
    engine = make_evaluator(problem)
    found = Solved(problem, solved.pipes, engine.solve(solved.pipes))
    excesses = {kind.name: kind.worst(found) for kind in engine.verdict.enforced}
    return engine.verdict.by_loading(excesses, Role.STATED)
