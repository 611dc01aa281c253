"""The section for one problem: how its configurations compare, and its best design."""

from collections import Counter
from functools import partial

import numpy as np

from stawdn.intervals import ALPHA, skewed_interval
from stawdn.report import findings, plots
from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.design import design_blocks
from stawdn.report.differences import Comparison, comparisons, level, pair_difference
from stawdn.report.fronts import front_blocks, front_findings
from stawdn.report.groups import Entry, Group, setting_text
from stawdn.report.statistics import expected_running_time, share_interval

_MOST_BOXES, _MOST_COLUMNS = 40, 12
_NEAR = 0.01
_CONFIGURATION = Column("configuration")


def group_section(group: Group) -> Section:
    tests, alpha, common = comparisons(group), level(group), group.at_common_budget
    conclusions = findings.design_findings(group)
    conclusions += findings.verdict_findings(group)
    conclusions += front_findings(group) or findings.comparison_findings(group)
    if failed := sum(entry.failed for entry in group.entries):
        conclusions.append(f"{failed:,} runs ended in an error and are left out.")
    feasible = [entry for entry in group.ranking if entry.costs]
    several = any(len(entry.runs) > 1 for entry in feasible)
    parts = {
        "Front": front_blocks(group),
        "Summary": [_summary(group)] if group.ranking else [],
        "Convergence": _convergence(group, feasible) if feasible else [],
        "Costs": _distributions(group, feasible) if several else [],
        "Success": _success(group, feasible) if several else [],
        "Grid": _heat_map(group) if feasible else [],
        "Pairwise tests": [_tests("tests", group, tests, alpha)] if tests and feasible else [],
        "At the common budget": [_tests("tests-common-budget", common, comparisons(common), alpha)]
        if tests and common and common.cheapest is not None
        else [],
        "Best design": design_blocks(group.design) if group.design else [],
    }
    return Section(group.title, conclusions, parts)  # type: ignore[arg-type]


def _summary(group: Group) -> Table:
    columns = {
        _CONFIGURATION: lambda e: e.label,
        Column("runs", ","): lambda e: len(e.runs),
        Column("best", ",.0f"): lambda e: min(e.costs, default=None),
        Column("mean", ",.0f"): lambda e: skewed_interval(e.costs) if e.costs else None,
        Column("sd", ",.0f"): lambda e: e.sd,
        Column("feasible", ".0%"): lambda e: share_interval(len(e.costs), len(e.runs)),
        Column("at best known", ".0%"): lambda e: share_interval(e.hits or 0, len(e.runs)),
        Column("evaluations to best", ",.0f"): lambda e: e.median("evaluations_to_best"),
        Column("solves", ",.0f"): lambda e: e.median("solves"),
        Column("programmes", ",.0f"): lambda e: e.median("programmes"),
        Column("seconds", ",.3f"): lambda e: e.median("seconds"),
    }
    entries = [entry for entry in group.entries if entry.runs]
    absent = {"at best known": not group.best_known}
    absent["programmes"] = not any(entry.median("programmes") for entry in entries)
    shown = [column for column in columns if not absent.get(column.heading)]
    caption = (
        "Costs are those of feasible runs. Brackets are 95% intervals: Student's t for the mean, "
        "stretched for skew, and Clopper-Pearson for shares. Counts of work are medians."
    )
    return Table("summary", caption, shown, [[columns[c](e) for c in shown] for e in entries])


def _leading(group: Group, ranked: list[Entry], most: int) -> tuple[list[Entry], str]:
    """The best few, in the sweep's own order, so that each keeps its colour in every figure."""
    cut = f" The {most} best of {len(ranked)} configurations are shown." * (len(ranked) > most)
    return [entry for entry in group.entries if entry in ranked[:most]], cut


def _convergence(group: Group, feasible: list[Entry]) -> list[Block]:
    entries, cut = _leading(group, feasible, len(plots.COLOURS))
    timed = len({e.setting("algorithm") for e in entries}) > 1 or entries[0].setting("time_limit")
    return [
        Figure(
            f"convergence-{name}",
            f"The median run against {name}, with a band from the lower to the upper quartile. "
            f"A curve starts once half of the runs have a feasible design.{cut}",
            partial(plots.convergence, entries=entries, best_known=group.best_known, axis=axis),
        )
        for axis, name in enumerate(plots.AXES[: 2 if timed else 1])
    ]


