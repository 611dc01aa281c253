"""The section for one problem: how its configurations compare, and its best design."""

from functools import partial

import numpy as np

from stawdn.errors import counted
from stawdn.intervals import ALPHA, skewed_interval
from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.conclusions import comparison, design, fronts
from stawdn.report.figures import plots
from stawdn.report.groups import WORK_UNITS, Entry, Group
from stawdn.report.naming import settings_text
from stawdn.report.sections.design import design_blocks
from stawdn.report.stats.estimates import expected_running_time, share_interval

_MOST_ROWS, _MOST_COLUMNS = 40, 12  # of a figure
_NEAR = 0.01  # the share above the cheapest run that is a success, where none hit the best known


def group_section(group: Group) -> Section:
    """The section for a group. A part that has nothing to show is empty, and is not printed."""
    conclusions = design.cost_conclusions(group) + design.verdict_conclusions(group)
    conclusions += fronts.front_conclusions(group) or comparison.comparison_conclusions(group)
    if failed := sum(entry.failed for entry in group.entries):
        conclusions.append(f"{failed:,} runs ended in an error and are left out.")
    alpha, common = comparison.significance_level(group), group.at_common_budget
    feasible = [entry for entry in group.ranking if entry.costs]
    has_spread = any(len(entry.runs) > 1 for entry in feasible)
    return Section(
        group.title,
        conclusions,
        parts={
            "Front": front_blocks(group),
            "Summary": _summary(group) if group.ranking else [],
            "Convergence": _convergence(group, feasible) if feasible else [],
            "Costs": _distributions(group, feasible) if has_spread else [],
            "Success": _success(group, feasible) if has_spread else [],
            "Grid": _heat_map(group) if feasible and len(group.axes) > 1 else [],
            "Pairwise tests": _tests("tests", group, alpha),
            "At the common budget": _tests("tests-common-budget", common, alpha) if common else [],
            "Best design": design_blocks(group.design) if group.design else [],
        },
    )


def front_blocks(group: Group) -> list[Block]:
    """The joint front, the runs' own, and their hypervolumes; none if no front was sought."""
    volumes, front = fronts.hypervolumes(group), (group.design or {}).get("front")
    if not volumes or not front:
        return []
    joint = Figure(
        "front",
        f"The front of all runs together, with {counted(front['count'], 'point')}. The knee "
        "lies furthest above the line between its ends. The map shows any point's design.",
        partial(plots.joint_front, front=front),
    )
    points = {
        entry.label: [
            group.fronts.get(f"{entry.setting('configuration')} {seed}", []) for seed in by_seed
        ]
        for entry, by_seed in list(volumes.items())[: len(plots.COLOURS)]
    }
    attainment = Figure(
        "attainment",
        "Attainment surfaces: what half of the runs reach, from the worst to the best.",
        partial(plots.attainment, fronts=points),
    )
    table = Table(
        "hypervolume",
        "The share dominated of all the costs that prices allow, by resilience from 0 to 1.",
        [Column("configuration"), Column("hypervolume", ".5f"), Column("points", ",.0f")],
        [
            (entry.label, skewed_interval([*by_seed.values()]), entry.median("front_points"))
            for entry, by_seed in volumes.items()
        ],
    )
    return [joint, attainment, table] if sum(map(len, points.values())) > 1 else [joint, table]


def _summary(group: Group) -> list[Block]:
    applies = {
        "at best known": bool(group.best_known),
        "gap": any(group.gap(entry) is not None for entry in group.ranking),
        "programmes": any(entry.median("programmes") for entry in group.ranking),
    }
    rows = [
        {
            Column("configuration"): entry.label,
            Column("runs", ","): len(entry.runs),
            Column("best", ",.0f"): min(entry.costs, default=None),
            Column("mean", ",.0f"): skewed_interval(entry.costs) if entry.costs else None,
            Column("sd", ",.0f"): entry.sd,
            Column("gap", ".2%"): group.gap(entry),
            Column("feasible", ".0%"): share_interval(len(entry.costs), len(entry.runs)),
            Column("at best known", ".0%"): share_interval(entry.hits or 0, len(entry.runs)),
            Column("evaluations to best", ",.0f"): entry.median("evaluations_to_best"),
            Column("solves", ",.0f"): entry.median("solves"),
            Column("programmes", ",.0f"): entry.median("programmes"),
            Column("seconds", ",.3f"): entry.median("seconds"),
        }
        for entry in group.entries
        if entry.runs
    ]
    reference = "best known cost" if group.best_known else "lower bound"
    gap = f" The gap is the mean's, above the {reference}." if applies["gap"] else ""
    return [
        Table.of(
            "summary",
            "Costs are those of feasible runs. Brackets are 95% intervals: Student's t for the "
            "mean, stretched for skew, and Clopper-Pearson for shares. Counts of work are medians."
            + gap,
            [{c: cell for c, cell in row.items() if applies.get(c.heading, True)} for row in rows],
        )
    ]


def _leading(group: Group, ranked: list[Entry], most: int) -> tuple[list[Entry], str]:
    """The best few entries, and a sentence for the caption if some are left out.

    They come in the sweep's own order, so that each keeps its colour in every figure.
    """
    cut = f" The {most} best of {len(ranked)} configurations are shown."
    return [e for e in group.entries if e in ranked[:most]], cut if len(ranked) > most else ""


