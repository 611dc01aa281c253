"""The local executor: worker processes that can each die without harm to the others."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait

from stawdn import progress
from stawdn.execution.batch import Failure, execute_packed, user_modules
from stawdn.execution.executor import Backlog, Executor, Problems, Results, main_left_alone
from stawdn.execution.warming import warm_up
from stawdn.plan.spec import RunSpec
from stawdn.search.snapshots import Snapshot

# Windows can wait for 63 handles at once, and Python keeps two of them for itself.
_MOST_WORKERS = 61 if os.name == "nt" else 1024


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Pool(Executor):
    """Workers start at once, so that they load the solver while the caller loads MLflow."""

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._modules = user_modules(local=True)
        self._workers = [_Worker() for _ in range(min(workers, _MOST_WORKERS))]
        self.callback(lambda: [worker.stop() for worker in self._workers])

    def prepare(self, specs: Sequence[RunSpec]) -> None:
        """Each worker begins with another kernel, in case they have to be compiled."""
        kinds = {type(spec.algorithm).__name__ for spec in specs}
        steps = [*sorted(kinds & {"STA", "Guided"}), "solve", "evaluate"]
        for at, worker in enumerate(self._workers if specs else ()):
            first = at % len(steps)
            with suppress(OSError):
                worker.pipe.send(steps[first:] + steps[:first])

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Results:
        backlog = Backlog(specs, problems, self._modules)
        self._feed(backlog)
        while busy := {worker.pipe: worker for worker in self._workers if worker.batch}:
            for worker in [busy[pipe] for pipe in wait(list(busy))]:  # type: ignore[index]
                index = worker.batch.popleft()
                try:
                    result = worker.pipe.recv()
                except (EOFError, OSError):
                    code = worker.stop()
                    result = Failure(
                        f"The worker process died twice in this run (exit code {code})."
                    )
                    self._workers[self._workers.index(worker)] = _Worker()
                    backlog.waiting.extend(worker.batch)
                    if backlog.retry(index):
                        self._feed(backlog)
                        continue
                if isinstance(result, str | Snapshot):
                    worker.batch.appendleft(index)
                    tell = (
                        progress.current().note
                        if isinstance(result, str)
                        else partial(self.on_snapshot, index)
                    )
                    tell(result)  # type: ignore[arg-type]
                    continue
                backlog.note(index, result)
                self._feed(backlog)
                yield index, result

    def _feed(self, backlog: Backlog) -> None:
        for worker in self._workers:
            if backlog.waiting and not worker.batch:
                worker.batch = deque(backlog.take(len(self._workers)))
                with suppress(OSError):  # a dead worker shows when its result is read
                    worker.pipe.send(backlog.arguments(worker.batch))


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.batch: deque[int] = deque()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        # Ctrl-C reaches the whole process group. A child inherits "ignore", even while it starts.
        main = threading.current_thread() is threading.main_thread()
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if main else None
        try:
            with main_left_alone():
                self._process.start()
        finally:
            if handler is not None:
                signal.signal(signal.SIGINT, handler)
        theirs.close()

    def stop(self) -> int | None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode


class _Relay(progress.Progress):
    """A worker's end of its pipe, which takes notes, snapshots and results from two threads."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._lock = pipe, threading.Lock()

    def send(self, message: object) -> None:
        with self._lock, suppress(OSError):  # the caller has gone, and this process is about to
            self._pipe.send(message)

    def note(self, text: str) -> None:
        self.send(text)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    relay = _Relay(pipe)
    with suppress(EOFError, OSError), progress.reporting_to(relay):
        while True:
            if isinstance(order := pipe.recv(), list):
                warm_up(order)
                continue
            packed, problem = order
            for result in execute_packed(packed, problem, lambda _, seen: relay.send(seen)):
                relay.send(result)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
