"""The Dask executor. Its scheduler sees only bytes, and its workers need only stawdn."""

import logging
import pickle
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple
from uuid import uuid4

import stawdn
from stawdn.errors import InputError, explaining
from stawdn.execution.batch import Failure, user_modules
from stawdn.execution.executor import Backlog, Ended, Executor, Problems, Results, main_left_alone
from stawdn.plan.spec import RunSpec

try:
    import dask
    import distributed
except ImportError:
    raise InputError("executor=dask needs Dask. Install it with: pip install distributed") from None

_CENSUS_SECONDS = 1.0  # between two counts of the workers

# These feed a dashboard, which the local cluster lacks, and would take 5% of each worker's time.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}


class _Flight(NamedTuple):
    """The runs of a batch that has been submitted, and the worker that it is meant for."""

    batch: list[int]
    worker: str
    future: Any  # Dask forgets a task once nothing holds its future


class Cluster(Executor):
    """Computes runs on a Dask cluster, with at most two batches in flight for each worker thread.

    A problem is a task that its batches depend on, so Dask sends it to a worker once, and makes it
    again if it is lost. Batches are placed here: Dask would crowd them where the problem is.

    Args:
        address: The scheduler's, as tcp://HOST:PORT; None to start a cluster on 127.0.0.1.
        workers: The processes of a cluster that is started here.
        timeout: Seconds to wait for the scheduler, and for a first worker.

    Raises:
        InputError: If there is no scheduler or no worker, or a worker lacks this stawdn.
    """

    def __init__(self, address: str | None, workers: int, timeout: float) -> None:
        super().__init__()
        self._address, self._timeout = address or "127.0.0.1", timeout
        self._threads: dict[str, int] = {}  # by worker
        self._problems: dict[str, Any] = {}  # futures, by digest
        self._counted, self._topic = 0.0, f"stawdn-{uuid4().hex}"
        self._landed: SimpleQueue[Any] = SimpleQueue()  # finished futures, and pickled snapshots
        self._version, self._work = _remote_functions()
        self._modules = user_modules(local=False)
        self.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="distributed")
        for name in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._connect(address, workers)
            self._count_workers()
        except BaseException:
            self.close()
            raise

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Results:
        backlog = Backlog(specs, problems, self._modules)
        flights: dict[str, _Flight] = {}  # by their futures' keys
        self._landed = SimpleQueue()
        self._feed(backlog, flights)
        while flights:
            ended = []
            with suppress(Empty):
                if isinstance(news := self._landed.get(timeout=_CENSUS_SECONDS), bytes):
                    key, place, snapshot = pickle.loads(news)
                    if key in flights:
                        self.on_snapshot(flights[key].batch[place], snapshot)
                else:
                    ended = self._collect(news, flights.pop(news.key).batch, backlog)
            self._feed(backlog, flights)  # first, so that workers compute while the caller logs
            yield from ended

    def _connect(self, address: str | None, workers: int) -> None:
        """Connect to the scheduler, having started a local cluster if there is no address."""
        patience = {"distributed.comm.timeouts.connect": self._timeout}
        self.enter_context(dask.config.set(_UNWATCHED if address is None else patience))
        if address is None:
            self.enter_context(main_left_alone())
            address = self.enter_context(_local_cluster(workers))
        with self._explained():
            self._client = distributed.Client(address, timeout=self._timeout, set_as_default=False)
        self.callback(self._client.close)
        self._client.subscribe_topic(self._topic, lambda event: self._landed.put(bytes(event[1])))

    def _explained(self) -> AbstractContextManager[None]:
        """A context that reports any error as a scheduler that cannot be reached."""
        return explaining(
            lambda error: (
                f"Cannot reach a Dask scheduler at {self._address} ({type(error).__name__}). "
                "Check that it runs, and that executor.address reads tcp://HOST:PORT."
            )
        )

    def _count_workers(self) -> None:
        """Wait for there to be a worker, and check the version of each that is new."""
        deadline = time.monotonic() + self._timeout
        with self._explained():
            while not (threads := self._client.nthreads(callback_timeout=self._timeout)):
                if time.monotonic() > deadline:
                    raise InputError(
                        f"The Dask cluster at {self._address} has no workers. Start some with "
                        f"'dask worker {self._address}', or wait longer with executor.timeout=600."
                    )
                time.sleep(0.2)
            new = [worker for worker in threads if worker not in self._threads]
            versions = (
                self._client.run(self._version, workers=new, on_error="ignore") if new else {}
            )
        for worker, version in versions.items():
            if version != stawdn.__version__:
                found = f"stawdn {version}" if version else "no stawdn"
                raise InputError(
                    f"The Dask worker at {worker} has {found}, and this is stawdn "
                    f"{stawdn.__version__}. Install this version on every worker."
                )
        self._threads, self._counted = threads, time.monotonic()

    def _feed(self, backlog: Backlog, flights: dict[str, _Flight]) -> None:
        """Submit batches, each to the least loaded worker, until all workers have enough."""
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            self._count_workers()
        load, threads = Counter(f.worker for f in flights.values()), sum(self._threads.values())
        while backlog.waiting:
            worker = min(self._threads, key=lambda name: load[name] / self._threads[name])
            depth = 2 if len(backlog.waiting) > threads else 1  # the last go to whoever is free
            if load[worker] >= depth * self._threads[worker]:
                break
            batch = backlog.take(threads)
            future = self._submit(
                backlog.specs[batch[0]].problem, *backlog.arguments(batch), worker
            )
            flights[future.key] = _Flight(batch, worker, future)
            future.add_done_callback(self._landed.put)
            load[worker] += 1

    def _submit(self, digest: str, packed: bytes, problem: bytes, worker: str) -> Any:
        """Submit a batch, and its problem unless the cluster has that. Give the batch's future."""
        with self._explained():
            if digest not in self._problems or self._problems[digest].status == "error":
                self._problems[digest] = self._client.submit(bytes, problem, pure=False)
            arguments = stawdn.__version__, packed, self._problems[digest], self._topic
            return self._client.submit(
                self._work, *arguments, pure=False, workers=[worker], allow_other_workers=True
            )

    def _collect(self, future: Any, batch: list[int], backlog: Backlog) -> list[Ended]:
        """The results of a batch that is done. If Dask failed it, its runs are tried once more.

        Dask itself moves a batch whose worker dies, and gives up after a few deaths.
        """
        if future.status == "error":
            self._threads = {}
            self._count_workers()
            error = future.exception()
            killed = isinstance(error, distributed.KilledWorker)
            cause = "Every worker that took this run died." if killed else f"Dask: {error!r}"
            return [(index, Failure(cause)) for index in batch if not backlog.retry(index)]
        with self._explained():
            results = list(zip(batch, pickle.loads(future.result()), strict=True))
        backlog.note(*results[-1])
        return results


