import numpy as np
import pytest
from report.made_up import NONE, axes, design, group, runs, table
from scipy import stats

from stawdn.report.sections.problem import front_blocks, group_section


def section(*configurations):
    return group_section(group(*configurations))


def shown(*configurations):
    return [heading for heading, blocks in section(*configurations).parts.items() if blocks]


def test_a_part_is_shown_only_where_the_runs_can_fill_it():
    assert shown(runs([NONE], error="no luck")) == []
    assert shown(runs([NONE] * 2, se=1), runs([NONE] * 2, se=2)) == ["Summary"]
    assert shown(runs([5])) == ["Summary", "Convergence"]
    assert shown(runs([5, 6], se=1), runs([5, 6], se=2, evaluations=500))[2:] == [
        *("Costs", "Success", "Pairwise tests", "At the common budget")
    ]


def test_failed_runs_are_counted():
    said = section(runs([NONE] * 2, error="no luck")).conclusions
    assert said == ["2 runs ended in an error and are left out."]


def test_the_summary_has_each_figure_with_its_interval():
    (row,) = table(section(runs([10, 20, 30, NONE], best_known=10)).blocks, "summary")
    expected = {"runs": 4, "best": 10, "mean": 20, "sd": 10, "solves": 90, "seconds": 1}
    expected |= {"feasible": 0.75, "at best known": 0.25, "evaluations to best": 10}
    expected["mean high"] = stats.t.interval(0.95, 2, 20, 10 / 3**0.5)[1]
    expected["feasible low"] = stats.binomtest(3, 4).proportion_ci().low
    assert {key: float(row[key]) for key in expected} == pytest.approx(expected)


def test_the_summary_leaves_out_columns_that_do_not_apply():
    (plain,), (guided,) = (
        table(section(runs([1], programmes=n)).blocks, "summary") for n in (0, 3)
    )
    assert guided.keys() - plain.keys() == {"programmes"} and "at best known" not in plain


@pytest.mark.parametrize(
    ("best_known", "expected"),
    [(1000, (1 / 3, 210, 2.1)), (900, (2 / 3, 60, 0.6)), (None, (2 / 3, 60, 0.6))],
)
def test_success_is_the_best_known_cost_or_else_within_one_percent_of_the_cheapest(
    best_known, expected
):
    blocks = section(runs([1000, 1010, 1012], best_known=best_known)).blocks
    (row,) = table(blocks, "running-time")
    found = [float(row[key]) for key in ("at target", "ERT, evaluations", "ERT, seconds")]
    assert found == pytest.approx(expected)
    assert axes(blocks, "success").lines[0].get_ydata()[-1] == pytest.approx(100 * expected[0])


@pytest.mark.parametrize(("count", "significant"), [(2, "yes"), (3, "no")])
def test_a_pair_is_significant_after_holms_correction(count, significant):
    apart = (runs(100 * (se + 1) + np.arange(4), se=se) for se in range(count))
    row = table(section(*apart).blocks, "tests")[0]
    assert [row[key] for key in ("A", "B", "significant")] == ["se=0", "se=1", significant]
    found = [float(row[key]) for key in ("P(A cheaper)", "p", "p, Holm", "difference")]
    assert found == pytest.approx([1, 2 / 70, 2 / 70 * (1, 3)[count - 2], -100 / 201.5])


def test_the_convergence_curve_is_the_median_run_with_the_best_known_cost_beside_it():
    blocks = section(runs([100, 200, 900, NONE, 150], best_known=90)).blocks
    median, best_known = axes(blocks, "convergence-evaluations").lines
    assert (median.get_ydata()[-1], best_known.get_ydata()[0]) == (200, 90)
    assert sorted(axes(blocks, "costs").lines[-2].get_xdata()) == [100, 150, 200, 900]


def test_seconds_get_a_curve_where_algorithms_differ():
    figures = section(runs([1]), runs([1], algorithm="guided")).parts["Convergence"]
    assert [figure.name for figure in figures] == ["convergence-evaluations", "convergence-seconds"]
    assert len(section(runs([1], se=1), runs([1], se=2)).parts["Convergence"]) == 1


def test_a_figure_has_the_best_eight_in_the_sweeps_order():
    (figure,) = section(*(runs([100 - se], se=se) for se in range(9))).parts["Convergence"]
    legend = axes([figure], figure.name).figure.legends[0]
    assert [text.get_text() for text in legend.texts] == [f" se={se}" for se in range(1, 9)]
    assert figure.caption.endswith("The 8 best of 9 configurations are shown.")


def test_a_grid_has_a_heat_map_unless_half_of_it_is_empty():
    cells = {(0, 0): 10, (0, 1): 20, (1, 0): 3000}
    blocks = section(*(runs([cost], se=se, p1=p1) for (se, p1), cost in cells.items())).blocks
    assert [text.get_text() for text in axes(blocks, "grid").texts] == ["10", "20", "3,000", "–"]
    sparse = [(0, 0), (0, 1), (1, 2), (2, 2)]
    assert "Grid" not in shown(*(runs([1], se=se, p1=p1) for se, p1 in sparse))


FRONT = {"points": [(1, 10, 0.1), (7, 20, 0.7), (9, 40, 0.8)], "knee": 1, "count": 9}


def blocks(*fronts):
    rows = runs([10] * len(fronts), configuration="c", hypervolume=0.5, front_points=3)
    by_run = {f"c {seed}": front for seed, front in enumerate(fronts)}
    return front_blocks(group(rows, designs=[design(front=FRONT)], fronts=by_run))


def test_one_run_has_its_front_with_the_knee_marked_and_its_hypervolume():
    drawn = blocks([(10, 0.1)])
    assert [block.name for block in drawn] == ["front", "hypervolume"]
    (label,) = axes(drawn, "front").texts
    assert (label.get_text(), tuple(label.xy)) == ("knee: point 7", (20, 0.7))
    assert table(drawn, "hypervolume")[0]["hypervolume"] == "0.5"


def test_the_attainment_surface_is_what_the_median_run_buys_for_each_cost():
    drawn = blocks([(10, 0.1), (30, 0.9)], [(10, 0.3), (20, 0.4)], [(20, 0.6)])
    (median,) = axes(drawn, "attainment").lines
    assert median.get_xydata().tolist() == [[10, 0.1], [20, 0.4], [30, 0.6]]
