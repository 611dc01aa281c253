"""Which pipes a standard closes, when, and which it leaves out."""

import pytest

import stawdn
from stawdn.hydraulics.assessment import check_file
from stawdn.network.loading import Outage

from support import adding, case, town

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
    assert stawdn.assess(problem, problem.largest_design).verdict == "confirmed"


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


def test_an_outage_begins_at_the_problems_time_unless_it_has_its_own():
    keys = {"inp": case("networks/tower.inp"), "costs": case("prices.csv"), "min_pressure": 20}
    found = check_file(stawdn.load_problem(**keys, time="6 pm", outages="P1"))
    assert found.tightest_margin == pytest.approx(4.3174, abs=1e-3)  # as in outage_at_a_time
    all_day = {"pipes": "P1", "time": "all"}
    assert not check_file(stawdn.load_problem(**keys, time="6 pm", outages=all_day)).feasible


HOUR = 3600
CYCLE = adding("[PATTERNS]", "1 0.5 1 2 1.5")
DAILY = adding("[TIMES]", "Duration 3", to=CYCLE)


def closed(problem):
    """The ids of the pipes that are closed in turn."""
    links = [case.outage.link for case in problem.loadings if case.outage]
    return "".join(problem.network.link_ids[link] for link in links)


@pytest.mark.parametrize("every", ["all", True, {"min_pressure": 5}])
def test_each_pipe_in_a_loop_has_a_case(every, tmp_path):
    problem = town(tmp_path, outages=every)
    assert [(case.name, case.incident, case.closed) for case in problem.loadings[1:]] == [
        (f"pipe {link + 1} out", Outage(link, "base"), (link,)) for link in (1, 2, 3)
    ]
    assert problem.notes[1:] == (
        "Each of 3 pipes is closed in turn, on the file's own demands.",
        "Left out of the outages: the loss of pipe 1 cuts customers off, whatever the sizes.",
    )


def test_all_is_every_pipe_that_may_carry_water(tmp_path):
    """5 is closed for good, 6 may be built, a control may open 7, and V is no pipe."""
    pipes = ["5 B C 9 99 130 0 Closed", "6 B C 9 0 130", "7 B C 9 99 130 0 Closed"]
    more = ["[VALVES]", "V B C 99 TCV 1", "[CONTROLS]", "LINK 7 OPEN IF NODE C BELOW 9"]
    inp = adding("[PIPES]", *pipes, *more)
    assert closed(town(tmp_path, inp, pipes=6, actions=["none", "new"], outages="all")) == "23467"


def test_a_pipe_that_the_loading_closes_is_no_outage_and_no_way_round(tmp_path):
    inp = adding("[PIPES]", "5 A B 600 200 130")
    problem = town(tmp_path, inp, loadings=[{"closed": 4}], outages="all")
    assert [case.closed for case in problem.loadings] == [(3,), (3, 1), (3, 4)]
    assert "the loss of pipe 1, 3 cuts" in problem.notes[-1]


def test_a_pipe_counts_once_however_many_loadings_it_is_closed_in(tmp_path):
    problem = town(tmp_path, loadings=[{"name": "a"}, {"name": "b"}], outages=2)
    assert [case.name for case in problem.loadings[2:]] == ["pipe 2 out in a", "pipe 2 out in b"]
    assert problem.notes[-1] == "One pipe is closed, on each of the loadings 'a', 'b'."


def test_a_vital_pipe_may_be_named_only_if_it_may_get_a_duplicate(tmp_path):
    with pytest.raises(stawdn.InputError, match=r"loss of pipe 1 cuts customers off.*Leave such"):
        town(tmp_path, outages=[1, 2])
    assert closed(town(tmp_path, pipes=1, actions=["keep", "duplicate"], outages=[1, 2])) == "12"


