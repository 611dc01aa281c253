"""The network as a programme sees it: branches, each with a head loss for every option.

Parallel pipes form one branch, so that "not duplicated" is a loss like any other. A branch that
may be left out altogether counts, when it is, as a thread: its smallest size, with far more loss.

Arrays here run over one of four things:

    branch       A link, or parallel pipes.
    branch row   A branch under one of its options. A branch that is not sized has one row.
    member       A pipe that is open in a branch row.
    place        An option of a decision, in a mix. Pipes that are sized together share places.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics import AREA, DARCY, FIRST_SLOPE, MINOR, Evaluator, Solution
from stawdn.hydraulics.pipe_losses import losses
from stawdn.network import Bools, Floats, Ints, LinkState, Problem
from stawdn.search.guided.tactics import choose_tactics

_THREAD = 1000.0  # times the loss of the smallest size
_THROTTLING = 0.01  # m; a valve that loses more is throttling
_STILL = 1e-7  # m³/s; a smaller flow counts as none


class Flows(NamedTuple):
    """The branches' flows in some cases, and what each option would lose at those flows."""

    flow: Floats  # (case, branch); m³/s
    loss: Floats  # (case, branch row); m, with the flow's sign
    slope: Floats  # (case, branch row); dh/dq, in s/m²


