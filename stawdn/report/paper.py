"""The paper's tables and figures, with its published values beside ours."""

from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from stawdn.network.units import LENGTHS
from stawdn.report import plots
from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.groups import Entry, Group
from stawdn.report.statistics import (
    ALPHA,
    fisher_p,
    holm,
    mean_interval,
    share_interval,
    t_interval,
    welch_p,
)
from stawdn.tracking.record import Design, Record

_RUNS = 20
_EVERYWHERE = {
    "algorithm": "sta",
    "p1": 0.1,
    "p2": 0.1,
    "rho": 1,
    "ma": 2,
    "mb": 1,
    "mc": 0,
    "md": 1,
}


@cache
def published() -> dict[str, Any]:
    return yaml.safe_load((Path(__file__).parent / "published.yaml").read_text())


def simulation_section(record: Record) -> Section:
    assert record.simulation is not None
    cells, outcomes = record.simulation["cells"], record.simulation["common_outcomes"]
    iterations = cells[0]["iterations"]
    exact = (1 - 0.5 ** (iterations + 1)) / (iterations + 1)
    printed = {
        (p1, p2): values for p1, p2, *values in published()["monte_carlo"] if iterations == 1000
    }
    rows = [
        (
            c["p1"],
            c["p2"],
            t_interval(c["mean"], c["sd"], c["runs"]),
            c["sd"],
            *printed.get((c["p1"], c["p2"]), (None, None)),
        )
        for c in cells
    ]
    inside = sum(row[2].low <= exact <= row[2].high for row in rows)
    p1s, p2s = (list(dict.fromkeys(cell[key] for cell in cells)) for key in ("p1", "p2"))
    means = {(cell["p1"], cell["p2"]): cell["mean"] for cell in cells}
    draw = partial(
        plots.heat_map,
        values=np.array([[means.get((p1, p2), np.nan) for p2 in p2s] for p1 in p1s]),
        rows=[f"p1={p1}" for p1 in p1s],
        columns=[f"p2={p2}" for p2 in p2s],
        label="mean of 1 - f*",
        style=".3e",
    )
    columns = [Column("p1", "g"), Column("p2", "g"), Column("mean", ".3e"), Column("sd", ".3e")]
    columns += [Column("published mean", ".3e"), Column("published sd", ".3e")]
    explanation = (
        "Whenever a draw r1 beats f*, it also beats f, since f never exceeds f*; so it is accepted "
        "and becomes the new f*. Risk and restore only move f about below f*. Hence f* is the "
        f"largest of the {iterations:,} draws (or the starting 0.5), whatever p1 and p2 are, and "
        f"every cell estimates the same mean, about 1/{iterations + 1}. Given the same random "
        f"numbers for {record.simulation['common_runs']} runs, the {len(cells)} cells gave "
        f"{outcomes} distinct outcome. The study p1_p2 puts the question to the real networks."
    )
    conclusion = (
        f"The cells cannot differ: each estimates {exact:.4e}, and {inside} of the {len(cells)} "
        "intervals cover that value. The paper's choice among them rests on noise."
    )
    parts: dict[str, list[Block]] = {
        "Why the cells cannot differ": [explanation],
        "Results": [
            Table("monte-carlo", "1 - f*, with 95% intervals for the mean.", columns, rows),
            Figure("monte-carlo", "The differences are sampling noise.", draw, 1 + 0.4 * len(p1s)),
        ],
    }
    return Section("the simulation", [conclusion], parts)


def add_published(section: Section, group: Group, designs: list[Design]) -> Section:
    """`section` with a first part for those of the group's configurations that the paper ran."""
    by_key = {design["configuration"]: design for design in designs}
    solutions = [
        (entry, by_key[entry.setting("configuration")], solution)
        for solution in published()["solutions"]
        for entry in _matching(
            group, solution["network"], solution["headloss"], solution["settings"]
        )
    ]
    cells = [
        (entry, values)
        for se, pc, pc_end, *values in published()["two_loop_se_pc"]
        for entry in _matching(
            group,
            "two_loop",
            "hw_10_6744",
            {"se": se, "pc": pc, "pc_end": pc_end, "iterations": 200},
        )
        if len(entry.runs) > 1
    ]
    found = [_se_pc(cells)] if cells else []
    found += [_solutions(solutions, group)] if solutions else []
    part = {"Beside the paper": [block for _, blocks in found for block in blocks]}
    return Section(
        section.title, [text for text, _ in found] + section.conclusions, part | section.parts
    )


def _matching(group: Group, network: str, headloss: str, settings: dict[str, Any]) -> list[Entry]:
    wanted = _EVERYWHERE | settings | {"network": network, "headloss": headloss}
    return [
        entry
        for entry in group.entries
        if group.best_known and entry.runs and all(entry.setting(k) == v for k, v in wanted.items())
    ]


