"""What controls, rules and pump patterns can do to links, worked out without a simulation."""

import pytest

from stawdn.network.inp.toolkit import SET_OPEN
from stawdn.network.switching import Switching, switching_heads

from pumping import TOWER
from support import adding, town

HOUR = 3600
PUMP = ["[PUMPS]", "X R A HEAD c", "[CURVES]", "c 9 9"]
PATTERNED = ["[PUMPS]", "X R A HEAD c PATTERN p", "[CURVES]", "c 9 9", "[PATTERNS]", "p 1 0 0.8"]
VALVE = ["[VALVES]", "X B C 99 TCV 1"]
SHUT = ["[STATUS]", "X Closed"]
RULE = ["[RULES]", "RULE 1", "IF NODE C PRESSURE BELOW 9"]


def controls(*lines):
    return ["[CONTROLS]", *(f"LINK X {line}" for line in lines)]


def read(folder, lines, **loading):
    problem = town(folder, adding("[TIMES]", "Duration 50", *lines), loadings=[loading])
    return Switching(problem.network), problem


@pytest.mark.parametrize(
    ("lines", "passes_at", "shut_at"),
    [
        (VALVE, [0, 9], []),
        ([*VALVE, *SHUT], [], [0, 9]),
        ([*VALVE, *controls("CLOSED AT TIME 2")], [0, 1.999], [2, 30]),
        ([*VALVE, *controls("CLOSED AT TIME 0")], [], [0]),
        ([*VALVE, *controls("OPEN AT TIME 4", "CLOSED AT TIME 2")], [1, 4], [2, 3]),
        ([*VALVE, *controls("OPEN AT TIME 2", "CLOSED AT TIME 2")], [1], [2]),
        ([*VALVE, *controls("CLOSED AT TIME 2 DISABLED")], [3], []),
        (
            [*VALVE, *controls("CLOSED AT CLOCKTIME 10 pm", "OPEN AT CLOCKTIME 6 am")],
            [0, 21, 30, 45],
            [22, 29, 46],
        ),
        (
            ["Start Clocktime 8 am", *VALVE, *controls("CLOSED AT CLOCKTIME 6 am")],
            [0, 21],
            [22],
        ),
        (["Start Clocktime 8 am", *VALVE, *controls("CLOSED AT TIME 9")], [8], [9]),
        ([*VALVE, *SHUT, *controls("OPEN IF NODE C BELOW 9")], [0, 9], []),
        ([*VALVE, *SHUT, *RULE, "THEN VALVE X STATUS IS OPEN"], [1 / HOUR, 9], [0]),
        ([*VALVE, *SHUT, *RULE, "THEN VALVE X STATUS IS CLOSED"], [], [9]),
        ([*VALVE, *SHUT, *RULE, "THEN VALVE X STATUS IS OPEN", "DISABLED"], [], [9]),
        (["[VALVES]", "X B C 99 TCV 0"], [0], []),
        ([*PUMP, *controls("0 AT TIME 2")], [1], [2]),
        (PATTERNED, [0, 2, 3], [1, 4]),
        (["Pattern Start 1", *PATTERNED], [1, 2], [0, 3]),
        ([*PATTERNED, *controls("CLOSED AT TIME 2")], [3], [2]),
    ],
)
def test_the_hours_at_which_a_link_may_pass_water(lines, passes_at, shut_at, tmp_path):
    switching, problem = read(tmp_path, lines)
    for hour in passes_at + shut_at:
        (passes,), _ = switching.ways(problem.loadings[0], round(hour * HOUR))
        assert passes == (hour in passes_at), hour


@pytest.mark.parametrize(
    ("lines", "is_two_way"),
    [
        (VALVE, True),
        ([*VALVE, *SHUT], False),
        ([*PUMP, *controls("OPEN AT TIME 0")], False),
        (["[PIPES]", "X B C 9 99 130 0 CV"], False),
        (["[VALVES]", "X B C 99 PRV 30"], False),
        (["[VALVES]", "X B C 99 PRV 30", "[STATUS]", "X Open"], True),
        (["[VALVES]", "X A C 99 PSV 30", "[STATUS]", "X Open"], True),
    ],
)
def test_a_pressure_valve_passes_water_back_only_while_held_open(lines, is_two_way, tmp_path):
    switching, problem = read(tmp_path, lines)
    assert switching.ways(problem.loadings[0], 0)[1].tolist() == [is_two_way]


def test_a_loadings_setting_takes_the_place_of_the_files(tmp_path):
    switching, problem = read(tmp_path, PUMP, settings={"X": 0})
    assert switching.ways(problem.loadings[0], 0)[0].tolist() == [False]


@pytest.mark.parametrize(
    ("lines", "loading", "settings"),
    [
        (PUMP, {}, [1]),
        (PUMP, {"settings": {"X": 0.7}}, [0.7]),
        (PATTERNED, {}, [0.8, 1]),
        (
            [*VALVE, *controls("2 AT TIME 1", "3 IF NODE C BELOW 9", "CLOSED AT TIME 5")],
            {},
            [1, 2, 3],
        ),
        (
            [*VALVE, *RULE, "THEN VALVE X SETTING IS 2.5", "ELSE VALVE X STATUS IS OPEN"],
            {},
            [1, 2.5, SET_OPEN],
        ),
    ],
)
def test_every_setting_that_passes_water(lines, loading, settings, tmp_path):
    switching, problem = read(tmp_path, lines, **loading)
    assert sorted(switching.every_setting(4, problem.loadings)) == settings


def test_timers_act_once_or_daily_after_the_first_time_and_up_to_the_last(tmp_path):
    timers = controls("CLOSED AT CLOCKTIME 6 am", "OPEN AT TIME 2", "OPEN AT TIME 47")
    switching, _ = read(tmp_path, ["Start Clocktime 8 am", *VALVE, *timers])
    assert sorted(switching.timer_times(0, 46 * HOUR) / HOUR) == [2, 22, 46]
    assert sorted(switching.timer_times(2 * HOUR, 46 * HOUR - 1) / HOUR) == [22]


@pytest.mark.parametrize(
    ("units", "length", "pressure"), [("LPS", 1.0, 1.0), ("GPM", 0.3048, 0.3048 / 0.4333)]
)
def test_the_heads_that_controls_and_rules_watch_in_a_tank(units, length, pressure, tmp_path):
    """The tank's floor is at 50, and its levels run from 0.5 to 5."""
    premises = ["TANK T LEVEL ABOVE 3", "TANK T HEAD BELOW 51.25", "TANK T PRESSURE ABOVE 1.5"]
    premises += ["TANK T FILLTIME BELOW 2", "JUNCTION A PRESSURE BELOW 4", "SYSTEM TIME > 3"]
    rule = "RULE 1\nIF " + "\nOR ".join(premises) + "\nTHEN PUMP P STATUS IS CLOSED"
    problem = town(tmp_path, adding("[RULES]", rule, to=TOWER.replace("LPS", units)))
    heads = [length * head for head in (50.5, 55, 52.2, 54.5, 53, 51.25)]
    heads += [50 * length + 1.5 * pressure]
    assert switching_heads(problem.network) == [(0, pytest.approx(head)) for head in heads]
