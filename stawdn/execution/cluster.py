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
from stawdn.execution.executor import Backlog, Executor, Problems, Results, main_left_alone
from stawdn.plan.spec import RunSpec
from stawdn.search.snapshots import Snapshot

try:
    import dask
    import distributed
except ImportError:
    raise InputError("executor=dask needs Dask. Install it with: pip install distributed") from None

_CENSUS_SECONDS = 1.0

# These feed a dashboard, which the local cluster lacks, and would take 5% of each worker's time.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}


class _Flight(NamedTuple):
    batch: list[int]
    worker: str


class Cluster(Executor):
    """Keeps at most two batches in flight for each worker thread.

    A problem is a task that its batches depend on, so Dask sends it to a worker once, and makes it
    again if it is lost. Batches are placed here: Dask would crowd them where the problem is.
    """

    def __init__(self, address: str | None, workers: int, timeout: float) -> None:
        super().__init__()
        self._address, self._timeout = address or "127.0.0.1", timeout
        self._threads: dict[str, int] = {}
        self._problems: dict[str, Any] = {}
        self._counted, self._topic = 0.0, f"stawdn-{uuid4().hex}"
        self._landed: SimpleQueue[Any] = SimpleQueue()  # finished futures, and pickled snapshots
        self._version, self._work = _remote_functions()
        self._modules = user_modules(local=False)
        self.enter_context(warnings.catch_warnings())
        _quieten()
        try:
            self._connect(address, workers)
            self._count_workers()
        except BaseException:
            self.close()
            raise

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Results:
        backlog, flights = Backlog(specs, problems, self._modules), dict[Any, _Flight]()
        landed = self._landed = SimpleQueue()
        self._feed(backlog, flights, landed)
        while flights:
            results = []
            with suppress(Empty):
                news = landed.get(timeout=_CENSUS_SECONDS)
                if isinstance(news, bytes):
                    self._show(flights, *pickle.loads(news))
                else:
                    results = self._collect(news, flights.pop(news).batch, backlog)
            self._feed(backlog, flights, landed)
            yield from results

    def _show(self, flights: dict[Any, _Flight], key: str, place: int, snapshot: Snapshot) -> None:
        for future, flight in flights.items():
            if future.key == key:
                self.on_snapshot(flight.batch[place], snapshot)

    def _connect(self, address: str | None, workers: int) -> None:
        if address is None:
            self.enter_context(dask.config.set(_UNWATCHED))
            self.enter_context(main_left_alone())
            address = self.enter_context(_local_cluster(workers))
        else:
            self.enter_context(
                dask.config.set({"distributed.comm.timeouts.connect": self._timeout})
            )
        with self._explained():
            self._client = distributed.Client(address, timeout=self._timeout, set_as_default=False)
        self.callback(self._client.close)
        self._client.subscribe_topic(self._topic, lambda event: self._landed.put(bytes(event[1])))

    def _explained(self) -> AbstractContextManager[None]:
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

    def _feed(
        self, backlog: Backlog, flights: dict[Any, _Flight], landed: SimpleQueue[Any]
    ) -> None:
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
            flights[future] = _Flight(batch, worker)
            future.add_done_callback(landed.put)
            load[worker] += 1

    def _submit(self, digest: str, packed: bytes, problem: bytes, worker: str) -> Any:
        with self._explained():
            if digest not in self._problems or self._problems[digest].status == "error":
                self._problems[digest] = self._client.submit(bytes, problem, pure=False)
            arguments = stawdn.__version__, packed, self._problems[digest], self._topic
            return self._client.submit(
                self._work, *arguments, pure=False, workers=[worker], allow_other_workers=True
            )

    def _collect(self, future: Any, batch: list[int], backlog: Backlog) -> list[Any]:
        """Dask itself moves a batch whose worker dies, and gives up after a few deaths."""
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
    """Local functions travel by value, so they load where stawdn is another version, or absent."""

    def version() -> str:
        try:
            import stawdn
        except ImportError:
            return ""
        return stawdn.__version__

    def stawdn_runs(wanted: str, packed: bytes, problem: bytes, topic: str) -> bytes:
        if version() != wanted:
            raise RuntimeError(f"this worker lacks stawdn {wanted}")
        from distributed import get_worker

        from stawdn.execution.batch import execute_packed

        worker = get_worker()
        key = worker.get_current_task()

        def show(place: int, snapshot: object) -> None:
            worker.log_event(topic, pickle.dumps((key, place, snapshot)))

        return pickle.dumps(list(execute_packed(packed, problem, show)))

    return version, stawdn_runs


@contextmanager
def _local_cluster(workers: int) -> Iterator[str]:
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
            with suppress(TimeoutError):
                cluster.sync(nanny.close, timeout=0.2)
        cluster.close()


def _quieten() -> None:
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")
