import numpy as np
import pytest
from report.made_up import axes, design, group, record, runs, table
from scipy import stats

from stawdn.report.blocks import Section
from stawdn.report.sections.paper import add_published, simulation_section

STA = {"p1": 0.1, "p2": 0.1, "rho": 1, "ma": 2, "mb": 1, "mc": 0, "md": 1, "pc_end": None}
TWO_LOOP = STA | {"problem": "two_loop", "headloss": "hw_10_6744", "iterations": 200}
TWO_LOOP |= {"best_known": 419_000}
HANOI = STA | {"problem": "hanoi", "headloss": "hw_10_5088", "iterations": 1000, "se": 20}
HANOI |= {"pc": 40_000, "best_known": 6_056_000, "configuration": "c"}


def beside_paper(*configurations, designs=()):
    return add_published(Section("", ["Ours."]), group(*configurations), list(designs))


def cell(mean, feasible, **settings):
    """Twenty runs whose last incumbents have this mean, and a standard deviation of 10,000."""
    finals = mean + 10_000 * stats.zscore(np.arange(20), ddof=1)
    rows = runs(finals, **TWO_LOOP | {"se": 4} | settings)
    return [
        r | {"final_objective": r["cost"], "final_feasible": r["seed"] < feasible} for r in rows
    ]


def test_each_cell_is_tested_against_the_papers_mean_and_share():
    """The paper has 429,780 +- 14,882 with 55% feasible; 436,310 with 85%; 451,840 with 95%."""
    cells = cell(438_500, 11, pc=1e4), cell(436_310, 2, pc=2e4), cell(451_840, 19, pc=4e4)
    section = beside_paper(*cells)
    rows = table(section.blocks, "published-se-pc")
    assert [row["verdict"] for row in rows] == ["differs before Holm", "DISAGREES", "agrees"]
    welch = stats.ttest_ind_from_stats(438_500, 10_000, 20, 429_780, 14_882, 20, equal_var=False)
    fisher = stats.fisher_exact([[2, 18], [17, 3]])
    found = [float(row["lower p"]) for row in rows]
    assert found == pytest.approx([welch.pvalue, fisher.pvalue, 1])
    assert section.conclusions == [
        "Of 3 cells of the paper's two-loop table, 2 differ from ours at p < 0.05, and 1 after "
        "Holm's correction.",
        "Ours.",
    ]


def test_settings_that_the_paper_did_not_run_have_nothing_beside_them():
    section = beside_paper(cell(430_000, 11, pc=1e4, p1=0.5))
    assert (section.blocks, section.conclusions) == ([], ["Ours."])


def hanoi(costs):
    nodes = {"id": [*map(str, range(2, 33)), "1"], "is_source": [False] * 31 + [True]}
    links = {"id": list(range(34)), "diameter": [304.8] * 34, "action": ["keep"] + ["new"] * 33}
    best = design(cost=min(costs), history=[(1, 9e6), (50, min(costs))], links=links)
    best["nodes"] = nodes | {"pressure": [30.0] * 32}
    return beside_paper(runs(costs, **HANOI), designs=[best])


@pytest.mark.parametrize(
    ("cost", "relation"),
    [(6_056_500, "equals"), (6_056_501, "is dearer than"), (6_055_000, "is cheaper than")],
)
def test_the_best_run_is_compared_to_the_papers_rounding(cost, relation):
    assert hanoi([cost]).conclusions[0] == f"With sta, our best run {relation} the paper's."


def test_a_share_of_hits_that_is_unlike_the_papers_one_in_twenty_disagrees():
    section = hanoi([6_056_000] * 9 + [7e6] * 11)
    p = stats.fisher_exact([[9, 11], [1, 19]]).pvalue
    assert f"the share at the best known cost DISAGREES (p = {p:.2g})" in section.conclusions[0]
    (row,) = table(section.blocks, "published-costs")
    keys = ("at best known", "published share", "fewest evaluations", "published fewest")
    assert [row[key] for key in keys] == ["0.45", "0.05", "10", "23240"]


def test_designs_stand_side_by_side_in_inches():
    blocks = hanoi([6_056_000]).blocks
    sizes = [(row["sta"], row["sta, published"]) for row in table(blocks, "published-designs")]
    assert sizes[:2] == [("0", "40"), ("12", "40")]
    assert [row["node"] for row in table(blocks, "published-pressures")][::30] == ["2", "32"]
    assert list(axes(blocks, "best-runs").lines[0].get_ydata()) == [9e6, 6_056_000]


def section(iterations, *means):
    cells = [
        {"p1": 0.1, "p2": p2, "mean": mean, "sd": 0.1, "runs": 100, "iterations": iterations}
        for p2, mean in zip((0.1, 0.3, 0.5), means, strict=False)
    ]
    simulation = {"cells": cells, "common_outcomes": 1, "common_runs": 5}
    return simulation_section(record(simulation=simulation))


def test_the_intervals_that_cover_the_exact_mean_are_counted():
    """After one draw, 1 - f* is 0.5 or else 0.25 on average, each half of the time."""
    (said,) = section(1, 0.36, 0.35, 0.40).conclusions
    assert "each estimates 3.7500e-01, and 1 of the 3 intervals cover" in said


def test_the_papers_values_stand_beside_ours_only_for_its_number_of_iterations():
    (ours,), (papers,) = (table(section(n, 0.5).blocks, "monte-carlo") for n in (999, 1000))
    assert (ours["published mean"], float(papers["published mean"])) == ("", 9.9254e-4)
    assert float(ours["mean low"]) == pytest.approx(stats.t.interval(0.95, 99, 0.5, 0.01)[0])
    assert axes(section(1, 0.5).blocks, "monte-carlo").texts[0].get_text() == "5.000e-01"
