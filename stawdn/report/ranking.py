"""The configurations that ran on several networks: their ranks, and the targets they reached."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

from stawdn.errors import some
from stawdn.report.groups import Entry, Group
from stawdn.report.stats.significance import critical_difference, ranks_by_network
from stawdn.tracking import Record

TARGETS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0)  # shares above the best cost


def shared_names(record: Record, groups: Sequence[Group]) -> list[dict[str, Entry]]:
    """Each group's entries, under names that mean the same settings on every network.

    Labels will not do, since a default such as `pc` differs by network. So a name is made of the
    user's overrides, less those that the whole group has.
    """
    entries = (entry for group in groups for entry in group.ranking)
    has_own_labels = record.tuning or record.is_leaderboard
    if has_own_labels or any(e.setting("configuration") not in record.overrides for e in entries):
        return [{entry.label: entry for entry in group.ranking} for group in groups]
    return [_by_overrides(record, group) for group in groups]


def _by_overrides(record: Record, group: Group) -> dict[str, Entry]:
    overrides = {e: record.overrides[e.setting("configuration")] for e in group.entries if e.runs}
    common = set.intersection(*map(set, overrides.values())) if overrides else set()
    named = {" ".join(w for w in own if w not in common): e for e, own in overrides.items()}
    return {name or entry.label: entry for name, entry in named.items()}


@dataclass(frozen=True)
class Ranking:
    """A comparison of configurations over several networks.

    Attributes:
        groups: Those with two or more entries.
        entries: For each configuration that ran in all the groups, its entry in each.
    """

    groups: Sequence[Group]
    entries: dict[str, list[Entry]]

    @classmethod
    def of(cls, record: Record, groups: Sequence[Group]) -> "Ranking | None":
        """A record's ranking; None unless two configurations sought least cost on two networks.

        A leaderboard has `Standings` instead.
        """
        groups = [group for group in groups if len(group.ranking) > 1]
        if len({group.problem for group in groups}) < 2 or record.fronts or record.is_leaderboard:
            return None
        named = shared_names(record, groups)
        common = [name for name in named[0] if all(name in own for own in named)]
        entries = {name: [own[name] for own in named] for name in common}
        return cls(groups, entries) if len(entries) > 1 else None

    @property
    def budgets_differ(self) -> bool:
        """Whether the configurations had different budgets on any network."""
        return any(group.at_common_budget for group in self.groups)

    @cached_property
    def critical_difference(self) -> float:
        """The least difference between two mean ranks that is significant."""
        return critical_difference(*self.ranks().shape)

    def ranks(self, *, equal: bool = False) -> np.ndarray:
        """Ranks by mean cost, with a row for each network and a column for each of `entries`.

        With `equal`, the costs are those at each group's common budget.
        """
        costs = []
        for at, group in enumerate(self.groups):
            cut = (group.at_common_budget or group) if equal else group
            own = [cut.entries[group.entries.index(each[at])] for each in self.entries.values()]
            costs.append([fmean(cut.scores(entry).values()) for entry in own])
        return ranks_by_network(costs, [group.problem for group in self.groups])

    def conclusions(self) -> list[str]:
        """Who has the best mean rank, and whom it beats; at the common budgets too, if need be."""
        said = [f"Over {len(self.ranks())} networks {self._lead(equal=False)}"]
        if self.budgets_differ:
            said.append(f"The budgets differ. At the common ones {self._lead(equal=True)}")
        return said

    def targets_reached(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Evaluations, and the share of `TARGETS` that a configuration's runs reached by then.

        Every group weighs the same.
        """
        steps = [(1.0, 0.0)]
        for group, entry in zip(self.groups, self.entries[name], strict=True):
            known = [cost for cost in (group.cheapest, group.best_known) if cost is not None]
            weight = 1 / (len(self.groups) * len(TARGETS) * len(entry.runs))
            steps.append((max(run["evaluations"] for run in entry.runs), 0.0))
            for target in min(known, default=np.inf) * (1 + np.array(TARGETS)):
                steps += [(work, weight) for work in entry.work_to(target) if work]
        work, weights = np.array(sorted(steps)).T
        return work, weights.cumsum()

    def _lead(self, *, equal: bool) -> str:
        means = dict(zip(self.entries, self.ranks(equal=equal).mean(axis=0), strict=True))
        best = min(means.values())
        leaders = [name for name, rank in means.items() if rank == best]
        beaten = [name for name, rank in means.items() if rank - best > self.critical_difference]
        claim = (
            f"It is better than {some(beaten, 3)}, which lie"
            if beaten
            else "These are too few networks to tell: no other lies"
        )
        return (
            f"the best mean rank, {best:.2f}, is that of {some(leaders, 3)}. {claim} beyond the "
            f"critical difference of {self.critical_difference:.2f}."
        )
