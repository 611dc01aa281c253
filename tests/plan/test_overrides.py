"""Overrides from a command line and from Python, and their way back to text."""

import re
from pathlib import Path

import numpy as np
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

from stawdn import InputError
from stawdn.plan.overrides import combine, from_python, parse, render, render_axes


@pytest.mark.parametrize(
    "text",
    [
        *("", "3", "-1.5e3", "true", "null", "a b", "${a.b}", "[]", "[1, [2.0,x], {}]"),
        *("{a:1, 2: [b]}", r"a\,b", "'a,b'", r"'it\'s'", r'"c:\dir\\"', "int(3.7)", "str(10)"),
        *("[float(1),bool(0)]", "sort([3,1,2])", "sort(list=[1,3],reverse=true)", "int({a:1.5})"),
        *("1,b", "[1],[2]", "choice(4)", "range(3)", "range(1, 9, 2)", "range(0,1,0.25)"),
        *("range(start=1,stop=4)", "range(100,500, 50)", "float(range(2))", "sort(3,1,2)"),
        *("sort(range(3),reverse=true)", "tag(a,choice(1,2))", "int(1.5),2"),
    ],
)
def test_a_value_is_read_as_hydra_reads_it(text):
    hydras = OverridesParser.create().parse_override(f"x={text}")
    if hydras.is_sweep_override():
        expected = {}, {"x": list(hydras.sweep_iterator())}
    else:
        expected = {"x": hydras.value()}, {}
    assert repr(parse([f"x={text}"])) == repr(expected)


def test_a_glob_picks_among_a_groups_options(composer):
    assert parse(["network=glob([h*,*o*],exclude=[c*,t*])"], composer.loader)[1] == {
        "network": ["hanoi", "new_york"]
    }


def test_a_shuffled_axis_has_the_same_values_in_another_order():
    seeds = parse(["seed=shuffle(range(50))"])[1]["seed"]
    assert seeds != sorted(seeds) == list(range(50))


def test_a_sweep_on_a_log_scale():
    assert parse(["se=logrange(4,64,5)", "p1=logrange(1e-3,0.1,3)"])[1] == {
        "se": [4, 8, 16, 32, 64],
        "p1": [0.001, 0.01, 0.1],
    }


def test_an_interval_is_a_key_of_the_search_space():
    settings, _ = parse(["pc=tag(log,interval(1,9))", "tune=default", "p1=interval(0,1)"])
    assert settings["tune.space.pc"] == {"low": 1, "high": 9, "log": True}
    assert settings["tune.space.p1"] == {"low": 0, "high": 1, "log": False}


@pytest.mark.parametrize(
    "word",
    [
        "name=a, [b] {c",
        "network.costs=range (1).csv",
        "network.inp=town (old.inp",
        "network.costs.column=Price(m)",
    ],
)
def test_a_name_or_a_path_needs_no_quotes(word):
    key, _, text = word.partition("=")
    assert parse([word]) == ({key: text}, {})


def test_a_comma_in_the_name_of_a_file_that_exists_makes_no_axis():
    words = ["network.inp=a,b", "network.min_pressure=a,b"]
    assert not parse(words)[0]
    Path("a,b").touch()
    assert parse(words) == ({"network.inp": "a,b", "network.min_pressure": "a,b"}, {})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hanoi", "'hanoi' is not a setting"),
        ("seed=0 +seed=1", "'seed' is given twice"),
        ("a[0]=1", "'a[0]' is not a key"),
        ("x=[1,,2]", "a value is missing"),
        ("x=[1", "expected ',' or ']' after '[1'"),
        ("x='a'b", "expected ',' after"),
        ("x='a", "a ' is never closed"),
        ("x=range(3", "lacks a ')'"),
        ("x={a:}", "'a' has no value"),
        ("network.min_pressure={2:30,2:35}", "'2' is given twice"),
        ("network.min_pressure={2:1,500}", "'500' has no value"),
        ("network.inp=[a", "expected ',' or ']'"),
        ("name=a${", "never closed"),
        ("x=rang(3)", "Unknown function 'rang'"),
        ("x=range(a)", "Cannot read 'x=range(a)'"),
        ("x=range(1,5,0)", "Cannot read 'x=range(1,5,0)'"),
        ("x=range(0)", "holds no value"),
        ("x=logrange(0,9,3)", "two ends above 0"),
        ("x=logrange(1,9)", "a count of at least 2"),
        ("x=logspace(1,9)", "write 'x=logrange(LOW,HIGH,COUNT)'"),
        ("x=tag(log,interval(1,9))", "is an interval"),
        pytest.param("x=" + "[" * 900 + "]" * 900, "20 levels", id="deep lists"),
        pytest.param("x=" + "int(" * 900 + ")" * 900, "20 levels", id="deep calls"),
    ],
)
def test_a_malformed_override_is_refused(words, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(words.split())


@given(
    st.text(st.characters(exclude_categories=["C"], exclude_characters="$"))
    | st.floats(allow_nan=False)
    | st.sampled_from(["true", "null", "nan", "1e4", "range(3)"])
)
def test_a_rendered_value_reads_back(value):
    assert parse(render({"key": value})) == ({"key": value}, {})


def test_a_rendered_mapping_reads_back_whatever_its_ids_hold():
    settings = {"network.min_pressure": {"J:1": 20, "a, b": 25, "it's": 30, "1_1": 35}}
    assert parse(render(settings)) == (settings, {})


def test_a_rendered_sweep_is_short_and_reads_back():
    given = {"~pc": None}, {"seed": [0, 1, 2], "se": [4, 8]}
    assert render_axes(*given) == ["~pc", "seed=range(3)", "se=4,8"]
    assert parse(render_axes(*given)) == given


@pytest.mark.parametrize(
    "key",
    [
        *("network.exempt", "network.fire.hydrants", "network.outages", "network.costs.skip_rows"),
        *("tune.networks", "tune.space.se"),
    ],
)
def test_from_python_a_list_is_one_value_of_a_key_that_takes_a_list(key):
    assert from_python({key: [1, 2]}) == ({key: [1, 2]}, {})
    assert from_python({key: [[1], [2]]}) == ({}, {key: [[1], [2]]})


def test_from_python_any_other_sequence_is_an_axis():
    keys = {"se": np.array([4, 8]), "seed": range(2), "network": {"inp": Path("a"), "time": (1, 2)}}
    assert repr(from_python(keys)) == repr(
        ({"network.inp": "a"}, {"se": [4, 8], "seed": [0, 1], "network.time": [1, 2]})
    )
    with pytest.raises(InputError, match="'se' holds no value"):
        from_python({"se": []})


def test_a_key_may_not_be_both_a_string_and_a_keyword():
    with pytest.raises(InputError, match="'se' is given twice"):
        combine(["+se=3"], {"se": [4, 5]})
