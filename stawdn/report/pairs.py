"""The tests between pairs of configurations in a group."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from stawdn.intervals import ALPHA
from stawdn.report.groups import Entry, Group
from stawdn.report.stats import differences, significance

_ALL_PAIRS_UP_TO = 8  # configurations


class PairTest(NamedTuple):
    """Mann and Whitney's test between the costs of two configurations.

    Attributes:
        first: The one that comes first in the group's ranking.
        chance: The chance that a run of the first is cheaper than a run of the second.
        adjusted: `p` after Holm's correction.
    """

    first: Entry
    second: Entry
    chance: float
    p: float
    adjusted: float


def pair_tests(group: Group) -> list[PairTest]:
    """Test every pair of entries with several runs; in a large grid, only the leader's pairs.

    The correction always counts every pair, since the runs chose the leader.
    """
    entries = [entry for entry in group.ranking if len(entry.runs) > 1]
    are_few = len(entries) <= _ALL_PAIRS_UP_TO
    pairs = list(combinations(entries, 2)) if are_few else [(entries[0], e) for e in entries[1:]]
    tests = [significance.rank_test(a.ranked_costs, b.ranked_costs) for a, b in pairs]
    adjusted = significance.holm([p for _, p in tests], math.comb(len(entries), 2))
    return [PairTest(*pair, *test, p) for pair, test, p in zip(pairs, tests, adjusted, strict=True)]


def significance_level(group: Group) -> float:
    """The p-value under which one kind of claim about a group is made.

    A sweep's 5% is shared among its groups, and then among the kinds of claim (pairs, and with
    three entries also effects) at each budget (the runs' own, and any common one).
    """
    kinds = 2 if len(group.ranking) > 2 else 1
    budgets = 2 if group.at_common_budget else 1
    return ALPHA / group.siblings / kinds / budgets


def pair_difference(group: Group, test: PairTest, alpha: float) -> differences.Difference:
    """How the first of a pair differs from the second, as a share of the second's mean cost."""
    first, second = group.scores(test.first), group.scores(test.second)
    return differences.difference(
        first,
        second,
        lean=int(np.sign(0.5 - test.chance)) if test.adjusted < alpha else 0,
        margin=group.margin,
        alpha=alpha / math.comb(len(group.ranking), 2),
        scale=float(np.mean([*second.values()])) or 1.0,
    )
