"""A value has the type that its key takes, wherever it is written."""

from pathlib import Path

import pytest

from stawdn import InputError
from stawdn.plan.composition.composer import Composer, resolve
from stawdn.plan.overrides import parse, read_settings, render
from stawdn.plan.studies import load_studies

IDS = ["1_1", "007", "1e2", "no", "true", "7:30", "1.10", "2.0", "0x1F"]
STATED = f"exempt: [{', '.join(IDS)}], time: 7:30, min_pressure: {{1_1: 1e1, 007: 2 bar}}"
MEANT = {"exempt": IDS, "time": "7:30", "min_pressure": {"1_1": 10.0, "007": "2 bar"}}


def test_ids_and_times_stay_text_in_overrides():
    words = [f"exempt=[{','.join(IDS)}]", "time=7:30", "min_pressure={1_1:1e1,007:2 bar}"]
    settings, _ = parse(f"network.{word}" for word in words)
    assert settings == {f"network.{key}": value for key, value in MEANT.items()}
    assert parse(render(settings))[0] == settings


@pytest.mark.parametrize("axis", ["1_1,1e2", "choice(1_1, 1e2)", "sort(1e2,1_1)"])
def test_ids_stay_text_on_an_axis(axis):
    assert parse([f"network.pipes={axis}"])[1] == {"network.pipes": ["1_1", "1e2"]}


def test_duplicates_are_ids_in_a_decision_and_a_flag_in_an_outage():
    words = ["network.decisions=[{duplicates:[1e2,1.10]}]", "network.outages={duplicates:true}"]
    assert parse(words)[0] == {
        "network.decisions": [{"duplicates": ["1e2", "1.10"]}],
        "network.outages": {"duplicates": True},
    }


def test_only_yaml_has_its_own_words():
    Path("a.yaml").write_text("x: [yes, off, ~, 0x1F, .inf, inf, 1_000, 010]")
    assert read_settings(Path("a.yaml"))["x"] == [
        *(True, False, None, 31, float("inf"), "inf", 1000, "010")
    ]
    assert parse(["x=[yes,0x1F,inf]"])[0]["x"] == ["yes", "0x1F", float("inf")]


def test_ids_and_times_stay_text_in_a_study_and_in_a_group():
    grid = "grid: {network.pipes: [1_1, 007], x: [{network.time: 7:30, algorithm.polish: no}]}"
    Path("a.yaml").write_text(f"network: {{{STATED}}}\nname: 007\npc: 4e4\n{grid}")
    (study,) = load_studies("a.yaml")
    assert study.settings == {f"network.{k}": v for k, v in MEANT.items()} | {
        "name": "007",
        "pc": 4e4,
    }
    assert study.grid == {
        "network.pipes": [{"network.pipes": "1_1"}, {"network.pipes": "007"}],
        "x": [{"network.time": "7:30", "algorithm.polish": False}],
    }
    Path("conf/network").mkdir(parents=True)
    Path("conf/network/mine.yaml").write_text(f"{{{STATED}}}", encoding="utf-16")
    with Composer(Path("conf")) as composer:
        assert resolve(composer.config({"network": "mine"}))["network"].items() >= MEANT.items()


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("network.min_pressure=20", 20),
        ("network.min_pressure=20.50", 20.5),
        ("network.exempt=[1,500]", [1, 500]),
        (
            'network.loadings=[{name:6" main,demand:{2:15 m³/h}}]',
            [{"name": '6" main', "demand": {"2": "15 m³/h"}}],
        ),
        (
            'design={"file": a (1).csv, column: "New (mm)"}',
            {"file": "a (1).csv", "column": "New (mm)"},
        ),
        (
            'network.costs={file: "p (1).xlsx", column: "Preis (€/m)", sheet: 2026, '
            "where: {material: PVC}, skip_rows: [7]}",
            {
                "file": "p (1).xlsx",
                "column": "Preis (€/m)",
                "sheet": 2026,
                "where": {"material": "PVC"},
                "skip_rows": [7],
            },
        ),
    ],
)
def test_an_override_reaches_the_statement(word, value):
    settings, _ = parse([word])
    assert repr([*settings.values()]) == repr([value])
    assert parse(render(settings))[0] == settings


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("pc=40,000", "'40,000' may be one number or two"),
        ("pc=[1,500, 2]", "'1,500' may be one number or two"),
        ("x={100:1,1e2:2}", "'x.1e2' is given twice"),
    ],
)
def test_a_doubtful_number_is_refused(word, message):
    with pytest.raises(InputError, match=message):
        parse([word])
