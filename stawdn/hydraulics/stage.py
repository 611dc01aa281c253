"""Puts one loading into an open EPANET project, and takes it out again."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property

import numpy as np

from stawdn.network.model import Ints
from stawdn.network.problem import Loading, Problem
from stawdn.network.toolkit import Count, Link, LinkType, Node, Option, Project, RuleAction

_CONSTANT = "~constant~"
_IS_CLOSED, _SHUT, _ACTIVE = 2, -1e10, 2  # EPANET's codes: in a rule, as a setting, as a status


class Stage:
    """`nodes` and `links` give EPANET's number for each of the problem's."""

    def __init__(
        self, problem: Problem, project: Project, nodes: Ints, links: dict[int, int]
    ) -> None:
        self._network, self._project = problem.network, project
        self._nodes, self._links = nodes.tolist(), links
        altered = np.zeros(len(nodes), dtype=bool)
        for case in problem.loadings:
            altered |= self._altered(case)
        project("addpattern", _CONSTANT)  # without one, the default pattern would apply
        self._unit = self._network.units.flow.si * project("getoption", Option.DEMAND_MULTIPLIER)
        self._bases: dict[int, list[float]] = {}
        for node in np.flatnonzero(altered).tolist():
            categories = range(1, project("getnumdemands", self._nodes[node]) + 1)
            self._bases[node] = [project("getbasedemand", self._nodes[node], c) for c in categories]
            project("adddemand", self._nodes[node], 0.0, _CONSTANT, "")
        self._drawn = np.array([np.ones(len(nodes)), np.zeros(len(nodes))])  # scale and extra

    def draw(self, case: Loading, time: int) -> None:
        """Set the demands that differ from those in the project."""
        wanted = np.array([case.scale, case.extra * case.draws_extra(time)])
        for node in np.flatnonzero(
            (wanted != self._drawn).any(axis=0) & self._network.is_junction
        ).tolist():
            scale, extra = wanted[:, node].tolist()
            demands = [*(base * scale for base in self._bases[node]), extra / self._unit]
            for category, demand in enumerate(demands, start=1):
                self._project("setbasedemand", self._nodes[node], category, demand)
        self._drawn = wanted

    @contextmanager
    def set(self, case: Loading) -> Iterator[None]:
        """Its levels, settings and closures."""
        project = self._project
        with ExitStack() as undo:
            for node, level in case.levels:
                place = self._nodes[node], Node.TANK_LEVEL
                undo.callback(project, "setnodevalue", *place, self._first_level(node))
                project("setnodevalue", *place, level)
            for link, setting in case.settings:
                self._remember(self._links[link], undo)
                project("setlinkvalue", self._links[link], Link.INITIAL_SETTING, setting)
                if self._network.link_type[link] == LinkType.PUMP:
                    project(
                        "setlinkvalue", self._links[link], Link.INITIAL_STATUS, float(setting > 0)
                    )
                    project("setlinkvalue", self._links[link], Link.INITIAL_SETTING, setting)
            for link in case.closed:
                self._close(link, undo)
            yield

    def _altered(self, case: Loading) -> np.ndarray:
        return ((case.scale != 1) | (case.extra != 0)) & self._network.is_junction

    def _first_level(self, node: int) -> float:
        low, level, high = (
            self._project("getnodevalue", self._nodes[node], what)
            for what in (Node.MIN_LEVEL, Node.TANK_LEVEL, Node.MAX_LEVEL)
        )
        return min(max(level, low), high)

    def _remember(self, index: int, undo: ExitStack) -> None:
        project = self._project
        kind, status = (
            project("getlinktype", index),
            project("getlinkvalue", index, Link.INITIAL_STATUS),
        )
        setting = project("getlinkvalue", index, Link.INITIAL_SETTING)
        steps = [(Link.INITIAL_STATUS, status)] * (status != _ACTIVE)
        if (kind == LinkType.PUMP and status) or (status == _ACTIVE and kind != LinkType.GPV):
            steps.append((Link.INITIAL_SETTING, setting))
        for step in reversed(steps or [(Link.INITIAL_STATUS, 1.0)]):
            undo.callback(project, "setlinkvalue", index, *step)

    def _close(self, link: int, undo: ExitStack) -> None:
        project, index, kind = self._project, self._links[link], self._network.link_type[link]
        if kind == LinkType.CHECK_VALVE:  # which EPANET will not close
            self._retype(index, LinkType.PIPE)
            undo.callback(self._retype, index, LinkType.CHECK_VALVE)
        self._remember(index, undo)
        project("setlinkvalue", index, Link.INITIAL_STATUS, 0.0)
        if kind == LinkType.PUMP:
            undo.callback(
                project,
                "setlinkvalue",
                index,
                Link.PATTERN,
                project("getlinkvalue", index, Link.PATTERN),
            )
            project("setlinkvalue", index, Link.PATTERN, 0.0)
        if not self._network.is_switched[link]:
            return
        for control in range(1, project("getcount", Count.CONTROLS) + 1):
            how, acted_on, _, *when = was = project("getcontrol", control)
            if acted_on == index and project("getcontrolenabled", control):
                undo.callback(project, "setcontrol", control, *was)
                project("setcontrol", control, how, index, _SHUT, *when)
        for branch, rule, number, acted_on, *was in self._actions:
            if acted_on == index:
                undo.callback(project, f"set{branch}action", rule, number, index, *was)
                project(f"set{branch}action", rule, number, index, _IS_CLOSED, _SHUT)

    @cached_property
    def _actions(self) -> list[RuleAction]:
        return self._project.actions()

    def _retype(self, index: int, kind: LinkType) -> None:
        self._project("closeH")
        self._project("setlinktype", index, kind, 0)
        self._project("openH")
