"""What a front of cost against resilience spans, and which search for one did best."""

from collections.abc import Sequence
from statistics import fmean

from stawdn.errors import counted
from stawdn.intervals import ALPHA
from stawdn.report.conclusions.comparison import percent_text
from stawdn.report.groups import Entry, Group
from stawdn.report.stats import differences, significance
from stawdn.search.archive import Point
from stawdn.tracking import knee

_MOST_RIVALS = 8


def front_summary(front: Sequence[Point]) -> str:
    """The number of a front's points, its two ends and its knee."""
    first, bend, last = (
        f"{front[at].resilience:.4f} for {front[at].cost:,.0f}" for at in (0, knee(front), -1)
    )
    return (
        f"{counted(len(front), 'point')}, with network resilience from {first} to {last}. "
        f"The knee is point {knee(front) + 1}, with {bend}."
    )


def hypervolumes(group: Group) -> dict[Entry, dict[int, float]]:
    """The hypervolumes by seed of each entry that sought a front, the largest mean first."""
    found = {
        entry: {run["seed"]: run["hypervolume"] for run in entry.runs}
        for entry in group.ranking
        if entry.setting("hypervolume") is not None
    }
    return dict(sorted(found.items(), key=lambda item: -fmean(item[1].values())))


def front_conclusions(group: Group) -> list[str]:
    """A paragraph that compares searches for fronts by hypervolume; none unless there are two."""
    if len(volumes := hypervolumes(group)) < 2:
        return []
    (leader, best), *rivals = volumes.items()
    said = [f"{leader.label} has the largest mean hypervolume, {fmean(best.values()):.4f}."]
    alpha = ALPHA / group.siblings / (len(volumes) * len(rivals) / 2)  # shared among the pairs
    for rival, own in rivals[:_MOST_RIVALS]:
        if min(len(best), len(own)) < 2:
            said.append(f"Against {rival.label}: too few runs to tell.")
            continue
        chance_lower, p = significance.rank_test([*own.values()], [*best.values()])
        found = differences.difference(
            own,
            best,
            lean=-1 if p < alpha and chance_lower > 0.5 else 0,
            margin=group.margin,
            alpha=alpha,
            scale=fmean(own.values()) or 1.0,
        )
        verdict = {
            "better": "is worse",  # it is lower, which is better only for a cost
            "equivalent": f"is equivalent within {100 * group.margin:g}%",
        }.get(found.verdict, f"has too few runs to tell; about {found.seeds} seeds would settle it")
        said.append(f"{rival.label} ({percent_text(found.size)}) {verdict}.")
    if group.at_common_budget:
        said.append(f"Their {group.budgets[0]} differ, so a lead may be due to the extra work.")
    return [" ".join(said)]
