import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from stawdn.execution.signals import Stopped, stoppable, uninterrupted


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_stops_the_work_with_the_shells_status_and_the_handler_is_put_back(number, status):
    before = signal.getsignal(number)
    with pytest.raises(Stopped) as stopped, stoppable():
        signal.raise_signal(number)
    assert (stopped.value.exit_status, signal.getsignal(number)) == (status, before)


@pytest.mark.parametrize("signals", [1, 3])
def test_a_first_signal_waits_for_the_block_and_a_second_does_not(signals):
    done = []
    with pytest.raises(Stopped), stoppable(), uninterrupted():
        for step in range(signals):
            signal.raise_signal(signal.SIGINT)
            done.append(step)
    assert done == [0]


def test_another_thread_leaves_the_handlers_alone():
    def handler_inside():
        with stoppable(), uninterrupted():
            return signal.getsignal(signal.SIGINT)

    with ThreadPoolExecutor() as threads:
        assert threads.submit(handler_inside).result() is signal.getsignal(signal.SIGINT)
