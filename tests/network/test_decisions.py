"""Which pipes are sized, and the options that each one has."""

import pytest

import stawdn
from stawdn.cli import main
from stawdn.network.statement import Statement

from support import TOWN, adding, case, town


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


def options(pipe):
    return [(option.action, round(1000 * option.diameter), option.price) for option in pipe.options]


@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 130), ("D-W", 0.1), ("C-M", 0.011)])
def test_options_are_in_order_of_capacity(formula, roughness, tmp_path):
    """Pipe 4 is 100 mm. Two of those carry less than one of 150 mm, under any formula."""
    inp = TOWN.replace(" 130 ", f" {roughness} ").replace("LPS", f"LPS\nHeadloss {formula}")
    actions = ["duplicate", "keep", "replace", "not built"]
    problem = town(
        tmp_path, inp, "diameter_mm,cost_per_m\n100,20\n150,35\n", pipes=4, actions=actions
    )
    assert options(problem.pipes[0]) == [
        *(("none", 0, 0), ("keep", 100, 0), ("replace", 100, 20), ("duplicate", 100, 20)),
        *(("replace", 150, 35), ("duplicate", 150, 35)),
    ]


def test_a_size_of_0_in_the_list_lays_nothing(tmp_path):
    entries = [{"pipes": 1, "actions": "duplicate"}, {"pipes": 4}]
    problem = town(tmp_path, costs="diameter_mm,cost_per_m\n0,0\n150,35\n", decisions=entries)
    assert [options(pipe)[0] for pipe in problem.pipes] == [("keep", 300, 0), ("none", 0, 0)]


def test_an_entry_without_pipes_takes_those_that_are_left(tmp_path):
    inp = adding("[PIPES]", "5 B C 9 99 130 0 Closed")
    problem = town(tmp_path, inp, decisions=[{"pipes": [4, 2], "same_size": True}, {"except": 1}])
    assert [(pipe.link, pipe.decision) for pipe in problem.pipes] == [(1, 0), (2, 1), (3, 0)]
    assert problem.notes[-1] == "Closed or placeholder pipes that are not sized: 5."


def test_min_diameter_goes_by_the_nominal_size(tmp_path):
    costs = "DN,ID (mm),Cost per m\n110,97,20\n160,141,35\n"
    assert options(town(tmp_path, costs=costs, min_diameter=150).pipes[0]) == [("new", 141, 35)]


def test_a_problem_to_check_keeps_narrow_sizes_and_lists_them(tmp_path):
    town(tmp_path)
    keys = {"inp": tmp_path / "town.inp", "costs": tmp_path / "sizes.csv", "min_pressure": 9}
    statement = Statement.read(**keys, pipes=4, actions=["keep", "duplicate"], min_diameter=150)
    assert statement.problem().undersizes == ()
    assert statement.problem(to_check=True).undersizes == ((4, 0.1, pytest.approx(0.05)),)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pipes": 1, "decisions": [{}]}, "either pipes or decisions"),
        ({"pipes": []}, "No pipe is sized"),
        ({"decisions": [{"pipes": 1}, {"pipes": [2, 1]}]}, "pipe 1 is already decided above"),
        ({"decisions": [{"pipes": 2, "duplicates": 5}]}, "name one parallel pipe"),
        ({"min_diameter": 400}, "the widest size on offer is 300 mm"),
        ({"pipes": 5, "actions": "keep"}, "Pipe 5 is closed or a placeholder, so 'keep'"),
        ({"pipes": 6, "actions": ["none", "new"]}, "Pipe 6 has a check valve .* 'none'"),
        ({"actions": "clean"}, "Give cleaning_costs in its decision.$"),
        (
            {"decisions": [{"pipes": 1, "actions": "clean", "cleaning_costs": "sizes.csv"}]},
            "give cleaned_roughness",
        ),
        (
            {"decisions": [{"pipes": 6, "actions": "clean", "cleaning_costs": "sizes.csv"}]},
            "no price for pipe 6, which is 99 mm",
        ),
    ],
)
def test_a_faulty_decision_is_refused(keys, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inp = adding("[PIPES]", "5 B C 9 99 130 0 Closed", "6 B C 9 99 130 0 CV")
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, inp, **keys)