def test_only_the_duplicates_of_the_named_pipes_are_closed(tmp_path):
    keys = {"pipes": [2, 3], "actions": ["keep", "duplicate"]}
    problem = town(tmp_path, **keys, outages={"pipes": [3, 4], "duplicates": True})
    names = [case.name for case in problem.loadings[1:]]
    assert names == ["pipe 3 out", "pipe 4 out", "the duplicate of 3 out"]
    assert town(tmp_path, outages=[3, 4]).notes[-1].startswith("Each of 2 pipes is closed")
    assert closed(town(tmp_path, **keys, outages={"pipes": 3, "duplicates": False})) == "3"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"outages": "all"}, "the loss of pipe 1, 2, 3 cuts customers off, whatever the sizes"),
        ({"outages": 4}, "its pipes are closed already"),
    ],
)
def test_a_standard_that_leaves_no_outage_is_warned_of(keys, cause, tmp_path):
    problem = town(tmp_path, loadings=[{"closed": 4}], **keys)
    assert len(problem.loadings) == 1
    assert problem.warnings[0].startswith(f"no outage was checked: {cause}. ")


@pytest.mark.parametrize(
    ("inp", "time", "own", "span", "when"),
    [
        (DAILY, None, None, (0, 3 * HOUR, 3 * HOUR), ""),
        (DAILY, 1, None, (HOUR,) * 3, " at 1:00"),
        (DAILY, 0, None, (0, 0, 0), " at 0:00"),
        (DAILY, 1, "peak", (2 * HOUR,) * 3, " at 2:00"),
        (DAILY, 1, "all", (0, 3 * HOUR, 3 * HOUR), ""),
        (CYCLE, 1, None, (0, 0, 0), ""),
        (CYCLE, 1, "all", (0, 0, 0), ""),
        (CYCLE, None, "peak", (0, 0, 0), " at 2:00"),
    ],
)
def test_when_the_pipe_closes(inp, time, own, span, when, tmp_path):
    problem = town(tmp_path, inp, time=time, outages={"pipes": 2, "time": own})
    assert problem.loadings[1].span == span
    assert problem.loadings[1].closed_later == (1 if span[0] else None)
    assert problem.notes[-1] == f"One pipe is closed{when}, on the file's own demands."


SPUR = ["[JUNCTIONS]", "D 10 0", "[PIPES]", "5 D C 99 100 130"]  # drawn against the flow


def test_a_spur_is_vital_only_while_it_has_a_demand(tmp_path):
    assert closed(town(tmp_path, adding(*SPUR), outages="all")) == "2345"
    late = adding(*SPUR, "[DEMANDS]", "D 2 late", "[PATTERNS]", "late 0 0 0 1", to=DAILY)
    assert closed(town(tmp_path, late, outages="all")) == "234"
    assert closed(town(tmp_path, late, outages={"time": 2})) == "2345"
    brief = {"extra_demand": {"D": 2}, "start": "1:10", "duration": "10 min"}
    assert closed(town(tmp_path, adding(*SPUR, to=DAILY), loadings=[brief], outages="all")) == "234"


def test_a_customer_who_is_cut_off_anyway_makes_no_pipe_vital(tmp_path):
    inp = adding("[JUNCTIONS]", "D 10 2", "[PIPES]", "5 D C 99 100 130 0 CV")
    assert closed(town(tmp_path, inp, outages="all")) == "2345"


def test_a_well_feeds_customers_only_while_it_is_joined_to_a_source(tmp_path):
    """Water can leave the well W by check valve 5, and is then a second way to D."""
    lines = ["[JUNCTIONS]", "W 10 -3", "D 10 1", "[PIPES]", "5 W D 9 99 130 0 CV"]
    problem = town(tmp_path, adding(*lines, "6 C D 9 99 130", "7 W B 9 99 130 0 CV"), outages="all")
    assert closed(problem) == "234567"
    assert "the loss of pipe 1 cuts customers or a well off" in problem.notes[-1]


def test_the_note_names_each_loadings_own_peak_in_a_file_with_no_duration(tmp_path):
    lines = ("[DEMANDS]", "A 10 early", "B 10 late", "[PATTERNS]", "early 2 1", "late 1 2")
    loadings = [{"name": f"without {node}", "demand": {node: 0}} for node in "AB"]
    problem = town(tmp_path, adding(*lines), loadings=loadings, outages={"time": "peak"})
    assert any(" at 1:00 or 0:00" in note for note in problem.notes)