def _remote_functions() -> tuple[Callable[[], str], Callable[..., bytes]]:
    """The functions that a worker runs: one gives its stawdn's version, one computes a batch.

    Being local, they travel by value, and so load where stawdn is another version or absent.
    """

    def version() -> str:
        try:
            import stawdn
        except ImportError:
            return ""
        return stawdn.__version__

    def stawdn_runs(wanted: str, packed: bytes, problem: bytes, topic: str) -> bytes:
        if version() != wanted:
            raise RuntimeError(f"this worker lacks stawdn {wanted}")
        from stawdn.execution.batch import execute_packed

        worker = distributed.get_worker()
        key = worker.get_current_task()

        def show(place: int, snapshot: object) -> None:
            worker.log_event(topic, pickle.dumps((key, place, snapshot)))

        return pickle.dumps(list(execute_packed(packed, problem, show)))

    return version, stawdn_runs


@contextmanager
def _local_cluster(workers: int) -> Iterator[str]:
    """Run a cluster of single-threaded workers on 127.0.0.1, and give its scheduler's address."""
    cluster = distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
        preload="import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)",  # ended below
    )
    try:
        yield cluster.scheduler_address
    finally:
        for nanny in cluster.workers.values():  # left alone, each waits 5 s for its run to end
            nanny.close_gracefully()  # so that it starts no other worker
            with suppress(TimeoutError):  # after a `close` that timed out, the cluster's would hang
                cluster.sync(nanny.kill, timeout=0.2)
        cluster.close()
