from dataclasses import replace
from types import SimpleNamespace

import pytest

import stawdn
from stawdn.execution.executor import Backlog, Executor


def test_runs_in_this_process_share_no_state_and_a_failure_stops_no_other(computes_as_solve_does):
    computes_as_solve_does(Executor())


def test_a_long_run_is_shown(shows_a_long_run):
    shows_a_long_run(Executor())


@pytest.fixture
def timed(work):
    """Makes a backlog whose first run has been taken, and took so many seconds."""
    result = stawdn.solve("two_loop", stawdn.STA(), max_evaluations=20)

    def make(seconds, *arguments):
        backlog = Backlog(*work(SimpleNamespace(), *arguments))
        assert backlog.take(1) == [0]
        backlog.note(0, replace(result, seconds=seconds))
        return backlog

    return make


@pytest.mark.parametrize(
    ("seconds", "runs", "workers", "size"),
    [(1.0, 100, 2, 1), (0.05, 100, 2, 5), (0.0, 100, 2, 16), (0.0, 14, 4, 3)],
    ids=["long runs", "a quarter of a second", "the most", "a fair share"],
)
def test_the_size_of_a_batch(timed, seconds, runs, workers, size):
    assert timed(seconds, runs).take(workers) == list(range(1, size + 1))


def test_a_batch_has_one_problem(timed):
    assert timed(0.0, 4, ["two_loop", "hanoi"]).take(1) == [1, 2, 3]


def test_a_lost_run_is_tried_once_more_and_alone(timed):
    backlog = timed(0.0, 4)
    assert backlog.retry(0)
    backlog.waiting.extend([1, 2, 3])  # the rest of its batch
    assert [backlog.take(1) for _ in range(2)] == [[1, 2, 3], [0]]
    assert not backlog.retry(0) and 0 not in backlog.waiting
