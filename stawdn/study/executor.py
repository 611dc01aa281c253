"""What every executor does: specs in, answers out, in the order in which they finish."""

import pickle
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack

from stawdn.network.problem import Problem
from stawdn.search.result import RunResult
from stawdn.study.spec import Answer, RunSpec, execute

Problems = Mapping[str, Problem]  # by digest
Answers = Iterator[tuple[int, Answer]]  # each with the index of its spec

_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 16


class Executor(ExitStack):
    """Runs specs one by one in this process. Subclasses send them elsewhere."""

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Answers:
        return ((index, execute(spec, problems[spec.problem])) for index, spec in enumerate(specs))


class Backlog:
    """The runs that wait, handed out in batches of one problem, sized to be worth a message."""

    def __init__(self, specs: Sequence[RunSpec], problems: Problems) -> None:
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

    def arguments(self, batch: Sequence[int]) -> tuple[list[RunSpec], bytes]:
        """What `execute_batch` takes."""
        return [self.specs[index] for index in batch], self.pickled[self.specs[batch[0]].problem]

    def retry(self, index: int) -> bool:
        """Queue a run whose process was lost, to go alone; but only once."""
        if index in self._retried:
            return False
        self._retried.add(index)
        self.waiting.append(index)
        return True

    def note(self, index: int, answer: Answer) -> None:
        if isinstance(answer, RunResult):
            self._seconds[id(self.specs[index].algorithm)] = answer.seconds
