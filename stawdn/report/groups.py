"""A record's runs, sorted into what may be compared.

A `Group` is one problem under one head-loss formula, and has an `Entry` for each configuration.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from stawdn.bound.result import LowerBound
from stawdn.files import Row
from stawdn.report.naming import configuration_labels, problem_names, telling_settings
from stawdn.tracking import DesignRecord, Record

# The measures of work: columns of a run, and the first two numbers of each of its improvements.
WORK_UNITS = ("evaluations", "seconds")
_ROUNDING = 1.0  # best known costs are published in whole units
_SAME_BUDGET = 1.05  # the greatest ratio of two budgets that count as equal
_USED_UP = 0.8  # the share of its time limit past which that limit is what ended a run


@dataclass(frozen=True, eq=False)
class Entry:
    """One configuration in a comparison, with its runs.

    Attributes:
        label: The settings that tell it from the others of its group.
        runs: The record's rows of the runs that ended without an error. There may be none.
        failed: How many ended with one.
    """

    label: str
    runs: list[Row]
    failed: int

    @cached_property
    def costs(self) -> list[float]:
        """The costs of the feasible runs."""
        return [run["cost"] for run in self.runs if run["feasible"]]

    @property
    def mean(self) -> float | None:
        """The mean of `costs`, if there are any."""
        return float(np.mean(self.costs)) if self.costs else None

    @property
    def sd(self) -> float | None:
        """The sample standard deviation of `costs`, if there are two or more."""
        return float(np.std(self.costs, ddof=1)) if len(self.costs) > 1 else None

    @property
    def ranked_costs(self) -> list[float]:
        """Every run's cost for a rank test, in which a run with no feasible design comes last."""
        return [run["cost"] if run["feasible"] else np.inf for run in self.runs]

    @property
    def hits(self) -> int | None:
        """How many runs reached the best known cost; None where there is no such cost."""
        best_known = self.setting("best_known") if self.runs else None
        return best_known and sum(cost < best_known + _ROUNDING for cost in self.costs)

    def setting(self, key: str) -> Any:
        """The value of a column that all the runs share; None if they do not have it."""
        return self.runs[0].get(key)

    def median(self, column: str) -> float | None:
        """The median of a column, over the runs that have a value in it."""
        values = [run[column] for run in self.runs if run[column] is not None]
        return float(np.median(values)) if values else None

    def summary(self, group: "Group") -> Row:
        """The entry's row in `SweepResult.summary`."""
        keys = telling_settings([entry.runs[0] for entry in group.entries if entry.runs])
        return {
            "network": group.name,
            "headloss": group.headloss,
            "algorithm": self.setting("algorithm"),
            "configuration": self.label,
            **{key: self.setting(key) for key in keys},
            "runs": len(self.runs),
            "feasible_share": len(self.costs) / len(self.runs),
            "best_cost": min(self.costs, default=None),
            "mean_cost": self.mean,
            "sd_cost": self.sd,
            "hits": self.hits,
            "evaluations": self.median("evaluations"),
            "gap_percent": None if (gap := group.gap(self)) is None else 100 * gap,
        }

    def work_to(self, target: float, axis: int = 0) -> list[float | None]:
        """The work in which each run reached a cost; None for a run that never did.

        `axis` picks the unit from `WORK_UNITS`.
        """
        reached = (
            (work[axis] for *work, cost in run["improvements"] if cost < target + _ROUNDING)
            for run in self.runs
        )
        return [next(works, None) for works in reached]


