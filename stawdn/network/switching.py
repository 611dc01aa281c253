"""What a file's controls, rules and pump patterns can do to its links, without a simulation."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stawdn.files import DAY
from stawdn.network.inp.toolkit import (
    IS_CLOSED,
    IS_OPEN,
    OF_NODE,
    SET_CLOSED,
    SET_OPEN,
    ControlType,
    Count,
    FirstStatus,
    Link,
    LinkType,
    Project,
)
from stawdn.network.loading import Loading
from stawdn.network.model import Bools, Ints, Network

_STATUS_SETTINGS = {IS_OPEN: SET_OPEN, IS_CLOSED: SET_CLOSED}
_HEAD, _LEVEL, _PRESSURE = 1, 3, 4  # EPANET's codes for what a rule watches; 2 is a head too


class Timer(NamedTuple):
    """A control that gives a link a setting at a time in seconds, and then perhaps every day."""

    time: int
    is_daily: bool
    setting: float

    def latest(self, now: int) -> int:
        """When it last acted, up to `now`; below 0 if it has not yet."""
        if self.is_daily:
            return now - (now - self.time) % DAY
        return self.time if self.time <= now else -1


class Switching:
    """The settings that each pump, valve and controlled pipe can have.

    A setting is a speed or a valve's setting in the file's units, or else SET_OPEN or SET_CLOSED.

    Attributes:
        links: The numbers of those links.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.links = np.flatnonzero(network.is_switched | ~network.is_pipe).tolist()
        self._timers: dict[int, list[Timer]] = defaultdict(list)
        self._by_level: dict[int, list[float]] = defaultdict(list)
        self._by_rule: dict[int, list[float]] = defaultdict(list)
        with Project(network.file) as project:
            self._first = {link: self._first_setting(project, link) for link in self.links}
            self._speeds = {
                link: project.pattern(pattern)
                for link in self.links
                if (pattern := int(project("getlinkvalue", link + 1, Link.PATTERN)))
            }
            for control in (control for control in project.controls() if control.acts):
                link, is_daily = control.link - 1, control.kind == ControlType.AT_CLOCK
                if control.node:
                    self._by_level[link].append(control.setting)
                else:
                    time = int(control.level) - (network.clock_start if is_daily else 0)
                    self._timers[link].append(Timer(time, is_daily, control.setting))
            for action in project.actions():
                if project("getruleenabled", action.rule):
                    self._by_rule[action.link - 1].append(
                        _STATUS_SETTINGS.get(action.status, action.setting)
                    )

    def every_setting(self, link: int, loadings: tuple[Loading, ...]) -> list[float]:
        """The settings with which the link passes water, at any time of any of the loadings."""
        first = {
            dict(loading.initial.settings).get(link, self._first[link]) for loading in loadings
        }
        timed = (timer.setting for timer in self._timers[link])
        return self._passing(
            link,
            [*self._speeds.get(link, first), *timed, *self._by_level[link], *self._by_rule[link]],
        )

    def timer_times(self, first: int, last: int) -> Ints:
        """The times at which some timer acts, after `first` and up to `last`."""
        times = [
            np.arange(timer.time % DAY, last + 1, DAY) if timer.is_daily else [timer.time]
            for timers in self._timers.values()
            for timer in timers
        ]
        every = np.concatenate([[first], *times]).astype(np.int64)
        return every[(first < every) & (every <= last)]

    def ways(self, loading: Loading, time: int) -> tuple[Bools, Bools]:
        """For each of `links`: whether water may pass it then, forwards and backwards.

        A level control or a rule may or may not have acted, since that turns on the design.
        """
        network, given = self._network, dict(loading.initial.settings)
        forwards, backwards = np.zeros((2, len(self.links)), dtype=bool)
        for at, link in enumerate(self.links):
            timed = self._timed(link, given.get(link, self._first[link]), time)
            by_rule = self._by_rule[link] if time > 0 else []  # no rule acts at 0:00
            settings = self._passing(link, [timed, *self._by_level[link], *by_rule])
            is_held_open = network.held_node[link] >= 0 and SET_OPEN in settings
            forwards[at] = bool(settings)
            backwards[at] = forwards[at] and (is_held_open or not network.is_one_way[link])
        return forwards, backwards

    def _timed(self, link: int, first: float, time: int) -> float:
        """The setting that timers leave. A pump's pattern overrules those of earlier times."""
        network, since, setting = self._network, 0, first
        if speeds := self._speeds.get(link):
            period = (time + network.pattern_start) // network.pattern_step
            since, setting = time, speeds[period % len(speeds)]
        for timer in self._timers[link]:
            if timer.latest(time) >= since:
                since, setting = timer.latest(time), timer.setting
        return setting

    def _passing(self, link: int, settings: list[float]) -> list[float]:
        """The settings that let water through: 0 stops a pump, but does not shut a valve."""
        is_valve = self._network.link_type[link] > LinkType.PUMP
        return [setting for setting in settings if setting > 0 or (is_valve and setting == 0)]

    def _first_setting(self, project: Project, link: int) -> float:
        """The setting with which the file starts a link."""
        status = project("getlinkvalue", link + 1, Link.INITIAL_STATUS)
        if status == FirstStatus.CLOSED:
            return SET_CLOSED
        if status == FirstStatus.ACTIVE or self._network.link_type[link] == LinkType.PUMP:
            return project("getlinkvalue", link + 1, Link.INITIAL_SETTING)
        return SET_OPEN


@lru_cache(8)
def switching_heads(network: Network) -> list[tuple[int, float]]:
    """Each head (m) of a tank at which some link may switch, with that tank of `Network.tanks`.

    They are its top and its bottom, and those that controls and rules name.
    """
    tanks, units = network.tanks, network.units
    named = [
        (node, head)
        for heads in (tanks.lowest, tanks.highest)
        for node, head in zip(tanks.node, heads, strict=True)
    ]
    with Project(network.file) as project:
        watched = [(c.node - 1, _LEVEL, c.level) for c in project.controls() if c.node and c.acts]
        for rule in range(1, project("getcount", Count.RULES) + 1):
            for number in range(1, project("getrule", rule)[0] + 1):
                _, of, index, variable, _, _, value = project("getpremise", rule, number)
                watched += [(index - 1, variable, value)] if of == OF_NODE else []
    for node, variable, value in watched:
        if _HEAD <= variable <= _PRESSURE:
            unit = units.pressure if variable == _PRESSURE else units.length
            named.append((node, value * unit.si + network.elevation[node] * (variable >= _LEVEL)))
    place = {node: tank for tank, node in enumerate(tanks.node.tolist())}
    return [(place[node], float(head)) for node, head in named if node in place]
