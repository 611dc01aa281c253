"""Runs an open EPANET project through a problem's loadings and times."""

import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import epanet
import numpy as np

from stawdn.hydraulics.solution import Levels, Simulation
from stawdn.hydraulics.stage import Stage
from stawdn.network.model import Floats, Ints
from stawdn.network.problem import Problem
from stawdn.network.toolkit import (
    FIRST_ERROR,
    REINITIALISE_FLOWS,
    Link,
    LinkType,
    Node,
    Option,
    Project,
    State,
    Time,
)

# Files usually ask for 1e-3, at which heads can be off by more than a good design's margin.
TIGHT_ACCURACY = 1e-6
TRIALS = 100
_TIGHT_TRIALS = (20, 8)
_SETTINGS = (Option.ACCURACY, Option.TRIALS, Option.UNBALANCED)
_UNBALANCED, _UNSTABLE = 1, 2  # EPANET's warnings
_FEW = 6  # one value costs about as much as this many do in bulk


class _Step(NamedTuple):
    loading: int
    time: int
    head: Floats
    flow: Floats
    demand: Floats
    state: list[float]
    setting: list[float]
    unstable: bool
    rough: bool


GiveUp = Callable[[int, Floats], None]


def _array(values: list[float]) -> Floats:
    """Three times as fast as `np.array`, which looks at each item's type."""
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))


def accuracies(problem: Problem) -> list[float]:
    """Those at which a design must hold: the file's own, and then a tight one."""
    own = problem.network.convergence.accuracy
    return [own, TIGHT_ACCURACY] if own > TIGHT_ACCURACY else [own]


