"""The evaluator on EPANET's toolkit: for what the compiled solvers lack, and to check them."""

from collections.abc import Callable

import epanet
import numpy as np

from stawdn.hydraulics.energy import energy_cost
from stawdn.hydraulics.epanet.confirmation import Confirmation, both_ways
from stawdn.hydraulics.epanet.simulator import GiveUp, Simulator, accuracies
from stawdn.hydraulics.evaluator import Evaluator, Outcomes
from stawdn.hydraulics.headloss import FORMULAS
from stawdn.hydraulics.kernel import UNSOLVED
from stawdn.hydraulics.solution import Solution
from stawdn.network import Floats, Ints, Link, LinkType, Pipework, Problem, Project


class _AlreadyFailed(Exception):
    """Ends a simulation whose design has failed. Its argument is the violation so far."""


class EpanetEvaluator(Evaluator):
    """One EPANET project, kept open, in which only the pipes that change are set."""

    engine, width = "epanet", 1

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, FORMULAS["epanet"])
        self._project = project = Project(problem.network.file)
        for twin, link in enumerate(problem.links.original.tolist()):
            if twin != link:
                ends = (project("getnodeid", node) for node in project("getlinknodes", link + 1))
                project("addlink", f"~twin{twin}~", LinkType.PIPE, *ends)
        # What the project has now, by link: the arguments of `setpipedata`, and the status.
        self._pipe_data = np.full((len(problem.links.start), 4), np.nan)
        self._is_open = np.full(len(problem.links.start), np.nan)
        self._simulator = Simulator(problem, project)

    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Solution:
        self._lay(pipes, stretch)
        return self._simulator.run(
            accuracies(self.problem)[-1], pipes=pipes, loadings=self.loadings
        )

    def preview(self, pipes: Pipework) -> Confirmation:
        """What `confirmation.confirm` would find, but with no file to write and open."""
        self._lay(pipes)
        return both_ways(self._simulator, self.problem, pipes)

    def violations(self, designs: Ints, rho: float) -> Floats:
        return self.outcomes(designs, rho).violation

    def outcomes(self, designs: Ints, rho: float, enough: Floats | None = None) -> Outcomes:
        return Outcomes(*np.array([self._outcome(d, rho) for d in designs]).reshape(-1, 2).T)

    def confirm(self, design: Ints, is_late: Callable[[], bool] = lambda: False) -> float:
        def give_up(loading: int, head: Floats) -> None:
            excess = max(kind.excess_so_far(loading, head) for kind in self.verdict.enforced)
            if excess > 0:
                raise _AlreadyFailed(excess / self.problem.network.units.length.si)
            if is_late():
                raise _AlreadyFailed(UNSOLVED)

        try:
            return self._outcome(design, 1.0, give_up)[1]
        except _AlreadyFailed as failure:
            return float(failure.args[0])

    def _outcome(
        self, design: Ints, rho: float, give_up: GiveUp | None = None
    ) -> tuple[float, float]:
        """Its energy cost and violation, at the first accuracy at which it fails or the last.

        Most fail at the file's own, which is the quicker.
        """
        pipes = self.problem.pipework(design)
        self._lay(pipes)
        for accuracy in accuracies(self.problem):
            solution = self._simulator.run(
                accuracy, None, give_up, pipes=pipes, loadings=self.loadings
            )
            if not solution.balanced:
                return 0.0, UNSOLVED
            excesses = self.verdict.excesses(solution)
            if self.observer:
                self.observer.see(design, excesses)
            if total := self.verdict.total(excesses, rho):
                break
        return energy_cost(solution), total

    def _lay(self, pipes: Pipework, stretch: Floats | float = 1.0) -> None:
        """Give the project these pipes."""
        network, links, project = self.problem.network, self.problem.links, self._project
        data = np.column_stack(
            [
                links.length * stretch / network.units.length.si,
                pipes.diameter / network.units.diameter.si,
                pipes.roughness / network.units.roughness.si,
                links.minor_loss * stretch,
            ]
        )
        is_pipe, is_turned = network.is_pipe[links.original], pipes.is_open != self._is_open
        changed = np.flatnonzero(is_pipe & (is_turned | (data != self._pipe_data).any(axis=1)))
        for number, values in zip((changed + 1).tolist(), data[changed].tolist(), strict=True):
            if epanet.EN_setpipedata(project.handle, number, *values)[0]:
                project("setpipedata", number, *values)  # says what is wrong
        for link in np.flatnonzero(
            is_pipe & is_turned & ~network.is_switched[links.original]
        ).tolist():
            project("setlinkvalue", link + 1, Link.INITIAL_STATUS, float(pipes.is_open[link]))
        self._pipe_data[:], self._is_open[:] = data, pipes.is_open
