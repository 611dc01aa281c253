"""The configurations that ran on several networks: their ranks, and the targets they reached."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

from stawdn.report.groups import Entry, Group
from stawdn.report.stats.rankings import critical_difference, ranks_by_network
from stawdn.tracking.record import Record

TARGETS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0)  # shares above the best cost


def shared_names(record: Record, groups: Sequence[Group]) -> list[dict[str, Entry]]:
    """Each group's entries, under names that mean the same settings on every network.

    Labels will not do, since a default such as `pc` differs by network. So a name is made of the
    user's overrides, less those that the whole group has.
    """
    entries = (entry for group in groups for entry in group.ranking)
    if record.tuning or any(e.setting("configuration") not in record.overrides for e in entries):
        return [{entry.label: entry for entry in group.ranking} for group in groups]
    return [_by_overrides(record, group) for group in groups]


def _by_overrides(record: Record, group: Group) -> dict[str, Entry]:
    overrides = {e: record.overrides[e.setting("configuration")] for e in group.entries if e.runs}
    named = {}
    for entry, own in overrides.items():
        telling = [word for word in own if not all(word in other for other in overrides.values())]
        named[" ".join(telling)] = entry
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
        """A record's ranking; None unless two configurations sought least cost on two networks."""
        groups = [group for group in groups if len(group.ranking) > 1]
        if len({group.problem for group in groups}) < 2 or record.fronts:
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

    def targets_reached(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Evaluations, and the share of `TARGETS` that a configuration's runs reached by then.

        Every group weighs the same.
        """
        steps = [(1.0, 0.0)]
        for group, entry in zip(self.groups, self.entries[name], strict=True):
            known = [cost for cost in (group.cheapest, group.best_known) if cost is not None]
            weight = 1 / (len(self.groups) * len(TARGETS) * len(entry.runs))
            steps.append((max(run["evaluations"] for run in entry.runs), 0.0))
            for above in TARGETS:
                target = min(known, default=math.inf) * (1 + above)
                steps += [(work, weight) for work in entry.work_to(target) if work]
        work, weights = np.array(sorted(steps)).T
        return work, weights.cumsum()
