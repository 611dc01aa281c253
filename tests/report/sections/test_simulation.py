import pytest
from report.made_up import axes, record, table
from scipy import stats

from stawdn.report.sections.simulation import simulation_section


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
