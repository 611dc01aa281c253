"""Networks with pumps, valves and tanks: one instant, against EPANET's loop."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import in_turns, show
from solver import epanet_loop, random_designs

import stawdn
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.hydraulics.pumped.engine import PumpedEvaluator
from stawdn.network.inp.toolkit import LinkState

PRICES = Path(__file__).with_name("prices.csv")
# Each file, its least pressure at demands in its own unit, and the pump suctions left out.
NETWORKS = {
    "Exnet": ("networks/exnet/EXN.inp", 10, None),
    "Net3": ("inp/Net3.inp", 30, None),
    "C-Town": ("inp/CTOWN.INP", 10, ["J297", "J221"]),
    "L-TOWN": ("inp/L-TOWN.inp", 20, None),
    "Anytown": ("inp/Anytown.inp", 30, None),
    "BWSN 1": ("inp/BWSN_Network_1.inp", 15, None),
}


def load(data: Path, name: str, **keys: Any) -> stawdn.Problem:
    file, least, exempt = NETWORKS[name]
    keys |= {"min_pressure": least, "exempt": exempt, "demand_nodes_only": True}
    return stawdn.load_problem(inp=data.parent / file, costs=PRICES, **keys)


def instant(name: str, problem: stawdn.Problem) -> None:
    designs = random_designs(problem, 200)
    ours, theirs = PumpedEvaluator(problem), EpanetEvaluator(problem)
    tasks = (partial(engine.evaluate, designs) for engine in (ours, theirs))
    compiled, engine, loop = in_turns(*tasks, epanet_loop(problem, designs), rounds=3)
    show(f"{name}, {5e3 * compiled:.3g} us against {5e3 * loop:.3g} us", loop / compiled)
    show("  the EPANET engine over that loop", engine / loop)
    counts = problem.option_counts
    larger = np.random.default_rng(0).integers(counts // 2, counts, size=designs.shape)
    for sizes, sample in (("any size", designs), ("the larger sizes", larger)):
        print(f"    of {sizes}: {agreement(ours, theirs, sample)}")


def agreement(ours: PumpedEvaluator, theirs: EpanetEvaluator, designs: np.ndarray) -> str:
    """Over the designs on which EPANET reaches its tight accuracy, at nodes that water reaches."""
    ours.counts.clear()
    errors, compared = [(0.0, 0.0)], 0
    for pipes in map(ours.problem.pipework, designs):
        a, b = ours.solve(pipes), theirs.solve(pipes)
        if b.balanced and not b.difficulties.rough.any():
            compared, links = compared + 1, a.devices.slopes[0] if a.devices.slopes else slice(None)
            statuses = (a.devices.status, b.devices.status)
            states = [(own >= LinkState.OPEN) + 2 * (own == LinkState.ACTIVE) for own in statuses]
            if (states[0] == states[1])[:, links].all():
                reached = ~b.unreached
                errors.append((np.abs(a.head - b.head)[reached].max(), b.head[reached].min()))
    worst, lowest = max(errors)
    return (
        f"{ours.counts['unsettled']} unsettled; statuses differ in {compared - len(errors) + 1} of "
        f"{compared}; heads by up to {1e3 * worst:.2g} mm, where the lowest is {lowest:,.0f} m"
    )


def main(data: Path) -> None:
    for name in list(NETWORKS)[:4]:
        instant(name, load(data, name, edits={"TIMES": {"Duration": 0}}))
