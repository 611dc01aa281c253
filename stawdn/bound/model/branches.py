"""The network as the bound sees it: branches of parallel pipes, and the choices for each."""

from collections import defaultdict

import numpy as np

from stawdn.hydraulics import HeadLoss
from stawdn.hydraulics.kernel import short_loops, spanning_tree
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
        links, groups = problem.links, _parallel_links(problem)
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
        self.chain, self.direction = _chains(short_loops(*graph, self.tree), len(groups))
        self.is_branched = bool(np.delete(is_always_shut, self.tree.link).all())

    def tree_flows(self, demand: Floats) -> Floats:
        """By branch, flows that meet the nodes' `demand` through a spanning tree, in m³/s."""
        return self.tree.flows(demand[None], len(self.start))[0]


def _parallel_links(problem: Problem) -> list[list[int]]:
    """The links of each branch, a sized one first."""
    links = problem.links
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    first_decision: dict[tuple[int, ...], int] = {}
    for link in np.argsort(links.decision < 0, kind="stable").tolist():
        ends = tuple(sorted((int(links.start[link]), int(links.end[link]))))
        decision = int(links.decision[link])
        first = first_decision.setdefault(ends, decision)
        groups[*ends, decision if decision >= 0 else first].append(link)
    return list(groups.values())


def _chains(loops: list[list[tuple[int, int]]], branches: int) -> tuple[Ints, Floats]:
    """Each branch's chain and its direction there. A chain's branches lie in the same loops."""
    memberships: list[list[tuple[int, int]]] = [[] for _ in range(branches)]
    for number, loop in enumerate(loops):
        for branch, sign in loop:
            memberships[branch].append((number, sign))
    direction = [own[0][1] if own else 1 for own in memberships]
    numbers: dict[tuple[tuple[int, int], ...], int] = {(): 0}
    chain = [
        numbers.setdefault(tuple((loop, sign * along) for loop, sign in own), len(numbers))
        for own, along in zip(memberships, direction, strict=True)
    ]
    return np.array(chain), np.array(direction, dtype=float)
