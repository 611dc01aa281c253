"""What an engine finds for one state of the pipes, and what follows from that."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.zones import BACKFLOW, zones_of
from stawdn.network import CFS, SMALLEST_PIPE, Bools, Floats, Ints, LinkState, Pipework, Problem


class Levels(NamedTuple):
    """The heads (m) of `Network.tanks`, by row and tank, at every step, checked or not."""

    loading: Ints
    time: Ints
    head: Floats


class Devices(NamedTuple):
    """What the pumps, valves and tanks do in a solution.

    Attributes:
        status: By row and link, a `LinkState`.
        setting: By row and link, the flow that a flow control valve is set to (m³/s); else 0.
        slopes: From the compiled solver: some links, and by row the slope of their devices' losses.
        speed: By row and item of `Network.pumps`, its relative speed.
    """

    status: np.typing.NDArray[np.int8]
    setting: Floats
    levels: Levels
    slopes: tuple[Ints, Floats] | None = None
    speed: Floats = np.empty((0, 0))

    def take(self, rows: Ints) -> "Devices":
        """Those of some rows, with the tanks' levels at all."""
        slopes = self.slopes and (self.slopes[0], self.slopes[1][rows])
        return Devices(self.status[rows], self.setting[rows], self.levels, slopes, self.speed[rows])