def _distributions(group: Group, feasible: list[Entry]) -> list[Block]:
    entries, cut = _leading(group, feasible, _MOST_BOXES)
    line = " The dotted line is the best known cost." * bool(group.best_known)
    draw = partial(plots.distributions, entries=entries, best_known=group.best_known)
    caption = f"A dot for each feasible run; boxes span the quartiles.{line}{cut}"
    return [Figure("costs", caption, draw, height=0.9 + 0.28 * len(entries))]


def _success(group: Group, feasible: list[Entry]) -> list[Block]:
    assert group.cheapest is not None
    if any(entry.hits for entry in feasible) and group.best_known:
        target, meaning = group.best_known, "the best known cost"
    else:
        target, meaning = group.cheapest * (1 + _NEAR), f"{_NEAR:.0%} above the cheapest found"
    rows = [
        (
            entry.label,
            share_interval(sum(w is not None for w in entry.work_to(target)), len(entry.runs)),
            *(
                expected_running_time(entry.work_to(target, axis), [r[name] for r in entry.runs])
                for axis, name in enumerate(plots.AXES)
            ),
        )
        for entry in group.ranking
    ]
    entries, cut = _leading(group, feasible, len(plots.COLOURS))
    columns = [
        Column("at target", ".0%"),
        Column("ERT, evaluations", ",.0f"),
        Column("ERT, seconds", ",.2f"),
    ]
    return [
        Figure(
            "success",
            f"The share of runs that have reached {target:,.0f}, {meaning}.{cut}",
            partial(plots.success, entries=entries, target=target),
            height=2.8,
        ),
        Table(
            "running-time",
            "Expected running time (ERT): the work of all runs, for each that reached the target.",
            [_CONFIGURATION, *columns],
            rows,
            folded=len(rows) > len(plots.COLOURS),
        ),
    ]


def _heat_map(group: Group) -> list[Block]:
    if len(group.axes) < 2:
        return []

    def place(entry: Entry, keys: list[str]) -> str:
        given = [key for key in keys if entry.setting(key) is not None]
        return " ".join(f"{k.rpartition('.')[2]}={setting_text(entry.setting(k))}" for k in given)

    cells = {
        (place(entry, group.axes[:1]), place(entry, group.axes[1:])): entry.mean
        for entry in group.entries
        if entry.runs
    }
    rows, columns = (list(Counter(names)) for names in zip(*cells, strict=True))
    if (
        len(columns) > _MOST_COLUMNS
        or len(rows) > _MOST_BOXES
        or 2 * len(cells) <= len(rows) * len(columns)
    ):
        return []
    values = np.array(
        [[cells.get((row, column)) for column in columns] for row in rows], dtype=float
    )
    draw = partial(
        plots.heat_map, values=values, rows=rows, columns=columns, label="mean cost", style=",.0f"
    )
    return [
        Figure("grid", "The mean feasible cost; lighter is cheaper.", draw, 1.2 + 0.4 * len(rows))
    ]


def _tests(name: str, group: Group, tests: list[Comparison], alpha: float) -> Table:
    columns = [Column("A"), Column("B"), Column("P(A cheaper)", ".2f")]
    columns += [Column("p", ".2g"), Column("p, Holm", ".2g"), Column("significant")]
    columns += [Column("difference", "+.2%"), Column("verdict"), Column("seeds needed", ",d")]
    rows = [
        (
            test.first.label,
            test.second.label,
            *test[2:],
            "yes" if test.adjusted < ALPHA else "no",
            *pair_difference(group, test, alpha),
        )
        for test in tests
    ]
    caption = (
        "Mann-Whitney tests on each run's cheapest feasible cost; a run with none ranks last. "
        "Holm's correction counts every pair of configurations, whether shown or not. The "
        "difference is A's mean less B's, over B's, with its 95% interval. A is better where that "
        f"interval agrees with a corrected p under {alpha:.2g}, and equivalent where it lies "
        f"within {100 * group.margin:g}%."
    )
    return Table(name, caption, columns, rows, folded=len(rows) > 10)
