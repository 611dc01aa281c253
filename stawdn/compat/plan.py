"""Released names of planning, execution and the command line, in terms of today's."""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import cloudpickle

from stawdn import api
from stawdn.cli import run, terminal
from stawdn.cli.request import read_overrides
from stawdn.execution import batch, executor
from stawdn.plan import plan, spec, studies
from stawdn.plan.composition.composer import Composer
from stawdn.report import outputs
from stawdn.search.result import RunResult
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import Record
from stawdn.tracking.run import Run

Request, Answers = plan.Plan, executor.Results
Answer = RunResult | batch.Failure


class Backlog(executor.Backlog):
    """`execution.executor.Backlog`, with the first release's name for a result."""

    def note(self, index: int, answer: Answer) -> None:
        super().note(index, answer)


def execute_parcel(parcel: bytes, pickled_problem: bytes) -> Iterator[Answer]:
    """Compute the runs that `pack` has packed."""
    return batch.execute_packed(parcel, pickled_problem)


def execute_batch(
    specs: Sequence[spec.RunSpec] | bytes, pickled_problem: bytes
) -> Iterator[Answer]:
    """Compute runs of one problem. `Backlog.arguments` gives them already packed."""
    return execute_parcel(specs if isinstance(specs, bytes) else batch.pack(specs), pickled_problem)


def write_designs(folder: Path, outcomes: Iterable[Run]) -> list[outputs.WrittenDesign]:
    """Write each problem's cheapest feasible design, with EPANET's check of it."""
    return outputs.write_designs(folder, outcomes)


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
