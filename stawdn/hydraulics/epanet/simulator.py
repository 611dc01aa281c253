"""Runs an open EPANET project through a problem's loadings and times."""

import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import epanet
import numpy as np

from stawdn.hydraulics.epanet.hydrant import FireHose
from stawdn.hydraulics.epanet.stage import Stage
from stawdn.hydraulics.epanet.tank_keeper import TankKeeper
from stawdn.hydraulics.epanet.trials import Balancer, Ending
from stawdn.hydraulics.solution import Devices, Difficulties, Levels, Solution
from stawdn.network import (
    REINITIALISE_FLOWS,
    Floats,
    Ints,
    Link,
    LinkState,
    LinkType,
    Node,
    Pipework,
    Problem,
    Project,
    Time,
)

# Files usually ask for 1e-3, at which heads can be off by more than a good design's margin.
TIGHT_ACCURACY = 1e-6
TRIALS = 100
_FEW = 6  # one value costs about as much as this many do in bulk


class _Step(NamedTuple):
    """An instant that is kept, in EPANET's order and the file's units."""

    loading: int
    is_checked: bool
    head: Floats
    flow: Floats
    demand: Floats
    state: list[float]
    setting: list[float]
    speed: list[float]
    ending: Ending


class _TankStep(NamedTuple):
    """The tanks at any instant, checked or not."""

    loading: int
    time: int
    head: list[float]
    unaccounted: list[float]


GiveUp = Callable[[int, Floats], None]


def _array(values: list[float]) -> Floats:
    """A list as an array, three times as fast as `np.array`, which looks at each item's type."""
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))


def accuracies(problem: Problem) -> list[float]:
    """The accuracies at which a design must hold: the file's own, and then a tight one."""
    own = problem.network.convergence.accuracy
    return [own, TIGHT_ACCURACY] if own > TIGHT_ACCURACY else [own]