class Simulator:
    """`nodes` and `links` give the problem's own at each of the project's places."""

    def __init__(
        self,
        problem: Problem,
        project: Project,
        nodes: Ints | None = None,
        links: Ints | None = None,
    ) -> None:
        network, ends = problem.network, problem.links
        self._problem, self._project = problem, project
        self._nodes = np.arange(len(network.node_ids)) if nodes is None else nodes
        self._links = np.arange(len(ends.start)) if links is None else links
        self._node_place = np.argsort(self._nodes)
        original = ends.original[self._links]
        at_source = ~(network.is_junction[ends.start] & network.is_junction[ends.end])[self._links]
        switching = (network.is_switched | ~network.is_pipe)[original]
        self._watched = np.flatnonzero(switching | (at_source & bool(network.epanet_features)))
        self._metered = np.flatnonzero(network.link_type[original] == LinkType.FCV)
        self._tanks = self._node_place[network.tanks.node].tolist()
        self._step = project("gettimeparam", Time.HYDRAULIC_STEP)
        # `Unbalanced Stop` is -1, which would end the period at a step that is then tried again.
        self._extra_trials = max(int(project("getoption", Option.UNBALANCED)), 0)
        self._trials, self._settings = TRIALS, (0.0, 0, 0)
        project("settimeparam", Time.PATTERN_START, network.pattern_start)
        if network.power_pumps:
            project.correct_power_pumps()
        project("settimeparam", Time.DURATION, network.duration)
        places = {link: at + 1 for at, link in enumerate(self._links.tolist())}
        self._stage = Stage(problem, project, self._node_place + 1, places)
        self.loadings: Sequence[int] = range(len(problem.loadings))
        project("openH")

    def run(
        self, accuracy: float, trials: int | None = None, give_up: GiveUp | None = None
    ) -> Simulation:
        """Each of `loadings`, to its end or to its first step that does not balance.

        `give_up` is shown each step's loading and heads, and can end the run by raising.
        """
        self._give_up = give_up
        network = self._problem.network
        self._trials = trials or max(network.convergence.trials, TRIALS)
        steps: list[_Step] = []
        levels: list[tuple[int, int, list[float]]] = []
        balanced = True
        for loading in self.loadings:
            with self._stage.set(self._problem.loadings[loading]):
                balanced &= self._simulate(loading, accuracy, steps, levels)
        return self._gather(steps, levels, balanced)

    def _simulate(
        self, loading: int, accuracy: float, steps: list[_Step], levels: list[Any]
    ) -> bool:
        problem, project = self._problem, self._project
        case, (first, last, end) = problem.loadings[loading], problem.spans[loading]
        shift = 0 if problem.network.duration or case.kind == "fire" else problem.time or 0
        stops = sorted({first, last, end, *(case.window or ())})
        self._stage.draw(case, 0)
        project("initH", REINITIALISE_FLOWS)  # so that no earlier design shapes the result
        while True:
            code, time, rough = self._balance(accuracy)
            balanced = code < FIRST_ERROR and code != _UNBALANCED
            heads = project("getnodevalues", Node.HEAD)
            levels.append((loading, time, [heads[tank] for tank in self._tanks]))
            if not balanced or first <= time <= last:
                heads = _array(heads)
                if self._give_up and balanced:
                    self._give_up(
                        loading, heads[self._node_place] * problem.network.units.length.si
                    )
                flows = _array(project("getlinkvalues", Link.FLOW))
                demands = _array(project("getnodevalues", Node.DEMAND))
                devices = (
                    self._values(self._watched, Link.STATE),
                    self._values(self._metered, Link.SETTING),
                )
                steps.append(
                    _Step(
                        loading,
                        time + shift,
                        heads,
                        flows,
                        demands,
                        *devices,
                        code == _UNSTABLE,
                        rough,
                    )
                )
            if not balanced or time >= end:
                return balanced
            # EPANET would step over a time between its steps, and past the end of the period.
            stop = next(stop for stop in stops if stop > time)
            project("settimeparam", Time.HYDRAULIC_STEP, min(self._step, stop - time))
            passed = project("nextH")
            if case.window:
                self._stage.draw(case, time + passed)

    def _balance(self, accuracy: float) -> tuple[int, int, bool]:
        """EPANET's code and the time; and whether the file's own accuracy had to do.

        Round-off can keep a tight accuracy out of reach, so it gets few trials at a time. They
        still bring the heads as near as they can come.
        """
        own = self._problem.network.convergence.accuracy, self._trials, self._extra_trials
        if accuracy >= own[0]:
            return *self._solve(*own), False
        for trials in _TIGHT_TRIALS:
            code, time = self._solve(accuracy, trials, 0)
            if code not in (_UNBALANCED, _UNSTABLE):
                return code, time, False
            code, time = self._solve(*own)
            if code == _UNBALANCED:
                break
        return code, time, True

    def _solve(self, accuracy: float, trials: int, extra_trials: int) -> tuple[int, int]:
        if self._settings != (settings := (accuracy, trials, extra_trials)):
            self._settings = settings
            for option, value in zip(_SETTINGS, settings, strict=True):
                self._project("setoption", option, value)
        return epanet.EN_runH(self._project.handle)

    def _values(self, links: Ints, what: Link) -> list[float]:
        if _FEW * len(links) > len(self._links):
            return self._project.links(what)[links].tolist()
        handle, code = self._project.handle, int(what)
        return [epanet.EN_getlinkvalue(handle, link + 1, code)[1] for link in links.tolist()]

    def _gather(self, steps: list[_Step], levels: list[Any], balanced: bool) -> Simulation:
        """In the problem's order, and in SI."""
        units, links = self._problem.network.units, len(self._problem.links.start)
        loading, time, head, flow, demand, state, setting, unstable, rough = (
            np.array(column) for column in zip(*steps, strict=True)
        )

        def by_link(values: Floats, places: Ints | slice, otherwise: Any) -> Any:
            full = np.full((len(steps), links), otherwise)
            full[:, self._links[places]] = values
            return full

        solution = Simulation(
            loading,
            time,
            head[:, self._node_place] * units.length.si,
            by_link(flow * units.flow.si, slice(None), 0.0),
            demand[:, self._node_place] * units.flow.si,
            balanced and bool(np.isfinite(head).all()),
        )
        solution.state = by_link(state, self._watched, np.int8(State.OPEN))
        solution.setting = by_link(setting * units.flow.si, self._metered, 0.0)
        solution.unstable, solution.rough = unstable, rough
        loading, time, head = (np.array(column) for column in zip(*levels, strict=True))
        solution.levels = Levels(loading, time, head * units.length.si)
        return solution
