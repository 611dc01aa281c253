"""Rows of runs, sorted into what may be compared: one problem under one head-loss formula."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from stawdn.files.sheets import Row
from stawdn.plan.schema import ALGORITHM_KEYS
from stawdn.tracking.record import Design, Record

_ROUNDING = 1.0  # best known costs are published in whole units
_SAME_BUDGET = 1.05


@dataclass(frozen=True, eq=False)
class Entry:
    """The runs of one configuration that ended without an error."""

    label: str
    runs: list[Row]
    failed: int

    @cached_property
    def costs(self) -> list[float]:
        """Of the feasible runs."""
        return [run["cost"] for run in self.runs if run["feasible"]]

    @property
    def mean(self) -> float | None:
        return float(np.mean(self.costs)) if self.costs else None

    @property
    def sd(self) -> float | None:
        return float(np.std(self.costs, ddof=1)) if len(self.costs) > 1 else None

    @property
    def ranked_costs(self) -> list[float]:
        """For rank tests, in which a run with no feasible design comes last."""
        return [run["cost"] if run["feasible"] else math.inf for run in self.runs]

    @property
    def hits(self) -> int | None:
        """The runs at or below the best known cost, where there is one."""
        best_known = self.runs[0]["best_known"] if self.runs else None
        return best_known and sum(cost < best_known + _ROUNDING for cost in self.costs)

    def setting(self, key: str) -> Any:
        return self.runs[0].get(key)

    def median(self, column: str) -> float | None:
        values = [run[column] for run in self.runs if run[column] is not None]
        return float(np.median(values)) if values else None

    def summary(self, group: "Group") -> Row:
        keys = _telling_keys([e.runs[0] for e in group.entries if e.runs], _is_setting)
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
        }

    def work_to(self, target: float, axis: int = 0) -> list[float | None]:
        """For each run, the evaluations (axis 0) or seconds (1) in which it reached a cost."""
        return [
            next((step[axis] for step in run["improvements"] if step[2] < target + _ROUNDING), None)
            for run in self.runs
        ]


@dataclass(frozen=True, eq=False)
class Group:
    name: str  # the problem's, made unique
    headloss: str
    entries: list[Entry]
    axes: list[str]  # the settings that tell the entries apart
    design: Design | None
    best_known: float | None
    problem: str = ""  # its digest
    margin: float = 0.01
    command: str = ""  # as the record's
    fronts: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # as the record's
    siblings: int = 1  # the comparisons of its sweep, which share the 5% chance of a false claim

    @property
    def title(self) -> str:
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
        return min((cost for entry in self.entries for cost in entry.costs), default=None)

    @cached_property
    def no_design(self) -> float:
        """What a run without a feasible design counts as in a mean: twice the dearest with one."""
        return 2 * max((cost for entry in self.entries for cost in entry.costs), default=0) or 1.0

    def scores(self, entry: Entry) -> dict[int, float]:
        return {r["seed"]: r["cost"] if r["feasible"] else self.no_design for r in entry.runs}

    @cached_property
    def budgets(self) -> tuple[str, list[float]]:
        """What the entries are measured in, and how much each had."""
        limits = [entry.setting("time_limit") for entry in self.ranking]
        spent = [entry.median("seconds") or 0 for entry in self.ranking]
        if all(limit and used > 0.8 * limit for limit, used in zip(limits, spent, strict=True)):
            return "seconds", limits
        return "evaluations", [entry.median("evaluations") or 0 for entry in self.ranking]

    @cached_property
    def at_common_budget(self) -> "Group | None":
        """Its runs as they stood at the least of the budgets, if those differ."""
        unit, amounts = self.budgets
        if not amounts or max(amounts) <= _SAME_BUDGET * min(amounts):
            return None

        def cut(run: Row) -> Row:
            costs = [s[2] for s in run["improvements"] if s[unit == "seconds"] <= min(amounts)]
            return run | {"cost": min(costs, default=None), "feasible": bool(costs)}

        return replace(self, entries=[replace(e, runs=[*map(cut, e.runs)]) for e in self.entries])


def record_groups(record: Record) -> list[Group]:
    """Of a tuning job only the held-out runs, since the others chose the winner."""
    if record.tuning is None:
        groups = _group_runs(record.runs, record.designs, {})
    else:
        held_out = [run for run in record.runs if run["phase"] == "test"]
        seeds = {run["seed"] for run in held_out}
        designs = [design for design in record.designs if design["seed"] in seeds]
        groups = _group_runs(held_out, designs, record.tuning["labels"])
    compared = sum(len(group.ranking) > 1 for group in groups)
    shared: dict[str, Any] = {
        "margin": record.margin,
        "command": record.command,
        "fronts": record.fronts,
    }
    return [replace(group, siblings=compared + (compared != 1), **shared) for group in groups]


def _group_runs(
    runs: Iterable[Row], designs: Sequence[Design], labels: Mapping[str, str]
) -> list[Group]:
    """A run that is listed twice counts once. `labels` names configurations by their hash."""
    tree: dict[tuple[str, str], dict[str, dict[int, Row]]] = defaultdict(lambda: defaultdict(dict))
    for run in runs:
        tree[run["problem"], run["headloss"]][run["configuration"]].setdefault(run["seed"], run)
    firsts = {key: [next(iter(s.values())) for s in seeds.values()] for key, seeds in tree.items()}
    names = _problem_names({problem: rows[0] for (problem, _), rows in firsts.items()})
    groups = []
    for (problem, headloss), configurations in tree.items():
        rows = firsts[problem, headloss]
        axes = {
            name: _telling_keys([row for row in rows if row["algorithm"] == name], _is_setting)
            for name in dict.fromkeys(row["algorithm"] for row in rows)
        }
        own = [_label(row, axes[row["algorithm"]], named=len(axes) > 1) for row in rows]
        entries = []
        for (key, seeds), label in zip(configurations.items(), own, strict=True):
            whole = [run for run in seeds.values() if not run["error"]]
            label = labels.get(key, f"{label} #{key[:6]}" if own.count(label) > 1 else label)
            entries.append(Entry(label, whole, len(seeds) - len(whole)))
        drawn = [d for d in designs if (d["problem"], d["headloss"]) == (problem, headloss)]
        design = min(drawn, key=lambda d: (d["violation"], d["cost"] or 0), default=None)
        shared = next(iter(axes.values())) if len(axes) == 1 else []
        groups.append(
            Group(names[problem], headloss, entries, shared, design, rows[0]["best_known"], problem)
        )
    return groups


def setting_text(value: Any) -> str:
    """A setting as a user would type it: 40000.0 as 4e4."""
    if isinstance(value, float) and value >= 1e4:
        mantissa, exponent = f"{value:.5e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _is_setting(key: str) -> bool:
    return key in (*ALGORITHM_KEYS, "max_evaluations", "time_limit") or key.startswith("algorithm.")


def _telling_keys(rows: Sequence[Row], wanted: Any) -> list[str]:
    """The fewest keys, taken in order, that tell the rows apart."""
    met = dict.fromkeys(key for row in rows for key in row)
    budgets = ("max_evaluations", "time_limit")
    order = dict.fromkeys([*ALGORITHM_KEYS[:6], *budgets, *met])
    keys: list[str] = []
    distinct = 1
    for key in filter(wanted, order):
        count = len({tuple(row.get(k) for k in (*keys, key)) for row in rows})
        if count > distinct:
            keys, distinct = [*keys, key], count
    return keys


def _pairs(row: Row, keys: Sequence[str]) -> list[str]:
    given = [key for key in keys if row.get(key) is not None]
    return [f"{key.rpartition('.')[2]}={setting_text(row[key])}" for key in given]


def _label(row: Row, keys: Sequence[str], *, named: bool) -> str:
    return " ".join([row["algorithm"]] * (named or not _pairs(row, keys)) + _pairs(row, keys))


def _problem_names(rows: Mapping[str, Row]) -> dict[str, str]:
    """Problems of the same name gain the limits in which they differ, or else their digest."""
    names = {}
    for problem, row in rows.items():
        namesakes = [other for other in rows.values() if other["network"] == row["network"]]
        keys = _telling_keys(namesakes, lambda key: key.startswith("network."))
        names[problem] = " ".join([row["network"], *_pairs(row, keys)])
    counts = Counter(names.values())
    return {key: f"{name} #{key[:6]}" if counts[name] > 1 else name for key, name in names.items()}
