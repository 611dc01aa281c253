"""Planning, execution and the command line, called as the releases had them."""

import argparse
from dataclasses import replace

import pytest

import stawdn


@pytest.fixture(scope="module")
def configuration():
    from stawdn.plan.composer import Composer
    from stawdn.study.configuration import Builder

    with Composer() as composer:
        return Builder(composer).build({"iterations": 20, "pc": 1e6})


def test_a_backlogs_runs_are_computed_and_noted(configuration):
    from stawdn.study.executor import Backlog
    from stawdn.study.parcels import execute_parcel, pack
    from stawdn.study.spec import execute_batch

    problem, specs = configuration.problem, [configuration.with_seed(seed) for seed in range(9)]
    backlog = Backlog(specs, {problem.digest: problem})
    pickled = backlog.pickled[problem.digest]
    (answer,) = execute_batch(*backlog.arguments(backlog.take(1)))
    (again,) = execute_parcel(parcel=pack(specs[:1]), pickled_problem=pickled)
    (third,) = execute_batch(specs[:1], pickled)
    direct = stawdn.solve(problem, specs[0].algorithm, headloss=specs[0].headloss)
    assert answer.cost == again.cost == third.cost == direct.cost

    backlog.note(index=0, answer=replace(answer, seconds=1e-3))
    assert len(backlog.take(1)) > 1  # since such runs are now known to be short


def test_outcomes_are_written(configuration, tmp_path):
    from stawdn.cli.outputs import write_designs
    from stawdn.study.outcome import Job, Outcome

    result = stawdn.solve(configuration.problem, configuration.spec.algorithm)
    outcome = Outcome(Job(configuration, 0), "id", result)
    ((written, place, check),) = write_designs(folder=tmp_path, outcomes=[outcome])
    assert (written, place, check.feasible) == (outcome, tmp_path / "best/two_loop", True)
    assert (place / "design.inp").exists()


def test_a_command_line_is_read_into_studies():
    from stawdn.study.composer import Composer

    from stawdn.cli.request import read_studies

    with Composer() as composer:
        (study,), name = read_studies(argparse.Namespace(overrides=["se=4,8"]), composer)
    assert (study.points(), name) == ([{"se": 4}, {"se": 8}], "se=4,8")


def test_the_progress_bar_advances(capsys, monkeypatch):
    from stawdn.cli.terminal import progress

    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress() as advance:
        advance(7, 3)
    assert "3/7" in capsys.readouterr().err


def test_the_grammar_still_leaves_calls_as_text_and_the_schema_has_its_classes():
    from stawdn.plan.grammar import read_values
    from stawdn.plan.schema import HeadLossConfig, TuneConfig

    assert read_values("x", "range(3), [1_1]") == ["range(3)", ["1_1"]]
    assert vars(HeadLossConfig("a", 10.7)) == {
        "name": "a",
        "omega": 10.7,
        "alpha": 1.852,
        "beta": 4.871,
    }
    assert (TuneConfig(20, "tpe").trials, TuneConfig().test_seeds) == (20, 100)
