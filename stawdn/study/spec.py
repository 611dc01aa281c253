"""A run as a plain value, its identity, and the pure function that turns it into a result."""

import copy
import hashlib
import json
import pickle
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from stawdn.hydraulics.headloss import HeadLoss
from stawdn.network.problem import Problem
from stawdn.search.context import Algorithm
from stawdn.search.result import RunResult
from stawdn.search.run import solve


@dataclass(frozen=True)
class RunSpec:
    """All that a run depends on. The problem is named by its digest, and travels separately."""

    problem: str
    headloss: HeadLoss
    algorithm: Algorithm
    seed: int
    max_evaluations: int | None
    time_limit: float | None


class Failure(NamedTuple):
    """Stands in for the result of a run that raised an error, or whose process died."""

    message: str
    details: str = ""


Answer = RunResult | Failure


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:20]


def execute(spec: RunSpec, problem: Problem) -> Answer:
    try:
        return solve(
            problem,
            copy.deepcopy(spec.algorithm),  # so that no state passes from one run to the next
            spec.seed,
            headloss=spec.headloss,
            max_evaluations=spec.max_evaluations,
            time_limit=spec.time_limit,
        )
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def execute_batch(specs: Sequence[RunSpec], pickled_problem: bytes) -> Iterator[Answer]:
    """What a worker does with runs of one problem."""
    return (execute(spec, _unpickle(pickled_problem)) for spec in specs)


@lru_cache(8)
def _unpickle(pickled_problem: bytes) -> Problem:
    """The same object each time, so that the worker's engines for it are reused."""
    return pickle.loads(pickled_problem)
