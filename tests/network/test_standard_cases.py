"""What fires and outages stand on, when they happen, and which are left out."""

import pytest

import stawdn
from stawdn.cli import main
from stawdn.hydraulics.assessment import check_file
from stawdn.hydraulics.confirmation import confirm
from stawdn.hydraulics.fire import fire_rows

from support import EXAMPLE, TOWN, adding, case, epanet_values, town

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


BESIDE_5 = ["[JUNCTIONS]", "D 10 2", "E 10 0", "[PIPES]", "5 C D 99 100 130", "6 B E 99 100 130"]
SHUT = [*BESIDE_5, "[VALVES]", "V E D 100 TCV 1", "[TIMES]", "Duration 4"]


@pytest.mark.parametrize(
    ("lines", "left_out"),
    [
        (SHUT, "1"),
        ([*SHUT, "[STATUS]", "V Closed"], "1, 5"),
        ([*SHUT, "[CONTROLS]", "LINK V CLOSED AT TIME 2"], "1, 5"),
        ([*SHUT, "[STATUS]", "V Closed", "[CONTROLS]", "LINK V OPEN IF NODE D BELOW 20"], "1"),
        ([*BESIDE_5, "[VALVES]", "V D E 100 PRV 30"], "1, 5"),
        ([*BESIDE_5, "[VALVES]", "V D E 100 PRV 30", "[STATUS]", "V Open"], "1"),
        (["[JUNCTIONS]", "Well 10 -3", "[PIPES]", "5 Well C 99 100 130 0 CV"], "1, 5"),
    ],
)
def test_all_leaves_out_just_the_pipes_that_no_design_can_lose(lines, left_out, tmp_path):
    problem = town(tmp_path, adding(*lines), outages="all", min_pressure=10)
    assert f"the loss of pipe {left_out} cuts" in problem.notes[-1]
    assert stawdn.assess(problem, problem.option_counts - 1).verdict == "confirmed"


@pytest.mark.parametrize("pipes", ["all", "5"])
def test_a_duplicate_is_closed_on_request_and_else_the_run_says_it_is_not(pipes, tmp_path):
    """With the old 50 mm main alone, D is far short of its minimum."""
    inp = adding("[JUNCTIONS]", "D 10 9", "[PIPES]", "5 C D 400 50 130")
    keys = {"pipes": 5, "actions": ["keep", "duplicate"], "min_pressure": -30}
    usual = town(tmp_path, inp, **keys, outages=pipes)
    assert stawdn.assess(usual, [4]).feasible
    assert any("outages.duplicates=true" in note for note in usual.notes)
    strict = town(tmp_path, inp, **keys, outages={"pipes": pipes, "duplicates": True})
    assert {v.when for v in stawdn.assess(strict, [4]).violations} == {"the duplicate of 5 out"}
    assert not any("outages.duplicates" in note for note in strict.notes)


def test_the_manuals_example_has_a_confirmed_design():
    found = stawdn.solve(EXAMPLE / "standard.yaml", stawdn.Guided(iterations=5))
    assert found.assessment.verdict == "confirmed"


def test_a_run_without_a_design_names_what_the_largest_sizes_cannot_meet():
    """The village hangs on M1, which is too small to carry it alone while its duplicate is out."""
    problem = stawdn.load_problem(EXAMPLE / "standard.yaml", outages={"duplicates": True})
    found = stawdn.solve(problem, stawdn.Guided(iterations=3))
    assert found.assessment.violations[0].when == "the duplicate of M1 out"


def test_a_case_that_cuts_customers_off_is_given_no_margin():
    problem = stawdn.load_problem(EXAMPLE / "standard.yaml")
    design = problem.option_counts - 1
    design[0] = 0  # M1 is kept, with no duplicate
    assert "pipe M1 out (cut off)" in stawdn.assess(problem, design).notes[-1]


def test_an_outage_begins_at_the_problems_time_unless_it_has_its_own():
    keys = {"inp": case("networks/tower.inp"), "costs": case("prices.csv"), "min_pressure": 20}
    found = check_file(stawdn.load_problem(**keys, time="6 pm", outages="P1"))
    assert found.tightest_margin == pytest.approx(4.3174, abs=1e-3)  # as in outage_at_a_time
    all_day = {"pipes": "P1", "time": "all"}
    assert not check_file(stawdn.load_problem(**keys, time="6 pm", outages=all_day)).feasible


def test_a_timed_demand_that_the_checked_time_misses_is_warned_of(tmp_path):
    loading = WORKS | {"start": "2:00", "duration": "1 hour"}
    for time, warned in (("1:00", True), ("2:30", False)):
        problem = town(tmp_path, adding("[TIMES]", "Duration 4"), loadings=[loading], time=time)
        assert any("'works' is not drawn" in text for text in problem.warnings) == warned


@pytest.mark.parametrize(
    ("more", "status", "said"),
    [
        (["network.min_diameter=DN150"], 3, "pipe P4 is 50 mm below its least diameter"),
        (
            ["network.min_diameter=150", "network.costs=prices.csv", "design=design.csv"],
            3,
            "Cost: 250,400",
        ),
        (
            ["network.min_diameter=150", "network.costs=prices.csv", "network.actions=[keep,new]"],
            0,
            "confirmed",
        ),
        (["network.fire={flow:5,min_pressure:14}"], 0, "5 of 5 hydrants pass"),
        ([], 0, "No price list was given"),
        (["design=design.csv"], 2, "Give network.costs"),
    ],
)
def test_evaluate_needs_no_prices_and_holds_a_design_to_min_diameter(
    more, status, said, capsys, monkeypatch, tmp_path
):
    monkeypatch.chdir(case(""))
    words = [
        "evaluate",
        "network=village.inp",
        "network.min_pressure=20",
        f"hydra.run.dir={tmp_path}",
    ]
    assert main([*words, *more]) == status
    assert said in "".join(capsys.readouterr())


LOW, HIGH = {"levels": {"T": 1}}, {"levels": {"T": 4}}


@pytest.mark.parametrize(
    ("loadings", "expected"),
    [
        ([LOW | {"name": "a"}, {"name": "b"}], "b"),
        ([LOW | {"name": "b"}, HIGH | {"name": "a"}], "a"),
        ([LOW | {"name": "b", "demand_multiplier": 2}, {"name": "a"}], "b"),
    ],
)
def test_the_run_says_whose_flows_the_taper_follows_in_any_order(loadings, expected, tmp_path):
    inp = adding("[TANKS]", "T 55 2 0 5 10 0", "[PIPES]", "5 T C 100 150 130")
    for order in (loadings, loadings[::-1]):
        notes = town(tmp_path, inp, loadings=order, taper=True).notes
        assert f"The taper follows the flows of the loading '{expected}'." in notes
