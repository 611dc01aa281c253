"""The EPANET engine: for what the compiled solver lacks, and to check what it finds."""

from collections.abc import Callable

import epanet
import numpy as np

from stawdn.hydraulics.confirmation import Confirmation, both_ways
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.headloss import FORMULAS
from stawdn.hydraulics.limits.limit import ROUNDING
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.simulator import GiveUp, Simulator, accuracies
from stawdn.hydraulics.solution import Simulation
from stawdn.hydraulics.verdict import UNSOLVED
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Pipework, Problem
from stawdn.network.toolkit import Link, LinkType, Project


class _Lost(Exception):
    """With the violation so far."""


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

    def confirm(self, design: Ints, is_late: Callable[[], bool] = lambda: False) -> float:
        """A simulation stops at the first stated head that fails, and once it `is_late`."""
        least = np.array([loading.min_head for loading in self.problem.loadings]) - ROUNDING

        def give_up(loading: int, head: Floats) -> None:
            if (short := (least[loading] - head).max()) > 0:
                raise _Lost(short / self.problem.network.units.length.si)
            if is_late():
                raise _Lost(UNSOLVED)

        try:
            return self._violation(design, 1.0, give_up)
        except _Lost as lost:
            return float(lost.args[0])

    def _violation(self, design: Ints, rho: float, give_up: GiveUp | None = None) -> float:
        """A design must hold at each accuracy; most fail at the file's own, which is quicker."""
        pipes, total = self.problem.pipework(design), 0.0
        self._lay(pipes)
        for accuracy in accuracies(self.problem):
            solution = self._simulator.run(accuracy, give_up=give_up)
            if not solution.balanced:
                return UNSOLVED
            excesses = self.verdict.excesses(Solved(self.problem, pipes, solution))
            if self.watch:
                self.watch(design, excesses)
            if total := self.verdict.total(excesses, rho):
                break
        return total

    def _lay(self, pipes: Pipework, stretch: Floats | float = 1.0) -> None:
        self._simulator.loadings = self.loadings  # its copies share the simulator
        network, links = self.problem.network, self.problem.links
        stretch = np.broadcast_to(stretch, pipes.diameter.shape)
        state, units = np.array([*pipes, stretch]), network.units
        changed = network.is_pipe[links.original] & (state != self._laid).any(axis=0)
        data = (
            links.length * stretch / units.length.si,
            pipes.diameter / units.diameter.si,
            pipes.roughness / units.roughness.si,
            links.minor_loss * stretch,
        )
        project, places = self._project, np.flatnonzero(changed)
        for link, *values in zip(
            (places + 1).tolist(), *(d[places].tolist() for d in data), strict=True
        ):
            if epanet.EN_setpipedata(project.handle, link, *values)[0]:
                project("setpipedata", link, *values)  # says what is wrong
        turned = changed & (pipes.is_open != self._laid[2]) & ~network.is_switched[links.original]
        for link in np.flatnonzero(turned).tolist():
            project("setlinkvalue", link + 1, Link.INITIAL_STATUS, float(pipes.is_open[link]))
        self._laid[:] = state
