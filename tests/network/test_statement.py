"""Every key takes its quantity, time or ids in any form, and states the same problem with it."""

import numpy as np
import pytest

import stawdn
from stawdn.cli import main
from stawdn.network.statement import Statement

from support import TOWN, adding, case, town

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
    ("keys", "message"),
    [
        ({"pipes": [1, 9]}, "no pipe '9'"),
        ({"exempt": "Z"}, "no junction 'Z'"),
        ({"min_presure": 2}, "Did you mean 'min_pressure'"),
        ({"actions": ["keep", "reline"]}, "unknown action 'reline'"),
        ({"max_pressure": 10}, "below the minimum"),
        ({"time": "9:00"}, "past the file's duration"),
    ],
)
def test_a_faulty_statement_is_explained(keys, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, **keys)


@pytest.mark.parametrize(
    ("dotted", "whole"),
    [
        ({"min_pressure": 9, "min_pressure.B": 5}, {"min_pressure": {"default": 9, "B": 5}}),
        ({"outages": 2, "outages.min_pressure": 5}, {"outages": {"pipes": 2, "min_pressure": 5}}),
        ({"fire": FIRE, "fire.flow.B": 9}, {"fire": FIRE | {"flow": {"default": 5, "B": 9}}}),
        ({"fire.flow": 5, "fire.min_pressure": 14}, {"fire": FIRE}),
    ],
)
def test_a_dotted_key_spells_out_a_short_form(dotted, whole, tmp_path):
    assert town(tmp_path, **dotted).digest == town(tmp_path, **whole).digest


def test_a_dotted_key_adds_to_a_tables_file_name(tmp_path):
    costs = "diameter_mm,cost A,cost B\n300,1,2\n"
    assert town(tmp_path, costs=costs, **{"costs.column": "cost B"}).cost([0] * 4) == 2600 * 2


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (None, {"min_pressure": 9}, "names no EPANET file"),
        ("town.inp", {}, "is an EPANET file, not a statement"),
        ("hanio", {}, "Unknown problem 'hanio'. Did you mean 'hanoi'"),
        ("modena", {}, "Cannot fetch the network modena"),
        (None, {"pipes": [1, 2], "pipes.tag": "Old"}, "it needs a file or a mapping as pipes"),
        ("two_loop", {"min_velocity": -1}, "cannot be below 0"),
    ],
)
def test_a_statement_that_cannot_be_read_is_explained(source, keys, message):
    with pytest.raises(stawdn.InputError, match=message):
        stawdn.load_problem(source, **keys)


def test_a_published_cost_is_dropped_once_a_key_changes_the_problem():
    assert set(Statement.read("two_loop", name="mine").best_known.values()) == {419_000}
    assert Statement.read("two_loop", min_pressure=31).best_known == {}


def test_an_encoding_applies_to_the_inp_file(tmp_path):
    inp = TOWN.replace(" B ", " Юг ").encode("cp1251")
    assert town(tmp_path, inp, encoding="cp1251").network.node_ids[1] == "Юг"


def test_min_velocity_is_kept_by_pipe_in_si(tmp_path):
    least = town(tmp_path, min_velocity={"2": "1 ft/s"}).rules.min_velocity
    assert np.array_equal(least, [0, 0.3048, 0, 0])
