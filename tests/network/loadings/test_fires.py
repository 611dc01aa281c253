"""Where and when a standard's fires burn, and what they must leave."""

import numpy as np
import pytest

import stawdn
from stawdn.hydraulics.assessment import check_file
from stawdn.hydraulics.epanet.confirmation import confirm
from stawdn.hydraulics.fire import fire_rows
from stawdn.network.loading import Fire

from support import TOWN, adding, epanet_values, town

FIRE = {"hydrants": "C", "flow": 10, "min_pressure": 14}
DAY, NIGHT = {"name": "day", "demand_multiplier": 1.5}, {"name": "night", "demand": {"B": 1}}


def test_fire_csv_has_each_hydrants_worst_loading(tmp_path):
    problem = town(tmp_path, loadings=[NIGHT, DAY], fire=FIRE | {"demand_multiplier": "80%"})
    (row,) = fire_rows(confirm(problem, problem.as_filed()))
    plain = TOWN.replace("12.5", "15").replace(" 20 ;", " 24 ;").replace(" 15\n\n", " 28\n\n")
    (tmp_path / "plain.inp").write_text(plain)
    (expected,) = epanet_values(tmp_path / "plain.inp", 11)
    assert (row["loading"], row["hydrant_pressure_m"]) == (
        "day",
        pytest.approx(expected["C"], abs=1e-3),
    )


def test_available_flow_stops_where_a_summit_would_be_in_a_vacuum(tmp_path):
    inp = adding(
        "[JUNCTIONS]", "Top 52 0", "D 5 1", "[PIPES]", "5 C Top 400 100 130", "6 Top D 90 100 130"
    )
    keys = {"demand_nodes_only": True, "fire": FIRE | {"hydrants": "D", "flow": 12}}
    problem = town(tmp_path, inp, **keys)
    (row,) = fire_rows(confirm(problem, problem.as_filed()))
    assert (row["passes"], row["lowest_node"]) == (False, "Top")
    (tmp_path / "plain.inp").write_text(
        inp.replace("D 5 1", f"D 5 {1 + row['available_flow_L/s']}")
    )
    assert epanet_values(tmp_path / "plain.inp", 11)[0]["Top"] == pytest.approx(0, abs=0.02)


def test_an_exempt_hydrant_needs_no_minimum_but_gives_no_flow_from_a_vacuum(tmp_path):
    for flow, passes in ((100, True), (150, False)):  # EPANET: 5.0 m and -24.6 m at C
        problem = town(tmp_path, fire=FIRE | {"flow": flow, "exempt": "all", "min_pressure": 30})
        (row,) = fire_rows(confirm(problem, problem.as_filed()))
        assert row["passes"] == check_file(problem).feasible == passes
        assert (row["available_flow_L/s"] > flow) == passes


HOUR = 3600
CYCLE = adding("[PATTERNS]", "1 0.5 1 2 1.5")  # every junction follows it, hour by hour
DAILY = adding("[TIMES]", "Duration 3", to=CYCLE)
TANK = ["[TANKS]", "T 55 2 0 5 10 0", "[PIPES]", "5 T C 100 150 130"]
DRY_END = ["[JUNCTIONS]", "D 20 0", "[PIPES]", "5 C D 100 100 130"]


def fires(problem):
    return [case for case in problem.loadings if case.fire]


def hydrants(problem):
    return [problem.network.node_ids[case.fire.node] for case in fires(problem)]


