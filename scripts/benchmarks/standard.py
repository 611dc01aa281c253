"""Designing to a standard: a fire at each of Modena's demands, and Fossolo with each pipe out."""

import os
import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

import epanet
import numpy as np
from measure import in_turns, show

import stawdn
from stawdn.network.inp.toolkit import Node, Project

SECONDS = [float(limit) for limit in os.environ.get("SECONDS_EACH", "120 1200").split()]
FIRE = {"flow": 15, "min_pressure": 14}  # L/s and m, with no limit on velocity
STANDARDS: dict[str, Any] = {
    "modena": {"fire": FIRE},
    "fossolo": {"outages": {"pipes": "all", "min_pressure": 30}},
}


def toolkit_loop(problem: stawdn.Problem, *, bulk: bool) -> Any:
    """Each hydrant in turn, from the last flows. The pressures take a call each, or one."""
    project = Project(problem.network.file)
    project("openH")
    nodes = [case.fire.node + 1 for case in problem.loadings if case.fire]
    bases = [project("getbasedemand", node, 1) for node in nodes]

    def loop() -> None:
        handle, pressure = project.handle, int(Node.PRESSURE)
        for node, base in zip(nodes, bases, strict=True):
            epanet.EN_setbasedemand(handle, node, 1, base + FIRE["flow"])
            epanet.EN_initH(handle, 0)
            epanet.EN_runH(handle)
            if bulk:
                epanet.EN_getnodevalues(handle, pressure)
            else:
                for other in nodes:
                    epanet.EN_getnodevalue(handle, other, pressure)
            epanet.EN_setbasedemand(handle, node, 1, base)

    return loop


def main(_: Path) -> None:
    every = stawdn.load_problem("modena", fire=FIRE)
    hydrants = [every.network.node_ids[case.fire.node] for case in every.loadings if case.fire]
    tenth = stawdn.load_problem("modena", fire=FIRE | {"hydrants": hydrants[::10]})
    design, checks, memory = every.option_counts // 2, [], []
    for problem in (every, tenth):
        stawdn.make_evaluator(problem).evaluate(design)
        tracemalloc.start()
        checks.append(partial(stawdn.make_evaluator(problem).evaluate, design))
        checks[-1]()
        memory.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    loops = (toolkit_loop(every, bulk=bulk) for bulk in (False, True))
    whole, part, loop, bulk = in_turns(*checks, *loops)
    show(
        f"{len(hydrants)} hydrants, {1e3 * whole:.2g} ms against {1e3 * loop:.3g} ms", loop / whole
    )
    show("  against the loop with bulk calls", bulk / whole)
    show("ten times the cases, in time", whole / part)
    show("ten times the cases, in memory", float(np.divide(*memory)))
    for name, keys in STANDARDS.items():
        problem = stawdn.load_problem(name, **keys)
        for limit in SECONDS:
            result = stawdn.solve(problem, stawdn.Guided(), time_limit=limit)
            show(f"{name} in {limit:g} s, {result.assessment.verdict}", result.cost or 0)
