"""Overrides, laid over conf/ and the user's own configs."""

import re
import sys
from pathlib import Path

import pytest
from hydra.core.global_hydra import GlobalHydra

from stawdn import InputError
from stawdn.plan.composition.composer import Composer, resolve
from stawdn.plan.overrides import parse
from stawdn.report.outputs import output_folder

from support import town


@pytest.fixture
def config(composer):
    return lambda line: resolve(composer.config(parse(line.split())[0]))


def test_each_network_defaults_to_the_papers_settings(params):
    line = "network=two_loop,hanoi,new_york penalty=fixed,linear"
    assert params(line, "se", "iterations", "pc", "pc_end") == [
        *((8, 200, 2e4, None), (8, 200, 1e4, 1e5), (20, 1000, 4e4, None), (20, 1000, 4e4, 1e5)),
        *((10, 2000, 2e6, None), (10, 2000, 1e6, 1e7)),
    ]


def test_an_interpolation_follows_a_swept_key(params):
    line = "se=range(4,9,4) iterations=${se} p2=${p1} p1=choice(0.5)"
    assert params(line, "se", "iterations", "p2") == [(4, 4, 0.5), (8, 8, 0.5)]
    assert params("seed=3,4 se=${seed}", "se") == [(3,), (4,)]
    assert params("+size=4,6 se=${size}", "se") == [(4,), (6,)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("SE=20", "Unknown key 'SE'. Did you mean 'se'?"),
        ("min_pressure=20", "Did you mean 'network.min_pressure'?"),
        ("network=hanio", "Unknown network 'hanio'. Did you mean 'hanoi'?"),
        ("se=many", "se=many is not valid: give a whole number."),
        ("pc=x", "pc=x is not valid: give a number."),
        ("se=null", "se=null is not valid: field 'se' is not Optional."),
        ("pc=${nope}", "The config is not valid: Interpolation key 'nope' not found"),
        ("tune.trials=5", "Add tune=default"),
        ("+SE=4", "Nothing reads the added key 'SE'. Did you mean 'se'?"),
        ("++P1=0.5", "Did you mean 'p1'?"),
        ("+tracking.url=a", "Did you mean 'tracking.uri'?"),
        ("hydra/launcher=slurm", "Others come as packages"),
        ("network.min_pressure=20 +network.min_pressure.J1=30", "needs a file or a mapping"),
    ],
)
def test_a_bad_key_or_type_is_refused(line, message, config):
    with pytest.raises(InputError, match=re.escape(message)):
        config(line)


def test_dotted_keys_add_to_a_table_in_any_order(config):
    line = "network.costs.column=007 network.costs=p.csv network.costs.where.kind=PVC"
    table = {"file": "p.csv", "column": "007", "where": {"kind": "PVC"}}
    assert config(line)["network"]["costs"] == table


def test_a_dotted_key_without_its_table_is_left_to_the_statement(config):
    assert config("network.fire.flow=5")["network"]["fire.flow"] == 5


def test_a_tilde_before_a_key_makes_it_null(config):
    assert (config("")["pc"], config("~pc")["pc"]) == (2e4, None)


@pytest.mark.parametrize(
    ("name", "key"), [("a.inp", "inp"), ("a.yaml", "problem"), ("balerma", "problem")]
)
def test_a_file_or_a_statement_is_a_custom_network(name, key, config):
    found = config(f"network={name}")
    assert (found["network"][key], found["algorithm"]["name"]) == (name, "guided")


def test_the_environment_names_the_experiment(config, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "mine")
    assert config("")["tracking"]["experiment"] == "mine"
    assert config("tracking.experiment=other")["tracking"]["experiment"] == "other"


def test_a_tilde_is_the_home_folder_in_any_path(composer, plan, tmp_path, monkeypatch):
    home = tmp_path / "my home"
    home.mkdir()
    for variable in ("HOME", "USERPROFILE"):  # the second is Windows'
        monkeypatch.setenv(variable, str(home))
    town(home)
    (home / "low.csv").write_text("node,min_pressure\nA,20\n")
    (home / "study.yaml").write_text("p1: 0.5\nnetwork.costs: ~/sizes.csv\nhydra.run.dir: ~/out")
    line = "network.inp=~/town.inp network.min_pressure=~/low.csv tracking.uri=~/a.db"
    for source in ("experiment", "settings"):
        made = plan(f"{line} {source}=~/study.yaml")
        assert made.configurations[0].params["p1"] == 0.5
        assert made.options["tracking"]["uri"] == str(home / "a.db")
    assert output_folder(composer, made.settings, multirun=False) == home / "out"


def test_a_composer_leaves_hydra_and_the_import_path_as_they_were(tmp_path):
    before = GlobalHydra.instance().hydra, sys.path[:]
    with Composer(tmp_path):
        assert str(tmp_path) in sys.path
    assert (GlobalHydra.instance().hydra, sys.path) == before


def test_a_config_dir_must_be_a_folder():
    with pytest.raises(InputError, match="nowhere is not a folder"):
        Composer(Path("nowhere"))
