from dataclasses import replace

import pytest

from stawdn.plan.space import Dimension
from stawdn.study.tuning.tuner import ablation_path


@pytest.fixture
def job(job):
    space = [Dimension(key) for key in ("se", "p1", "p2", "ma", "penalty")]
    space += [Dimension("pc_rise", when={"penalty": "linear"}), Dimension("rho", when={"p2": 7})]
    return replace(job, space=space)


def gains(**by_key):
    """An estimate in which each change takes its own amount off the score."""
    return lambda steps: [-sum(by_key.get(key, 0) for key in step) for step in steps]


def test_the_change_that_helps_most_comes_first_and_a_default_is_no_change(job):
    tuned = {"p1": 0.5, "se": 20, "p2": 0.7, "ma": job.defaults["ma"]}
    assert list(ablation_path(job, tuned, gains(p1=1, se=3, p2=2))) == [
        ("se", {"se": 20}),
        ("p2", {"se": 20, "p2": 0.7}),
        ("p1", {"se": 20, "p2": 0.7, "p1": 0.5}),
    ]


def test_a_setting_waits_for_its_condition(job):
    path = ablation_path(job, {"pc_rise": 9.0, "penalty": "linear"}, gains(pc_rise=5, penalty=1))
    assert [key for key, _ in path] == ["penalty", "pc_rise"]


def test_changes_that_cannot_be_made_alone_are_one_last_step(job):
    tuned = {"rho": 2.0, "p2": 7, "se": 20}  # no probability is 7
    assert list(ablation_path(job, tuned, gains())) == [
        ("se", {"se": 20}),
        ("rho p2", tuned),
    ]
