"""The base of every executor, and the queue from which they hand out batches of runs."""

import pickle
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType

from stawdn.execution.batch import Failure, OnSnapshot, execute, pack
from stawdn.network import Problem
from stawdn.plan.spec import RunSpec
from stawdn.search.result import RunResult

Problems = Mapping[str, Problem]  # by digest
Ended = tuple[int, RunResult | Failure]  # the index of a spec, and what came of it
Results = Iterator[Ended]

_BATCH_SECONDS = 0.25  # of computing that make a message to a worker worth its cost
_LARGEST_BATCH = 16  # runs


class Executor(ExitStack):
    """Runs specs one by one in this process. Subclasses send them elsewhere.

    Use it in a `with` block, whose end stops any workers.

    Attributes:
        on_snapshot: Is shown each long run of a `map` as it goes, with the index of its spec.
    """

    def __init__(self) -> None:
        super().__init__()
        self.on_snapshot: OnSnapshot = lambda index, snapshot: None

    def prepare(self, specs: Sequence[RunSpec]) -> None:
        """Get ready for runs like these, while the caller does something else."""

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Results:
        """Compute the runs, and yield each spec's index with its result, in the order they end."""
        for index, spec in enumerate(specs):
            yield index, execute(spec, problems[spec.problem], partial(self.on_snapshot, index))


@contextmanager
def main_left_alone() -> Iterator[None]:
    """Keep processes spawned in the block from running the caller's script.

    That script then needs no `if __name__ == "__main__"`.
    """
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


class Backlog:
    """The runs that wait, handed out in batches of one problem, sized to be worth a message.

    Args:
        specs: All the runs. A run is known by its index here.
        problems: Their problems.
        modules: The user's modules, whose code goes with each batch.

    Attributes:
        waiting: The runs that no worker has.
        pickled: Each problem as bytes, by its digest.
    """

    def __init__(
        self, specs: Sequence[RunSpec], problems: Problems, modules: Sequence[ModuleType] = ()
    ) -> None:
        self._modules = modules
        self.specs, self.waiting = specs, deque(range(len(specs)))
        self.pickled = {key: pickle.dumps(problems[key]) for key in {s.problem for s in specs}}
        self._seconds: dict[int, float] = {}  # of the latest run, by algorithm object
        self._retried: set[int] = set()

    def take(self, workers: int) -> list[int]:
        """Remove the next batch from `waiting`, and give its runs.

        A run goes alone until one like it has been timed, or if it is being tried again. A batch
        is never more than a fair share among so many `workers`.
        """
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
        """The packed specs and the pickled problem of a batch, as `execute_packed` takes them."""
        specs = [self.specs[index] for index in batch]
        return pack(specs, self._modules), self.pickled[specs[0].problem]

    def retry(self, index: int) -> bool:
        """Queue a run again whose process was lost; False, and not queued, the second time."""
        if index in self._retried:
            return False
        self._retried.add(index)
        self.waiting.append(index)
        return True

    def note(self, index: int, result: RunResult | Failure) -> None:
        """Remember how long a run took, to size the batches of others like it."""
        if isinstance(result, RunResult):
            self._seconds[id(self.specs[index].algorithm)] = result.seconds
