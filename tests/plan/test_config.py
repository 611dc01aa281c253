"""From a command line to checked configurations, without running any."""

import argparse
import shlex
import subprocess
import sys

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from stawdn import InputError
from stawdn.cli import main
from stawdn.cli.request import read_request
from stawdn.files.secrets import redact
from stawdn.plan.composition.composer import Composer
from stawdn.plan.overrides import parse, render
from stawdn.plan.studies import study_files
from stawdn.report.outputs import output_folder, write_config

from support import EXAMPLE, run, town


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def request(line, **flags):
    arguments = argparse.Namespace(
        overrides=shlex.split(line), multirun=True, program="stawdn", **flags
    )
    with Composer() as composer:
        return read_request(arguments, composer)


def values(line, *keys):
    return [tuple(c.params.get(key) for key in keys) for c in request(line).configurations]


def test_each_network_defaults_to_the_papers_settings():
    line = "network=two_loop,hanoi,new_york penalty=fixed,linear"
    assert values(line, "se", "iterations", "pc", "pc_end") == [
        *((8, 200, 2e4, None), (8, 200, 1e4, 1e5), (20, 1000, 4e4, None), (20, 1000, 4e4, 1e5)),
        *((10, 2000, 2e6, None), (10, 2000, 1e6, 1e7)),
    ]


def test_sweep_grammar_and_interpolation():
    line = "se=range(4,9,4) iterations=${se} p2=${p1} p1=choice(0.5)"
    assert values(line, "se", "iterations", "p2") == [(4, 4, 0.5), (8, 8, 0.5)]
    assert values("seed=3,4 se=${seed}", "se") == [(3,), (4,)]
    assert values("network=glob(h*)", "network") == [("hanoi",)]


def test_a_budget_of_evaluations_takes_the_place_of_the_default_iterations():
    assert values("se=4,32 max_evaluations=1e5", "iterations") == [(6250,), (781,)]


def test_identity_follows_what_a_run_does_and_not_how_it_was_asked_for():
    def key(line):
        return request(f"network=hanoi {line}").configurations[0].key

    assert key("") == key("pc=40000 workers=3 name=x") == key("pc=2e4 pc_scale=2 pc_end=5")
    assert (
        len({key(line) for line in ("", "pc=40001", "headloss=epanet", "network.min_pressure=29")})
        == 4
    )


def test_a_changed_problem_or_formula_has_no_best_known_cost():
    lines = ("", "network.min_pressure=29", "headloss.omega=10.6")
    assert [request(line).configurations[0].best_known for line in lines] == [419_000, None, None]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("SE=20", "Unknown key 'SE'. Did you mean 'se'?"),
        ("min_pressure=20", "Did you mean 'network.min_pressure'?"),
        ("network=hanio", "Unknown network 'hanio'. Did you mean 'hanoi'?"),
        ("experiment=papr", "Did you mean 'paper'?"),
        ("p1=1.5", "p1=1.5 is not valid: give a finite number from 0 to 1."),
        ("se=0", "se=0 is not valid"),
        ("se=many", "se=many is not valid: give a whole number."),
        ("pc=-1", "pc=-1.0 is not valid"),
        ("pc=nan", "pc=nan is not valid"),
        ("penalty=linear pc=2e5", "would fall from pc=200000 to pc_end=100000"),
        ("seed=0 seed=1", "'seed' is given twice"),
        ("seed=range(3)", "Add -m"),
        ("seed=-1", "seed=-1 is not valid"),
        ("se=8,0 -m", "se=0 is not valid"),
        ("-m seed=range(1000000000)", "over the limit"),
        ("-m workers=1,2", "cannot be swept"),
        ("pc=${nope}", "nope"),
        ("network=custom", "names no EPANET file"),
        ("network=balerma", "network.data=FOLDER"),
        ("tune.trials=5", "Add tune=default"),
        ("tune=default tune.sampler=tp", "Did you mean 'tpe'?"),
        ("tune=default tune.space.p1={low:0.1,high:2.0}", "p1=2.0 is not valid"),
        ("tune=default tune.space.max_evaluations=[5,9]", "same problem and budget"),
        ("report", "There is no store"),
    ],
)
def test_bad_input_gets_a_short_error_and_leaves_nothing(line, message, capsys, tmp_path):
    assert main(line.split()) == 2
    error = capsys.readouterr().err
    assert message in error
    assert len(error.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_cfg_and_config_dir(tmp_path, capsys):
    (tmp_path / "mine" / "headloss").mkdir(parents=True)
    (tmp_path / "mine" / "headloss" / "round.yaml").write_text("name: round\nomega: 10.7\n")
    assert (
        main(
            ["network=hanoi", "--cfg", "job", "--resolve", "--config-dir", "mine", "headloss=round"]
        )
        == 0
    )
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["pc"], config["headloss"]["omega"]) == (4e4, 10.7)


@pytest.mark.parametrize("name", study_files())
def test_every_named_study_is_valid(name):
    expected = {"two_loop_se_pc": 600, "two_loop_se_pc_equal": 600, "p1_p2": 1500, "hanoi": 80}
    studies = request(f"experiment={name}").studies
    runs = sum(len(seeds) for _, grid in studies for _, seeds in grid)
    assert runs == expected[name] if name in expected else runs or studies[0][0].simulation


