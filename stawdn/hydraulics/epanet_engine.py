"""The EPANET engine: for pumps, valves, tanks and controls."""

import numpy as np

from stawdn.hydraulics.confirmation import Confirmation, both_ways
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.headloss import FORMULAS
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.simulator import Simulator, accuracies
from stawdn.hydraulics.solution import Simulation
from stawdn.hydraulics.verdict import UNSOLVED
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Pipework, Problem
from stawdn.network.toolkit import Link, LinkType, Project


class EpanetEvaluator(Evaluator):
    """One EPANET project, kept open, in which only the pipes that change are set."""

    engine = "epanet"
    width = 1

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, FORMULAS["epanet"])
        self._project = project = Project(problem.network.file)
        for twin, link in enumerate(problem.links.original.tolist()):
            if twin != link:
                ends = (project("getnodeid", node) for node in project("getlinknodes", link + 1))
                project("addlink", f"~twin{twin}~", LinkType.PIPE, *ends)
        self._laid = np.full((4, len(problem.links.start)), np.nan)
        self._simulator = Simulator(problem, project)

    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Simulation:
        self._lay(pipes, stretch)
        return self._simulator.run(accuracies(self.problem)[-1])

    def preview(self, pipes: Pipework) -> Confirmation:
        """As `confirm`, but with no file, whose opening takes longer than a small solve."""
        self._lay(pipes)
        return both_ways(self._simulator, self.problem, pipes)

    def violations(self, designs: Ints, rho: float) -> Floats:
        return np.array([self._violation(design, rho) for design in designs])

    def _violation(self, design: Ints, rho: float) -> float:
        """A design must hold at each accuracy; most fail at the file's own, which is quicker."""
        pipes, total = self.problem.pipework(design), 0.0
        self._lay(pipes)
        for accuracy in accuracies(self.problem):
            solution = self._simulator.run(accuracy)
            if not solution.balanced:
                return UNSOLVED
            excesses = self.verdict.excesses(Solved(self.problem, pipes, solution))
            if self.watch:
                self.watch(design, excesses)
            if total := self.verdict.total(excesses, rho):
                break
        return total

    def _lay(self, pipes: Pipework, stretch: Floats | float = 1.0) -> None:
        network, links = self.problem.network, self.problem.links
        stretch = np.broadcast_to(stretch, pipes.diameter.shape)
        state, units = np.array([*pipes, stretch]), network.units
        changed = network.is_pipe[links.original] & (state != self._laid).any(axis=0)
        for link in np.flatnonzero(changed).tolist():
            self._project(
                "setpipedata",
                link + 1,
                links.length[link] * stretch[link] / units.length.si,
                pipes.diameter[link] / units.diameter.si,
                pipes.roughness[link] / units.roughness.si,
                links.minor_loss[link] * stretch[link],
            )
            if not network.is_switched[links.original[link]]:
                is_open = float(pipes.is_open[link])
                self._project("setlinkvalue", link + 1, Link.INITIAL_STATUS, is_open)
        self._laid[:] = state
