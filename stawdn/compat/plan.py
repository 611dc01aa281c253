"""Released names of planning, execution and the command line, in terms of today's."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import cloudpickle

from stawdn import api
from stawdn.cli import run, terminal
from stawdn.cli.request import read_overrides
from stawdn.compat.study import also_taking
from stawdn.execution import batch, executor
from stawdn.plan import plan, spec, studies
from stawdn.plan.composition.composer import Composer
from stawdn.report import outputs
from stawdn.search.result import RunResult
from stawdn.study.sweep import Sweep
from stawdn.tracking import Record

Request, Answers = plan.Plan, executor.Results
Answer = RunResult | batch.Failure


execute_parcel = also_taking(batch.execute_packed, parcel="packed")
write_designs = also_taking(outputs.write_designs, outcomes="runs")


class Backlog(executor.Backlog):
    """`execution.executor.Backlog`, with the first release's name for a result."""

    note = also_taking(executor.Backlog.note, answer="result")


def execute_batch(
    specs: Sequence[spec.RunSpec] | bytes, pickled_problem: bytes
) -> Iterator[Answer]:
    """Compute runs of one problem. `Backlog.arguments` gives them already packed."""
    return execute_parcel(specs if isinstance(specs, bytes) else batch.pack(specs), pickled_problem)


def include_user_code() -> None:
    """From now on, send workers the code of the loaded modules that are not installed."""
    for module in batch.user_modules(local=False):
        cloudpickle.register_pickle_by_value(module)


def read_studies(
    arguments: argparse.Namespace, composer: Composer
) -> tuple[list[studies.Study], str]:
    """The studies that a command line asks for, and a name for them."""
    found = plan.studies_of(*read_overrides(arguments, composer), composer)
    return found, " ".join(arguments.overrides) or "defaults"


def conclude(
    request: plan.Plan, session: Sweep, records: Sequence[Record], folder: Path, program: str
) -> int:
    """Write a sweep's files, print its conclusions, and give the exit status."""
    return run.show(request, api.conclude(request, session, list(records), folder), program, set())


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar, and give the function that advances it."""
    with terminal.Terminal() as shown:
        yield shown.advance


def first_settings(study: studies.Study) -> dict[str, object]:
    """The settings at the first point of a study's grid."""
    return study.first_point
