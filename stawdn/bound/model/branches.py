"""The network as the bound sees it: branches of parallel pipes, and the choices for each."""

import numpy as np

from stawdn.hydraulics import HeadLoss
from stawdn.hydraulics.kernel import Loop, chains_of, short_loops, spanning_tree
from stawdn.network import Floats, Ints, Problem


class Branches:
    """A problem's links, with those between the same two nodes taken together.

    A branch has at most one decision, so a pipe and its duplicate are one branch. A *choice* is a
    branch under one option of its decision, and a branch that is not sized has a single choice.

    Attributes:
        start, end: By branch, its nodes.
        decision: By branch, the decision that sizes it, or -1.
        branch, option: By choice, its branch and the index of its option.
        choice, link, state: By pipe of a choice: that choice, its link, and its row of
            `Links.states`. The pipe may be closed or not built.
        table, exponent: By pipe, its `HeadLoss.coefficients`; and the formula's exponent.
        chain: By branch, its chain. Chain 0 has the branches that lie in no loop.
        direction: By branch, 1 if it points along its chain, and else -1.
        tree: A spanning tree of the branches, from the sources.
        is_branched: Whether no design has a loop, or a path between two sources.
    """

    def __init__(self, problem: Problem, headloss: HeadLoss) -> None:
        links, groups = problem.links, problem.links.in_parallel()
        leaders = [group[0] for group in groups]
        self.start, self.end = links.start[leaders], links.end[leaders]
        self.decision = links.decision[leaders]
        counts = np.append(problem.option_counts, 1)[self.decision]
        self.branch = np.repeat(np.arange(len(groups)), counts)
        self.option = np.arange(len(self.branch)) - (np.cumsum(counts) - counts)[self.branch]
        self.link = np.concatenate([groups[branch] for branch in self.branch])
        self.choice = np.repeat(np.arange(len(self.branch)), [len(groups[b]) for b in self.branch])
        is_sized = links.decision[self.link] >= 0
        self.state = links.first_row[self.link] + self.option[self.choice] * is_sized
        self.table = headloss.coefficients(problem, self.link, links.states.take(self.state))
        self.exponent = headloss.exponent(problem.network.friction)

        may_be_open = links.may_be_open
        is_always_shut = np.array([not may_be_open[group].any() for group in groups])
        graph = (self.start, self.end, problem.network.is_junction, is_always_shut)
        self.tree = spanning_tree(*graph)
        self.chain, self.direction = _numbered_chains(short_loops(*graph, self.tree), len(groups))
        self.is_branched = bool(np.delete(is_always_shut, self.tree.link).all())

    def tree_flows(self, demand: Floats) -> Floats:
        """By branch, flows that meet the nodes' `demand` through a spanning tree, in m³/s."""
        return self.tree.flows(demand[None], len(self.start))[0]


def _numbered_chains(loops: list[Loop], branches: int) -> tuple[Ints, Floats]:
    """By branch, its chain and its direction there. Chains are numbered by their first branch."""
    chain, direction = np.zeros(branches, dtype=np.int64), np.ones(branches)
    looped = sorted(members for through, members in chains_of(loops, branches).items() if through)
    for number, members in enumerate(looped, start=1):
        for branch, turn in members:
            chain[branch], direction[branch] = number, turn
    return chain, direction
