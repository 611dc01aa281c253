"""Our results beside those of the paper: in a problem's section, and for its simulation."""

from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from stawdn.intervals import ALPHA
from stawdn.network import LENGTHS
from stawdn.report.blocks import Block, Column, Figure, Section, Table
from stawdn.report.figures import plots
from stawdn.report.groups import Entry, Group
from stawdn.report.stats.estimates import mean_interval, share_interval, t_interval
from stawdn.report.stats.significance import fisher_p, holm, welch_p
from stawdn.tracking import DesignRecord, Record

# A configuration of ours, its best design, and the paper's from `published()["solutions"]`.
_BestRun = tuple[Entry, DesignRecord, dict[str, Any]]
_RUNS = 20  # behind each of the paper's figures
_PAPERS_SETTINGS = {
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
    """The results that the paper prints, from published.yaml."""
    return yaml.safe_load((Path(__file__).parent / "published.yaml").read_text())


def add_published(section: Section, group: Group, designs: list[DesignRecord]) -> Section:
    """`section` with a first part for those of the group's configurations that the paper ran.

    `designs` has the best design of each configuration.
    """
    by_key = {design["configuration"]: design for design in designs}
    best_runs = [
        (entry, by_key[entry.setting("configuration")], paper)
        for paper in published()["solutions"]
        for entry in _matching(group, paper["network"], paper["headloss"], **paper["settings"])
    ]
    cells = [
        (entry, printed)
        for se, pc, pc_end, *printed in published()["two_loop_se_pc"]
        for entry in _matching(
            group, "two_loop", "hw_10_6744", se=se, pc=pc, pc_end=pc_end, iterations=200
        )
        if len(entry.runs) > 1
    ]
    found = [_se_pc_table(cells)] if cells else []
    found += [_best_runs(best_runs, group)] if best_runs else []
    return Section(
        section.title,
        conclusions=[conclusion for conclusion, _ in found] + section.conclusions,
        parts={"Beside the paper": [b for _, blocks in found for b in blocks]} | section.parts,
    )


def simulation_section(record: Record) -> Section:
    """Each (p1, p2) cell's mean of 1 - f*, beside the paper's and the exact value."""
    assert record.simulation is not None
    cells, outcomes = record.simulation["cells"], record.simulation["common_outcomes"]
    iterations = cells[0]["iterations"]
    exact = (1 - 0.5 ** (iterations + 1)) / (iterations + 1)
    printed = {
        (p1, p2): (mean, sd)
        for p1, p2, mean, sd in published()["monte_carlo"]
        if iterations == 1000  # as in the paper
    }
    rows = [
        (
            cell["p1"],
            cell["p2"],
            t_interval(cell["mean"], cell["sd"], cell["runs"]),
            cell["sd"],
            *printed.get((cell["p1"], cell["p2"]), (None, None)),
        )
        for cell in cells
    ]
    inside = sum(mean.low <= exact <= mean.high for _, _, mean, *_ in rows)
    p1s, p2s = (list(dict.fromkeys(cell[key] for cell in cells)) for key in ("p1", "p2"))
    means = {(cell["p1"], cell["p2"]): cell["mean"] for cell in cells}
    table = Table(
        "monte-carlo",
        "1 - f*, with 95% intervals for the mean.",
        [
            *(Column(name, "g") for name in ("p1", "p2")),
            *(Column(name, ".3e") for name in ("mean", "sd", "published mean", "published sd")),
        ],
        rows,
    )
    heat_map = Figure(
        "monte-carlo",
        "The differences are sampling noise.",
        partial(
            plots.heat_map,
            values=np.array([[means.get((p1, p2), np.nan) for p2 in p2s] for p1 in p1s]),
            rows=[f"p1={p1}" for p1 in p1s],
            columns=[f"p2={p2}" for p2 in p2s],
            label="mean of 1 - f*",
            style=".3e",
        ),
        height=1 + 0.4 * len(p1s),
    )
    explanation = (
        "Whenever a draw r1 beats f*, it also beats f, since f never exceeds f*; so it is accepted "
        "and becomes the new f*. Risk and restore only move f about below f*. Hence f* is the "
        f"largest of the {iterations:,} draws (or the starting 0.5), whatever p1 and p2 are, and "
        f"every cell estimates the same mean, about 1/{iterations + 1}. Given the same random "
        f"numbers for {record.simulation['common_runs']} runs, the {len(cells)} cells gave "
        f"{outcomes} distinct outcome. The study p1_p2 puts the question to the real networks."
    )
    return Section(
        "the simulation",
        conclusions=[
            f"The cells cannot differ: each estimates {exact:.4e}, and {inside} of the "
            f"{len(cells)} intervals cover that value. "
            "The paper's choice among them rests on noise."
        ],
        parts={"Why the cells cannot differ": [explanation], "Results": [table, heat_map]},
    )


def _matching(group: Group, network: str, headloss: str, **settings: Any) -> list[Entry]:
    """The entries that ran the paper's algorithm on its own problem, with these settings."""
    wanted = _PAPERS_SETTINGS | settings | {"network": network, "headloss": headloss}
    return [
        entry
        for entry in group.entries
        if group.best_known and entry.runs and all(entry.setting(k) == v for k, v in wanted.items())
    ]


def _se_pc_table(cells: list[tuple[Entry, list[float]]]) -> tuple[str, list[Block]]:
    """A conclusion and a table on the paper's grid of se and pc for the two-loop network."""
    rows, p_values = [], []
    for entry, (paper_mean, paper_sd, paper_percent) in cells:
        finals, count = [run["final_objective"] for run in entry.runs], len(entry.runs)
        mean, sd = mean_interval(finals), float(np.std(finals, ddof=1))
        feasible = sum(run["final_feasible"] for run in entry.runs)
        p_values += [
            welch_p((mean.value, sd, count), (paper_mean, paper_sd, _RUNS)),
            fisher_p((feasible, count), (round(paper_percent * _RUNS / 100), _RUNS)),
        ]
        rows.append(
            {
                Column("configuration"): entry.label,
                Column("mean", ",.0f"): mean,
                Column("sd", ",.0f"): sd,
                Column("published mean", ",.0f"): t_interval(paper_mean, paper_sd, _RUNS),
                Column("published sd", ",.0f"): paper_sd,
                Column("feasible", ".0%"): share_interval(feasible, count),
                Column("published feasible", ".0%"): paper_percent / 100,
            }
        )
    # Each cell has two tests, and is judged by the lower p.
    raw, adjusted = (np.reshape(p, (-1, 2)).min(axis=1) for p in (p_values, holm(p_values)))
    for row, p, corrected in zip(rows, raw, adjusted, strict=True):
        verdict = "DISAGREES" if corrected < ALPHA else "differs before Holm"
        row |= {Column("lower p", ".2g"): p, Column("verdict"): verdict if p < ALPHA else "agrees"}
    conclusion = (
        f"Of {len(rows)} cells of the paper's two-loop table, {(raw < ALPHA).sum()} differ from "
        f"ours at p < {ALPHA}, and {(adjusted < ALPHA).sum()} after Holm's correction."
    )
    return conclusion, [
        Table.of(
            "published-se-pc",
            "The paper's measure: the last incumbent's penalised cost, and how often it is "
            "feasible. Welch's test compares the means and Fisher's the shares; Holm's correction "
            "covers both.",
            rows,
        )
    ]


def _best_runs(best_runs: list[_BestRun], group: Group) -> tuple[str, list[Block]]:
    """A conclusion, tables and a figure on our best runs and the paper's."""
    rows, clauses = [], []
    for entry, design, paper in best_runs:
        hits, paper_hits = (entry.hits or 0, len(entry.runs)), paper.get("hits")
        p = None if paper_hits is None else fisher_p(hits, (paper_hits, _RUNS))
        rows.append(
            {
                Column("configuration"): entry.label,
                Column("best", ",.0f"): design["cost"],
                Column("published best", ",.0f"): paper["cost"],
                Column("at best known", ".0%"): share_interval(*hits),
                Column("published share", ".0%"): (
                    None if paper_hits is None else share_interval(paper_hits, _RUNS)
                ),
                Column("p", ".2g"): p,
                Column("fewest evaluations", ",.0f"): min(
                    filter(None, entry.work_to(group.best_known or 0)), default=None
                ),
                Column("published fewest", ",.0f"): paper.get("fewest_evaluations"),
            }
        )
        gap = (design["cost"] or np.inf) - paper["cost"]
        side = "is dearer than" if gap > 0 else "is cheaper than"
        relation = "equals" if abs(gap) <= paper.get("rounded_to", 1) / 2 else side
        clauses.append(f"{entry.label}, our best run {relation} the paper's")
        if p is not None and p < ALPHA:
            clauses[-1] += f", and the share at the best known cost DISAGREES (p = {p:.2g})"
    return f"With {'; with '.join(clauses)}.", [
        Table.of(
            "published-costs",
            "The best run, the share of runs at the best known cost with Fisher's test, and the "
            "fewest evaluations to reach that cost. The paper rounds its costs to four digits.",
            rows,
        ),
        Figure(
            "best-runs",
            "The penalised incumbent of each best run, as the paper plots it. It lies below the "
            "best known cost where the incumbent is infeasible.",
            partial(
                plots.histories,
                curves={entry.label: design["history"] for entry, design, _ in best_runs},
                best_known=group.best_known,
            ),
        ),
        *_design_tables(best_runs),
    ]


def _design_tables(best_runs: list[_BestRun]) -> list[Block]:
    """Pipe sizes, and pressures or heads as the paper gives them: ours, then the paper's."""
    _, first, first_paper = best_runs[0]
    quantity = "head" if "head" in first_paper else "pressure"
    sizes, values, headings = [], [], []
    for entry, design, paper in best_runs:
        links, nodes = design["links"], design["nodes"]
        to_inches = LENGTHS[design["units"]["diameter"]].si / LENGTHS["in"].si
        inches = np.multiply(links["diameter"], to_inches)
        sizes += [np.where(np.equal(links["action"], "keep"), 0, inches).round(6), paper["sizes"]]
        by_node = zip(nodes[quantity], nodes["is_source"], strict=True)
        values += [[value for value, is_source in by_node if not is_source], paper[quantity]]
        headings += [entry.label, f"{entry.label}, published"]
    return [
        Table(
            "published-designs",
            "Pipe sizes of the best runs, in inches.",
            [Column("pipe"), *(Column(heading, "g") for heading in headings)],
            list(zip(first["links"]["id"], *sizes, strict=True)),
            folded=True,
        ),
        Table(
            "published-pressures",
            f"Each design's {quantity}s, in {first['units']['length']}.",
            [Column("node"), *(Column(heading, ".2f") for heading in headings)],
            list(zip(first["nodes"]["id"][: len(values[0])], *values, strict=True)),
            folded=True,
        ),
    ]