@dataclass(frozen=True, eq=False)
class Group:
    """The configurations that ran on one problem under one head-loss formula.

    Attributes:
        name: The problem's name, made unique within its record.
        headloss: The formula's name.
        entries: In the sweep's order.
        axes: The keys of the settings that tell the entries apart; none for several algorithms.
        design: The best design of any entry; None if no run has one.
        best_known: The problem's published best cost, if it has one.
        problem: The problem's digest.
        margin: As in the record, like `command` and `fronts`.
        siblings: How many comparisons of its record share the 5% chance of a false claim.
        bound: The problem's lower bound, if it has one.
    """

    name: str
    headloss: str
    entries: list[Entry]
    axes: list[str]
    design: DesignRecord | None
    best_known: float | None
    problem: str = ""
    margin: float = 0.01
    command: str = ""
    fronts: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    siblings: int = 1
    bound: LowerBound | None = None

    @property
    def title(self) -> str:
        """The problem and the formula, such as "hanoi under epanet"."""
        return f"{self.name} under {self.headloss}"

    @cached_property
    def ranking(self) -> list[Entry]:
        """The entries with runs: the most often feasible first, then the cheapest on average."""
        return sorted(
            (entry for entry in self.entries if entry.runs),
            key=lambda entry: (-len(entry.costs) / len(entry.runs), entry.mean or 0),
        )

    @property
    def cheapest(self) -> float | None:
        """The lowest cost of any feasible run."""
        return min((cost for entry in self.entries for cost in entry.costs), default=None)

    def gap(self, entry: Entry) -> float | None:
        """An entry's mean cost above the best known, or else above the lower bound, as a share."""
        if self.best_known and entry.mean is not None:
            return entry.mean / self.best_known - 1
        gaps = [self.bound.gap(cost) for cost in entry.costs] if self.bound else []
        return None if not gaps or None in gaps else float(np.mean(np.array(gaps)))

    @cached_property
    def no_design(self) -> float:
        """What a run without a feasible design counts as in a mean: twice the dearest with one."""
        return 2 * max((cost for entry in self.entries for cost in entry.costs), default=0) or 1.0

    def scores(self, entry: Entry) -> dict[int, float]:
        """An entry's costs by seed, with `no_design` for each run that is not feasible."""
        return {r["seed"]: r["cost"] if r["feasible"] else self.no_design for r in entry.runs}

    @cached_property
    def budgets(self) -> tuple[Literal["evaluations", "seconds"], list[float]]:
        """The unit of the budgets, and how much a run of each entry in `ranking` had.

        It is seconds only where every entry used up a time limit.
        """
        limits = [entry.setting("time_limit") for entry in self.ranking]
        spent = [entry.median("seconds") or 0 for entry in self.ranking]
        if all(
            limit and used > _USED_UP * limit for limit, used in zip(limits, spent, strict=True)
        ):
            return "seconds", limits
        return "evaluations", [entry.median("evaluations") or 0 for entry in self.ranking]

    @cached_property
    def at_common_budget(self) -> "Group | None":
        """The group as it stood at the least of its budgets; None if they are all alike."""
        unit, amounts = self.budgets
        if not amounts or max(amounts) <= _SAME_BUDGET * min(amounts):
            return None
        axis, least = WORK_UNITS.index(unit), min(amounts)

        def cut(run: Row) -> Row:
            costs = [cost for *work, cost in run["improvements"] if work[axis] <= least]
            return run | {"cost": min(costs, default=None), "feasible": bool(costs)}

        return replace(self, entries=[replace(e, runs=[*map(cut, e.runs)]) for e in self.entries])


def record_groups(record: Record) -> list[Group]:
    """Sort a record's runs into groups.

    Of a tuning job only the held-out runs count, since the others chose the winner. Of a
    leaderboard, likewise, only those at equal evaluations.
    """
    runs, designs = record.runs, record.designs
    if record.tuning is not None or record.is_leaderboard:
        runs = [run for run in runs if run["phase"] == "test"]
        seeds = {run["seed"] for run in runs}
        designs = [design for design in designs if design["seed"] in seeds]
    rows, drawn = _by(runs, "problem", "headloss"), _by(designs, "problem", "headloss")
    names = problem_names({problem: own[0] for (problem, _), own in rows.items()})
    groups = [
        _group(record, names[problem], own, drawn[problem, headloss])
        for (problem, headloss), own in rows.items()
    ]
    compared = sum(len(group.ranking) > 1 for group in groups)
    siblings = 1 if compared == 1 else compared + 1  # the ranking over networks is one more
    return [replace(group, siblings=siblings) for group in groups]


def _by(rows: Sequence[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows by their values in some columns, in the order in which they come."""
    parts = defaultdict(list)
    for row in rows:
        parts[tuple(row[column] for column in columns)].append(row)
    return parts


def _group(record: Record, name: str, runs: list[Row], designs: list[DesignRecord]) -> Group:
    """The group of the runs of one problem and formula. A run that is listed twice counts once."""
    once = [copies[0] for copies in _by(runs, "configuration", "seed").values()]
    configurations = list(_by(once, "configuration").values())
    firsts = [own[0] for own in configurations]
    tuning_labels = record.tuning["labels"] if record.tuning else {}
    entries = []
    for own, label in zip(configurations, configuration_labels(firsts), strict=True):
        whole = [run for run in own if not run["error"]]
        if record.is_leaderboard:
            label = own[0]["contender"] + " tuned" * own[0]["tuned"]
        label = tuning_labels.get(own[0]["configuration"], label)
        entries.append(Entry(label, whole, failed=len(own) - len(whole)))
    return Group(
        name,
        runs[0]["headloss"],
        entries,
        axes=telling_settings(firsts) if len(_by(firsts, "algorithm")) == 1 else [],
        design=min(designs, key=lambda d: (d["violation"], d["cost"] or 0), default=None),
        best_known=runs[0]["best_known"],
        problem=runs[0]["problem"],
        margin=record.margin,
        command=record.command,
        fronts=record.fronts,
        bound=_highest_bound(designs),
    )


def _highest_bound(designs: list[DesignRecord]) -> LowerBound | None:
    """The bound that is stored with a group's designs. Several sweeps may each have their own."""
    bounds = (LowerBound.from_dict(design["bound"]) for design in designs if "bound" in design)
    return max(bounds, key=lambda bound: (bound.cost, bound.proven), default=None)