class Branches:
    """A problem's branches, and the arithmetic of mixes on them.

    Attributes:
        tactics: How the guided STA goes about this network.
        leaders: By branch, the link that gives it its direction.
        start, end: By branch, its nodes.
        decision: By branch, the decision that sizes it, or -1.
        held_node: By branch, the node whose pressure it holds if it is such a valve, or -1.
        first_row: By branch, the first of its rows.
        branch: By branch row, its branch.
        option: By branch row, its place in a mix, or -1 if the branch is not sized.
        sized: The branch rows that have a place.
        capacity: By loading and branch row, the largest flow (m³/s) within the velocity limits.
        first: By decision, the first of its places.
        decision_at, option_at, costs: By place, its decision, its option's index, and its cost.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.problem = problem = evaluator.problem
        network, links, counts = problem.network, problem.links, problem.option_counts
        self.first = np.cumsum(counts) - counts
        self.decision_at, self.option_at = np.nonzero(np.arange(counts.max()) < counts[:, None])
        self.costs = problem.option_costs[self.decision_at, self.option_at]

        groups = _parallel_groups(problem)
        self.tactics = choose_tactics(problem)
        self.leaders = leaders = np.array([group[0] for group in groups])
        self.start, self.end = links.start[leaders], links.end[leaders]
        self.decision = np.array([links.decision[group].max() for group in groups])
        self.is_pipe = network.is_pipe[links.original[leaders]]
        self.is_switched = network.is_switched[links.original[leaders]]
        self.held_node = network.held_node[links.original[leaders]]
        self._can_shut = self.is_switched | ~self.is_pipe | problem.closable[leaders]
        if network.epanet_features:  # a full or empty tank shuts its pipes
            self._can_shut |= ~(network.is_junction[self.start] & network.is_junction[self.end])
        self._links = np.concatenate(groups)
        self._link_branch = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self._link_sign = np.where(links.start[self._links] == self.start[self._link_branch], 1, -1)

        rows, members = _rows_and_members(problem, groups, self.first)
        self.branch, self.option, self._built, is_thread = rows.T
        self.first_row = np.searchsorted(self.branch, np.arange(len(groups)))
        self.sized = np.flatnonzero(self.option >= 0)
        self._stretch = np.where(is_thread, _THREAD, 1.0)

        # By member: its law of head loss, and the share that it takes of its branch's flow.
        self._row, state = members.T
        self._first_member = np.searchsorted(self._row, np.arange(len(rows)))
        link, pipes = links.row_link[state], links.states.take(state)
        pipes = replace(pipes, is_open=pipes.is_open | self.is_switched[self.branch[self._row]])
        self._table = evaluator.headloss.coefficients(
            problem, link, pipes, self._stretch[self._row]
        )
        self._exponent = evaluator.headloss.exponent(network.friction)
        uneven = self._exponent == DARCY or self._table[:, MINOR].any()
        self._evening_steps = 3 if uneven and len(members) > len(rows) else 1
        conveyance = 1 / self._table[:, FIRST_SLOPE]
        self._share = conveyance / np.add.reduceat(conveyance, self._first_member)[self._row]
        most = evaluator.limits.max_velocity[:, link] * self._table[:, AREA] / self._share
        self.capacity = np.minimum.reduceat(most, self._first_member, axis=1)

    def mix(self, design: Ints) -> Floats:
        """A whole design as a mix: 1 at each of its options, and 0 elsewhere."""
        return (self.option_at == design[self.decision_at]).astype(float)

    def level(self, mix: Floats) -> Floats:
        """Each decision's mean option index."""
        return np.add.reduceat(mix * np.arange(len(mix)), self.first) - self.first

    def ceiling(self, mix: Floats) -> Ints:
        """Each decision's level, rounded up to an option."""
        return np.ceil(self.level(mix) - 1e-6).astype(np.int64)

    def blend(self, mix: Floats, values: Floats) -> Floats:
        """Values by branch row, on the last axis, averaged over each branch's options by `mix`."""
        return np.add.reduceat(values * np.append(mix, 1.0)[self.option], self.first_row, axis=-1)

    def by_place(self, by_row: Floats | Bools) -> Floats:
        """Values by branch row, summed for each place in a mix."""
        return np.bincount(self.option[self.sized], by_row[self.sized], len(self.costs)).astype(
            float
        )

    def solve(self, evaluator: Evaluator, mix: Floats, flow: Floats) -> Solution:
        """The hydraulics of a mix, in every case.

        Each branch gets its nearest size, stretched to lose what the mix does at its `flow` (m³/s).
        """
        links = self.problem.links
        design = self.level(mix).round().astype(np.int64).clip(0, self.problem.largest_design)
        rows = self.first_row + np.append(design, 0)[self.decision]
        (loss,), _ = self.losses(np.abs(flow)[None])
        by_branch = self.blend(mix, loss) / loss[rows] * self._stretch[rows]
        stretch, chosen = np.ones(len(links.start)), np.zeros(len(links.start), dtype=np.int64)
        stretch[self._links] = by_branch[self._link_branch]
        chosen[self._links] = self._built[rows][self._link_branch]
        return evaluator.solve(
            links.states.take(links.first_row + chosen * (links.decision >= 0)), stretch
        )

    def branch_flow(self, flow: Floats) -> Floats:
        """Flows by case and link, summed for each branch."""
        first_link = np.searchsorted(self._link_branch, np.arange(len(self.start)))
        return np.add.reduceat(flow[:, self._links] * self._link_sign, first_link, axis=1)

    def largest_flow(self, solution: Solution) -> Floats:
        """By branch, its largest flow in any case, with its sign."""
        return largest(self.branch_flow(solution.flow))

    def too_fast(self, solution: Solution) -> Floats:
        """By place: by what share the present flows exceed the option's capacity at worst."""
        loadings, starts = np.unique(solution.loading, return_index=True)
        peak = np.maximum.reduceat(np.abs(self.branch_flow(solution.flow)), starts)[:, self.branch]
        return self.by_place((peak / self.capacity[loadings] - 1).max(axis=0).clip(min=0))

    def flows(self, solution: Solution, cases: Ints | None = None) -> Flows:
        """The flows, losses and slopes in some `cases` of a solution, or with None in all.

        A pump or valve keeps its present head change, with its own slope or else a typical one.
        """
        cases = np.arange(len(solution.time)) if cases is None else cases
        known = solution.devices.slopes if solution.devices else None
        solution = solution.take(cases)
        flow = self.branch_flow(solution.flow)
        loss, slope = self.losses(np.abs(flow))
        loss *= np.where(flow < 0, -1.0, 1.0)[:, self.branch]

        other = np.flatnonzero(~self.is_pipe)  # pumps and valves
        fall = solution.head[:, self.start[other]] - solution.head[:, self.end[other]]
        loss[:, self.first_row[other]] = fall
        slope[:, self.first_row[other]] = np.abs(fall) / np.maximum(np.abs(flow[:, other]), _STILL)
        if known:
            devices, device_slope = known
            by_link = np.zeros(solution.flow.shape)
            by_link[:, devices] = device_slope[cases]
            slope[:, self.first_row[other]] = by_link[:, self.leaders[other]]
        return Flows(flow, loss, slope)

    def peak_flows(self, solution: Solution, peak: Floats) -> Flows:
        """One made-up case, in which each link carries its `peak` (m³/s). Read only its pipes."""
        return self.flows(replace(solution.take(np.zeros(1, int)), flow=peak[None]))

    def is_shut(self, flow: Floats) -> Bools:
        """By branch: whether it is a pump, valve or pipe that can shut, and carries nothing."""
        return self._can_shut & (np.abs(flow) < _STILL)

    def is_holding(self, flow: Floats, loss: Floats) -> Bools:
        """By branch: whether it is a valve that throttles its flow in order to hold a pressure."""
        return (self.held_node >= 0) & (flow > _STILL) & (loss[..., self.first_row] > _THROTTLING)

    def by_option(self, by_state: Floats) -> Floats:
        """Values by row of `Links.states`, summed for each place in a mix."""
        links = self.problem.links
        decision = links.decision[links.row_link]
        place = self.first[decision] + np.arange(len(decision)) - links.first_row[links.row_link]
        return np.bincount(place[decision >= 0], by_state[decision >= 0], len(self.costs)).astype(
            float
        )

    def is_metering(self, solution: Solution, cases: Ints) -> Bools | None:
        """By case and branch: whether it is a flow control valve that throttles.

        Such a valve loses whatever head is to spare. None from an engine that has no devices.
        """
        if solution.devices is None:
            return None
        own = np.ix_(cases, self.leaders)
        return (solution.devices.status[own] == LinkState.ACTIVE) & (
            solution.devices.setting[own] > 0
        )

    def losses(self, flow: Floats) -> tuple[Floats, Floats]:
        """Head loss and its slope by case and branch row, at flows >= 0 by case and branch.

        Under a power law, parallel pipes share a flow in fixed parts. Otherwise a few Newton steps
        even out their losses.
        """
        carried = np.maximum(flow, _STILL / 100)[:, self.branch[self._row]] * self._share
        table = np.tile(self._table, (len(flow), 1))
        for _ in range(self._evening_steps):
            own_loss, own_slope = (
                values.reshape(carried.shape)
                for values in losses(table, carried.ravel(), self._exponent)
            )
            slope = 1 / np.add.reduceat(1 / own_slope, self._first_member, axis=1)
            loss = np.add.reduceat(own_loss / own_slope, self._first_member, axis=1) * slope
            carried = carried + (loss[:, self._row] - own_loss) / own_slope
        return loss, slope


