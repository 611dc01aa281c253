"""Settings and estimates that follow from a problem's size and prices."""

import pytest

import stawdn
from stawdn.search import defaults

from support import TOWN, adding, town


@pytest.mark.parametrize(("units", "expected"), [("LPS", 2700), ("GPM", 250)])
def test_a_metre_of_deficit_costs_2_percent_of_an_average_design(units, expected, tmp_path):
    """2,600 m, or ft, of pipe at a mean of 52.5 a metre; the result is for a m, or a ft."""
    assert defaults.default_pc(town(tmp_path, TOWN.replace("LPS", units))) == expected


def test_hanoi_gets_the_budget_of_the_papers_runs():
    papers = 20 + 4 * 20 * 1000
    assert defaults.default_evaluations(stawdn.load_problem("hanoi")) == pytest.approx(papers, 0.03)


def test_a_slower_problem_gets_a_smaller_budget(tmp_path):
    week = adding("[EMITTERS]", "B 1", "[TIMES]", "Duration 168")
    quick, slow = town(tmp_path), town(tmp_path, week)
    assert 2000 <= defaults.front_evaluations(slow) < defaults.front_evaluations(quick) == 800_000


def test_a_design_takes_longer_alone_than_in_a_batch_and_longest_in_its_file(tmp_path):
    problem = town(tmp_path, fire={"hydrants": "all", "flow": 10, "min_pressure": 14})
    assert (
        defaults.solve_effort(problem)
        < defaults.lone_effort(problem)
        < defaults.check_effort(problem)
        < defaults.confirmation_effort(problem)
    )
