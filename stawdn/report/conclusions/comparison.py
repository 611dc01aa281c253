"""Which configuration of a group leads on cost, and which settings matter."""

import math
import shlex
from itertools import combinations, product
from statistics import median_high
from typing import NamedTuple

import numpy as np

from stawdn.errors import some
from stawdn.intervals import ALPHA, Interval
from stawdn.report.groups import Entry, Group
from stawdn.report.naming import setting_text
from stawdn.report.stats import differences, significance
from stawdn.report.stats.effects import Effect, grid_effects

_ALL_PAIRS_UP_TO = 8  # configurations
_MOST_NAMED = 3  # configurations in a sentence
_FIRST_SEEDS = 20  # to suggest, where one run each says nothing of the spread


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


def comparison_conclusions(group: Group) -> list[str]:
    """Who leads and which settings matter; where budgets differ, also at the common one."""
    alpha, common = significance_level(group), group.at_common_budget

    def compared(own: Group) -> list[str]:
        return leader_conclusions(own, pair_tests(own), alpha) + setting_conclusions(own, alpha)

    said = compared(group)
    if not said or common is None:
        return said
    unit, amounts = group.budgets
    least, most = f"{min(amounts):,.10g}", f"{max(amounts):,.10g}"
    at_least = compared(common) or ["no run has a feasible design yet."]
    return [
        f"The budgets differ, from {least} to {most} {unit} a run, so a lead may be due to "
        "the extra work.",
        *(f"With each one's own budget: {line}" for line in said),
        *(f"At the common budget of {least} {unit}: {line}" for line in at_least),
    ]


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


def leader_conclusions(
    group: Group, tests: list[PairTest], alpha: float | None = None
) -> list[str]:
    """A paragraph on how the first entry stands against each other; none if nothing compares.

    Args:
        group: What is compared.
        tests: Its `pair_tests`.
        alpha: By default, its `significance_level`.
    """
    if len(group.ranking) < 2 or not group.ranking[0].costs:
        return []
    leader = group.ranking[0]
    said = [
        f"{leader.label} ranks first, at a mean of {leader.mean:,.0f} "
        f"({len(leader.costs)} feasible of {len(leader.runs)} runs)."
    ]
    rivals = {
        test.second: pair_difference(group, test, alpha or significance_level(group))
        for test in tests
        if test.first is leader
    }
    openings = {
        "better": "It is better than",
        "worse": "On cost it is worse than",
        "equivalent": f"It is equivalent, within {100 * group.margin:g}%, to",
        "too few runs to tell": "There are too few runs to tell it from",
    }
    for standing, opening in openings.items():
        if named := [
            f"{rival.label} ({percent_text(found.size)})"
            for rival, found in rivals.items()
            if found.verdict == standing
        ]:
            said.append(f"{opening} {some(named, _MOST_NAMED)}.")
    if not rivals:
        said.append("One run each is too few runs to tell them apart.")
        said.append(_more_seeds(group, _FIRST_SEEDS, "are a start"))
    elif any(len(entry.costs) < len(entry.runs) for entry in group.ranking):
        said.append(
            f"In differences, a run with no feasible design counts as {group.no_design:,.0f}."
        )
    if seeds_needed := [found.seeds for found in rivals.values() if found.seeds]:
        outcome = "would settle it" if len(seeds_needed) == 1 else "would settle most of those"
        said.append(_more_seeds(group, median_high(seeds_needed), outcome))
    return [" ".join(said)]


def setting_conclusions(group: Group, alpha: float | None = None) -> list[str]:
    """A paragraph on which settings matter, in a full grid of three or more configurations."""
    effects = setting_effects(group) if len(group.ranking) > 2 else []
    said = [
        sentence
        for effect in effects
        for sentence in _effect_sentences(group, effect, alpha or significance_level(group))
    ]
    opening = "Each setting is averaged over the others. " if len(group.axes) > 1 else ""
    return [opening + " ".join(said)] if said else []


def setting_effects(group: Group) -> list[Effect]:
    """The effects of the settings that vary among a group's runs.

    There are none unless each cell of the grid has just one entry, all share two seeds or more,
    and some run is feasible.
    """
    entries = group.ranking
    values = {key: list(dict.fromkeys(e.setting(key) for e in entries)) for key in group.axes}
    values = {key: own for key, own in values.items() if len(own) > 1}
    scores = {tuple(map(entry.setting, values)): group.scores(entry) for entry in entries}
    shape = [len(own) for own in values.values()]
    if not values or not len(entries) == len(scores) == np.prod(shape) or not entries[0].costs:
        return []
    seeds = sorted(set.intersection(*map(set, scores.values())))
    costs = [scores[cell][seed] for seed in seeds for cell in product(*values.values())]
    return grid_effects(np.reshape(costs, (-1, *shape)), values) if len(seeds) > 1 else []


def percent_text(size: Interval) -> str:
    """A share and its interval, in per cent."""
    if size.low is None:
        return f"{size.value:+.2%} on every seed"
    return f"{size.value:+.2%}, 95% interval {size.low:+.2%} to {size.high:+.2%}"


def _more_seeds(group: Group, count: int, outcome: str) -> str:
    """The advice to run `count` seeds, with a command that reuses those that have been run."""
    first = min(run["seed"] for entry in group.ranking for run in entry.runs)
    seeds = shlex.quote(f"seed=range({first},{first + count})" if first else f"seed=range({count})")
    how = f": {group.command} {seeds}" if group.command else "."
    return f"About {count:,} seeds {outcome}{how}"


def _effect_sentences(group: Group, effect: Effect, alpha: float) -> list[str]:
    key, p = " and ".join(effect.keys), f"p = {effect.p:.2g}"
    if effect.size is None:
        return (
            [f"{key} interact ({p}): what one does depends on the other."]
            if effect.p < alpha
            else []
        )
    best = setting_text(effect.best)
    size = f"{best} against {setting_text(effect.worst)}: {percent_text(effect.size)}; {p}"
    if effect.p < alpha:
        matters = f"{key} matters, and is best at {best} ({size})."
        edge = f"That is the edge of its range, the {effect.edge} tried: look beyond it."
        return [matters, edge] if effect.edge else [matters]
    is_small = max(abs(end or 0) for end in effect.size) < group.margin
    if is_small and len(group.ranking[0].runs) >= differences.FEWEST_TO_EQUATE:
        return [f"{key} makes no difference beyond {100 * group.margin:g}% ({size})."]
    return [f"Too few runs to tell the effect of {key} ({size}, not under {alpha:.2g})."]
