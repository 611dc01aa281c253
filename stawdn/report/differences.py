"""How two configurations differ: by how much, and whether the runs can tell."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from stawdn.intervals import ALPHA, Interval, skewed_interval
from stawdn.report.groups import Entry, Group
from stawdn.report.statistics import holm, rank_test

BETTER, WORSE, EQUIVALENT, TOO_FEW = "better", "worse", "equivalent", "too few runs to tell"
_ALL_PAIRS_UP_TO = 8
FEWEST_TO_EQUATE = 10  # fewer runs may all have missed a rare bad result
_POWER = 0.8


class Comparison(NamedTuple):
    first: Entry
    second: Entry
    chance: float
    p: float
    adjusted: float


class Difference(NamedTuple):
    """Of a first sample from a second. `seeds` is about how many would settle it."""

    size: Interval
    verdict: str
    seeds: int | None


def comparisons(group: Group) -> list[Comparison]:
    """All pairs, or in a large grid the leader's; the correction always counts all pairs."""
    entries = [entry for entry in group.ranking if len(entry.runs) > 1]
    few = len(entries) <= _ALL_PAIRS_UP_TO
    pairs = list(combinations(entries, 2)) if few else [(entries[0], e) for e in entries[1:]]
    tests = [rank_test(a.ranked_costs, b.ranked_costs) for a, b in pairs]
    adjusted = holm([p for _, p in tests], math.comb(len(entries), 2)) if tests else []
    return [
        Comparison(*pair, *test, p) for pair, test, p in zip(pairs, tests, adjusted, strict=True)
    ]


def level(group: Group) -> float:
    """The group's part of the 5% for each kind of claim: pairs and effects, at each budget."""
    return (
        ALPHA / group.siblings / (1 + (len(group.ranking) > 2)) / (1 + bool(group.at_common_budget))
    )


def pair_difference(group: Group, test: Comparison, alpha: float) -> Difference:
    """As a share of the second's mean."""
    first, second = group.scores(test.first), group.scores(test.second)
    scale = float(np.mean([*second.values()])) or 1.0
    first, second = ({seed: cost / scale for seed, cost in own.items()} for own in (first, second))
    lean = int(np.sign(0.5 - test.chance)) * (test.adjusted < alpha)
    return difference(first, second, lean, group.margin, alpha / math.comb(len(group.ranking), 2))


def difference(
    first: Mapping[int, float], second: Mapping[int, float], lean: int, margin: float, alpha: float
) -> Difference:
    """Of scores by seed. `lean` is the sign of a significant rank test at `alpha`, or else 0.

    One is better only where that test and the interval of the means agree.
    """
    a, b = np.array([*first.values()]), np.array([*second.values()])
    if first.keys() == second.keys():
        paired = a - np.array([second[seed] for seed in first])
        size, variance = skewed_interval(paired), paired.var(ddof=1)
    else:
        size, variance = skewed_interval(a, b), a.var(ddof=1) + b.var(ddof=1)
    low, high = (size.value if end is None else end for end in size[1:])
    runs = min(len(a), len(b))
    if lean * low > 0 and lean * high > 0:
        return Difference(size, BETTER if lean < 0 else WORSE, None)
    if max(-low, high) < margin and runs >= FEWEST_TO_EQUATE:
        return Difference(size, EQUIVALENT, None)
    gap, sure = abs(size.value), float(ndtri(_POWER))
    ways = [(gap, -ndtri(alpha / 2)), (margin - gap, -ndtri(ALPHA / 2))]
    needed = min(variance * ((z + sure) / room) ** 2 for room, z in ways if room > 0)
    needed = max(1.2 * needed, 1.5 * runs, FEWEST_TO_EQUATE)  # rank tests need a few more
    step = 10 ** max(int(math.log10(needed)) - 1, 1)
    return Difference(size, TOO_FEW, step * math.ceil(needed / step))


def percent(size: Interval) -> str:
    if size.low is None:
        return f"{size.value:+.2%} on every seed"
    return f"{size.value:+.2%}, 95% interval {size.low:+.2%} to {size.high:+.2%}"
