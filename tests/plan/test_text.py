"""A value has the type that its key takes, wherever it is written."""

from pathlib import Path

import pytest

from stawdn import InputError
from stawdn.cli import main
from stawdn.plan.composition.composer import Composer, resolve
from stawdn.plan.overrides import parse, render
from stawdn.plan.studies import load_studies

IDS = ["1_1", "007", "1e2", "no", "true", "7:30", "1.10", "2.0", "0x1F"]
STATED = f"exempt: [{', '.join(IDS)}], time: 7:30, min_pressure: {{1_1: 1e1, 007: 2 bar}}"
MEANT = {"exempt": IDS, "time": "7:30", "min_pressure": {"1_1": 10.0, "007": "2 bar"}}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def network(settings, folder=None):
    with Composer(folder) as composer:
        return resolve(composer.config(settings))["network"]


def test_ids_and_times_stay_text_in_overrides():
    words = [f"exempt=[{','.join(IDS)}]", "time=7:30", "min_pressure={1_1:1e1,007:2 bar}"]
    settings, _ = parse(f"network.{word}" for word in words)
    assert settings == {f"network.{key}": value for key, value in MEANT.items()}
    assert parse(render(settings))[0] == settings
    for axis in ("1_1,007", "choice(1_1, 007)"):
        assert parse([f"network.pipes={axis}"])[1] == {"network.pipes": ["1_1", "007"]}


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
    assert network({"network": "mine"}, Path("conf")).items() >= MEANT.items()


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


def test_dotted_keys_add_to_a_table():
    words = ["network.costs.column=007", "network.costs=p.csv", "network.costs.where.kind=PVC"]
    table = {"file": "p.csv", "column": "007", "where": {"kind": "PVC"}}
    assert network(parse(words)[0])["costs"] == table
    with pytest.raises(InputError, match="needs a file or a mapping"):
        network(parse(["network.min_pressure=20", "+network.min_pressure.J1=30"])[0])


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("network.min_pressure={2:30,2:35}", "'2' is given twice"),
        ("network.min_pressure={2:1,500}", "'500' has no value"),
        ("pc=40,000", "one number or two"),
        ("name=a${", "never closed"),
        ("time_limit=1e30", "time_limit=1e+30 is not valid"),
        pytest.param("network.pipes=" + "[" * 900 + "]" * 900, "20 levels", id="deep"),
    ],
)
def test_a_doubtful_override_is_refused(word, message, capsys):
    assert main([word]) == 2
    assert message in capsys.readouterr().err