def test_a_users_study_and_overrides_of_it(tmp_path):
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments" / "mine.yaml").write_text(
        "network: hanoi\ngrid: {pc: [1e4, 2e4], se: [5]}\nseeds: 9\n"
    )
    ((_, grid),) = request("experiment=mine se=6 seed=range(2)").studies
    assert [(c.params["pc"], c.params["se"], seeds) for c, seeds in grid] == [
        (1e4, 6, [0, 1]),
        (2e4, 6, [0, 1]),
    ]


@given(
    st.text(st.characters(exclude_categories=["C"], exclude_characters="$"))
    | st.floats(allow_nan=False)
    | st.sampled_from(["true", "null", "nan", "1e4"])
)
def test_a_rendered_value_reads_back(value):
    assert parse(render({"key": value})) == ({"key": value}, {})


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("http://me:s3cret@host:5000/a", "http://host:5000/a"),
        ("postgresql://me:s3@c/ret@host/db", "postgresql://host/db"),
        ("mysql://host/db?password=s3cret&x=1", "mysql://host/db?password=***&x=1"),
        ("sqlite:////home/a@b/mlflow.db", "sqlite:////home/a@b/mlflow.db"),
    ],
)
def test_credentials_are_cut_from_a_uri(uri, shown):
    assert redact(uri) == shown


def test_runs_keep_the_identity_that_the_first_release_gave_them():
    lines = ("", "network=hanoi penalty=linear")
    keys = ["ca153b62de4adba06131", "d3dc1cc2c96b4c260fd9"]
    assert [request(line).configurations[0].key for line in lines] == keys
    revised = request("network=new_york algorithm=guided").configurations[0].key
    assert revised != "93a82214ad8d4205a461"  # its results have changed, and are not reused


def test_a_sweep_on_a_log_scale():
    assert values("se=logrange(4,64,5)", "se") == [(4,), (8,), (16,), (32,), (64,)]
    assert values("p1=logrange(1e-3,0.1,3)", "p1") == [(0.001,), (0.01,), (0.1,)]
    with pytest.raises(InputError, match="logrange"):
        request("pc=tag(log,interval(1,9))")


@pytest.mark.parametrize(
    ("line", "hint"),
    [("+SE=4,16", "'se'"), ("++P1=0.5", "'p1'"), ("+tracking.url=a", "'tracking.uri'")],
)
def test_an_added_key_that_nothing_reads_is_refused(line, hint):
    with pytest.raises(InputError, match=f"Nothing reads.*Did you mean {hint}"):
        request(line)


def test_an_added_key_that_something_reads_is_swept():
    assert values("+size=4,6 se=${size}", "se") == [(4,), (6,)]


def test_the_environment_names_the_experiment(monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "mine")
    assert request("").options["tracking"]["experiment"] == "mine"
    assert request("tracking.experiment=other").options["tracking"]["experiment"] == "other"


def test_a_tilde_is_the_home_folder_in_any_path(tmp_path, monkeypatch):
    home = tmp_path / "my home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    town(home)
    (home / "low.csv").write_text("node,min_pressure\nA,20\n")
    (home / "study.yaml").write_text("se: 5\nnetwork.costs: ~/sizes.csv\nhydra.run.dir: ~/out")
    line = "network.inp=~/town.inp network.min_pressure=~/low.csv algorithm=sta tracking.uri=~/a.db"
    for source in ("experiment", "settings"):
        plan = request(f"{line} {source}=~/study.yaml")
        assert plan.configurations[0].params["se"] == 5
        assert plan.options["tracking"]["uri"] == f"{home}/a.db"
        with Composer() as composer:
            assert output_folder(composer, plan.settings, multirun=False) == home / "out"


@pytest.mark.parametrize(
    "line",
    [
        "network=hanoi penalty=linear seed=3 p1=0.02 algorithm.ma=3",
        f"network={EXAMPLE / 'hillside.yaml'} algorithm.polish=false network.pressure_floor=null",
        "algorithm=ga max_evaluations=99 headloss.omega=10.6",
    ],
)
def test_a_saved_config_repeats_its_run(line, tmp_path):
    first = request(line)
    write_config(tmp_path, first.options, [])
    again = request("", config_name=str(tmp_path / ".hydra/config"))
    assert again.configurations[0].key == first.configurations[0].key
    assert again.options == first.options
    changed = request("p2=0.7 seed=9", config_name=".hydra/config.yaml").configurations[0]
    assert (changed.spec.seed, changed.params.get("p2", 0.7)) == (9, 0.7)


def test_a_primary_config_of_ones_own(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "defaults: [config, override network: hanoi, _self_]\nse: 3"
    )
    assert request("", config_name="mine").configurations[0].params["se"] == 3


def test_info_and_completion(tmp_path):
    assert "network/hanoi" in run(tmp_path, "network=hanoi", "--info", "defaults")
    script = (
        f'eval "$({sys.executable} -m stawdn -sc install=bash)"\n'
        'for COMP_LINE in "stawdn max_e" "stawdn se=3 network=two_loop,new_york_"; do\n'
        '  COMP_POINT=${#COMP_LINE}; _stawdn; echo "${COMPREPLY[@]}"\n'
        "done"
    )
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == [
        *("max_evaluations=", "two_loop,new_york_tunnels")
    ]
