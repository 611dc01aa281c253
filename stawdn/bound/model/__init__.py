"""A problem in some of its cases, as flat arrays.

Each case is a copy of the network, and the copies share only their decisions. So the arrays of
nodes, branches, choices and chains run through one case after another, and adding a case leaves
the numbers of the earlier ones as they were.
"""

from collections.abc import Sequence

import numpy as np

from stawdn.bound.model.branches import Branches
from stawdn.bound.model.cases import ALLOWANCE, Case, CaseRanges
from stawdn.bound.model.curves import Curves
from stawdn.bound.model.enclosure import Corners, enclose
from stawdn.bound.model.pipe_rules import ruled_out
from stawdn.hydraulics import Evaluator
from stawdn.network import Bools, Floats, Ints


class Model:
    """The equations and the ranges that every feasible design satisfies in some cases.

    A *unit* is what picks one option for all its branches: a decision, or a branch that is not
    sized. A *place* is one option of a unit. The decisions and their places come first.

    Attributes:
        node_case, is_junction, demand, low_head, high_head: By node, as in `CaseRanges`.
        start, end, chain, direction: By branch, as in `Branches`.
        is_looped, first_choice: By branch.
        tree_flow: By branch, its flow in m³/s when its chain's is 0.
        branch, place: By choice.
        most_loss, most_flow: By direction and choice, as in `CaseRanges`.
        unit, option, cost: By place.
        is_offered: By place, whether its pipes may meet the rules of `pipe_rules`.
        first_place: By unit.
    """

    def __init__(
        self, evaluator: Evaluator, branches: Branches, ranges: Sequence[CaseRanges]
    ) -> None:
        self.evaluator, self.problem, self.branches = evaluator, evaluator.problem, branches
        self._ranges, self.cases = ranges, [each.case for each in ranges]
        count, nodes = len(ranges), len(self.problem.network.node_ids)

        def renumbered(numbers: Ints, in_one_case: int) -> Ints:
            return (numbers + in_one_case * np.arange(count)[:, None]).ravel()

        self.node_case = np.repeat(np.arange(count), nodes)
        self.is_junction = np.tile(self.problem.network.is_junction, count)
        self.demand = np.concatenate([each.demand for each in ranges])
        self.low_head = np.concatenate([each.low_head for each in ranges])
        self.high_head = np.concatenate([each.high_head for each in ranges])

        self.start, self.end = renumbered(branches.start, nodes), renumbered(branches.end, nodes)
        self.chain = renumbered(branches.chain, branches.chain.max() + 1)
        self.direction = np.tile(branches.direction, count)
        self.is_looped = np.tile(branches.chain > 0, count)
        self.tree_flow = np.concatenate([branches.tree_flows(each.demand) for each in ranges])

        self.branch = renumbered(branches.branch, len(branches.start))
        self.first_choice = np.searchsorted(self.branch, np.arange(len(self.start)))
        self.most_loss = np.hstack([each.most_loss for each in ranges])
        self.most_flow = np.hstack([each.most_flow for each in ranges])
        self.curves = Curves(
            renumbered(branches.choice, len(branches.branch)),
            np.tile(branches.table, (count, 1)),
            np.concatenate([each.is_open for each in ranges]),
            branches.exponent,
        )
        self._number_places()

    @classmethod
    def at_peak(cls, evaluator: Evaluator, allowance: float = ALLOWANCE) -> "Model":
        """The model of the peak alone, with its limits eased by `allowance`."""
        branches = Branches(evaluator.problem, evaluator.headloss)
        peak = CaseRanges(evaluator, branches, Case.peak(evaluator.problem), allowance)
        return cls(evaluator, branches, [peak])

    def with_case(self, case: Case) -> "Model":
        """This model with one more case."""
        added = CaseRanges(self.evaluator, self.branches, case)
        return Model(self.evaluator, self.branches, [*self._ranges, added])

    def in_case(self, case: Case) -> "Model":
        """The model of another case alone."""
        return Model(
            self.evaluator, self.branches, [CaseRanges(self.evaluator, self.branches, case)]
        )

    @property
    def decisions(self) -> int:
        """How many of the units are the problem's decisions."""
        return len(self.problem.option_counts)

    def mean_options(self, mix: Floats) -> Floats:
        """By decision, its mean option index under a `mix`, which has each place's share."""
        return np.add.reduceat(mix * self.option, self.first_place)[: self.decisions]

    def rounded_up(self, mix: Floats) -> Ints:
        """The design with each decision's mean option, rounded up."""
        options = np.ceil(self.mean_options(mix) - 1e-6).astype(np.int64)
        return options.clip(0, self.problem.largest_design)

    def corners(self, low: Floats, high: Floats, is_allowed: Bools) -> tuple[Ints, Corners]:
        """Polygons around the curves of the allowed places, between each branch's two flows.

        Returns:
            Each corner's choice, in rising order, and the corners. Flows and losses have their
            signs, along the branch.
        """
        least = np.array([-high, low])[:, self.branch].clip(min=0)
        most = np.minimum(np.array([-low, high])[:, self.branch], self.most_flow)
        choice, is_along = np.nonzero(((least <= most) & is_allowed[self.place]).T)
        stretches = (each[is_along, choice] for each in (least, most, self.most_loss))
        corners = enclose(self.curves, choice, *stretches)
        sign = 2.0 * is_along[corners.stretch] - 1
        signed = corners._replace(flow=sign * corners.flow, loss=sign * corners.loss)
        return choice[corners.stretch], signed

    def _number_places(self) -> None:
        """Set the arrays of units and places."""
        problem, branches = self.problem, self.branches
        unit = np.tile(branches.decision, len(self.cases))
        unsized = np.flatnonzero(unit < 0)
        unit[unsized] = self.decisions + np.arange(len(unsized))
        counts = np.append(problem.option_counts, np.ones(len(unsized), dtype=np.int64))
        self.first_place = np.cumsum(counts) - counts
        self.unit = np.repeat(np.arange(len(counts)), counts)
        self.option = np.arange(len(self.unit)) - self.first_place[self.unit]
        self.place = self.first_place[unit[self.branch]] + np.tile(branches.option, len(self.cases))
        is_option = np.arange(problem.option_costs.shape[1]) < problem.option_counts[:, None]
        self.cost = np.append(problem.option_costs[is_option], np.zeros(len(unsized)))
        self.is_offered = np.ones(len(self.cost), dtype=bool)
        self.is_offered[self.place[ruled_out(self.evaluator.verdict, branches)]] = False
