"""The local executor: worker processes that can each die without harm to the others."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from stawdn import progress
from stawdn.execution.batch import Failure, execute_packed, user_modules
from stawdn.execution.executor import Backlog, Ended, Executor, Problems, Results, main_left_alone
from stawdn.execution.signals import handled
from stawdn.execution.warming import warm_up
from stawdn.plan.spec import RunSpec
from stawdn.search.snapshots import Snapshot

# Windows can wait for 63 handles at once, and Python keeps two of them for itself.
_MOST_WORKERS = 61 if os.name == "nt" else 1024


def available_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool(Executor):
    """Computes runs in so many worker processes on this machine.

    They start at once, so that they load the solver while the caller loads MLflow. A worker that
    dies is replaced, and its run is tried once more.
    """

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._modules = user_modules(local=True)
        self._workers = [_Worker() for _ in range(min(workers, _MOST_WORKERS))]
        self.callback(lambda: [worker.stop() for worker in self._workers])

    def prepare(self, specs: Sequence[RunSpec]) -> None:
        """Have the workers load the kernels. Each begins with another, to share any compiling."""
        kinds = {type(spec.algorithm).__name__ for spec in specs}
        steps = [*sorted(kinds & {"STA", "Guided"}), "solve", "evaluate"]
        for at, worker in enumerate(self._workers if specs else ()):
            first = at % len(steps)
            worker.send(steps[first:] + steps[:first])

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Results:
        backlog = Backlog(specs, problems, self._modules)
        self._feed(backlog)
        while busy := {worker.pipe: worker for worker in self._workers if worker.batch}:
            for pipe in wait(list(busy)):
                ended = self._receive(busy[pipe], backlog)  # type: ignore[index]
                self._feed(backlog)  # first, so that the worker computes while the caller logs
                yield from ended

    def _receive(self, worker: "_Worker", backlog: Backlog) -> list[Ended]:
        """Take a worker's next message, and give the run that has ended with it, if one has."""
        index = worker.batch[0]
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            died = f"The worker process died twice in this run (exit code {worker.stop()})."
            self._workers[self._workers.index(worker)] = _Worker()
            backlog.waiting.extend(list(worker.batch)[1:])
            return [] if backlog.retry(index) else [(index, Failure(died))]
        if isinstance(message, str):
            progress.current().note(message)
        elif isinstance(message, Snapshot):
            self.on_snapshot(index, message)
        else:
            backlog.note(index, message)
            return [(worker.batch.popleft(), message)]
        return []

    def _feed(self, backlog: Backlog) -> None:
        """Give a batch to each idle worker."""
        for worker in self._workers:
            if backlog.waiting and not worker.batch:
                worker.batch = deque(backlog.take(len(self._workers)))
                worker.send(backlog.arguments(worker.batch))


class _Worker:
    """A worker process, the pipe to it, and the runs of its `batch` that have not ended."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.batch: deque[int] = deque()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        # Ctrl-C reaches the whole process group. A child inherits "ignore", even while it starts.
        with handled(signal.SIG_IGN, [signal.SIGINT]), main_left_alone():
            self._process.start()
        theirs.close()

    def send(self, order: object) -> None:
        """Send an order. If the process has died, that shows when its answer is read."""
        with suppress(OSError):
            self.pipe.send(order)

    def stop(self) -> int | None:
        """Kill the process if it still runs, and give its exit code."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


class _Relay(progress.Progress):
    """A worker's end of its pipe, which takes notes, snapshots and results from two threads."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._lock = pipe, threading.Lock()

    def send(self, message: object) -> None:
        """Send a note, a snapshot or a result to the pool."""
        with self._lock, suppress(OSError):  # the caller has gone, and this process is about to
            self._pipe.send(message)

    def note(self, text: str) -> None:
        self.send(text)


def _serve(pipe: Connection) -> None:
    """A worker's main loop. An order is a list of kernels to load, or the arguments of a batch."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    relay = _Relay(pipe)
    with suppress(EOFError, OSError), progress.reporting_to(relay):
        while True:
            if isinstance(order := pipe.recv(), list):
                warm_up(order)
            else:
                for result in execute_packed(order[0], order[1], lambda _, seen: relay.send(seen)):
                    relay.send(result)


def _die_with_parent() -> None:
    """End this worker as soon as the pool's process has gone, even in the middle of a run."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
