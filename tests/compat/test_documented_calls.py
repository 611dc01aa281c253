"""The Python names and the keys in the releases' docs give today what they gave then."""

import re
from importlib import import_module

import pytest
import yaml

import stawdn

import releases
from releases import calls, commands
from support import ROOT, epanet_values

CALLS = [(release, name) for release in releases.COMMITS for name in calls.of(release)]
CONFIGS = [(release, name) for release, name in CALLS if name.startswith("config: ")]
# The second release raised these defaults for its new sampler.
NEW_DEFAULTS = {"trials": 150, "sampler": "model", "race": 3, "parallel": 4}
# The verdict has been revised since. The last of these designs fails as it did, by another amount.
OTHER_VIOLATION = {
    (1, "problem: exempt"),  # exempt nodes have a pressure floor
    (1, "problem: actions"),  # a node that is cut off counts as a fixed amount
    (2, "problem: actions"),
    (2, "problem: a list of bores"),  # a pipe's rating holds at rest too
    (2, "problem: a timed loading"),  # the moment at which a tank runs dry is checked
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return releases.unpack(2, "project", tmp_path_factory.mktemp("project"))


@pytest.mark.parametrize(("release", "name"), CALLS)
def test_a_call_gives_what_it_gave(release, name, project, monkeypatch):
    monkeypatch.chdir(project)
    then = releases.answers(release)[name]
    if (release, name) == (1, "config: tune=default"):
        then["tune"] |= NEW_DEFAULTS
    now = calls.answer(name)
    if (release, name) in OTHER_VIOLATION:
        assert min(then["violation"].pop(), now["violation"].pop()) > 0
    within = 1e-4 if (release, name) == (1, "assessments") else 2e-6  # m; its solves were looser
    assert releases.differences(then, now, within=within) == []


def dotted(config, prefix=""):
    for key, value in config.items():
        if isinstance(value, dict) and value and key != "space":
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


@pytest.mark.parametrize(("release", "name"), CONFIGS)
def test_every_number_of_a_released_config_can_be_overridden(release, name):
    config = releases.answers(release)[name]
    wanted = {key: value + 1 for key, value in dotted(config) if type(value) in (int, float)}
    overrides = " ".join(f"{key}={value}" for key, value in wanted.items())
    given = dict(dotted(calls.config_of(f"{name.removeprefix('config: ')} {overrides}")))
    assert {key: given[key] for key in wanted} == wanted
    assert len(wanted) > 10


def settings_of(study):
    return yaml.safe_load(study.read_bytes()) | {"description": None}


def test_a_released_study_keeps_its_name_and_its_settings(any_release):
    paths = sorted(any_release.glob("experiments/*.yaml"))
    for path in paths:
        assert settings_of(path) == settings_of(ROOT / "experiments" / path.name), path.name
    assert len(paths) >= 12


def test_a_released_target_builds_its_algorithm(source_of_release):
    """Users have copied these files. The second release has the first one's, unchanged."""
    paths = list(source_of_release(2).glob("conf/algorithm/*.yaml"))
    assert len(paths) == 5
    for path in paths:
        config = calls.config_of(f"algorithm={path.stem}")["algorithm"]
        text = path.read_text(encoding="utf-8")
        module, name = re.search(r"_target_: (\S+)\.(\w+)", text).groups()
        released_keys = re.findall(r"^ *([a-z]\w*): ", text, re.MULTILINE)
        settings = {key: config[key] for key in released_keys}
        if "guided" in settings:
            settings["guided"] = False  # it takes seconds
        algorithm = getattr(import_module(module), name)(**settings)
        result = stawdn.solve("two_loop", algorithm, max_evaluations=150)
        assert 0 < result.evaluations <= 150, path.name
        assert result.cost == stawdn.load_problem("two_loop").cost(result.design)


def snippets(release, page):
    text = (release / "docs" / page).read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


def test_the_snippet_for_one_run_prints_what_it_printed(any_release, monkeypatch, capsys):
    monkeypatch.chdir(any_release)
    snippet = snippets(any_release, "configuration.md")[-1]
    exec(snippet.replace("time_limit=2", "max_evaluations=200"), {})
    cost, evaluations, margin = map(float, capsys.readouterr().out.split())
    then = releases.answers(1)["one_run"]
    assert (cost, evaluations) == (then["cost"], then["evaluations_to_best"])
    assert margin >= 0


def test_the_snippet_for_sweeps_and_tuning_runs(source_of_release, here):
    snippet = snippets(source_of_release(2), "configuration.md")[0]
    few = "trials=2, seeds=2, final_seeds=2, test_seeds=2, finalists=1, iterations=20, workers=1"
    for full, small in (("seed=range(20)", "seed=3, workers=1"), ("trials=50", few)):
        snippet = snippet.replace(full, small)
    exec(snippet, names := {})
    done, tuned = names["done"], names["tuned"]

    assert isinstance(done, stawdn.SweepResult)
    assert done.runs.se.tolist() == done.summary.se.tolist() == [10, 20]
    assert done.runs.cost.tolist() == done.summary.mean_cost.tolist()
    assert [done.best] == list(done.bests.values())
    assert done.best.cost == done.runs.cost.min()
    assert done.report == done.folder / "report.html"
    assert done.figures["hanoi-hw_10_6744-convergence-evaluations"].axes
    last = stawdn.load_runs().iloc[-1]
    assert (last.seed, last.se, last.p1) == (3, tuned.settings["se"], tuned.settings["p1"])
    pressures = epanet_values(here / "folder/design.inp", 11)[0]
    lowest = min(pressure for node, pressure in pressures.items() if node != "1")
    assert lowest == pytest.approx(30 + done.best.epanet_margin, abs=1e-3)


def test_a_progress_of_ones_own_hears_of_the_runs(here):
    class Listener(stawdn.Progress):
        def note(self, text):
            notes.append(text)

        def advance(self, wanted, done):
            counts.append((wanted, done))

    notes, counts = [], []
    stawdn.sweep("experiment=two_loop", seed=0, iterations=20, workers=1, progress=Listener())
    assert "two_loop: 8 pipes to size" in notes[0]
    assert [sum(column) for column in zip(*counts, strict=True)] == [2, 2]


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ("--multirun se=4,8 --cfg job", "\nse: 4\n"),
        ("-c job -p algorithm", "se: ${se}\n"),
        ("--cfg job --resolve --package algorithm", "se: 8\n"),
        ("--cfg hydra", "dir: outputs/"),
        ("--cfg all", "\np1: 0.1\n"),
        ("-cd mine algorithm=climber -c job", "_target_: climber.Climber"),
        ("-cp mine algorithm=climber -c job", "_target_: climber.Climber"),
        ("--config-path mine algorithm=climber -c job", "_target_: climber.Climber"),
        ("-cn old/settings/.hydra/config.yaml -c job", "\nseed: 3\n"),
        ("-i defaults", "network/two_loop"),
        ("--info searchpath", "conf"),
        ("-sc install=bash", "complete "),
        ("--shell-completion install=fish", "complete "),
    ],
)
def test_a_released_flag_shows_what_it_did(flags, shown, project, monkeypatch):
    monkeypatch.chdir(project)
    assert shown in commands.perform(flags)
