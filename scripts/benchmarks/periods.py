"""Searches over whole periods: their speed against a toolkit loop, and the costs that they find."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import epanet
import numpy as np
from measure import in_turns, show
from pumped import load

import stawdn
from stawdn.hydraulics.pumped.engine import PumpedEvaluator
from stawdn.network.inp.toolkit import FIRST_ERROR, REINITIALISE_FLOWS, Link, Node, Project

SAMPLE = 300  # of a search's designs, at even intervals, which the loop solves
SPEED_SEEDS = 3
SEEDS = {"Net3": 1, "Anytown": 1, "BWSN 1": 3, "C-Town": 3, "L-TOWN": 1}


def period_loop(problem: stawdn.Problem, designs: np.ndarray, *, bulk: bool) -> Callable[[], None]:
    """One open project, at the file's own accuracy. A design ends at its first low pressure."""
    network, project = problem.network, Project(problem.network.file)
    project("openH")
    sized = [pipe.link for pipe in problem.pipes]
    unit = network.units.diameter.si
    sizes = [(problem.pipework(design).diameter[sized] / unit).tolist() for design in designs]
    least = problem.loadings[0].limits.min_head / network.units.length.si
    limited = [(node + 1, head) for node, head in enumerate(least.tolist()) if head > -np.inf]
    handle, diameter, head = project.handle, int(Link.DIAMETER), int(Node.HEAD)

    # At a full tank EPANET can fall into steps of a second, for minutes. The loop is spared that.
    most_steps = 10 * (network.duration // network.hydraulic_step + 1)

    def holds() -> bool:
        if epanet.EN_runH(handle)[0] >= FIRST_ERROR:
            return False
        if bulk:
            return bool((epanet.EN_getnodevalues(handle, head)[1] >= least).all())
        return all(epanet.EN_getnodevalue(handle, node, head)[1] >= low for node, low in limited)

    def loop() -> None:
        for values in sizes:
            for link, value in zip(sized, values, strict=True):
                epanet.EN_setlinkvalue(handle, link + 1, diameter, value)
            project("initH", REINITIALISE_FLOWS)
            for _ in range(most_steps):
                if not (holds() and epanet.EN_nextH(handle)[1]):
                    break

    return loop


def speed(name: str, problem: stawdn.Problem, algorithm: Any, seed: int, seconds: float) -> None:
    """A whole search's solves a second, against the loop's on a sample of the same designs.

    The loop takes a hundred times as long on a design that holds as on one that fails at once, so
    the ratio turns on the course of the search. One seed does not tell it.
    """
    solved, outcomes = [], PumpedEvaluator.outcomes

    def noting(evaluator: PumpedEvaluator, designs: np.ndarray, *others: Any) -> Any:
        solved.extend(designs.astype(np.int8))
        return outcomes(evaluator, designs, *others)

    with patch.object(PumpedEvaluator, "outcomes", noting):
        result = stawdn.solve(problem, algorithm, seed, time_limit=seconds)
    sample = np.array(solved)[np.linspace(0, len(solved) - 1, SAMPLE).astype(int)]
    loops = in_turns(*(period_loop(problem, sample, bulk=b) for b in (False, True)), rounds=1)
    ours, (loop, bulk) = result.solves / result.seconds, (SAMPLE / each for each in loops)
    run = f"{name}, {type(algorithm).__name__}, seed {seed}"
    show(f"{run}, {ours:,.0f} a second against {loop:,.1f}", ours / loop)
    show(f"  against {bulk:,.1f} with bulk calls", ours / bulk)


def speeds(data: Path) -> None:
    for name in ("Net3", "BWSN 1", "C-Town"):
        for algorithm in (stawdn.STA(), stawdn.Guided()):
            for seed in range(SPEED_SEEDS):
                speed(name, load(data, name), algorithm, seed, seconds=30)


def costs(data: Path) -> None:
    for name, seeds in SEEDS.items():
        for seed in range(seeds):
            result = stawdn.solve(load(data, name), stawdn.Guided(), seed, time_limit=120)
            show(f"{name}, seed {seed}, {result.assessment.verdict}", result.cost or 0)
            print("".join(f"    {warning}\n" for warning in result.warnings), end="")


def main(data: Path) -> None:
    speeds(data)
    costs(data)