class Difficulties(NamedTuple):
    """The trouble that EPANET had in finding a solution.

    Attributes:
        unstable: By row, whether some links kept switching.
        rough: By row, whether it fell back on the file's own accuracy.
        doubt: If any row did, how far the last trials moved each head and each flow.
        unaccounted: By row of the `Levels` and tank, the change of volume in the step before that
            the tank's flows do not explain (m³).
        mended_tanks: Those of `Network.tanks` that EPANET alone would have run past a limit.
    """

    unstable: Bools
    rough: Bools
    doubt: tuple[Floats, Floats] | None
    unaccounted: Floats
    mended_tanks: tuple[int, ...]

    def take(self, rows: Ints) -> "Difficulties":
        """Those of some rows, with the tanks' books at all."""
        doubt = self.doubt and (self.doubt[0][rows], self.doubt[1][rows])
        rough = self.rough[rows]
        return self._replace(
            unstable=self.unstable[rows], rough=rough, doubt=doubt if rough.any() else None
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """The heads and flows in some pipework, with a row for each loading and time that is checked.

    Attributes:
        loading: By row, in rising order.
        time: By row, in seconds.
        head: By row and node, in m.
        flow: By row and link of `Problem.links`, in m³/s from its start to its end.
        demand: By row and node, what is really drawn, in m³/s.
        balanced: Whether every solve converged. If not, the numbers mean little.
        unbalanced: The loadings that did not, where the engine can tell.
        devices: None from the gravity solver.
        difficulties: None unless it comes from EPANET.
        with_unchecked: If `time` leaves steps of the statement's own loadings unchecked: the
            solution that has rows for those too.
    """

    problem: Problem
    pipes: Pipework
    loading: Ints
    time: Ints
    head: Floats
    flow: Floats
    demand: Floats
    balanced: bool
    unbalanced: tuple[int, ...] = ()
    devices: Devices | None = None
    difficulties: Difficulties | None = None
    with_unchecked: "Solution | None" = None

    def take(self, rows: Ints) -> "Solution":
        """The heads, flows and demands of some rows, without `devices` and `difficulties`."""
        names = ("loading", "time", "head", "flow", "demand")
        taken = {name: getattr(self, name)[rows] for name in names}
        return replace(self, **taken, devices=None, difficulties=None, with_unchecked=None)

    def only_checked(self, is_checked: Bools) -> "Solution":
        """The rows at which the limits apply. This one becomes its `whole_period`."""
        if is_checked.all():
            return self
        rows = np.flatnonzero(is_checked)
        return replace(
            self.take(rows),
            devices=self.devices and self.devices.take(rows),
            difficulties=self.difficulties and self.difficulties.take(rows),
            with_unchecked=self,
        )

    @property
    def whole_period(self) -> "Solution":
        """The solution with every step of the statement's own loadings, checked or not."""
        return self.with_unchecked or self

    @cached_property
    def seconds(self) -> Floats:
        """By row, the time until its loading's next row; 0 at the last."""
        is_last = np.diff(self.loading, append=-1) != 0
        return np.where(is_last, 0.0, np.diff(self.time, append=0))

    @cached_property
    def share_of_period(self) -> Floats:
        """By row of a `whole_period`, the share of its loading's time; 1 for a lone instant."""
        length = np.array([span.end for span in self.problem.spans])[self.loading]
        return np.where(length > 0, self.seconds / np.maximum(length, 1), 1.0)

    @property
    def levels(self) -> Levels:
        """The levels of the tanks, in a network that has devices."""
        assert self.devices is not None
        return self.devices.levels

    @cached_property
    def is_laid(self) -> Bools:
        """By link, whether it is a pipe that can carry water at some time."""
        return is_laid(self.problem, np.arange(len(self.problem.links.start)), self.pipes)

    @cached_property
    def is_shut(self) -> Bools:
        """By row and link, whether its loading or its status has closed it."""
        closed = np.zeros((len(self.problem.loadings), len(self.problem.links.start)), dtype=bool)
        for own, loading in zip(closed, self.problem.loadings, strict=True):
            own[list(loading.closed)] = True
        if self.devices is None:
            return closed[self.loading]
        return closed[self.loading] | (self.devices.status < LinkState.OPEN)

    @cached_property
    def fall(self) -> Floats:
        """By row and link, the head at its start less the head at its end, in m."""
        return self.head[:, self.problem.links.start] - self.head[:, self.problem.links.end]

    @cached_property
    def gradient(self) -> Floats:
        """By row and link, the head lost in each km of an open pipe, in m; 0 in other links."""
        length = np.where(self.is_laid, self.problem.links.length, 1.0)
        return np.where(self.is_laid & ~self.is_shut, 1000 * np.abs(self.fall) / length, 0.0)

    @cached_property
    def velocity(self) -> Floats:
        """By row and link, in m/s as EPANET reports it; 0 in closed pipes, pumps and valves."""
        area = np.pi / 4 * np.where(self.is_laid, self.pipes.diameter, np.inf) ** 2
        return np.abs(self.flow) * CFS / self.problem.network.units.epanet_cfs / area

    @cached_property
    def wanted(self) -> Floats:
        """By row and node, the demand in m³/s, whether or not it is delivered."""
        return self.problem.demands(self.loading, self.time)

    @cached_property
    def unreached(self) -> Bools:
        """By row and node: no open way leads there from a source, so its head means nothing."""
        network, zones = self.problem.network, zones_of(self.problem, self.is_laid)
        unreached = np.zeros(self.head.shape, dtype=bool)
        if not zones.of_node.any():
            return unreached
        original = self.problem.links.original[zones.gates]
        exists = self.is_laid[zones.gates] | ~network.is_pipe[original]
        is_open = exists & ~self.is_shut[:, zones.gates]
        two_way = ~network.is_one_way[original] | (self.flow[:, zones.gates] < -BACKFLOW)
        rows, found = zip(is_open, is_open & two_way, self.wanted < 0, strict=True), {}
        for row, (gates, backwards, inflow) in enumerate(rows):
            if (key := (gates.tobytes(), backwards.tobytes(), inflow.tobytes())) not in found:
                found[key] = ~zones.supplied(gates, backwards, inflow)
            unreached[row] = found[key]
        return unreached

    @cached_property
    def is_idle(self) -> Bools:
        """By row and node: it is unreached but wants no water, so its head harms nobody."""
        return self.unreached & (self.wanted == 0)


def is_laid(problem: Problem, links: Ints, pipes: Pipework) -> Bools:
    """Whether each of some links, in its state in `pipes`, is a pipe that can be open."""
    network, original = problem.network, problem.links.original[links]
    may_open = pipes.is_open | network.is_switched[original]
    return network.is_pipe[original] & may_open & (pipes.diameter >= SMALLEST_PIPE)
