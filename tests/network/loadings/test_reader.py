"""A statement's own loadings: demands, limits and initial states."""

import numpy as np
import pytest

import stawdn

from support import TOWN, adding, town


def test_nodes_that_a_table_of_limits_misses_are_named(tmp_path):
    (tmp_path / "limits.csv").write_text("node,min_pressure\nB,20\n")
    problem = town(tmp_path, min_pressure=tmp_path / "limits.csv")
    assert "Nodes with a demand and no minimum pressure: A, C." in problem.notes


DEVICES = adding(
    *("[TANKS]", "T 50 2 1 5 9", "[PIPES]", "5 T C 99 150 130", "[PATTERNS]", "speed 1"),
    *("[PUMPS]", "U R A HEAD c", "W R A HEAD c PATTERN speed", "[CURVES]", "c 9 9"),
    *("[VALVES]", "V A B 99 PRV 30", "P A C 99 PCV 50", "K B C 99 TCV 1"),
)


def only(folder, inp=TOWN, **keys):
    return town(folder, inp, loadings=[keys]).loadings[0]


def test_a_loading_replaces_multiplies_and_adds_demands(tmp_path):
    keys = {"demand": {"A": 1}, "demand_multiplier": 2, "extra_demand": {"A": 2, "B": 3}}
    problem = town(tmp_path, loadings=[keys])
    assert 1000 * problem.loadings[0].demand.at(problem.network)[0] == pytest.approx([3, 43, 30, 0])


def test_a_loading_without_a_name_is_numbered(tmp_path):
    loadings = town(tmp_path, loadings=[{"name": "loading 1"}, {}]).loadings
    assert [(each.name, each.is_named) for each in loadings] == [
        ("loading 1", True),
        ("loading 2", False),
    ]


def test_the_higher_of_both_minima_holds_and_a_loadings_own_replaces_both(tmp_path):
    loadings = [{}, {"min_head": 20}]
    usual, own = town(tmp_path, min_pressure=30, min_head=43, loadings=loadings).loadings
    assert usual.limits.min_head.tolist() == [43, 43, 44, -np.inf]
    assert own.limits.min_head.tolist() == [20, 20, 20, -np.inf]


def test_an_exempt_node_has_neither_limit_and_a_dry_one_keeps_its_maximum(tmp_path):
    keys = {"exempt": "A", "demand": {"B": 0}, "demand_nodes_only": True, "max_pressure": 60}
    limits = only(tmp_path, **keys).limits
    assert limits.min_head.tolist() == [-np.inf, -np.inf, 44, -np.inf]
    assert limits.max_head.tolist() == [np.inf, 72, 74, np.inf]


@pytest.mark.parametrize(
    ("floor", "metres"), [(None, -np.inf), ("none", -np.inf), ("9 ft", 2.7432)]
)
def test_the_pressure_floor_may_be_moved_or_turned_off(floor, metres, tmp_path):
    assert only(tmp_path, pressure_floor=floor).limits.pressure_floor == pytest.approx(metres)


def test_levels_and_settings_are_kept_in_the_files_units(tmp_path):
    settings = {"U": "80%", "V": "100 ft", "P": "25%", "K": 4}
    initial = only(tmp_path, DEVICES, levels={"T": "25%"}, settings=settings).initial
    assert initial.levels == ((4, 2),)
    assert dict(initial.settings) == pytest.approx({5: 0.8, 7: 30.48, 8: 25, 9: 4})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"levels": {"T": 5.1}}, "give a level from 1 to 5 m"),
        ({"levels": {"R": 1}}, "no tank 'R'"),
        ({"settings": {"W": 1}}, "this pump follows a pattern"),
        ({"settings": {"U": -1}}, "give a speed or setting from 0"),
        ({"min_supply": 90}, "give a share from 0 to 1"),
        ({"max_velocity": 0}, "a velocity limit must be above 0"),
    ],
)
def test_a_faulty_loading_is_refused(keys, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        only(tmp_path, DEVICES, **keys)


def test_a_statement_needs_a_minimum_and_a_loading(tmp_path):
    with pytest.raises(stawdn.InputError, match=r"no minimum pressure.*\(in m\)"):
        town(tmp_path, min_pressure=None)
    with pytest.raises(stawdn.InputError, match="give from 1 to 1,000 loadings"):
        town(tmp_path, loadings=[])
