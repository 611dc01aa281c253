"""Released names of planning, execution and the command line, in terms of today's."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cloudpickle

from stawdn import api
from stawdn.cli.request import read_overrides
from stawdn.cli.run import show
from stawdn.cli.terminal import Terminal
from stawdn.execution import batch
from stawdn.execution.executor import Results
from stawdn.plan.composer import Composer
from stawdn.plan.plan import Plan, studies_of
from stawdn.plan.spec import RunSpec
from stawdn.plan.studies import Study
from stawdn.search.result import RunResult
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import Record

Request, Answers, execute_parcel = Plan, Results, batch.execute_packed
Answer = RunResult | batch.Failure


def execute_batch(specs: Sequence[RunSpec], pickled_problem: bytes) -> Iterator[Any]:
    return batch.execute_packed(batch.pack(specs), pickled_problem)


def include_user_code() -> None:
    for module in batch.user_modules(local=False):
        cloudpickle.register_pickle_by_value(module)


def read_studies(arguments: argparse.Namespace, composer: Composer) -> tuple[list[Study], str]:
    studies = studies_of(*read_overrides(arguments, composer), composer)
    return studies, " ".join(arguments.overrides) or "defaults"


def conclude(
    request: Plan, session: Sweep, records: Sequence[Record], folder: Path, program: str
) -> int:
    return show(request, api.conclude(request, session, list(records), folder), program, set())


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
    with Terminal() as terminal:
        yield terminal.advance
