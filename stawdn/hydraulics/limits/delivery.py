"""The guard that a design does not save energy by delivering less water."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.epanet.simulator import Simulator, accuracies
from stawdn.hydraulics.kernel import (
    WIDTH,
    Index,
    Indices,
    Instant,
    Placing,
    Records,
    indices,
    inlined,
    lane_rows,
    matrix,
    records_of,
)
from stawdn.hydraulics.limits.limit import (
    CARRYING,
    Limit,
    ProgrammeRow,
    Role,
    Worst,
)
from stawdn.hydraulics.solution import Solution
from stawdn.network import Floats, Ints, LinkState, Problem, Project, Unit

_ALL_OF_IT = 10.0  # m; what lacking all the water that has to be delivered counts for
_TOLERANCE = 1e-3  # of that water
_OPEN = int(LinkState.OPEN)


class Inlet(NamedTuple):
    """A link at a store, as a kernel has it."""

    store: Index  # of `DeliveryCheck.places`
    link: Index
    sign: float  # of the kernel's flow into the store
    device: int  # -1 if it has no status


class DeliveryCheck(NamedTuple):
    """The compiled check of `Delivery` at stores: excess = weight (least - mean inflow).

    Attributes:
        inlets: `Inlet` records.
        least: (loading, store): the mean inflow that it needs, less the leeway, in m³/s.
        inflow: (store, lane): scratch for the inflow at the last step.
        volume: (store, lane): scratch for what it has got so far, in m³.
        since: (lane,): scratch for the time of the last step.
    """

    places: Indices
    inlets: Records
    least: Floats
    weight: float
    inflow: Floats
    volume: Floats
    since: Floats

    @inlined
    def at_instant(self, now: Instant) -> None:
        for lane in range(WIDTH):
            if now.step.is_solved[lane]:
                _count_inflows(self, now, lane)


@inlined
def _count_inflows(check: DeliveryCheck, now: Instant, lane: int) -> None:
    """Add the step that one lane has taken, and judge the mean inflows if it was the last."""
    time, worst = now.step.time[lane], now.work.worst
    for store in range(len(check.places)):
        gained = check.inflow[store, lane] * (time - check.since[lane])
        check.volume[store, lane] = 0.0 if time == 0 else check.volume[store, lane] + gained
        check.inflow[store, lane] = 0.0
    check.since[lane] = time
    for at in range(len(check.inlets)):
        inlet = check.inlets[at]
        if inlet.device < 0 or now.step.status[inlet.device, lane] >= _OPEN:
            check.inflow[inlet.store, lane] += now.work.flow[inlet.link, lane] * inlet.sign
    for store in range(len(check.places) if now.step.is_last[lane] else 0):
        mean = check.volume[store, lane] / time if time else check.inflow[store, lane]
        excess = check.weight * (check.least[now.loading, store] - mean)
        worst[check.places[store], lane] = max(worst[check.places[store], lane], excess)


class Delivery(Limit):
    """The guard that, in each loading whose energy is paid for, all the water is delivered.

    On average over the period, a pressure-driven demand gets all that it wants, and a `Store` gets
    its least inflow. `TankRefill` does the same for the tanks whose level moves.
    """

    name, role, solvers, slack = "delivery", Role.GUARD, ("pumped",), _TOLERANCE * _ALL_OF_IT
    wording = "node {id} gets {amount} too little water, so the energy cost is too low"
    advice = (
        "A demand should be met in full, a tank should not drain, and a reservoir should get what "
        "the file's own sizes bring it, or what network.energy.deliveries says."
    )

    @cached_property
    def bound(self) -> Floats:
        """By loading and node, the least mean inflow in m³/s; -inf where any will do."""
        if self.problem.energy is None:
            return np.broadcast_to(
                -np.inf, (len(self.problem.loadings), len(self.network.node_ids))
            )
        return _least_inflows(self.problem) - _TOLERANCE * self._all_water

    @cached_property
    def _all_water(self) -> float:
        """The greatest mean flow (m³/s) that a paid loading has to deliver, in all."""
        if (energy := self.problem.energy) is None:
            return 1.0
        stores = _least_inflows(self.problem)[:, ~self.network.is_junction].clip(min=0).sum(axis=1)
        totals = (
            stores[at] + _mean_demands(self.problem, at).clip(min=0).sum() for at in energy.billed
        )
        return max(*map(float, totals), CARRYING)

    @property
    def unit(self) -> Unit:
        flow = self.network.units.flow
        return Unit(flow.name, flow.si * _ALL_OF_IT / self._all_water)

    def amount(self, excess: float, loading: int) -> tuple[float, str]:
        return super().amount(excess + self.slack, loading)  # the tolerance is no part of the need

    def worst(self, solved: Solution) -> Worst:
        short = self.bound - _mean_inflows(solved)
        ends = (
            np.array([[span.end] for span in self.problem.spans])
            + self.problem.time_shifts[:, None]
        )
        return Worst(short * _ALL_OF_IT / self._all_water, np.broadcast_to(ends, short.shape))

    def compiled(self, placing: Placing) -> DeliveryCheck:
        weight, inward = _ALL_OF_IT / self._all_water, self._inward
        store, link = np.nonzero(inward)
        placed = placing.links(link)
        signs = inward[store, link] * placed["sign"]
        return DeliveryCheck(
            places=indices(self.places),
            inlets=records_of(Inlet, store, placed["link"], signs, placed["device"]),
            least=matrix((self.bound - np.divide(self.leeway, weight))[:, self.places]),
            weight=weight,
            inflow=lane_rows(len(self.places)),
            volume=lane_rows(len(self.places)),
            since=lane_rows(),
        )

    def rows(self, solution: Solution, cases: Ints) -> Iterator[ProgrammeRow]:
        """A row a store, whose mean inflow gains each case's change while that case stands."""
        short = (self.worst(solution).excess - self.leeway)[:, self.places]
        is_store = ~self.network.is_junction[self.places]
        for loading, store in np.argwhere(np.isfinite(short) & is_store).tolist():
            seconds = _seconds_by_case(
                solution, cases, loading, self.problem.spans[loading].end or 1
            )
            shares = seconds / (seconds.sum() or 1.0) * _ALL_OF_IT / self._all_water
            least = short[loading, store] if seconds.any() else 0.0
            yield ProgrammeRow(np.outer(shares, self._inward[store]), least)

    @cached_property
    def _inward(self) -> Floats:
        """By item of `places` and link: 1 where the link ends there, and -1 where it starts."""
        links, places = self.problem.links, self.places[:, None]
        return (links.end == places).astype(float) - (links.start == places)


