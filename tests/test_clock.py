import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from stawdn import clock


@pytest.fixture
def wait(monkeypatch):
    """Gives a function that moves the real time on by so many seconds."""
    seconds = [1000.0]
    monkeypatch.setattr(time, "perf_counter", lambda: sum(seconds))
    own = clock.shared()
    clock.share(clock.Pauses())
    yield seconds.append
    clock.share(own)


def test_the_stopwatch_stands_still_in_nested_pauses(wait):
    start = clock.now()
    wait(1)
    with clock.paused():
        with clock.paused():
            wait(10)
        wait(100)
        assert clock.now() - start == 1
    wait(2)
    assert clock.now() - start == 3


def test_another_thread_sees_a_pause_only_once_it_shares_the_stopwatch(wait):
    with clock.paused(), ThreadPoolExecutor(1) as thread:
        wait(10)
        assert thread.submit(clock.now).result() == 1010
        thread.submit(clock.share, clock.shared())
        assert thread.submit(clock.now).result() == 1000
