"""A standard's rules on pipes: the least size and velocity, the greatest gradient, the taper."""

from functools import cached_property

import numpy as np

from stawdn.hydraulics.headloss import FIRST_SLOPE, FORMULAS
from stawdn.hydraulics.limits.limit import Limit, PipeLimit, Worst
from stawdn.hydraulics.limits.solved import Solved
from stawdn.hydraulics.solution import Solution
from stawdn.network.model import Floats, Ints
from stawdn.network.units import Unit

CARRYING = 1e-6  # m³/s; a pipe with less carries no demand
WIDER = 1e-6  # as a share of a pipe's area
VELOCITY_WEIGHT = 10.0  # metres of head that one m/s too few counts for


class MinDiameter(PipeLimit):
    """No search is offered a size that breaks it, but a file or a given design may have one."""

    name = "min_diameter"
    wording = "pipe {id} is {amount} below its least diameter"

    @property
    def unit(self) -> Unit:
        return self.network.units.diameter

    def in_force(self) -> bool:
        return bool(self.problem.undersizes)

    @cached_property
    def _undersizes(self) -> Floats:
        return np.array(self.problem.undersizes).T

    def of_pipes(self, solved: Solved) -> Floats:
        (link, diameter, shortfall), excess = self._undersizes, np.zeros(len(solved.is_laid))
        link = link.astype(np.int64)
        has_it = solved.is_laid[link] & (solved.pipes.diameter[link] == diameter)
        excess[link[has_it]] = shortfall[has_it]
        return excess


class MaxGradient(Limit):
    name, on_links = "max_gradient", True
    wording = "pipe {id} loses {amount} more than its greatest gradient"

    @cached_property
    def most(self) -> Floats:
        original = self.problem.links.original
        given = (loading.max_gradient for loading in self.problem.loadings)
        return np.array(
            [np.full(len(original), np.inf) if g is None else g[original] for g in given]
        )

    @property
    def unit(self) -> Unit:
        return Unit("per 1,000", 1.0)

    def in_force(self) -> bool:
        return any(loading.max_gradient is not None for loading in self.problem.loadings)

    def excess(self, solved: Solved) -> Floats:
        return solved.gradient - self.most[solved.solution.loading]

    def by_state(self, solution: Solution) -> Floats:
        """Roughly, as under a power law."""
        links, formula = self.problem.links, FORMULAS["epanet"]
        rows, exponent = (
            solution.loading < self.problem.own_loadings,
            formula.exponent(self.network.friction) or 2.0,
        )
        slope = formula.coefficients(self.problem, links.row_link, links.states)[:, FIRST_SLOPE]
        most = self.most[solution.loading[rows]]
        strain = (np.abs(solution.flow[rows]) ** exponent / most).max(axis=0)[links.row_link]
        share = 1000 * strain * slope**exponent / links.length[links.row_link].clip(min=1e-9)
        return np.where(links.states.is_open, share - 1, 0.0).clip(max=10)


class MinVelocity(Limit):
    """It is met at any one time of any of the statement's own loadings."""

    name, on_links = "min_velocity", True
    wording = "pipe {id} is always {amount} or more below its least velocity"

    @cached_property
    def least(self) -> Floats:
        links, given = self.problem.links, self.problem.rules.min_velocity
        return (
            np.zeros(len(links.start))
            if given is None
            else given[links.original] * (links.decision >= 0)
        )

    @property
    def unit(self) -> Unit:
        return Unit(
            self.network.units.velocity.name, self.network.units.velocity.si * VELOCITY_WEIGHT
        )

    def in_force(self) -> bool:
        return bool(self.least.any())

    def worst(self, solved: Solved) -> Worst:
        solution, shape = solved.solution, (len(self.problem.loadings), len(self.least))
        excess, time = np.zeros(shape), np.zeros(shape, np.int64)
        own = solution.loading < self.problem.own_loadings
        fastest = solved.velocity[own].argmax(axis=0), np.arange(shape[1])
        carries = solved.is_laid & (np.abs(solution.flow[fastest]) > CARRYING)
        short = np.where(carries, self.least - solved.velocity[fastest], 0.0)
        place = solution.loading[fastest[0]], fastest[1]
        excess[place], time[place] = VELOCITY_WEIGHT * short, solution.time[fastest[0]]
        return Worst(excess, time)

    def by_state(self, solution: Solution) -> Floats:
        links, own = self.problem.links, solution.loading < self.problem.own_loadings
        flow = np.abs(solution.flow[own]).max(axis=0)[links.row_link]
        velocity = flow / (np.pi / 4 * links.states.diameter.clip(min=1e-3) ** 2)
        return (self.least[links.row_link] - velocity) * (links.states.is_open & (flow > CARRYING))


class Taper(Limit):
    """A pipe's feeders are those that bring water to its upstream end, at the peak.

    A source, a pump or a valve can feed any size.
    """

    name, on_links = "taper", True
    wording = "pipe {id} is wider than every pipe that feeds it, whose area is {amount} less"

    @property
    def unit(self) -> Unit:
        return Unit("%", 0.01)

    def in_force(self) -> bool:
        return self.problem.rules.taper

    def worst(self, solved: Solved) -> Worst:
        shape = len(self.problem.loadings), len(self.problem.links.start)
        excess = np.zeros(shape)
        excess[self.problem.peak_loading], time, _ = self._compared(solved)
        return Worst(excess, np.full(shape, time))

    def mend(self, solved: Solved, design: Ints) -> Ints:
        """Widen the widest feeder by a size; or where that cannot be, narrow the pipe."""
        (excess, _, feeder), decision = self._compared(solved), self.problem.links.decision
        wide, mended = np.flatnonzero(excess > 0), design.copy()
        feeding = decision[feeder[wide]]
        can_grow = (feeding >= 0) & (design[feeding] < self.problem.option_counts[feeding] - 1)
        mended[decision[wide[~can_grow]]] -= 1
        mended[feeding[can_grow]] += 1
        return mended.clip(min=0)

    def _compared(self, solved: Solved) -> tuple[Floats, int, Ints]:
        """By link, its excess; the time; and by link, its widest feeder."""
        links, network, solution = self.problem.links, self.network, solved.solution
        rows = np.flatnonzero(solution.loading == self.problem.peak_loading)
        first = int(np.searchsorted(solution.time[rows], self.problem.peak_time))
        row = rows[min(first, len(rows) - 1)]  # the first step at or after the peak
        flow = solution.flow[row]
        upstream, downstream = np.where(
            flow > 0, [links.start, links.end], [links.end, links.start]
        )
        area = np.where(network.is_pipe[links.original], solved.pipes.diameter**2, np.inf)
        moving = np.flatnonzero(np.abs(flow) > CARRYING)
        rising = moving[np.argsort(area[moving], kind="stable")]
        widest = np.full(len(network.node_ids), -1)
        widest[downstream[rising]] = rising  # the last one stays
        widest[~network.is_junction] = -1
        feeder, excess = widest[upstream], np.zeros(len(flow))
        ruled = moving[(links.decision[moving] >= 0) & (feeder[moving] >= 0)]
        excess[ruled] = (1 - area[feeder[ruled]] / area[ruled] - WIDER).clip(min=0)
        return excess, int(solution.time[row]), feeder