class Simulator:
    """Simulates the pipes that a project has. No simulation leaves a trace in the next.

    Args:
        nodes: The problem's node at each of the project's places; by default, the same order.
        links: The same for its links.
    """

    def __init__(
        self,
        problem: Problem,
        project: Project,
        nodes: Ints | None = None,
        links: Ints | None = None,
    ) -> None:
        network, ends = problem.network, problem.links
        self._problem, self._project = problem, project
        self._links = np.arange(len(ends.start)) if links is None else links
        self._node_place = np.arange(len(network.node_ids)) if nodes is None else np.argsort(nodes)
        hose = None
        if network.pressure_driven and any(case.fire for case in problem.loadings):
            hose = FireHose(network, project)
            self._node_place += ~network.is_junction
        original = ends.original[self._links]
        at_source = ~(network.is_junction[ends.start] & network.is_junction[ends.end])[self._links]
        switching = (network.is_switched | ~network.is_pipe)[original]
        self._watched = np.flatnonzero(switching | (at_source & bool(network.epanet_features)))
        self._metered = np.flatnonzero(network.link_type[original] == LinkType.FCV)
        self._pumps = np.argsort(self._links)[network.pumps]
        self._tanks = self._node_place[network.tanks.node].tolist()
        self._step = project("gettimeparam", Time.HYDRAULIC_STEP)
        project("settimeparam", Time.PATTERN_START, network.pattern_start)
        if network.power_pumps:
            project.correct_power_pumps()
        project("settimeparam", Time.DURATION, network.duration)
        places = {link: at + 1 for at, link in enumerate(self._links.tolist())}
        self._stage = Stage(problem, project, self._node_place + 1, places, hose)
        self._keeper = TankKeeper(network, project, (self._node_place + 1).tolist())
        self._balancer = Balancer(network, project)
        project("openH")

    def run(
        self,
        accuracy: float,
        trials: int | None = None,
        give_up: GiveUp | None = None,
        *,
        pipes: Pipework | None = None,
        loadings: Sequence[int] | None = None,
    ) -> Solution:
        """Simulate each loading, to its end or to its first step that does not balance.

        A loading that does not balance is tried again with other times for its links to switch.
        If that succeeds, it counts as unstable.

        Args:
            accuracy: EPANET's, on the relative change of the flows.
            trials: For each solve; by default the file's, and at least TRIALS.
            give_up: Is shown each checked step's loading, and the heads (m) of the nodes that
                draw water, with inf for the others. It can end the run by raising.
            pipes: Those that the project has been given; by default, the file's.
            loadings: By default, all.
        """
        trials = trials or max(self._problem.network.convergence.trials, TRIALS)
        steps: list[_Step] = []
        tank_steps: list[_TankStep] = []
        self._keeper.mended.clear()
        for loading in loadings or range(len(self._problem.loadings)):
            own, own_tanks = self._run_loading(loading, accuracy, trials, give_up)
            for switching in (0, trials) if self._problem.network.epanet_features else ():
                if own[-1].ending.is_balanced:
                    break
                with self._balancer.switching_for(switching):
                    again, tanks_again = self._run_loading(loading, accuracy, trials, give_up)
                if again[-1].ending.is_balanced:
                    own, own_tanks = again, tanks_again
                    at = [step.is_checked for step in own].index(True)
                    own[at] = own[at]._replace(ending=own[at].ending._replace(is_unstable=True))
            steps += own
            tank_steps += own_tanks
        return self._gather(self._problem.as_filed() if pipes is None else pipes, steps, tank_steps)

    def _run_loading(
        self, loading: int, accuracy: float, trials: int, give_up: GiveUp | None
    ) -> tuple[list[_Step], list[_TankStep]]:
        """One loading's kept steps, and its tanks at every step."""
        steps, tank_steps = list[_Step](), list[_TankStep]()
        with self._stage.set(self._problem.loadings[loading]):
            for step in self._simulate(loading, accuracy, trials, tank_steps):
                steps.append(step)
                if give_up and step.is_checked and step.ending.is_balanced:
                    heads = np.where(step.demand > 0, step.head, np.inf)[self._node_place]
                    give_up(loading, heads * self._problem.network.units.length.si)
        return steps, tank_steps

    def _simulate(
        self, loading: int, accuracy: float, trials: int, tank_steps: list[_TankStep]
    ) -> Iterator[_Step]:
        """One loading's steps: all, or of a fire or an outage only those that are checked.

        It adds every step to `tank_steps`.
        """
        problem, project, keeper = self._problem, self._project, self._keeper
        case, (first, last, end) = problem.loadings[loading], problem.spans[loading]
        stops = sorted({first, last, end, *(case.demand.window or ())})
        keeper.start(case.initial.levels)
        project("initH", REINITIALISE_FLOWS)  # so that no earlier design shapes the result
        self._stage.draw(case, 0)
        unaccounted = none = [0.0] * len(self._tanks)
        while True:
            ending = self._balancer.balance(accuracy, trials)
            time, heads = ending.time, project("getnodevalues", Node.HEAD)
            tank_steps.append(
                _TankStep(loading, time, [heads[n] for n in self._tanks], unaccounted)
            )
            is_checked = not ending.is_balanced or first <= time <= last
            if is_checked or case.incident is None:
                yield self._read(loading, is_checked, heads, ending)
            if not ending.is_balanced or time >= end:
                return
            unaccounted = none
            if keeper.settle():
                continue
            # EPANET would step over a time between its steps, and past the end of the period.
            stop = next(stop for stop in stops if stop > time)
            project("settimeparam", Time.HYDRAULIC_STEP, min(self._step, stop - time))
            passed = project("nextH")
            unaccounted = keeper.moved(passed)
            if time + passed == stop:
                self._stage.draw(case, stop)

    def _read(self, loading: int, is_checked: bool, heads: list[float], ending: Ending) -> _Step:
        """The instant that has just been solved."""
        return _Step(
            loading,
            is_checked,
            _array(heads),
            _array(self._project("getlinkvalues", Link.FLOW)),
            _array(self._project("getnodevalues", Node.DEMAND)),
            self._values(self._watched, Link.STATE),
            self._values(self._metered, Link.SETTING),
            self._values(self._pumps, Link.SETTING),
            ending,
        )

    def _values(self, links: Ints, what: Link) -> list[float]:
        """One value of some of the project's links, by whichever call is quicker."""
        if _FEW * len(links) > len(self._links):
            return self._project.links(what)[links].tolist()
        handle, code = self._project.handle, int(what)
        return [epanet.EN_getlinkvalue(handle, link + 1, code)[1] for link in links.tolist()]

    def _gather(self, pipes: Pipework, steps: list[_Step], tank_steps: list[_TankStep]) -> Solution:
        """The steps as one solution, in the problem's order and in SI."""
        problem, units = self._problem, self._problem.network.units
        *columns, endings = zip(*steps, strict=True)
        loading, is_checked, head, flow, demand, state, setting, speed = map(np.array, columns)
        laid = np.arange(len(self._links))  # a fire hose comes after these

        def by_link(values: Floats, places: Ints, otherwise: Any) -> Any:
            full = np.full((len(steps), len(problem.links.start)), otherwise)
            full[:, self._links[places]] = values
            return full

        def in_si(head: Floats, flow: Floats) -> tuple[Floats, Floats]:
            flows = by_link(flow[:, : len(laid)] * units.flow.si, laid, 0.0)
            return head[:, self._node_place] * units.length.si, flows

        failed = ~(np.isfinite(head).all(axis=1) & [ending.is_balanced for ending in endings])
        rough = np.array([ending.doubt is not None for ending in endings])
        doubts = (ending.doubt or (0 * head[0], 0 * flow[0]) for ending in endings)
        of_tanks, when, level, unaccounted = map(np.array, zip(*tank_steps, strict=True))
        return Solution(
            problem,
            pipes,
            loading,
            np.array([ending.time for ending in endings]) + problem.time_shifts[loading],
            *in_si(head, flow),
            demand=demand[:, self._node_place] * units.flow.si,
            balanced=not failed.any(),
            unbalanced=tuple(dict.fromkeys(loading[failed].tolist())),
            devices=Devices(
                status=by_link(state, self._watched, np.int8(LinkState.OPEN)),
                setting=by_link(setting * units.flow.si, self._metered, 0.0),
                levels=Levels(of_tanks, when, level * units.length.si),
                speed=speed,
            ),
            difficulties=Difficulties(
                unstable=np.array([ending.is_unstable for ending in endings]),
                rough=rough,
                doubt=in_si(*map(np.array, zip(*doubts, strict=True))) if rough.any() else None,
                unaccounted=unaccounted,
                mended_tanks=tuple(sorted(self._keeper.mended)),
            ),
        ).only_checked(is_checked)
