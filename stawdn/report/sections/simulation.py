"""The section for the paper's Monte Carlo simulation of risk and restore."""

from functools import partial

import numpy as np

from stawdn.report.blocks import Column, Figure, Section, Table
from stawdn.report.figures import plots
from stawdn.report.sections.paper import published
from stawdn.report.stats.estimates import t_interval
from stawdn.tracking.record import Record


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
