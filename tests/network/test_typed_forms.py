"""Every key takes its quantity, time or ids in any form, and states the same problem with it."""

import pytest

import stawdn
from stawdn.cli import main
from stawdn.hydraulics.assessment import check_file
from stawdn.network.inp.writer import design_text

from support import TOWN, adding, case, epanet_values, town

RICH = adding(
    *("[TANKS]", "T 50 2 1 5 9", "[PIPES]", "P7 T C 99 150 130", "P8 T B 99 150 130"),
    *(
        "[PUMPS]",
        "U R A HEAD c",
        "[CURVES]",
        "c 9 9",
        "[VALVES]",
        "V A B 99 PRV 30",
        "F A C 99 FCV 2",
    ),
    *("[TAGS]", "NODE B Hydrant", "NODE C hydrant", "LINK 2 Old", "LINK 3 Old"),
    *("[TIMES]", "Duration 24", "Start Clocktime 6 am"),
)
FIRE, EXTRA = {"flow": 5, "min_pressure": 14}, {"extra_demand": {"A": 5}}


def loading(**keys):
    return {"loadings": [keys]}


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ({"time": "6 pm"}, {"time": "12:00"}),
        ({"time": "5:30 A.M."}, {"time": 23.5}),
        ({"outages": {"pipes": 2, "time": "noon"}}, {"outages": {"pipes": 2, "time": 6}}),
        (
            {"fire": FIRE | {"time": "2 h", "duration": "1h30"}},
            {"fire": FIRE | {"time": 2, "duration": 1.5}},
        ),
        (
            loading(**EXTRA, start="8 am", duration="90 min"),
            loading(**EXTRA, start=2, duration="1:30"),
        ),
        (loading(**EXTRA, start="0,5", duration="1 day"), loading(**EXTRA, start=0.5, duration=24)),
        ({"min_supply": "50 %"}, {"min_supply": 0.5}),
        (
            {"fire": FIRE | {"demand_multiplier": "50%"}},
            {"fire": FIRE | {"demand_multiplier": 0.5}},
        ),
        (loading(levels={"T": "75%"}), loading(levels={"T": "4,0 m"})),
        (
            loading(settings={"U": "50%", "V": "25 m", "F": "3 L/s"}),
            loading(settings={"U": 0.5, "V": 25, "F": 3}),
        ),
        *(
            ({"min_diameter": size}, {"min_diameter": 150})
            for size in ("DN 150", "Ø150", '5 1/2"', "0,15 m")
        ),
        (
            {"fire": FIRE | {"hydrants": {"tag": "Hydrant"}}},
            {"fire": FIRE | {"hydrants": ["B", "C"]}},
        ),
        ({"exempt": {"tag": "hydr*"}}, {"exempt": "B; C"}),
        ({"pipes": {"tag": "Old"}}, {"pipes": "2 3"}),
        ({"pipes": "P7..P8, 1"}, {"pipes": [1, "P7", "P8"]}),
        (loading(closed={"tag": "Old"}), loading(closed=[2, 3])),
        ({"max_velocity": {"2, 3": 1}}, {"max_velocity": {"2": 1, "3": 1}}),
        ({"outages": {"tag": "Old"}}, {"outages": {"pipes": [2, 3]}}),
        ({"outages": "all"}, {"outages": {"pipes": "all"}}),
    ],
    ids=str,
)
def test_a_typed_form_states_the_same_problem(typed, plain, tmp_path):
    digests = [town(tmp_path, RICH, **keys).digest for keys in (typed, plain, {})]
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"exempt": {"tag": "Hidrant"}}, "no junction has the tag 'Hidrant'.*Did you mean"),
        ({"exempt": "B, Z"}, "no junction 'Z'"),
        ({"time": "13 pm"}, "a time such as 7:30 or 6 pm"),
        ({"fire": FIRE | {"duration": "6 pm"}}, "a length of time"),
        (loading(demand_multiplier="2 bar"), "no unit of proportion"),
        (loading(settings={"V": "3 L/s"}), "no unit of pressure"),
    ],
)
def test_a_form_that_does_not_fit_its_key_is_refused(keys, cause, tmp_path):
    with pytest.raises(stawdn.InputError, match=cause):
        town(tmp_path, RICH, **keys)


def test_a_dotted_key_changes_one_key_of_a_statements_file(capsys, tmp_path):
    """The file has hydrants [2] and a minimum of 14 m, which stay."""
    words = [
        "evaluate",
        f"network={case('statements/fire_on_loading.yaml')}",
        f"hydra.run.dir={tmp_path}",
    ]
    assert main([*words, "network.fire.flow=5"]) == 0
    assert "Tightest margin: 8.6214 m" in capsys.readouterr().out  # as in nested_override


@pytest.mark.parametrize(
    ("old", "modern"),
    [
        ("9.5", "POWER 9.5"),
        ("40 50", "HEAD c\n[CURVES]\nc 50 40"),
        *(
            (f"55 40 50 20 80{end}", "HEAD c\n[CURVES]\nc 0 55\nc 50 40\nc 80 20")
            for end in ("", " 95")
        ),
    ],
)
def test_an_old_pump_line_is_its_modern_twin_and_is_written_so(old, modern, tmp_path):
    lifted = TOWN.replace("R 60", "R 60\nS 25")
    twin = town(tmp_path, adding("[PUMPS]", f"U S C {modern}", to=lifted))
    expected = epanet_values(tmp_path / "town.inp")
    problem = town(tmp_path, adding("[PUMPS]", f"U S C {old} ;the old works", to=lifted))
    assert check_file(problem).head == check_file(twin).head
    assert "as EPANET 1 wrote pumps" in problem.notes[0]
    (tmp_path / "design.inp").write_bytes(design_text(problem, [3, 2, 2, 0]).encode())
    assert epanet_values(tmp_path / "design.inp") == expected


@pytest.mark.parametrize(
    ("formula", "units", "roughness", "meant"),
    [
        *(("D-W", "LPS", 130, "H-W"), ("D-W", "GPM", 80, "H-W"), ("C-M", "LPS", 130, "H-W")),
        *(("H-W", "LPS", 0.1, "D-W"), ("H-W", "GPM", 0.012, "C-M"), ("C-M", "LPS", 0.1, "D-W")),
        *(("D-W", "LPS", 30, None), ("H-W", "LPS", 20, None), ("C-M", "LPS", 0.012, None)),
    ],
)
def test_a_roughness_from_another_formula_is_named(formula, units, roughness, meant, tmp_path):
    inp = TOWN.replace(" 130 ", f" {roughness} ").replace("LPS", f"{units}\nHeadloss {formula}")
    warnings = town(tmp_path, inp).warnings
    assert [f"Headloss {meant}" in text for text in warnings] == [True] * bool(meant)