def largest(flow: Floats) -> Floats:
    """Of flows by case and link or branch, the largest in any case, with its sign."""
    return flow[np.abs(flow).argmax(axis=0), np.arange(flow.shape[1])]


def _parallel_groups(problem: Problem) -> list[list[int]]:
    """The links of each branch, a sized one first.

    Plain pipes between the same two nodes go together, with at most one decision among them. A link
    that can shut stands alone, and one that is always closed is left out.
    """
    network, links = problem.network, problem.links
    can_shut = (network.is_switched | ~network.is_pipe)[links.original] | problem.closable
    is_closed = (links.decision < 0) & ~network.is_open[links.original]
    return links.in_parallel(
        alone=set(np.flatnonzero(can_shut).tolist()),
        left_out=set(np.flatnonzero(is_closed).tolist()),
    )


def _rows_and_members(problem: Problem, groups: list[list[int]], first: Ints) -> tuple[Ints, Ints]:
    """Tables of the branch rows and of their members, given each decision's `first` place.

    Returns:
        For each row: its branch, its place or -1, the option whose pipes stand for it, and whether
        those are a thread. For each member: its branch row, and its row of `Links.states`.
    """
    rows: list[tuple[int, int, int, bool]] = []
    members = []
    for branch, group in enumerate(groups):
        decision = problem.links.decision[group].max()
        options = range(problem.option_counts[decision] if decision >= 0 else 1)
        states = [_open_states(problem, group, option) for option in options]
        for option in options:
            built = option if states[option] else next((o for o in options if states[o]), 0)
            own = states[built] or [problem.links.first_row[group[0]]]
            members += [(len(rows), state) for state in own]
            place = first[decision] + option if decision >= 0 else -1
            rows.append((branch, place, built, not states[option]))
    return np.array(rows, dtype=np.int64), np.array(members)


def _open_states(problem: Problem, group: list[int], option: int) -> list[int]:
    """The rows of `Links.states` of a branch's links that can carry flow under an option."""
    links, original = problem.links, problem.links.original[group[0]]
    may_open = problem.network.is_switched[original] or not problem.network.is_pipe[original]
    states = [links.first_row[link] + option * (links.decision[link] >= 0) for link in group]
    return [state for state in states if may_open or links.states.is_open[state]]
