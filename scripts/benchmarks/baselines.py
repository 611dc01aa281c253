"""The baselines' speed against the same optimisers over a toolkit loop, and DE's strength."""

from functools import partial
from pathlib import Path
from typing import Any

import epanet
import numpy as np
from measure import in_turns, show

import stawdn
from stawdn.hydraulics import Evaluator
from stawdn.network.inp.toolkit import Link, Node, Project
from stawdn.network.statement import Statement
from stawdn.search.baselines.dds import DDS
from stawdn.search.baselines.evolution import DifferentialEvolution
from stawdn.search.baselines.swarm import ParticleSwarm
from stawdn.search.genetic import GeneticAlgorithm
from stawdn.search.supervision.supervisor import supervise

BASELINES = {
    "de": DifferentialEvolution(),
    "pso": ParticleSwarm(),
    "dds": DDS(),
    "ga": GeneticAlgorithm(),
}
EVALUATIONS, SEEDS, LEAST_PRESSURE = 100_000, range(50), 30.0


class ToolkitLoop(Evaluator):
    """Hanoi in one open EPANET project: set each diameter, solve, and read each pressure."""

    engine, width = "epanet", 256

    def __init__(self, problem: stawdn.Problem) -> None:
        super().__init__(problem, stawdn.HeadLoss.named("epanet"))
        self._project = Project(problem.network.file)
        self._project("openH")
        unit = problem.network.units.diameter.si
        self._sizes = np.array([option.diameter / unit for option in problem.pipes[0].options])
        self._nodes = (np.flatnonzero(problem.network.is_junction) + 1).tolist()

    def violations(self, designs: np.ndarray, rho: float) -> np.ndarray:
        handle, diameter, pressure = self._project.handle, int(Link.DIAMETER), int(Node.PRESSURE)
        set_link, get_node, pressures = epanet.EN_setlinkvalue, epanet.EN_getnodevalue, []
        for sizes in self._sizes[designs].tolist():
            for link, size in enumerate(sizes, start=1):
                set_link(handle, link, diameter, size)
            epanet.EN_initH(handle, 0)
            epanet.EN_runH(handle)
            pressures.append([get_node(handle, node, pressure)[1] for node in self._nodes])
        return (LEAST_PRESSURE - np.array(pressures)).clip(min=0).sum(axis=1)

    def solve(self, *_: Any) -> Any:
        raise NotImplementedError("No baseline asks for heads and flows.")


def run(algorithm: Any, evaluator: Evaluator, seed: int = 0) -> float:
    search = stawdn.Search(evaluator, seed, EVALUATIONS)
    supervise(algorithm, search)
    return search.cheapest


def main(_: Path) -> None:
    statement = Statement.read("hanoi")
    hanoi, best_known = statement.problem(), statement.best_known["epanet"]
    engines = stawdn.make_evaluator(hanoi), ToolkitLoop(hanoi)
    for name, algorithm in BASELINES.items():
        tasks = (partial(run, algorithm, engine) for engine in engines)
        ours, loop = in_turns(*tasks, rounds=1 if name == "ga" else 5)
        rates = f"{EVALUATIONS / ours:,.0f} evaluations a second against {EVALUATIONS / loop:,.0f}"
        show(f"{name}, {rates}", loop / ours)
    for name in ("de", "pso", "dds"):
        runs = [stawdn.solve(hanoi, BASELINES[name], s, max_evaluations=EVALUATIONS) for s in SEEDS]
        costs = np.array([each.cost for each in runs])
        show(f"{name}, runs of {len(runs)} at the best known cost", (costs < best_known + 1).sum())
        show("  mean gap in %", 100 * (costs.mean() / best_known - 1))
