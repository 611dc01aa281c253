"""The times at which limits hold, and the demand that they leave unchecked."""

import pytest

import stawdn

from support import TOWN, adding, town

WORKS, REPAIR = {"name": "works", "extra_demand": {"A": 9}}, {"name": "repair", "closed": "4"}


def test_a_timed_demand_that_the_checked_time_misses_is_warned_of(tmp_path):
    loading = WORKS | {"start": "2:00", "duration": "1 hour"}
    for time, warned in (("1:00", True), ("2:30", False)):
        problem = town(tmp_path, adding("[TIMES]", "Duration 4"), loadings=[loading], time=time)
        assert any("'works' is not drawn" in text for text in problem.warnings) == warned


HOUR = 3600
CYCLE = adding("[PATTERNS]", "1 0.5 1 2 1.5")  # every junction follows it, hour by hour


def timed(*lines, to=CYCLE):
    return adding("[TIMES]", *lines, to=to)


@pytest.mark.parametrize(
    ("inp", "time", "seconds", "note"),
    [
        (timed("Duration 3"), "All", None, "at every step from 0:00 to 3:00; network.time=peak"),
        (timed("Duration 3"), "peak", 2 * HOUR, "at 2:00 only."),
        (timed("Duration 1"), "peak", HOUR, "at 1:00 only."),
        (timed("Duration 9"), "peak", 2 * HOUR, "at 2:00 only."),
        (timed("Duration 3", "Pattern Start 0:30"), "peak", 5400, "at 1:30 only."),
        (timed("Duration 3"), "3:00", 3 * HOUR, "at 3:00 only."),
        (timed("Duration 3", "Start Clocktime 11 pm"), "1 am", 2 * HOUR, "at 2:00 (1:00 by the"),
        (CYCLE, "peak", 2 * HOUR, "at 2:00 only."),
        (CYCLE, "3:59:59", 4 * HOUR - 1, "at 3:59 only."),
        (timed("Pattern Start 1:30"), "peak", 1800, "at 0:30 only."),
        (timed("Pattern Start 2:30"), "peak", 0, "at 0:00 only."),
        (TOWN, 0, 0, "at 0:00 only."),
    ],
)
def test_the_time_at_which_limits_hold(inp, time, seconds, note, tmp_path):
    problem = town(tmp_path, inp, time=time)
    assert problem.time == seconds
    assert problem.notes[-1].startswith(f"Limits hold {note}")


def test_a_file_with_no_duration_has_no_note_of_its_steps(tmp_path):
    assert not any("Limits hold" in note for note in town(tmp_path).notes)


@pytest.mark.parametrize(
    ("inp", "time", "message"),
    [
        (timed("Duration 3"), "3:00:01", "past the file's duration of 3:00.$"),
        (CYCLE, "4:00", "past the file's duration of 0:00, and its patterns' cycle of 4:00.$"),
        (TOWN, "0:00:01", "past the file's duration of 0:00.$"),
        (TOWN, "3661 days", "expected all, peak or a time such as"),
        (TOWN, "soon", "expected all, peak or a time such as"),
        (TOWN, "3660 days", "past the file's duration"),
    ],
)
def test_a_time_outside_the_period_is_refused(inp, time, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, inp, time=time)


@pytest.mark.parametrize(("time", "is_said"), [(0, False), (2, True)])
def test_a_later_time_in_a_file_with_no_duration_leaves_devices_as_they_start(
    time, is_said, tmp_path
):
    notes = town(tmp_path, adding("[VALVES]", "V B C 99 TCV 1", to=CYCLE), time=time).notes
    assert ("with tanks and controls as at 0:00" in notes[-1]) == is_said


# A and B follow the first pattern, with 32.5 L/s, and C the second, with 15 L/s.
TWO_CYCLES = adding("[PATTERNS]", "1 1 2", "c 1 1 3", to=TOWN.replace("C 14 15", "C 14 15 c"))


def test_the_peak_of_two_patterns_is_sought_until_both_repeat(tmp_path):
    assert town(tmp_path, TWO_CYCLES, time="peak").time == 5 * HOUR


@pytest.mark.parametrize(("demand", "hour"), [(None, 5), ({"C": 1}, 1), ({"A": 1, "B": 1}, 2)])
def test_a_loadings_peak_ignores_the_patterns_of_demands_that_it_replaces(demand, hour, tmp_path):
    fire = {"hydrants": "C", "flow": 10, "min_pressure": 14}
    problem = town(tmp_path, TWO_CYCLES, loadings=[{"demand": demand}], fire=fire)
    assert problem.time_shifts[1] == hour * HOUR


def test_an_inflow_does_not_lower_the_peak(tmp_path):
    inp = adding("[DEMANDS]", "C -99 well", "[PATTERNS]", "well 0 0 1 0", to=timed("Duration 3"))
    assert town(tmp_path, inp, time="peak").time == 2 * HOUR


@pytest.mark.parametrize(
    ("inp", "time", "warning"),
    [
        (timed("Duration 1"), None, "1 reaches 2 at 2:00 against 1 within it. Lengthen Duration"),
        (timed("Duration 1"), "peak", "1 reaches 2 at 2:00 against 1 within it. Lengthen"),
        (CYCLE, None, "1 reaches 2 at 2:00 against 0.5 within it. network.time=peak checks"),
        (timed("Pattern Start 3"), None, "1 reaches 2 at 3:00 against 1.5"),
        (TWO_CYCLES, None, "pattern 1 reaches 2 at 1:00 against 1, c reaches 3 at 2:00"),
        (adding("[PATTERNS]", "1 0.5 0.8"), None, "1 reaches 0.8 at 1:00 against 0.5"),
        (timed("Duration 2"), None, None),
        (timed("Duration 1"), "1:00", None),
        (CYCLE, "peak", None),
        (adding("[PATTERNS]", "1 1 1.0005"), None, None),
        (adding("[PATTERNS]", "z 0 0", to=TOWN.replace("C 14 15", "C 14 15 z")), None, None),
    ],
)
def test_a_peak_outside_the_period_is_warned_of(inp, time, warning, tmp_path):
    warnings = town(tmp_path, inp, time=time).warnings
    assert [warning in text for text in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("keys", "window"),
    [
        ({}, None),
        ({"start": 3, "duration": 1}, (3 * HOUR, 4 * HOUR)),
        ({"duration": "10 min"}, (0, 600)),
        ({"start": 1}, (HOUR, HOUR + 3660 * 24 * HOUR)),
    ],
)
def test_when_an_extra_demand_is_drawn(keys, window, tmp_path):
    problem = town(tmp_path, timed("Duration 3"), loadings=[WORKS | keys])
    assert problem.loadings[0].demand.window == window


@pytest.mark.parametrize(
    ("loading", "message"),
    [
        ({"start": 1}, "it times an extra_demand"),
        (WORKS | {"duration": 1, "demand": {"B": 1}}, "it times an extra_demand"),
        (WORKS | {"start": "3:01"}, "3:01 is past the file's duration of 3:00"),
        (WORKS | {"duration": 0}, "give a time above 0"),
    ],
)
def test_a_faulty_timing_is_refused(loading, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, timed("Duration 3"), loadings=[loading])


def test_a_file_with_no_duration_draws_a_timed_demand_at_any_time(tmp_path):
    assert not town(tmp_path, CYCLE, time=2, loadings=[WORKS | {"duration": 1}]).warnings