def _se_pc(cells: list[tuple[Entry, list[float]]]) -> tuple[str, list[Block]]:
    rows, p_values = [], []
    for entry, (mean, sd, percent) in cells:
        finals, count = [run["final_objective"] for run in entry.runs], len(entry.runs)
        feasible, ours = (
            sum(run["final_feasible"] for run in entry.runs),
            float(np.std(finals, ddof=1)),
        )
        p_values += [
            welch_p((float(np.mean(finals)), ours, count), (mean, sd, _RUNS)),
            fisher_p((feasible, count), (round(percent * _RUNS / 100), _RUNS)),
        ]
        means = mean_interval(finals), ours, t_interval(mean, sd, _RUNS), sd
        rows.append([entry.label, *means, share_interval(feasible, count), percent / 100])
    raw, adjusted = (np.reshape(p, (-1, 2)).min(axis=1) for p in (p_values, holm(p_values)))
    for row, p, corrected in zip(rows, raw, adjusted, strict=True):
        row += [
            p,
            "DISAGREES" if corrected < ALPHA else "differs before Holm" if p < ALPHA else "agrees",
        ]
    columns = [Column("configuration")]
    columns += [Column(name, ",.0f") for name in ("mean", "sd", "published mean", "published sd")]
    columns += [Column("feasible", ".0%"), Column("published feasible", ".0%")]
    columns += [Column("lower p", ".2g"), Column("verdict")]
    caption = (
        "The paper's measure: the last incumbent's penalised cost, and how often it is feasible. "
        "Welch's test compares the means and Fisher's the shares; Holm's correction covers both."
    )
    conclusion = (
        f"Of {len(rows)} cells of the paper's two-loop table, {(raw < ALPHA).sum()} differ from "
        f"ours at p < {ALPHA}, and {(adjusted < ALPHA).sum()} after Holm's correction."
    )
    return conclusion, [Table("published-se-pc", caption, columns, rows)]


def _solutions(found: list[tuple[Entry, Design, Any]], group: Group) -> tuple[str, list[Block]]:
    rows: list[list[Any]] = []
    verdicts = []
    for entry, design, paper in found:
        gap = (design["cost"] or np.inf) - paper["cost"]
        same = abs(gap) <= paper.get("rounded_to", 1) / 2
        verdicts.append("equals" if same else "is dearer than" if gap > 0 else "is cheaper than")
        hits, printed = entry.hits or 0, paper.get("hits")
        fewest = min(filter(None, entry.work_to(group.best_known or 0)), default=None)
        rows.append(
            [
                *(
                    entry.label,
                    design["cost"],
                    paper["cost"],
                    share_interval(hits, len(entry.runs)),
                ),
                None if printed is None else share_interval(printed, _RUNS),
                None if printed is None else fisher_p((hits, len(entry.runs)), (printed, _RUNS)),
                *(fewest, paper.get("fewest_evaluations")),
            ]
        )
    columns = [Column("configuration"), Column("best", ",.0f"), Column("published best", ",.0f")]
    columns += [
        Column("at best known", ".0%"),
        Column("published share", ".0%"),
        Column("p", ".2g"),
    ]
    columns += [Column("fewest evaluations", ",.0f"), Column("published fewest", ",.0f")]
    curves = {entry.label: design["history"] for entry, design, _ in found}
    blocks: list[Block] = [
        Table(
            "published-costs",
            "The best run, the share of runs at the best known cost with Fisher's test, and the "
            "fewest evaluations to reach that cost. The paper rounds its costs to four digits.",
            columns,
            rows,
        ),
        Figure(
            "best-runs",
            "The penalised incumbent of each best run, as the paper plots it. It lies below the "
            "best known cost where the incumbent is infeasible.",
            partial(plots.histories, curves=curves, best_known=group.best_known),
        ),
        *_design_tables(found),
    ]
    labels = [entry.label for entry, _, _ in found]
    conclusion = "; ".join(
        f"with {label}, our best run {verdict} the paper's"
        + (
            f", and the share at the best known cost DISAGREES (p = {row[5]:.2g})"
            if row[5] and row[5] < ALPHA
            else ""
        )
        for label, verdict, row in zip(labels, verdicts, rows, strict=True)
    )
    return f"W{conclusion[1:]}.", blocks


def _design_tables(found: list[tuple[Entry, Design, Any]]) -> list[Block]:
    sizes, levels, headings = [], [], []
    kind = "head" if "head" in found[0][2] else "pressure"
    for entry, design, paper in found:
        links, nodes = design["links"], design["nodes"]
        inches = np.multiply(
            links["diameter"], LENGTHS[design["units"]["diameter"]].si / LENGTHS["in"].si
        )
        sizes += [np.where(np.equal(links["action"], "keep"), 0, inches).round(6), paper["sizes"]]
        levels += [
            [v for v, source in zip(nodes[kind], nodes["is_source"], strict=True) if not source],
            paper[kind],
        ]
        headings += [entry.label, f"{entry.label}, published"]
    pipes = found[0][1]["links"]["id"]
    junctions = found[0][1]["nodes"]["id"][: len(levels[0])]
    return [
        Table(
            "published-designs",
            "Pipe sizes of the best runs, in inches.",
            [Column("pipe"), *(Column(heading, "g") for heading in headings)],
            list(zip(pipes, *sizes, strict=True)),
            folded=True,
        ),
        Table(
            "published-pressures",
            f"Each design's {kind}s, in {found[0][1]['units']['length']}.",
            [Column("node"), *(Column(heading, ".2f") for heading in headings)],
            list(zip(junctions, *levels, strict=True)),
            folded=True,
        ),
    ]
