import re

import optuna
import pytest

from stawdn import InputError
from stawdn.plan.space import Dimension, read_space, without_fixed

LOG = Dimension("p1", 0.01, 1.0, log=True)
WHOLE = Dimension("ma", 2, 5)
CHOICE = Dimension("x", choices=["a", "b", "c"], when={"penalty": "linear"})


@pytest.mark.parametrize(
    ("dimension", "share", "value"),
    [(LOG, 0.5, 0.1), (LOG, 1, 1), (WHOLE, 1 / 8, 2), (WHOLE, 7 / 8, 5), (CHOICE, 0.5, "b")],
)
def test_a_share_of_the_range_and_its_value_give_each_other(dimension, share, value):
    assert dimension.value_at(share) == value
    assert dimension.share_of(value) == pytest.approx(share)


def test_a_place_has_a_coordinate_a_choice_and_is_zero_where_the_key_does_not_apply():
    assert CHOICE.place({"x": "b", "penalty": "linear"}) == [0, 1, 0]
    assert CHOICE.place({"x": "b", "penalty": "fixed"}) == [0, 0, 0]
    assert LOG.place({}) == LOG.place({"p1": 0}) == [0]


def test_optuna_suggests_values_that_a_dimension_holds():
    trial = optuna.create_study().ask()
    for dimension, kind in ((LOG, float), (WHOLE, int), (CHOICE, str)):
        value = dimension.suggest(trial)
        assert (type(value), dimension.holds(value), dimension.holds(9)) == (kind, True, False)


def test_a_few_whole_values_or_choices_are_coarse():
    dimensions = LOG, WHOLE, CHOICE, Dimension("se", 4, 64)
    assert [dimension.is_coarse for dimension in dimensions] == [False, True, True, False]


def test_bounds_take_the_type_of_their_key():
    space = read_space({"p1": {"low": 0, "high": 1}, "se": {"low": 4.0, "high": 9.0}, "ma": None})
    assert [(each.key, each.is_whole) for each in space] == [("p1", False), ("se", True)]


def test_an_absolute_penalty_replaces_the_relative_one_and_its_end_comes_last():
    space = read_space({key: [1, 2] for key in ("pc_end", "pc_rise", "pc_scale", "pc")})
    assert [(each.key, each.at_least) for each in space] == [("pc", None), ("pc_end", "pc")]


def test_what_the_user_sets_is_not_tuned_nor_is_what_would_change_it():
    space = read_space({key: [1, 2] for key in ("se", "pc_scale", "pc_end", "penalty")})
    fixed = {"pc": 5, "penalty": "fixed"}
    assert [each.key for each in without_fixed(space, fixed, fixed)] == ["se"]


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ([], "tune.space should hold entries"),
        ({"se": 4}, "give a list of choices"),
        ({"se": {"lo": 4}}, "unknown key 'lo'"),
        ({"se": {"low": 5, "high": 4}}, "low at most high"),
        ({"se": {"low": 0, "high": 4, "log": True}}, "a log scale needs low above 0"),
    ],
)
def test_a_malformed_space_is_refused(space, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_space(space)
