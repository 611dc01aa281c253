import multiprocessing
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import stawdn
from stawdn import progress
from stawdn.execution.batch import Failure
from stawdn.execution.executor import Backlog
from stawdn.execution.pool import Pool, _serve
from stawdn.execution.signals import handled


@pytest.fixture(scope="module")
def pool(work, algorithms):
    others = {*multiprocessing.active_children()}
    with Pool(2) as pool:
        pool.prepare(work(algorithms.guessing(), 1)[0])
        yield pool
    assert {*multiprocessing.active_children()} <= others


def test_results_equal_those_of_this_process(pool, computes_as_solve_does):
    computes_as_solve_does(pool)


def test_a_long_run_is_shown_and_its_notes_reach_the_caller(pool, shows_a_long_run):
    listener, notes = progress.Progress(), []
    listener.note = notes.append
    with progress.reporting_to(listener):
        shows_a_long_run(pool)
    assert "waiting" in notes


def test_a_run_that_kills_two_workers_fails_and_the_rest_of_its_batch_is_done(
    pool, work, algorithms
):
    ended = dict(pool.map(*work(algorithms.guessing({4: algorithms.die}), 20)))
    assert ended.pop(4) == Failure("The worker process died twice in this run (exit code 9).")
    assert [result.evaluations for result in ended.values()] == [50] * 19


def test_a_worker_warms_up_answers_each_run_and_ends_with_its_pipe(work):
    ours, theirs = multiprocessing.Pipe()

    def order():
        with ours:
            ours.send(["evaluate", "solve", "STA"])
            ours.send(Backlog(*work(stawdn.STA(), 2)).arguments([0, 1]))
            messages = iter(ours.recv, None)
            results = (each for each in messages if isinstance(each, stawdn.RunResult))
            return [next(results).evaluations for _ in range(2)]

    with ThreadPoolExecutor() as threads, theirs, handled(signal.default_int_handler):
        answers = threads.submit(order)
        _serve(theirs)
    assert answers.result() == [200, 200]
