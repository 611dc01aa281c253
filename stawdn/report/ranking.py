"""Configurations over several networks: their ranks, and the targets that they reach."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from statistics import fmean

import numpy as np

from stawdn.errors import some
from stawdn.intervals import ALPHA
from stawdn.network.model import Floats
from stawdn.report import plots
from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.groups import Entry, Group
from stawdn.tracking.record import Record

_TARGETS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0)  # above the best cost
_MOST_DRAWN = 30


def shared_names(record: Record, groups: Sequence[Group]) -> list[dict[str, Entry]]:
    """Each group's entries, under names that mean the same settings on every network."""
    words = {e: record.overrides.get(e.setting("configuration")) for g in groups for e in g.ranking}
    if record.tuning or None in words.values():
        return [{entry.label: entry for entry in group.ranking} for group in groups]
    named = []
    for group in groups:
        own = {entry: words[entry] or [] for entry in group.entries if entry.runs}
        names = {
            " ".join(w for w in given if not all(w in other for other in own.values())): entry
            for entry, given in own.items()
        }
        named.append({name or entry.label: entry for name, entry in names.items()})
    return named


@dataclass(frozen=True)
class Ranking:
    """`entries` has, for each configuration that ran on all the groups, its entry in each."""

    groups: Sequence[Group]
    entries: dict[str, list[Entry]]

    @classmethod
    def of(cls, record: Record, groups: Sequence[Group]) -> "Ranking | None":
        groups = [group for group in groups if len(group.ranking) > 1]
        if len({group.problem for group in groups}) < 2 or record.fronts:  # which are not for cost
            return None
        named = shared_names(record, groups)
        common = [name for name in named[0] if all(name in own for own in named)]
        entries = {name: [own[name] for own in named] for name in common}
        return cls(groups, entries) if len(entries) > 1 else None

    def ranks(self, *, equal: bool = False) -> Floats:
        """A row a network, by mean cost; with `equal`, at the common budget."""
        from scipy.stats import rankdata

        rows = defaultdict(list)
        for at, group in enumerate(self.groups):
            cut = (equal and group.at_common_budget) or group
            own = [cut.entries[group.entries.index(each[at])] for each in self.entries.values()]
            rows[group.problem].append(rankdata([fmean(cut.scores(e).values()) for e in own]))
        return np.array([np.mean(formulas, axis=0) for formulas in rows.values()])

    @cached_property
    def critical_difference(self) -> float:
        """Nemenyi's."""
        from scipy.stats import studentized_range

        networks, count = self.ranks().shape
        spread = float(studentized_range.ppf(1 - ALPHA, count, np.inf)) / math.sqrt(2)
        return spread * math.sqrt(count * (count + 1) / (6 * networks))

    @property
    def _budgets_differ(self) -> bool:
        return any(group.at_common_budget for group in self.groups)

    def findings(self) -> list[str]:
        def lead(table: Floats) -> str:
            means = dict(zip(self.entries, table.mean(axis=0), strict=True))
            best = min(means.values())
            first = some([name for name, rank in means.items() if rank == best], 3)
            behind = [name for name, rank in means.items() if rank - best > critical]
            verdict = f"It is better than {some(behind, 3)}, which lie"
            verdict = verdict if behind else "These are too few networks to tell: no other lies"
            return (
                f"the best mean rank, {best:.2f}, is that of {first}. {verdict} beyond the "
                f"critical difference of {critical:.2f}."
            )

        table, critical = self.ranks(), self.critical_difference
        found = [f"Over {len(table)} networks {lead(table)}"]
        if self._budgets_differ:
            found.append(f"The budgets differ. At the common ones {lead(self.ranks(equal=True))}")
        return found

    def section(self) -> Section:
        table = self.ranks()
        means = {"mean rank": table.mean(axis=0)}
        if self._budgets_differ:
            means["mean rank at the common budget"] = self.ranks(equal=True).mean(axis=0)
        names = {group.problem: group.name for group in self.groups}.values()
        rows = sorted(
            zip(self.entries, *np.vstack([*means.values(), table]).tolist(), strict=True),
            key=lambda row: row[1],
        )
        columns = [Column("configuration"), *(Column(name, ".2f") for name in means)]
        columns += [Column(f"rank on {name}", "g") for name in names]
        ranks = {row[0]: row[1] for row in rows[:_MOST_DRAWN]}
        ranked: list[Block] = [
            Table(
                "ranking",
                "Ranks by mean cost. A run with no feasible design counts as twice the dearest.",
                columns,
                rows,
                whole_sweep=True,
            ),
            Figure(
                "critical-difference",
                "Mean ranks. A bar joins those that Nemenyi's test cannot tell apart at 5%.",
                partial(plots.critical_difference, ranks=ranks, critical=self.critical_difference),
                1.5 + 0.25 * len(ranks),
            ),
        ]
        shown = {name: self._reached(name) for name in list(ranks)[: len(plots.COLOURS)]}
        caption = (
            f"The share of (network, target) pairs reached, over all runs. The {len(_TARGETS)} "
            f"targets lie from {_TARGETS[0]:.0%} to 0% above the best cost known or found."
        )
        targets: list[Block] = [Figure("targets", caption, partial(plots.reached, curves=shown))]
        return Section("All networks", self.findings(), {"Ranks": ranked, "Targets": targets})

    def _reached(self, name: str) -> tuple[Floats, Floats]:
        """Evaluations, and the share reached by then. Every network weighs the same."""
        steps = [(1.0, 0.0)]
        for group, entry in zip(self.groups, self.entries[name], strict=True):
            best = min(
                cost for cost in (group.cheapest, group.best_known, math.inf) if cost is not None
            )
            weight = 1 / (len(self.groups) * len(_TARGETS) * len(entry.runs))
            steps.append((max(run["evaluations"] for run in entry.runs), 0.0))
            for above in _TARGETS:
                steps += [(work, weight) for work in entry.work_to(best * (1 + above)) if work]
        work, weights = np.array(sorted(steps)).T
        return work, weights.cumsum()
