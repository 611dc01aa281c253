"""What every executor does: specs in, results out, in the order in which they finish."""

import pickle
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType

from stawdn.execution.batch import Failure, OnSnapshot, execute, pack
from stawdn.network.problem import Problem
from stawdn.plan.spec import RunSpec
from stawdn.search.result import RunResult

Problems = Mapping[str, Problem]  # by digest
Results = Iterator[tuple[int, RunResult | Failure]]  # each with the index of its spec

_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 16


class Executor(ExitStack):
    """Runs specs one by one in this process. Subclasses send them elsewhere.

    Attributes:
        on_snapshot: Is shown each long run of a `map` as it goes, with the index of its spec.
    """

    def __init__(self) -> None:
        super().__init__()
        self.on_snapshot: OnSnapshot = lambda index, snapshot: None

    def prepare(self, specs: Sequence[RunSpec]) -> None:
        """Get ready for runs like these, while the caller does something else."""

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Results:
        for index, spec in enumerate(specs):
            yield index, execute(spec, problems[spec.problem], partial(self.on_snapshot, index))


@contextmanager
def main_left_alone() -> Iterator[None]:
    """A process that is spawned now does not run the caller's script, which so needs no guard."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


class Backlog:
    """The runs that wait, handed out in batches of one problem, sized to be worth a message."""

    def __init__(
        self, specs: Sequence[RunSpec], problems: Problems, modules: Sequence[ModuleType] = ()
    ) -> None:
        self._modules = modules
        self.specs, self.waiting = specs, deque(range(len(specs)))
        self.pickled = {key: pickle.dumps(problems[key]) for key in {s.problem for s in specs}}
        self._seconds: dict[int, float] = {}  # of the latest run, by algorithm object
        self._retried: set[int] = set()

    def take(self, workers: int) -> list[int]:
        """One run of a kind not timed yet; otherwise several, while leaving some for the others."""
        batch = [self.waiting.popleft()]
        first = self.specs[batch[0]]
        seconds = self._seconds.get(id(first.algorithm), _BATCH_SECONDS)
        size = min(_BATCH_SECONDS / max(seconds, 1e-6), len(self.waiting) / workers, _LARGEST_BATCH)
        while len(batch) + 1 <= size:
            following = self.specs[self.waiting[0]]
            alike = following.algorithm is first.algorithm and following.problem == first.problem
            if not alike or self._retried & {batch[0], self.waiting[0]}:
                break
            batch.append(self.waiting.popleft())
        return batch

    def arguments(self, batch: Sequence[int]) -> tuple[bytes, bytes]:
        """What `execute_packed` takes."""
        specs = [self.specs[index] for index in batch]
        return pack(specs, self._modules), self.pickled[specs[0].problem]

    def retry(self, index: int) -> bool:
        """Queue a run whose process was lost, to go alone; but only once."""
        if index in self._retried:
            return False
        self._retried.add(index)
        self.waiting.append(index)
        return True

    def note(self, index: int, result: RunResult | Failure) -> None:
        if isinstance(result, RunResult):
            self._seconds[id(self.specs[index].algorithm)] = result.seconds
