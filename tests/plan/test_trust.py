"""Someone else's file runs no code, and says where it reads the environment or writes."""

import argparse
import sys
from pathlib import Path

import pytest

import stawdn
from stawdn import InputError
from stawdn.cli import main
from stawdn.cli.request import read_request
from stawdn.plan.composition.composer import Composer

from support import plugin

SECRET = "value-of-a-private-variable"
MARKS = "open('started', 'w').close()\n"
MINE = """
class Mine:
    def __init__(self, inner=None):
        self.inner = inner

    def run(self, s):
        raise ValueError(f"refused {self.inner}")
"""


@pytest.fixture(autouse=True)
def _elsewhere(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("MY_TOKEN", SECRET)
    monkeypatch.setenv("MY_SE", "5")
    yield
    for name in [name for name in sys.modules if name.startswith("theirs")]:
        del sys.modules[name]


def plan(study, *words, config_dir=None):
    Path("a.yaml").write_text(study)
    arguments = argparse.Namespace(
        overrides=["experiment=a.yaml", *words], multirun=True, program="stawdn"
    )
    with Composer(config_dir) as composer:
        made = read_request(arguments, composer)
        return made, [line for line in made.introduction() if line.startswith("Warning: ")]


@pytest.mark.parametrize(
    "study",
    [
        '+algorithm.a: "${oc.create:{_target_: logging.FileHandler, filename: started}}"',
        "algorithm._target_: theirs.Tool",
        "algorithm._target_: cProfile.Profile",
        "algorithm._target_: distributed.Client",
        "algorithm.se: [{_target_: theirs.Tool}]",
    ],
)
def test_only_an_algorithm_is_built_or_imported(study):
    Path("theirs.py").write_text(f"{MARKS}class Tool:\n    def run(self): ...")
    with pytest.raises(InputError, match="is not an algorithm"):
        plan(study)
    assert not Path("started").exists()


@pytest.mark.parametrize(
    "source",
    [
        "from .base import Mine",
        "from . import base\nclass Mine(base.Mine): ...",
        "import stawdn\nclass Mine(stawdn.Guided): ...",
        "from theirs.base import Mine as Other\nMine = Other",
    ],
)
def test_an_algorithm_may_inherit_or_be_imported(source):
    Path("theirs").mkdir()
    Path("theirs/__init__.py").write_text(source)
    Path("theirs/base.py").write_text(MINE)
    plugin(Path(), "other", "")
    Path("conf/algorithm/other.yaml").write_text("_target_: theirs.Mine")
    made, _ = plan("algorithm: other", config_dir=Path("conf"))
    assert type(made.configurations[0].spec.algorithm).__name__ == "Mine"


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("hydra.searchpath: [pkg://theirs]", "hydra.searchpath"),
        ("+hydra.callbacks.a: {_target_: theirs.Tool}", "hydra.callbacks"),
        ("+hydra.job_logging.handlers.a: {class: theirs.Tool}", "hydra.job_logging"),
        ("+hydra.launcher.a: {_target_: theirs.Tool}", "hydra.launcher.a"),
        ("+hydra.job.env_set.PYTHONPATH: a", "hydra.job.env_set"),
        ("hydra.job.env_copy: [MY_TOKEN]", "hydra.job.env_copy"),
    ],
)
def test_hydras_own_keys_run_no_code(line, key):
    Path("theirs.py").write_text(MARKS)
    with pytest.raises(InputError, match=f"^{key}"):
        plan(f"hydra/launcher: joblib\n{line}")
    assert not Path("started").exists()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("se", "${oc.env:MY_SE}"),
        ("hydra.run.dir", "../elsewhere"),
        ("hydra.sweep.dir", "a/../../elsewhere"),
        ("tracking.uri", "sqlite:///../elsewhere.db"),
    ],
)
def test_a_file_gets_a_warning_and_the_command_line_none(key, value):
    (warning,) = plan(f"{key}: {value}")[1]
    assert warning.startswith(f"Warning: {key} ")
    assert not plan(f"{key}: {value}", f"{key}={value}")[1]


def test_a_read_that_is_put_together_is_seen_too():
    made, (warning,) = plan("+a: env\nse: ${oc.decode:'\\${oc.${a}:MY_SE}'}")
    assert (made.options["se"], "MY_SE" in warning) == (5, True)
    assert not plan("hydra.run.dir: out\ntracking.uri: a.db\nhydra/launcher: submitit_local")[1]


def test_a_secret_reaches_its_algorithm_and_nothing_that_is_kept():
    plugin(Path(), "theirs", MINE, "inner: ${oc.env:MY_TOKEN}")
    Path("a.yaml").write_text("name: ${oc.env:MY_TOKEN}\nalgorithm: theirs")
    with pytest.warns(UserWarning) as warned:
        done = stawdn.sweep("experiment=a.yaml", config_dir="conf", workers=1)
    said = " ".join(str(warning.message) for warning in warned)
    assert "name reads the environment variable MY_TOKEN" in said
    assert "refused ***" in said
    assert list(done.runs["algorithm.inner"]) == ["hidden-MY_TOKEN"]
    assert not [f for f in Path().rglob("*") if f.is_file() and SECRET.encode() in f.read_bytes()]


def test_a_secret_may_be_a_login_but_no_name_or_setting():
    with Composer() as composer:
        uri = composer.store({"tracking.uri": "http://me:${oc.env:MY_TOKEN}@127.0.0.1"})
    assert uri == f"http://me:{SECRET}@127.0.0.1"
    for line in ("tracking.uri: ${oc.env:MY_TOKEN}.db", "se: ${oc.env:MY_TOKEN}"):
        with pytest.raises(InputError, match="secret") as refusal:
            plan(line)
        assert SECRET not in str(refusal.value)


@pytest.mark.parametrize(
    "words",
    [
        *(["network=a.yaml"], ["experiment=a.yaml"], ["settings=a.yaml"], ["-cn", "a.yaml"]),
        ["-cd", "conf", "headloss=a"],
    ],
)
def test_every_kind_of_file_has_the_same_limits(words, capsys):
    Path("conf/headloss").mkdir(parents=True)
    for path in ("a.yaml", "conf/headloss/a.yaml"):
        Path(path).write_text("name: " + "[" * 999 + "]" * 999)
    assert main(words) == 2
    assert "a.yaml, line 1: nested over the limit" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("study", "message"),
    [
        pytest.param(
            "name: ${a5}\n+a0: x\n" + "".join(f"+a{i + 1}: {f'${{a{i}}}' * 9}\n" for i in range(5)),
            "expands over the limit",
            id="interpolations",
        ),
        ("simulation: {runs: 10000000, iterations: 10000000}", "simulation is over the limit"),
        ("grid: {pc: [1,500, 2,500]}", "'1,500' may be one number or two"),
        ("network: {time: 1}\nnetwork.time: 2", "'network.time' is given twice"),
        pytest.param(f"include: [{'hanoi, ' * 300}]", "200 studies", id="includes"),
    ],
)
def test_an_absurd_study_is_refused(study, message):
    with pytest.raises(InputError, match=message):
        plan(study)
