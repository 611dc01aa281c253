"""The EPANET engine: for pumps, valves, tanks and controls, and for checking finished designs."""

import epanet
import numpy as np

from stawdn.hydraulics.evaluator import Evaluator, Solution
from stawdn.hydraulics.headloss import FORMULAS
from stawdn.network.model import Floats
from stawdn.network.problem import Loading, Pipework, Problem
from stawdn.network.toolkit import (
    FIRST_ERROR,
    REINITIALISE_FLOWS,
    Link,
    LinkType,
    Node,
    Option,
    Project,
    Time,
)

# Files usually ask for 1e-3, at which heads can be off by more than a good design's margin.
_ACCURACY = 1e-6
_TRIALS = 100
_UNBALANCED = 1  # EPANET's warning
_CONSTANT = "~constant~"

_Step = tuple[int, Floats, Floats, Floats]  # time, heads, flows, demands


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
        asked = project("getoption", Option.ACCURACY)
        self._accuracies = sorted({min(asked, _ACCURACY), asked})
        project("setoption", Option.TRIALS, max(project("getoption", Option.TRIALS), _TRIALS))
        project("setoption", Option.UNBALANCED, max(project("getoption", Option.UNBALANCED), 0))
        if problem.time is not None:
            project("settimeparam", Time.DURATION, problem.time)
        self._demands = self._demand_settings()
        self._laid = np.full((4, len(problem.links.start)), np.nan)
        project("openH")

    def solve(self, pipes: Pipework, stretch: Floats | float = 1.0) -> Solution:
        self._lay(pipes, np.broadcast_to(stretch, pipes.diameter.shape))
        steps, loadings, balanced = [], [], True
        for index, settings in enumerate(self._demands):
            for setting in settings:
                self._project("setbasedemand", *setting)
            for accuracy in self._accuracies:  # the file's own where the tight one is out of reach
                self._project("setoption", Option.ACCURACY, accuracy)
                found, converged = self._simulate()
                if converged:
                    break
            steps += found
            loadings += [index] * len(found)
            balanced &= converged
        time, head, flow, demand = (np.array(column) for column in zip(*steps, strict=True))
        units = self.problem.network.units
        balanced &= bool(np.isfinite(head).all())
        head, flow, demand = head * units.length.si, flow * units.flow.si, demand * units.flow.si
        return Solution(np.array(loadings), time, head, flow, demand, balanced)

    def _simulate(self) -> tuple[list[_Step], bool]:
        """Run to the end, or to the first step that does not balance."""
        project, steps = self._project, []
        project("initH", REINITIALISE_FLOWS)  # so that no earlier design shapes the result
        while True:
            code, time = epanet.EN_runH(project.handle)
            balanced = code < FIRST_ERROR and code != _UNBALANCED
            if not balanced or self.problem.time in (None, time):
                heads, demands = project.nodes(Node.HEAD), project.nodes(Node.DEMAND)
                steps.append((time, heads, project.links(Link.FLOW), demands))
            if not balanced or project("nextH") == 0:
                return steps, balanced

    def _lay(self, pipes: Pipework, stretch: Floats) -> None:
        network, links, state = (
            self.problem.network,
            self.problem.links,
            np.array([*pipes, stretch]),
        )
        changed = network.is_pipe[links.original] & (state != self._laid).any(axis=0)
        units = network.units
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
        self._laid = state

    def _demand_settings(self) -> list[list[tuple[int, int, float]]]:
        """For each loading, the (node, category, base demand) to set where loadings differ."""
        project, loadings = self._project, self.problem.loadings
        altered = np.any([(case.scale != 1) | (case.extra != 0) for case in loadings], axis=0)
        nodes = np.flatnonzero(altered & self.problem.network.is_junction).tolist()
        project("addpattern", _CONSTANT)  # without one, the default pattern would apply
        unit = self.problem.network.units.flow.si * project("getoption", Option.DEMAND_MULTIPLIER)
        bases = {}
        for node in nodes:
            categories = range(1, project("getnumdemands", node + 1) + 1)
            bases[node] = [project("getbasedemand", node + 1, category) for category in categories]
            project("adddemand", node + 1, 0.0, _CONSTANT, "")

        def demands(case: Loading, node: int) -> list[float]:
            return [*(base * case.scale[node] for base in bases[node]), case.extra[node] / unit]

        return [
            [(n + 1, i + 1, value) for n in nodes for i, value in enumerate(demands(case, n))]
            for case in loadings
        ]