def _convergence(group: Group, feasible: list[Entry]) -> list[Block]:
    """Cost against evaluations; and against seconds, for several algorithms or a time limit."""
    entries, cut = _leading(group, feasible, len(plots.COLOURS))
    bound = group.bound.cost if group.bound else None
    draw = partial(plots.convergence, entries=entries, best_known=group.best_known, bound=bound)
    timed = len({e.setting("algorithm") for e in entries}) > 1 or entries[0].setting("time_limit")
    return [
        Figure(
            f"convergence-{unit}",
            f"The median run against {unit}, with a band from the lower to the upper quartile. "
            f"A curve starts once half of the runs have a feasible design.{cut}",
            partial(draw, axis=axis),
        )
        for axis, unit in enumerate(WORK_UNITS)
        if timed or unit == "evaluations"
    ]


def _distributions(group: Group, feasible: list[Entry]) -> list[Block]:
    entries, cut = _leading(group, feasible, _MOST_ROWS)
    line = " The dotted line is the best known cost." if group.best_known else ""
    return [
        Figure(
            "costs",
            f"A dot for each feasible run; boxes span the quartiles.{line}{cut}",
            partial(plots.distributions, entries=entries, best_known=group.best_known),
            height=0.9 + 0.28 * len(entries),
        )
    ]


def _success(group: Group, feasible: list[Entry]) -> list[Block]:
    """How often and how soon runs reach the best known cost, or else come near the cheapest."""
    assert group.cheapest is not None
    if any(entry.hits for entry in feasible) and group.best_known:
        target, meaning = group.best_known, "the best known cost"
    else:
        target, meaning = group.cheapest * (1 + _NEAR), f"{_NEAR:.0%} above the cheapest found"
    rows = [
        {
            Column("configuration"): entry.label,
            Column("at target", ".0%"): share_interval(
                sum(work is not None for work in entry.work_to(target)), len(entry.runs)
            ),
            Column("ERT, evaluations", ",.0f"): expected_running_time(
                entry.work_to(target), [run["evaluations"] for run in entry.runs]
            ),
            Column("ERT, seconds", ",.2f"): expected_running_time(
                entry.work_to(target, axis=1), [run["seconds"] for run in entry.runs]
            ),
        }
        for entry in group.ranking
    ]
    entries, cut = _leading(group, feasible, len(plots.COLOURS))
    return [
        Figure(
            "success",
            f"The share of runs that have reached {target:,.0f}, {meaning}.{cut}",
            partial(plots.success, entries=entries, target=target),
            height=2.8,
        ),
        Table.of(
            "running-time",
            "Expected running time (ERT): the work of all runs, for each that reached the target.",
            rows,
            folded=len(rows) > len(plots.COLOURS),
        ),
    ]


def _heat_map(group: Group) -> list[Block]:
    """Mean costs, with the first setting down and the rest across; unless too large or sparse."""
    down, across = group.axes[:1], group.axes[1:]
    means = {
        (settings_text(entry.runs[0], down), settings_text(entry.runs[0], across)): entry.mean
        for entry in group.entries
        if entry.runs
    }
    rows, columns = (list(dict.fromkeys(names)) for names in zip(*means, strict=True))
    is_sparse = 2 * len(means) <= len(rows) * len(columns)
    if is_sparse or len(rows) > _MOST_ROWS or len(columns) > _MOST_COLUMNS:
        return []
    draw = partial(
        plots.heat_map,
        values=np.array([[means.get((row, column)) for column in columns] for row in rows], float),
        rows=rows,
        columns=columns,
        label="mean cost",
        style=",.0f",
    )
    return [
        Figure("grid", "The mean feasible cost; lighter is cheaper.", draw, 1.2 + 0.4 * len(rows))
    ]


def _tests(name: str, group: Group, alpha: float) -> list[Block]:
    """The table of a group's pairwise tests, if it has a pair to test and a feasible run."""
    tests = comparison.pair_tests(group) if group.cheapest is not None else []
    differences = [comparison.pair_difference(group, test, alpha) for test in tests]
    rows = [
        {
            Column("A"): test.first.label,
            Column("B"): test.second.label,
            Column("P(A cheaper)", ".2f"): test.chance,
            Column("p", ".2g"): test.p,
            Column("p, Holm", ".2g"): test.adjusted,
            Column("significant"): "yes" if test.adjusted < ALPHA else "no",
            Column("difference", "+.2%"): found.size,
            Column("verdict"): found.verdict,
            Column("seeds needed", ",d"): found.seeds,
        }
        for test, found in zip(tests, differences, strict=True)
    ]
    caption = (
        "Mann-Whitney tests on each run's cheapest feasible cost; a run with none ranks last. "
        "Holm's correction counts every pair of configurations, whether shown or not. The "
        "difference is A's mean less B's, over B's, with its 95% interval. A is better where that "
        f"interval agrees with a corrected p under {alpha:.2g}, and equivalent where it lies "
        f"within {100 * group.margin:g}%."
    )
    return [Table.of(name, caption, rows, folded=len(rows) > 10)] if rows else []
