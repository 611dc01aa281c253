"""The local executor: worker processes that can each die without harm to the others."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait

from stawdn.study.executor import Answers, Backlog, Executor, Problems
from stawdn.study.spec import Failure, RunSpec, execute_batch


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Pool(Executor):
    """Workers start at once, so that they load the solver while the caller loads MLflow."""

    def __init__(self, workers: int) -> None:
        super().__init__()
        self._workers = [_Worker() for _ in range(workers)]
        self.callback(lambda: [worker.stop() for worker in self._workers])

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Answers:
        backlog = Backlog(specs, problems)
        self._feed(backlog)
        while busy := {worker.pipe: worker for worker in self._workers if worker.batch}:
            for worker in [busy[pipe] for pipe in wait(list(busy))]:  # type: ignore[index]
                index = worker.batch.popleft()
                try:
                    answer = worker.pipe.recv()
                except (EOFError, OSError):
                    code = worker.stop()
                    answer = Failure(
                        f"The worker process died twice in this run (exit code {code})."
                    )
                    self._workers[self._workers.index(worker)] = _Worker()
                    backlog.waiting.extend(worker.batch)
                    if backlog.retry(index):
                        self._feed(backlog)
                        continue
                backlog.note(index, answer)
                self._feed(backlog)
                yield index, answer

    def _feed(self, backlog: Backlog) -> None:
        for worker in self._workers:
            if backlog.waiting and not worker.batch:
                worker.batch = deque(backlog.take(len(self._workers)))
                with suppress(OSError):  # a dead worker shows when its answer is read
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


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    import_module("stawdn.hydraulics.compiled_engine")
    with suppress(EOFError, OSError):
        while True:
            for answer in execute_batch(*pipe.recv()):
                pipe.send(answer)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