def _mean_inflows(solved: Solution) -> Floats:
    """By loading and node, the mean flow (m³/s) that it takes out of the network."""
    period = solved.whole_period
    mean = np.zeros((len(solved.problem.loadings), period.demand.shape[1]))
    np.add.at(mean, period.loading, period.demand * period.share_of_period[:, None])
    return mean


@lru_cache(8)
def _least_inflows(problem: Problem) -> Floats:
    """By loading and node, the mean inflow that it needs, in m³/s; -inf where any will do."""
    network, energy = problem.network, problem.energy
    least = np.full((len(problem.loadings), len(network.node_ids)), -np.inf)
    assert energy is not None
    with Project(network.file) as project:
        simulator = Simulator(problem, project, links=np.arange(len(network.link_ids)))
        filed = simulator.run(accuracies(problem)[-1], loadings=energy.billed)
    brought = _mean_inflows(filed)
    for loading in energy.billed:
        for node, usual, is_stated in energy.stores:
            is_filled = brought[loading, node] > CARRYING and loading not in filed.unbalanced
            least[loading, node] = brought[loading, node] if is_filled and not is_stated else usual
        if network.pressure_driven:
            wanted = _mean_demands(problem, loading)
            least[loading] = np.where(wanted > 0, wanted, least[loading])
    return least


def _mean_demands(problem: Problem, loading: int) -> Floats:
    """By node, what it wants on average over a loading's period, in m³/s."""
    network, demand, end = (
        problem.network,
        problem.loadings[loading].demand,
        problem.spans[loading].end,
    )
    times = demand.changes(network, 0, end)
    return np.average(demand.at(network, times), axis=0, weights=np.diff(times, append=end or 1))


def _seconds_by_case(solution: Solution, cases: Ints, loading: int, duration: int) -> Floats:
    """How long each of a programme's cases stands for in one loading.

    Each step counts for the case that has the most similar flows.
    """
    rows, own = np.flatnonzero(solution.loading == loading), solution.loading[cases] == loading
    seconds = np.zeros(len(cases))
    if own.any():
        flow, chosen = solution.flow[rows], solution.flow[cases[own]]
        nearest = ((chosen**2).sum(axis=1) - 2 * flow @ chosen.T).argmin(axis=1)
        spans = np.diff([0, *solution.time[rows[1:]], duration])
        seconds[own] = np.bincount(nearest, spans, own.sum())
    return seconds
