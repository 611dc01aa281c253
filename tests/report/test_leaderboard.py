"""A leaderboard's table and sentences, on chosen numbers."""

import csv
import io

import numpy as np
import pytest
from report.made_up import NONE, record, runs

from stawdn.report.leaderboard import Standings
from stawdn.report.sections.leaderboard import leaderboard_section

STEPS = np.arange(8.0)


def entry(name, phase, tuned, costs, **columns):
    own = {"contender": name, "phase": phase, "tuned": tuned, "held_out": True, "best_known": 100}
    own |= {"tuned_settings": "x=1" * tuned, "seconds_to_best": 0.1, "time_limit": 1}
    return runs([*map(float, costs)], max_evaluations=100, **own | columns)


@pytest.fixture(scope="module")
def section():
    """`slow` is the better by evaluations, and `quick` by seconds."""
    made = record(
        runs([500.0], contender="slow", phase="search"),
        entry("slow", "test", False, 110 + 0 * STEPS),
        entry("slow", "test", True, [100, 100, *(104 + 0 * STEPS[2:])]),
        entry("quick", "test", False, 120 + STEPS, configuration="q", tuned_settings=""),
        entry("quick", "test", True, 120 + STEPS, configuration="q", tuned_settings=""),
        *(entry("slow", "timed", tuned, [100, *[NONE] * 7]) for tuned in (False, True)),
        *(entry("quick", "timed", tuned, 105 + STEPS) for tuned in (False, True)),
    )
    return leaderboard_section(Standings.of(made))


def table(section, name):
    (found,) = (b for b in section.blocks if getattr(b, "name", "") == name)
    return found


def test_a_row_has_the_figures_of_its_runs(section):
    rows = list(csv.DictReader(io.StringIO(table(section, "leaderboard").csv())))
    assert [(row["algorithm"], row["tuned"]) for row in rows] == [
        *(("slow", "True"), ("quick", "True"), ("slow", "False"), ("quick", "False"))
    ]
    expected = {"best": 100, "mean": 103, "success rate": 0.25, "rank": 1, "rank high": 1}
    expected |= {"evaluations to target": (2 * 10 + 6 * 100) / 2, "rank by seconds": 2}
    expected |= {"gain from tuning (%)": 100 * 7 / 110}
    assert {key: float(rows[0][key]) for key in expected} == pytest.approx(expected)
    assert (rows[1]["gain from tuning (%)"], rows[1]["evaluations to target"]) == ("0", "")


def test_it_says_where_the_two_rankings_differ_and_who_was_not_tuned(section):
    said = "\n".join(section.conclusions)
    assert "On p the two rankings differ: slow leads by evaluations, and quick by seconds" in said
    assert said.count("too few networks") == 2
    assert "held-out networks: slow +6.36%." in said
    assert "Warning: with no settings to tune, quick ran" in said


def test_a_curve_starts_once_half_the_runs_have_a_design(section):
    points = [
        row for row in table(section, "leaderboard-anytime").rows if row[1:3] == ("slow", True)
    ]
    assert {(unit, round(gap, 9)) for *_, unit, _, gap in points} == {("evaluations", 4)}
    assert 10 <= min(work for *_, work, _ in points) < 12


def test_the_long_table_breaks_across_pages(section):
    text = table(section, "leaderboard").latex()
    assert "\\begin{longtable}" in text and "\\endhead" in text and "(\\%)" in text
