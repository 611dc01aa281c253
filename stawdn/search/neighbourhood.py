"""What lies near what: the designs beside a design, and the decisions beside a decision."""

import math

import numpy as np

from stawdn.network import Ints, Problem


def every_design(problem: Problem, most: int) -> Ints | None:
    """All of a problem's designs, shaped (design, decision); None if there are more than `most`."""
    counts = problem.option_counts
    if math.prod(counts.tolist()) > most:
        return None
    # Design k is the number k, with a digit for each decision. (np.indices takes few decisions.)
    place_values = counts.prod() // counts.cumprod()
    return np.arange(counts.prod())[:, None] // place_values % counts


def one_size_down(design: Ints, most: int) -> Ints:
    """The designs that are one size smaller than `design` in one decision; the first `most`."""
    lowered = np.flatnonzero(design)[:most]
    return np.where(np.arange(len(design)) == lowered[:, None], design - 1, design)


def adjacent_decisions(problem: Problem, *, lone_gets_next: bool) -> tuple[Ints, Ints]:
    """For each decision, the others whose pipes share a node with its own.

    Args:
        problem: Whose decisions they are.
        lone_gets_next: Whether a decision that meets no other lists the next one, or else itself.

    Returns:
        `start` and `neighbours`. Decision d's are `neighbours[start[d] : start[d + 1]]`.
    """
    ends = [
        (pipe.decision, node)
        for pipe in problem.pipes
        for node in (problem.links.start[pipe.link], problem.links.end[pipe.link])
    ]
    at_node: list[set[int]] = [set() for _ in problem.network.node_ids]
    for decision, node in ends:
        at_node[node].add(decision)
    near: list[set[int]] = [set() for _ in problem.option_counts]
    for decision, node in ends:
        near[decision] |= at_node[node] - {decision}
    lists = [
        sorted(own) or [(decision + 1) % len(near) if lone_gets_next else decision]
        for decision, own in enumerate(near)
    ]
    return np.cumsum([0, *map(len, lists)]), np.concatenate(lists)