def test_each_hydrant_has_a_case_with_its_own_flow(tmp_path):
    problem = town(tmp_path, fire={"flow": {"default": 10, "B": 25}, "min_pressure": 14})
    assert [case.name for case in problem.loadings] == ["base", *(f"fire at {n}" for n in "ABC")]
    assert [case.incident for case in fires(problem)] == [
        Fire(node, flow, "base") for node, flow in enumerate([0.010, 0.025, 0.010])
    ]
    note = "A fire at each of 3 hydrants in turn, at 0:00, on the file's own demands."
    assert problem.notes[-1] == note


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"flow": 10}, ["A", "B", "C"]),
        ({"flow": 10, "hydrants": "all"}, ["A", "B", "C"]),
        ({"flow": 10, "hydrants": ["D", "A"]}, ["D", "A"]),
        ({"flow": {"B": 5, "D": 5}}, ["B", "D"]),
    ],
)
def test_hydrants_are_those_named_or_given_a_flow_or_else_the_customers(keys, expected, tmp_path):
    assert hydrants(town(tmp_path, adding(*DRY_END), fire=keys | {"min_pressure": 14})) == expected


def test_a_customer_who_draws_nothing_during_the_fire_is_still_one(tmp_path):
    inp = adding("[PATTERNS]", "late 0 1", to=DAILY.replace(" C 14 15", " C 14 15 late"))
    problem = town(tmp_path, inp, fire={"flow": 10, "min_pressure": 14, "time": 0})
    assert hydrants(problem) == ["A", "B", "C"]


def test_in_a_file_with_no_duration_customers_are_those_at_the_start_or_at_the_fire(tmp_path):
    inp = CYCLE.replace(" C 14 15", " C 14 15 late").replace("A 10 12.5", "A 10 12.5 early")
    inp = adding("[PATTERNS]", "late 0 1", "early 1 0", to=inp)
    problem = town(tmp_path, inp, fire={"flow": 10, "min_pressure": 14, "time": 1})
    assert hydrants(problem) == ["A", "B", "C"]


def test_a_tagged_hydrant_without_a_demand_is_warned_of(tmp_path):
    tags = ["[JUNCTIONS]", "E 9 0", "[PIPES]", "6 C E 9 99 130", "[TAGS]", "NODE E Meter"]
    inp = adding(*DRY_END, *tags, "NODE D Hydrant", "NODE A Hydrant")
    (warning,) = town(tmp_path, inp, fire={"flow": 10, "min_pressure": 14}).warnings
    assert warning.startswith("no fire was checked at D, which the file tags as Hydrant")
    assert not town(tmp_path, adding(*DRY_END), fire={"flow": 10, "min_pressure": 14}).warnings


def test_the_minimum_holds_at_the_hydrant_and_at_customers_only(tmp_path):
    fire = FIRE | {"hydrants": ["A", "D"]}
    problem = town(tmp_path, adding(*DRY_END), demand_nodes_only=True, fire=fire)
    at_a, at_d = (case.limits.min_head.tolist() for case in fires(problem))
    assert at_a == [24, 26, 28, -np.inf, -np.inf]
    assert at_d == [24, 26, 28, 34, -np.inf]
    assert "exempt" not in problem.notes[-1]


def test_a_hydrant_that_any_loading_exempts_is_named_and_needs_a_pressure_of_0(tmp_path):
    loadings = [{"name": "a", "exempt": "C"}, {"name": "b"}]
    problem = town(tmp_path, loadings=loadings, fire=FIRE)
    assert [case.limits.min_head[2] for case in fires(problem)] == [14, 28]
    assert problem.notes[-1].startswith("Hydrant C is exempt")


@pytest.mark.parametrize(
    ("keys", "span", "when"),
    [
        ({}, (2 * HOUR,) * 3, "at 2:00"),
        ({"time": "1:30"}, (5400,) * 3, "at 1:30"),
        ({"time": 1, "duration": 2}, (HOUR, 3 * HOUR - 1, 3 * HOUR - 1), "at 1:00 for 2:00"),
    ],
)
def test_a_fire_burns_from_its_time_to_its_last_second(keys, span, when, tmp_path):
    problem = town(tmp_path, DAILY, fire=FIRE | keys)
    (case,) = fires(problem)
    assert (case.span, case.incident_start) == (span, span[0])
    assert case.limits.tanks_last == ("duration" in keys)
    assert problem.network.duration == 3 * HOUR
    assert problem.loadings[0].span is None
    assert problem.notes[-1] == f"A fire at one hydrant, {when}, on the file's own demands."


