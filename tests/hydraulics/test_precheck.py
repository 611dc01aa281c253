"""What is refused before any search, and what is not."""

import pytest

import stawdn
from stawdn.hydraulics.precheck import check_possible

from support import adding, town


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_pressure": 47}, "node C needs a head of up to 61.00 m"),
        ({"max_velocity": 0.5}, "pipe 1 runs"),
    ],
)
def test_an_impossible_limit_is_named_before_any_search(keys, message, tmp_path):
    check_possible(town(tmp_path, min_pressure=45.9, max_velocity=0.7))
    with pytest.raises(stawdn.InputError, match=message):
        check_possible(town(tmp_path, **keys))


def test_a_minimum_just_below_the_highest_source_is_left_to_the_search(tmp_path):
    check_possible(town(tmp_path, min_head=60))
    with pytest.raises(stawdn.InputError, match=r"highest source gives 60.00 m"):
        check_possible(town(tmp_path, min_head=60.001))


@pytest.mark.parametrize(
    "lines",
    [
        ("[RESERVOIRS]", "S 20", "[PUMPS]", "P S C HEAD c", "[CURVES]", "c 60 80"),
        ("[JUNCTIONS]", "W 10 -90", "[PIPES]", "5 W C 99 300 130"),
    ],
    ids=["pump", "well"],
)
def test_a_head_above_the_sources_is_possible_where_something_lifts_water(lines, tmp_path):
    check_possible(town(tmp_path, adding(*lines), min_head=61))


def test_the_first_loading_that_is_impossible_is_named(tmp_path):
    loadings = [
        {"name": "night"},
        {"name": "day", "max_velocity": 0.5},
        {"name": "peak", "min_pressure": 50},
    ]
    with pytest.raises(
        stawdn.InputError, match=r"in 'day': even at its largest size, pipe 1 .* 0.67"
    ):
        check_possible(town(tmp_path, loadings=loadings))


def test_a_main_that_no_size_suits_is_named_with_the_limits_that_it_breaks(tmp_path):
    """47.5 L/s runs at 1.5 m/s in 200 mm and loses 11 m a km; in 300 mm, 0.67 m/s and 1.5 m."""
    check_possible(town(tmp_path, min_velocity=1.4, max_gradient=12))
    check_possible(town(tmp_path, min_velocity=0.6, max_gradient=1.6))
    with pytest.raises(
        stawdn.InputError, match=r"pipe 1 lies.*breaks min_velocity or max_gradient"
    ):
        check_possible(town(tmp_path, min_velocity=0.8, max_gradient=10))
    with pytest.raises(stawdn.InputError, match="breaks min_velocity or max_velocity"):
        check_possible(town(tmp_path, min_velocity=0.8, max_velocity=1.4))
