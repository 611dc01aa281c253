"""The network as the linear programme sees it: branches, each with a head loss for every option.

Parallel pipes form one branch, so that "not duplicated" is a loss like any other. A branch that
may be left out altogether counts, when it is, as a thread of its smallest size.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.friction import losses
from stawdn.hydraulics.headloss import AREA, DARCY, FIRST_SLOPE, MINOR
from stawdn.hydraulics.solution import Simulation, Solution
from stawdn.network.model import Bools, Floats, Ints
from stawdn.network.problem import Problem
from stawdn.network.toolkit import State

_THREAD = 1000.0  # times the loss of the smallest size
_THROTTLING = 0.01  # m
_STILL = 1e-7  # m³/s


class Flows(NamedTuple):
    """Each of these has a row for each case."""

    flow: Floats  # by branch
    loss: Floats  # by row, at that flow and with its sign
    slope: Floats


class Branches:
    """A row is a branch under one option. A mix holds each option's share, decision by decision.

    Attributes:
        leaders: The link that gives each branch its direction.
        first: Where each decision's options start in a mix.
        option: For each row, its place in a mix; -1 for the one row of a branch that is not sized.
        capacity: By loading and row, the largest flow within the velocity limits.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.problem = problem = evaluator.problem
        links, counts = problem.links, problem.option_counts
        groups = _parallel_groups(problem)
        self.leaders = leaders = np.array([group[0] for group in groups])
        self.start, self.end = links.start[leaders], links.end[leaders]
        self.decision = np.array([links.decision[group].max() for group in groups])
        self.is_pipe = problem.network.is_pipe[links.original[leaders]]
        self.is_switched = problem.network.is_switched[links.original[leaders]]
        self.held_node = problem.network.held_node[links.original[leaders]]
        junction = problem.network.is_junction
        at_tank = ~(junction[self.start] & junction[self.end]) & bool(
            problem.network.epanet_features
        )
        self._can_shut = self.is_switched | ~self.is_pipe | at_tank | problem.closable[leaders]
        self.first = np.cumsum(counts) - counts
        self.costs = problem.option_costs[np.arange(counts.max()) < counts[:, None]]
        self._links = np.concatenate(groups)
        self._link_branch = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self._link_sign = np.where(links.start[self._links] == self.start[self._link_branch], 1, -1)

        rows: list[tuple[int, int, int, bool]] = []
        members = []
        for branch, (group, decision) in enumerate(
            zip(groups, self.decision.tolist(), strict=True)
        ):
            states = [
                _open_states(problem, group, o)
                for o in range(counts[decision] if decision >= 0 else 1)
            ]
            for option, own in enumerate(states):
                built = option if own else next((o for o, found in enumerate(states) if found), 0)
                members += [
                    (len(rows), state) for state in states[built] or [links.first_row[group[0]]]
                ]
                rows.append(
                    (branch, self.first[decision] + option if decision >= 0 else -1, built, not own)
                )
        self.branch, self.option, self._built, thread = np.array(rows, dtype=np.int64).T
        self.first_row = np.searchsorted(self.branch, np.arange(len(groups)))
        self._stretch = np.where(thread, _THREAD, 1.0)

        self._row, state = np.array(members).T
        self._first_member = np.searchsorted(self._row, np.arange(len(rows)))
        link, pipes = links.row_link[state], links.states.take(state)
        pipes = pipes._replace(is_open=pipes.is_open | self.is_switched[self.branch[self._row]])
        self._table = evaluator.headloss.coefficients(
            problem, link, pipes, self._stretch[self._row]
        )
        self._exponent = evaluator.headloss.exponent(problem.network.friction)
        uneven = self._exponent == DARCY or self._table[:, MINOR].any()
        self._evening_steps = 3 if uneven and len(members) > len(rows) else 1
        conveyance = 1 / self._table[:, FIRST_SLOPE]
        self._share = conveyance / np.add.reduceat(conveyance, self._first_member)[self._row]
        most = evaluator.limits.max_velocity[:, link] * self._table[:, AREA] / self._share
        self.capacity = np.minimum.reduceat(most, self._first_member, axis=1)

    def mix(self, design: Ints) -> Floats:
        shares = np.zeros(len(self.costs))
        shares[self.first + design] = 1.0
        return shares

    def level(self, mix: Floats) -> Floats:
        """Each decision's mean option index."""
        return np.add.reduceat(mix * np.arange(len(mix)), self.first) - self.first

    def ceiling(self, mix: Floats) -> Ints:
        """Each decision's level, rounded up to an option."""
        return np.ceil(self.level(mix) - 1e-6).astype(np.int64)

    def blend(self, mix: Floats, values: Floats) -> Floats:
        """Values by row, averaged over each branch's mix."""
        return np.add.reduceat(values * np.append(mix, 1.0)[self.option], self.first_row, axis=-1)

    def solve(self, evaluator: Evaluator, mix: Floats, flow: Floats) -> Solution:
        """Lay the nearest size, stretched to lose what the mix does at about `flow`."""
        design = self.level(mix).round().astype(np.int64).clip(0, self.problem.option_counts - 1)
        rows = self.first_row + np.append(design, 0)[self.decision]
        (loss,), _ = self._losses(np.abs(flow)[None])
        stretch = np.ones(len(self.problem.links.start))
        stretch[self._links] = (self.blend(mix, loss) / loss[rows] * self._stretch[rows])[
            self._link_branch
        ]
        links, chosen = self.problem.links, np.zeros(len(stretch), dtype=np.int64)
        chosen[self._links] = self._built[rows][self._link_branch]
        pipes = links.states.take(links.first_row + chosen * (links.decision >= 0))
        return evaluator.solve(pipes, stretch)

    def flows(self, solution: Solution, cases: Ints | None = None) -> Flows:
        """A pump or valve keeps its present head change, with its own slope or a typical one."""
        cases = np.arange(len(solution.time)) if cases is None else cases
        known = solution.slopes if isinstance(solution, Simulation) else None
        solution = solution.take(cases)
        carried = solution.flow[:, self._links] * self._link_sign
        flow = np.add.reduceat(
            carried, np.searchsorted(self._link_branch, np.arange(len(self.start))), axis=1
        )
        loss, slope = self._losses(np.abs(flow))
        loss *= np.where(flow < 0, -1.0, 1.0)[:, self.branch]
        if not self.is_pipe.all():
            other = np.flatnonzero(~self.is_pipe)
            fall = solution.head[:, self.start[other]] - solution.head[:, self.end[other]]
            loss[:, self.first_row[other]] = fall
            slope[:, self.first_row[other]] = np.abs(fall) / np.maximum(
                np.abs(flow[:, other]), _STILL
            )
            if known:
                by_link = np.zeros(solution.flow.shape)
                by_link[:, known[0]] = known[1][cases]
                slope[:, self.first_row[other]] = by_link[:, self.leaders[other]]
        return Flows(flow, loss, slope)

    def is_shut(self, flow: Floats) -> np.ndarray:
        """The pumps, valves, check valves and pipes of full or empty tanks that carry nothing."""
        return self._can_shut & (np.abs(flow) < _STILL)

    def is_holding(self, flow: Floats, loss: Floats) -> np.ndarray:
        """The valves that throttle their flow in order to hold a pressure."""
        return (self.held_node >= 0) & (flow > _STILL) & (loss[self.first_row] > _THROTTLING)

    def by_option(self, by_state: Floats) -> Floats:
        """Values by row of `Links.states`, summed for each place in a mix."""
        links = self.problem.links
        decision = links.decision[links.row_link]
        place = self.first[decision] + np.arange(len(decision)) - links.first_row[links.row_link]
        return np.bincount(place[decision >= 0], by_state[decision >= 0], len(self.costs)).astype(
            float
        )

    def is_metering(self, solution: Solution, cases: Ints) -> Bools | None:
        """The flow control valves that throttle, and so lose whatever head is to spare."""
        if not isinstance(solution, Simulation):
            return None
        own = np.ix_(cases, self.leaders)
        return (solution.state[own] == State.ACTIVE) & (solution.setting[own] > 0)

    def _losses(self, flow: Floats) -> tuple[Floats, Floats]:
        """Under a power law parallel pipes share a flow in fixed parts; else Newton evens them."""
        carried = np.maximum(flow, _STILL / 100)[:, self.branch[self._row]] * self._share
        table = np.tile(self._table, (len(flow), 1))
        for _ in range(self._evening_steps):
            found = losses(table, carried.ravel(), self._exponent)
            own_loss, own_slope = (values.reshape(carried.shape) for values in found)
            slope = 1 / np.add.reduceat(1 / own_slope, self._first_member, axis=1)
            loss = np.add.reduceat(own_loss / own_slope, self._first_member, axis=1) * slope
            carried = carried + (loss[:, self._row] - own_loss) / own_slope
        return loss, slope


def _parallel_groups(problem: Problem) -> list[list[int]]:
    """Plain pipes between the same two nodes, with at most one decision among them."""
    network, links = problem.network, problem.links
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    owner: dict[tuple[int, ...], int] = {}
    for link in np.argsort(links.decision < 0, kind="stable").tolist():
        original, decision = links.original[link], int(links.decision[link])
        ends = tuple(sorted((int(links.start[link]), int(links.end[link]))))
        if network.is_switched[original] or not network.is_pipe[original] or problem.closable[link]:
            groups[link,].append(link)
        elif decision >= 0 or network.is_open[original]:
            first = owner.setdefault(ends, decision)
            groups[*ends, decision if decision >= 0 else first].append(link)
    return list(groups.values())


def _open_states(problem: Problem, group: list[int], option: int) -> list[int]:
    links, network = problem.links, problem.network
    states = [links.first_row[link] + option * (links.decision[link] >= 0) for link in group]
    original = links.original[group[0]]
    if network.is_switched[original] or not network.is_pipe[original]:
        return states
    return [state for state in states if links.states.is_open[state]]
