"""What fires and outages stand on."""

import numpy as np
import pytest

import stawdn
from stawdn.network.loadings import cases

from support import EXAMPLE, adding, town

FIRE = {"hydrants": "C", "flow": 10, "min_pressure": 14}
DAY, NIGHT = {"name": "day", "demand_multiplier": 1.5}, {"name": "night", "demand": {"B": 1}}
WORKS, REPAIR = {"name": "works", "extra_demand": {"A": 9}}, {"name": "repair", "closed": "4"}


@pytest.mark.parametrize(
    ("loadings", "named", "expected"),
    [
        (None, None, "on the file's own demands"),
        ([DAY, WORKS, NIGHT, REPAIR], None, "on each of the loadings 'day', 'night'"),
        ([WORKS, REPAIR], None, "on each of the loadings 'works', 'repair'"),
        ([DAY, WORKS], "works", "on the loading 'works'"),
        ([DAY, WORKS, NIGHT], ["night", "works"], "on each of the loadings 'works', 'night'"),
    ],
)
def test_the_run_says_which_loadings_the_cases_stand_on(loadings, named, expected, tmp_path):
    cases = {"fire": FIRE | {"loadings": named}, "outages": {"pipes": "2", "loadings": named}}
    if loadings and REPAIR in loadings and not named and DAY not in loadings:
        del cases["outages"]  # without pipe 4, pipe 2 is B's only one
    notes = town(tmp_path, loadings=loadings, **cases).notes
    assert sum(note.endswith(f"{expected}.") for note in notes) == len(cases)


def test_an_unknown_loading_is_refused(tmp_path):
    with pytest.raises(
        stawdn.InputError, match=r"no loading is called 'nigth'. Did you mean 'night'"
    ):
        town(tmp_path, loadings=[DAY, NIGHT], fire=FIRE | {"loadings": "nigth"})


def test_the_manuals_example_has_a_confirmed_design():
    found = stawdn.solve(
        EXAMPLE / "standard.yaml", stawdn.Guided(iterations=1), max_evaluations=500
    )
    assert found.assessment.verdict == "confirmed"


def test_a_run_without_a_design_names_what_the_largest_sizes_cannot_meet():
    """The village hangs on M1, which is too small to carry it alone while its duplicate is out."""
    problem = stawdn.load_problem(EXAMPLE / "standard.yaml", outages={"duplicates": True})
    found = stawdn.solve(problem, stawdn.Guided(iterations=1), max_evaluations=100)
    assert found.assessment.violations[0].when == "the duplicate of M1 out"


def test_a_case_that_cuts_customers_off_is_given_no_margin():
    problem = stawdn.load_problem(EXAMPLE / "standard.yaml")
    design = problem.largest_design
    design[0] = 0  # M1 is kept, with no duplicate
    assert "pipe M1 out (cut off)" in stawdn.assess(problem, design).notes[-1]


@pytest.mark.parametrize(
    ("named", "expected"),
    [("all", ["day", "works", "night"]), ("night, works", ["works", "night"]), ("day", ["day"])],
)
def test_named_loadings_are_taken_in_the_statements_order(named, expected, tmp_path):
    problem = town(tmp_path, loadings=[DAY, WORKS, NIGHT], fire=FIRE | {"loadings": named})
    assert [case.fire.stands_on for case in problem.loadings[3:]] == expected
    suffix = " in night" if len(expected) > 1 else ""
    assert problem.loadings[-1].name == f"fire at C{suffix}"


def test_a_loading_called_all_is_just_that_one(tmp_path):
    problem = town(tmp_path, loadings=[DAY, {"name": "all"}], fire=FIRE | {"loadings": "all"})
    assert [case.fire.stands_on for case in problem.loadings[2:]] == ["all"]


def test_an_empty_list_of_loadings_is_refused(tmp_path):
    with pytest.raises(stawdn.InputError, match="name at least one loading"):
        town(tmp_path, fire=FIRE | {"loadings": []})


def test_fires_never_stand_on_outages(tmp_path):
    problem = town(tmp_path, outages=2, fire=FIRE | {"loadings": "all"})
    assert [case.name for case in problem.loadings] == ["base", "pipe 2 out", "fire at C"]


def test_false_turns_a_standard_off(tmp_path):
    assert len(town(tmp_path, fire=False, outages="False").loadings) == 1


def test_a_case_keeps_its_loadings_minimum_but_not_its_other_limits(tmp_path):
    inp = adding("[JUNCTIONS]", "D 20 0", "[PIPES]", "5 C D 100 100 130")
    kept = {"exempt": "B", "demand_nodes_only": True, "min_supply": 0.9, "pressure_floor": 2}
    dropped = {"max_pressure": 80, "max_velocity": 2, "max_gradient": 9}
    limits = town(tmp_path, inp, **kept, **dropped, outages=2).loadings[1].limits
    assert limits.min_head.tolist() == [40, -np.inf, 44, -np.inf, -np.inf]
    assert (limits.min_supply, limits.pressure_floor) == (0.9, 2)
    assert np.isinf([*limits.max_head, *limits.max_velocity]).all()
    assert (limits.max_gradient, limits.refill_tanks, limits.valve_flows) == (None, False, False)


def test_a_cases_own_limits_replace_its_loadings(tmp_path):
    own = {"pipes": 2, "min_pressure": 5, "max_velocity": 3, "exempt": "A", "min_supply": 0.5}
    limits = town(tmp_path, min_head=50, exempt="B", outages=own).loadings[1].limits
    assert limits.min_head.tolist() == [-np.inf, 17, 19, -np.inf]
    assert (limits.max_velocity.tolist(), limits.min_supply) == ([3] * 4, 0.5)


def test_a_cases_multiplier_applies_to_all_that_its_loading_draws(tmp_path):
    loading = {"demand_multiplier": 3, "extra_demand": {"A": 2.5}, "start": 1}
    own = {"pipes": 2, "demand_multiplier": 0.5}
    problem = town(tmp_path, adding("[TIMES]", "Duration 2"), loadings=[loading], outages=own)
    drawn = problem.loadings[1].demand.at(problem.network, np.array([0, 3600]))[:, :2]
    assert 1000 * drawn == pytest.approx(np.array([[18.75, 30], [20, 30]]))


@pytest.mark.parametrize("key", ["fire", "outages"])
def test_more_cases_than_fit_in_memory_are_refused(key, tmp_path, monkeypatch):
    """Two loadings times two incidents, in a network of four links."""
    own = {"fire": FIRE | {"hydrants": ["B", "C"]}, "outages": [2, 3]}
    keys = {"loadings": [DAY, NIGHT], key: own[key]}
    monkeypatch.setattr(cases, "MAX_CASE_VALUES", 16)
    assert len(town(tmp_path, **keys).loadings) == 2 + 4
    monkeypatch.setattr(cases, "MAX_CASE_VALUES", 15)
    with pytest.raises(stawdn.InputError, match="4 cases are over this network's limit of 3"):
        town(tmp_path, **keys)
