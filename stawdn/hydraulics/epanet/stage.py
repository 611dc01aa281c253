"""Puts one loading into an open EPANET project, and takes it out again."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property

import numpy as np

from stawdn.hydraulics.epanet.hydrant import FireHose
from stawdn.network import (
    IS_CLOSED,
    SET_CLOSED,
    AnalysisOption,
    Control,
    FirstStatus,
    Ints,
    Link,
    LinkType,
    Loading,
    Problem,
    Project,
    RuleAction,
)

_CONSTANT = "~constant~"
_BLOCKING = 2.0**40  # times its length, at which a pipe carries nothing


class Stage:
    """Sets a loading's demands, settings and closures, and leaves no trace of them.

    Args:
        nodes: EPANET's number for each of the problem's nodes.
        links: The same for the links that the project has.
        hose: If there is one, fires draw their flow through it.
    """

    def __init__(
        self,
        problem: Problem,
        project: Project,
        nodes: Ints,
        links: dict[int, int],
        hose: FireHose | None = None,
    ) -> None:
        self._network, self._project, self._hose = problem.network, project, hose
        self._nodes, self._links = nodes.tolist(), links
        self._undo = ExitStack()
        self._prepare_demands(problem)
        # A value that is read and written back may change in its last digit. Doing that once now
        # makes the first loading meet the same project as any later one.
        set_anywhere = {link for case in problem.loadings for link, _ in case.initial.settings}
        touched = set_anywhere | {*np.flatnonzero(problem.closable).tolist()}
        original = problem.links.original
        devices = [links[link] for link in touched if not self._network.is_pipe[original[link]]]
        self._first_states = {index: self._first_state(index) for index in devices}
        for index in devices:
            self._restore(index)
        indices = {links[link] for link in touched if link in links}
        self._controls = [c for c in project.controls() if c.acts and c.link in indices]
        for control in self._controls:
            self._write(control)

    def _prepare_demands(self, problem: Problem) -> None:
        """Give each junction that some loading alters one more demand, for what it adds."""
        project, altered = self._project, np.zeros(len(self._nodes), dtype=bool)
        for case in problem.loadings:
            altered |= (case.demand.scale != 1) | (case.demand.extra != 0)
            altered[case.fire.node if case.fire else []] = True
        project("addpattern", _CONSTANT)  # without one, the default pattern would apply
        self._unit = self._network.units.flow.si * project(
            "getoption", AnalysisOption.DEMAND_MULTIPLIER
        )
        self._bases: dict[int, list[float]] = {}
        for node in np.flatnonzero(altered & self._network.is_junction).tolist():
            categories = range(1, project("getnumdemands", self._nodes[node]) + 1)
            self._bases[node] = [project("getbasedemand", self._nodes[node], c) for c in categories]
            project("adddemand", self._nodes[node], 0.0, _CONSTANT, "")
            self._set_demand(node, 1.0, 0.0)
        if self._hose:
            project("adddemand", self._hose.outlet, 0.0, _CONSTANT, "")
        self._scale, self._extra = np.ones(len(altered)), np.zeros(len(altered))  # as set now

    @contextmanager
    def set(self, case: Loading) -> Iterator[None]:
        """Give the project a loading's first settings and closures, until the block ends."""
        with ExitStack() as self._undo:
            if self._hose:
                self._hose.connect(self._nodes[case.fire.node] if case.fire else None)
            for link, setting in case.initial.settings:
                index = self._links[link]
                self._undo.callback(self._restore, index)
                self._project("setlinkvalue", index, Link.INITIAL_SETTING, setting)
                if self._network.link_type[link] == LinkType.PUMP:
                    self._project("setlinkvalue", index, Link.INITIAL_STATUS, float(setting > 0))
            for link in case.closed:
                if link in self._links and link != case.closed_later:
                    self._close_from_start(self._links[link])
            yield

    def draw(self, case: Loading, time: int) -> None:
        """Before the solve at `time`: set the demands, and begin a fire or outage that is due."""
        scale, extra = case.demand.scale, case.demand.extra * case.demand.draws_extra(time)
        burning = case.fire.flow if case.fire and time >= case.incident_start else 0.0
        if self._hose:
            self._project("setbasedemand", self._hose.outlet, 2, burning / self._unit)
            if burning:
                self._hose.open()
        elif case.fire:
            extra[case.fire.node] += burning
        changed = ((scale != self._scale) | (extra != self._extra)) & self._network.is_junction
        for node in np.flatnonzero(changed).tolist():
            self._set_demand(node, float(scale[node]), float(extra[node]))
        self._scale, self._extra = scale, extra
        if case.closed_later in self._links and time == case.incident_start:
            self._close_now(self._links[case.closed_later])

    def _set_demand(self, node: int, scale: float, extra: float) -> None:
        """Make a junction draw `scale` times its filed demands, and `extra` m³/s."""
        demands = [*(base * scale for base in self._bases[node]), extra / self._unit]
        for category, demand in enumerate(demands, start=1):
            self._project("setbasedemand", self._nodes[node], category, demand)

    def _close_from_start(self, index: int) -> None:
        """Close the link with that number before a simulation, and keep it closed."""
        project, kind = self._project, self._project("getlinktype", index)
        if kind == LinkType.CHECK_VALVE:  # which EPANET will not close
            self._retype(index, LinkType.PIPE)
            self._undo.callback(self._retype, index, LinkType.CHECK_VALVE)
        if index in self._first_states:
            self._undo.callback(self._restore, index)
        else:  # a pipe, whose status is the design's
            self._remember(index, Link.INITIAL_STATUS)
        if kind == LinkType.PUMP:
            self._remember(index, Link.PATTERN)
            project("setlinkvalue", index, Link.PATTERN, 0.0)
            project("setlinkvalue", index, Link.INITIAL_SETTING, 0.0)
        project("setlinkvalue", index, Link.INITIAL_STATUS, 0.0)
        self._keep_closed(index)

    def _close_now(self, index: int) -> None:
        """Close a link during a simulation. A check valve cannot be, so it is blocked instead."""
        project = self._project
        if project("getlinktype", index) == LinkType.CHECK_VALVE:
            length = self._remember(index, Link.LENGTH)
            project("setlinkvalue", index, Link.LENGTH, length * _BLOCKING)
        else:
            project("setlinkvalue", index, Link.STATUS, 0.0)
            self._keep_closed(index)

    def _keep_closed(self, index: int) -> None:
        """Make every control and rule that acts on a link close it."""
        for control in (control for control in self._controls if control.link == index):
            self._undo.callback(self._write, control)
            self._write(control._replace(setting=SET_CLOSED))
        for branch, rule, number, _, *was in (a for a in self._actions if a.link == index):
            self._undo.callback(self._project, f"set{branch}action", rule, number, index, *was)
            self._project(f"set{branch}action", rule, number, index, IS_CLOSED, SET_CLOSED)

    def _remember(self, index: int, what: Link) -> float:
        """A link's value, which it gets back when the loading ends."""
        value = self._project("getlinkvalue", index, what)
        self._undo.callback(self._project, "setlinkvalue", index, what, value)
        return value

    def _first_state(self, index: int) -> list[tuple[Link, float]]:
        """What to set, in order, to start a pump or valve as the file does.

        A closed pump's speed counts too, since a control only starts a pump whose speed it changes.
        """
        status, setting = (
            self._project("getlinkvalue", index, what)
            for what in (Link.INITIAL_STATUS, Link.INITIAL_SETTING)
        )
        if self._project("getlinktype", index) == LinkType.GPV:
            return [(Link.INITIAL_STATUS, min(status, 1.0))]
        if status == FirstStatus.ACTIVE:
            return [(Link.INITIAL_SETTING, setting)]
        return [(Link.INITIAL_SETTING, setting), (Link.INITIAL_STATUS, status)]

    def _restore(self, index: int) -> None:
        """Start a pump or a valve as the file does."""
        for what, value in self._first_states[index]:
            self._project("setlinkvalue", index, what, value)

    def _write(self, control: Control) -> None:
        """Set a control in the project."""
        number, kind, link, setting, node, level, _ = control
        self._project("setcontrol", number, kind, link, setting, node, level)

    @cached_property
    def _actions(self) -> list[RuleAction]:
        """The actions of the project's rules."""
        return self._project.actions()

    def _retype(self, index: int, kind: LinkType) -> None:
        """Make a check valve a plain pipe, or back."""
        self._project("closeH")
        self._project("setlinktype", index, kind, 0)
        self._project("openH")
