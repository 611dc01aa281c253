import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from stawdn import clock
from stawdn.study.tuning.candidates import Allowance


@pytest.fixture
def time(monkeypatch):
    time = SimpleNamespace(now=500.0)
    monkeypatch.setattr(clock, "now", lambda: time.now)
    return time


def allowance(job, **options):
    return Allowance(replace(job, options=replace(job.options, **options)))


def test_trials_are_counted_unless_there_is_another_budget(job):
    assert allowance(job, trials=10).trials(4) == 6
    assert allowance(job, trials=10, max_evaluations=5000).trials(4) == math.inf


@pytest.mark.parametrize(("final_seeds", "kept"), [(3, 2 * 3 * 100), (40, 0.16 * 10_000)])
def test_the_search_leaves_the_finalists_their_runs_or_at_most_a_share(job, final_seeds, kept):
    left = allowance(job, max_evaluations=10_000, finalists=2, final_seeds=final_seeds)
    pair = job.configurations({}) * 2
    assert left.seeds(pair) == (10_000 - kept) // 200
    assert left.seeds(pair, final=True) == 50


def test_reused_runs_count_and_a_failed_one_counts_as_its_whole_budget(job, ended):
    left, short = allowance(job, max_evaluations=1000), ended(evaluations=30)
    left.spend([short, replace(short, reused=True), replace(short, result=None)], 1.0)
    assert (left.runs, left.evaluations) == (3, 160)
    assert left.seeds(job.configurations({}), final=True) == 8


def test_a_time_limit_allows_as_many_seeds_as_the_computed_runs_say_will_fit(job, ended, time):
    left, pair = (
        allowance(job, time_limit=100, finalists=1, final_seeds=3),
        job.configurations({}) * 2,
    )
    left.spend([ended(), ended(), replace(ended(), reused=True)], 4.0)  # 2 s a run
    left.spend([replace(ended(), reused=True)], 26.0)
    time.now += 30
    assert left.seeds(pair) == (100 - 30 - 3 * 2) // 4
    assert left.seeds(pair, final=True) == (100 - 30) // 4


def test_runs_of_unknown_length_may_start_until_the_time_is_up(job, time):
    left = allowance(job, time_limit=100)
    time.now += 99
    assert left.seeds(job.configurations({})) > 1000
    time.now += 1
    assert left.seeds(job.configurations({})) == 0
