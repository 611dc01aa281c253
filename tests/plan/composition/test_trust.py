"""Someone else's file runs no code, and says where it reads the environment or writes."""

from pathlib import Path

import pytest

import stawdn
from stawdn import InputError
from stawdn.cli import main
from stawdn.files.secrets import redact
from stawdn.plan.composition import guards
from stawdn.plan.composition.trust import Trust

from support import plugin

SECRET = "value-of-a-private-variable"
MINE = """
class Mine:
    def __init__(self, inner=None):
        self.inner = inner

    def run(self, s):
        raise ValueError(f"refused {self.inner}")
"""


@pytest.fixture(autouse=True)
def _variables(monkeypatch):
    monkeypatch.setenv("MY_TOKEN", SECRET)
    monkeypatch.setenv("MY_SE", "5")


@pytest.fixture
def study(fresh_plan):
    """Gives the plan of a study file with this text, under further overrides."""

    def make(text, line=""):
        Path("a.yaml").write_text(text)
        return fresh_plan(f"experiment=a.yaml {line}")

    return make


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
def test_hydras_own_keys_run_no_code(line, key, study):
    Path("theirs.py").write_text("open('started', 'w').close()")
    with pytest.raises(InputError, match=f"^{key}"):
        study(f"hydra/launcher: joblib\n{line}")
    assert not Path("started").exists()


PLACES = {
    "se": "${oc.env:MY_SE}",
    "hydra.run.dir": "../elsewhere",
    "hydra.sweep.dir": "a/../../elsewhere",
    "tracking.uri": "sqlite:///../elsewhere.db",
    "executor.address": "tcp://127.0.0.1:1",
}


def test_a_file_gets_a_warning_for_each_place_and_the_command_line_none(study):
    text = "executor: dask\n" + "\n".join(f"{key}: {value}" for key, value in PLACES.items())
    assert sorted(line.split()[1] for line in study(text).warnings) == sorted(PLACES)
    assert not study(text, " ".join(f"{key}={value}" for key, value in PLACES.items())).warnings


@pytest.mark.parametrize(
    ("uri", "warns"),
    [
        *(("a.db", False), ("sqlite:///a.db", False), ("file:runs", False), ("../a.db", True)),
        *(("sqlite:///file:%2E%2E/a.db?uri=true", True), ("file:///runs", True)),
        *(("http://127.0.0.1:1", True), ("databricks", True)),
    ],
)
def test_a_store_is_elsewhere_if_it_is_a_service_or_outside_this_folder(uri, warns):
    trust = Trust()
    trust.check_places({"tracking": {"uri": uri}, "executor": {"address": None}})
    assert bool(trust.warnings) == warns


def test_a_read_that_is_put_together_is_seen_too(study):
    made = study("+a: env\nse: ${oc.decode:'\\${oc.${a}:MY_SE}'}")
    assert made.options["se"] == 5
    assert made.warnings == ["Warning: se reads the environment variable MY_SE."]


def test_places_in_this_folder_and_a_stock_launcher_get_no_warning(study):
    text = "hydra.run.dir: out\ntracking.uri: a.db\nhydra/launcher: submitit_local"
    assert not study(text).warnings


def test_a_secret_reaches_its_algorithm_and_nothing_that_is_kept(here):
    plugin(Path(), "keeper", MINE, "inner: ${oc.env:MY_TOKEN}")
    Path("a.yaml").write_text("name: ${oc.env:MY_TOKEN}\nalgorithm: keeper")
    with pytest.warns(UserWarning) as warned:
        done = stawdn.sweep("experiment=a.yaml", config_dir="conf", workers=1)
    said = " ".join(str(warning.message) for warning in warned)
    assert "name reads the environment variable MY_TOKEN" in said
    assert "refused ***" in said
    assert list(done.runs["algorithm.inner"]) == ["hidden-MY_TOKEN"]
    assert not [f for f in Path().rglob("*") if f.is_file() and SECRET.encode() in f.read_bytes()]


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


def test_a_secret_may_be_a_login_but_no_name_or_setting(composer, study):
    uri = composer.store({"tracking.uri": "http://me:${oc.env:MY_TOKEN}@127.0.0.1"})
    assert uri == f"http://me:{SECRET}@127.0.0.1"
    for line in ("tracking.uri: ${oc.env:MY_TOKEN}.db", "se: ${oc.env:MY_TOKEN}"):
        with pytest.raises(InputError, match="secret") as refusal:
            study(line)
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
    ("text", "message"),
    [
        pytest.param(
            f"name: ${{a2}}\n+a0: {'x' * 50_000}\n+a1: {'${a0}' * 10}\n+a2: {'${a1}' * 10}",
            "expands over the limit",
            id="interpolations",
        ),
        ("+algorithm.a: ${oc.create:'!odd 1'}", "unknown tag"),
        ("simulation: {runs: 10000000, iterations: 10000000}", "simulation is over the limit"),
        ("grid: {pc: [1,500, 2,500]}", "'1,500' may be one number or two"),
        ("network: {time: 1}\nnetwork.time: 2", "'network.time' is given twice"),
        pytest.param(f"include: [{'hanoi, ' * 300}]", "200 studies", id="includes"),
    ],
)
def test_an_absurd_study_is_refused(text, message, study):
    with pytest.raises(InputError, match=message):
        study(text)


def test_the_number_of_interpolations_is_limited_too(study, monkeypatch):
    monkeypatch.setattr(guards, "MAX_INTERPOLATIONS", 100)  # OmegaConf takes seconds over 5,000
    assert study(f"name: {'${se}' * 20}").name == "8" * 20
    with pytest.raises(InputError, match="over the limit of 100 interpolations"):
        study(f"name: {'${se}' * 101}")