def test_a_fire_adds_its_flow_from_its_start(tmp_path):
    problem = town(tmp_path, DAILY, fire=FIRE | {"time": 1, "duration": 2})
    rows = np.array([1, 1]), np.array([HOUR - 1, HOUR])
    assert 1000 * problem.demands(*rows)[:, 2] == pytest.approx([7.5, 15 + 10])
    assert 1000 * problem.demands(*rows, fires=False)[:, 2] == pytest.approx([7.5, 15])


def test_each_loading_has_its_fire_at_its_own_peak(tmp_path):
    works = {"name": "works", "extra_demand": {"A": 99}, "start": 0, "duration": 1}
    fire = FIRE | {"loadings": "all", "duration": 2}
    problem = town(tmp_path, DAILY, loadings=[{"name": "usual"}, works], fire=fire)
    assert [(case.name, case.span.first, case.span.last) for case in fires(problem)] == [
        ("fire at C in usual", 2 * HOUR, 4 * HOUR - 1),
        ("fire at C in works", 0, 2 * HOUR - 1),
    ]
    assert "at 2:00 or 0:00 for 2:00" in problem.notes[-1]


def test_a_fire_past_the_end_lengthens_the_network_but_not_the_other_loadings(tmp_path):
    keys = {"loadings": [{}, {"refill_tanks": False}], "fire": FIRE | {"duration": 3}}
    problem = town(tmp_path, adding(*TANK, to=DAILY), **keys)
    assert problem.network.duration == 5 * HOUR - 1
    assert problem.spans[1:3] == [(0, 3 * HOUR, 3 * HOUR), (2 * HOUR, 5 * HOUR - 1, 5 * HOUR - 1)]
    assert [case.limits.refill_tanks for case in problem.loadings] == [True, False, False, False]


def test_a_fire_gives_a_file_with_no_duration_one_only_if_a_tank_can_drain(tmp_path):
    fire = FIRE | {"duration": 2}
    assert town(tmp_path, fire=fire).spans == [(0, 0, 0), (0, 0, 0)]
    problem = town(
        tmp_path, adding(*TANK, "[TIMES]", "Pattern Start 1", to=CYCLE), fire=fire, time=1
    )
    assert problem.spans == [(0, 0, 0), (0, 2 * HOUR - 1, 2 * HOUR - 1)]
    assert not problem.loadings[0].limits.refill_tanks
    assert "tanks over time" in problem.network.epanet_features
    assert problem.network.demand[0, 2] == pytest.approx(0.030)  # still as at 1:00


def test_in_a_file_with_no_duration_a_fire_has_the_demands_of_its_time(tmp_path):
    """The problem's own time of 1:00 shifts the patterns, and must not shift the fire's peak."""
    loading = {"extra_demand": {"A": 3}, "demand_multiplier": 2}
    problem = town(tmp_path, CYCLE, time=1, loadings=[loading], fire=FIRE)
    drawn = problem.demands(np.array([0, 1]), np.array([0, 0]))[:, :3]
    assert 1000 * drawn == pytest.approx(np.array([[28, 40, 30], [53, 80, 70]]))
    assert problem.time_shifts.tolist() == [HOUR, 2 * HOUR]
    assert "at 2:00, with sources, tanks and controls as they start" in problem.notes[-1]


@pytest.mark.parametrize(
    ("fire", "message"),
    [
        ({"min_pressure": 14}, "give its flow"),
        ({"flow": 10}, "give its min_pressure"),
        (FIRE | {"time": "all"}, "a fire has one time"),
        (FIRE | {"flow": 0}, "hydrant C has no flow above 0"),
        (FIRE | {"flow": {"A": 5}}, "hydrant C has no flow above 0"),
        (FIRE | {"flow": {"A": 5}, "hydrants": "all"}, "hydrant B, C has no flow above 0"),
        (FIRE | {"hydrants": []}, "no case to check"),
    ],
)
def test_a_faulty_fire_is_refused(fire, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, fire=fire)
