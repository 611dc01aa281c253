"""The limits on tanks, on levels that are made up, so that each answer can be worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.limits.tanks import TankDry, TankRefill
from stawdn.hydraulics.solution import Levels

from support import adding, town

TANK = 4  # its node; its floor is at 50 m
HOURS = 3600 * np.arange(9)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Eight hours in which a tank fills, and then drains at the peak."""
    lines = ("[TANKS]", "T 50 5 0 9 8", "[PIPES]", "5 T C 300 150 130", "[TIMES]", "Duration 8")
    inp = adding(*lines, "[PATTERNS]", "1 0.5 0.2 0.6 1 1.5 2.5 3 3 2")
    problem = town(tmp_path_factory.mktemp("day"), inp, min_pressure=0)
    return stawdn.make_evaluator(problem).solve(problem.as_filed())


def with_levels(solution, *levels):
    made_up = Levels(np.zeros(9, int), HOURS, 50 + np.array(levels, float)[:, None])
    return replace(solution, devices=solution.devices._replace(levels=made_up))


@pytest.mark.parametrize(
    ("levels", "leeway"),
    [
        ((5, 4, 3, 4, 5, 5, 5, 5, 5), 0),
        ((5, 6, 7, 7, 7, 6, 4.5, 3, 4), 1.05),  # it was last full before the final quarter
        ((5, 4, 2, 4, 4, 4, 5, 3, 4), 2.05),  # it cycles, and may end anywhere in that quarter
    ],
)
def test_an_eased_guard_allows_the_shortfall_or_the_last_cycle(levels, leeway, day):
    found = TankRefill(day.problem).ease(with_levels(day, *levels))
    assert found.tolist() == [[0, 0, 0, 0, pytest.approx(leeway)]]


@pytest.mark.parametrize(
    ("levels", "hours", "first"),
    [
        ((5, 2, 0, 0, 1, 0.0005, 0.002, 3, 5), 3, 2),
        ((0, 0, 1, 0, 2, 2, 2, 2, 2), 1, 3),  # beginning empty is no fault
        ((5, 4, 3, 2, 1, 1, 1, 1, 0), 1 / 3600, 8),
    ],
)
def test_a_tank_is_dry_from_each_empty_step_to_the_next(levels, hours, first, day):
    excess, time = TankDry(day.problem).worst(with_levels(day, *levels))
    assert (excess[0, TANK], time[0, TANK]) == (pytest.approx(hours), 3600 * first)


def test_a_programme_is_asked_to_make_up_the_shortfall_at_the_last_step(day):
    guard, short = TankRefill(day.problem, leeway=0.25), with_levels(day, *[5] * 8, 3)
    assert list(guard.level_rows(short)) == [(8, 0, pytest.approx(2 - 0.25 + 0.05))]


def test_a_programme_is_asked_to_keep_water_in_a_tank_unless_it_may_run_dry(day):
    rows = list(TankDry(day.problem).level_rows(day))
    lowest = day.head[:, TANK].argmin()
    assert (lowest, 0, pytest.approx(50.15 - day.head[lowest, TANK])) in rows
    assert not list(TankDry(day.problem, leeway=1.0).level_rows(day))
