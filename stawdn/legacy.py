"""Names of earlier releases, in terms of today's. They are reached through `moved`."""

import argparse
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from stawdn import api
from stawdn.cli.request import read_overrides
from stawdn.cli.run import show
from stawdn.cli.terminal import Terminal
from stawdn.execution import batch
from stawdn.execution.executor import Results
from stawdn.files.fields import Field
from stawdn.hydraulics.gates import Gates
from stawdn.hydraulics.pipe_rules import Closures
from stawdn.hydraulics.tables import closure_rows, zone_gates
from stawdn.network.decisions import decisions_of
from stawdn.network.model import Bools, Ints, Network
from stawdn.network.problem import Problem, SizedPipe
from stawdn.plan.composer import Composer
from stawdn.plan.plan import Plan, studies_of
from stawdn.plan.spec import RunSpec
from stawdn.plan.studies import Study
from stawdn.search.result import RunResult
from stawdn.study.sweep import Sweep
from stawdn.tracking.record import Record, best_runs
from stawdn.tracking.run import Run

Job, Request, Answers, best_outcomes, execute_parcel = (
    Run,
    Plan,
    Results,
    best_runs,
    batch.execute_packed,
)
Answer = RunResult | batch.Failure
NOTHING, PRESSURE, DEMAND, NOW = 0, 1, 2, 4  # codes that the kernels had


class Outcome(Run):
    def __init__(
        self,
        job: Run,
        run_id: str | None,
        result: RunResult | None,
        error: str | None = None,
        reused: bool = False,
    ) -> None:
        super().__init__(job.configuration, job.seed, job.trial, run_id, result, error, reused)

    @property
    def job(self) -> Run:
        return Run(self.configuration, self.seed, self.trial)

    def of(self, job: Run) -> "Outcome":
        return Outcome(job, self.run_id, self.result, self.error, self.reused)


class Session(Sweep):
    @property
    def outcomes(self) -> dict[tuple[str, int], Outcome]:
        return {key: _outcome(run) for key, run in self.runs.items()}

    def run(self, jobs: Sequence[Run]) -> list[Run]:
        return [_outcome(run) for run in super().run(jobs)]


def _outcome(run: Run) -> Outcome:
    return Outcome(run, run.run_id, run.result, run.error, run.reused)


def execute_batch(specs: Sequence[RunSpec], pickled_problem: bytes) -> Iterator[Any]:
    return batch.execute_packed(batch.pack(specs), pickled_problem)


def include_user_code() -> None:
    for module in batch.user_modules(local=False):
        cloudpickle.register_pickle_by_value(module)


def closures(problem: Problem, place: Ints) -> Closures:
    return closure_rows([list(case.closed) for case in problem.loadings], place)


def gates(problem: Problem, place: Ints, draws: Bools) -> Gates:
    return zone_gates(problem, place, np.ones(len(place)))


def read_decisions(
    statement: Mapping[str, Field], network: Network
) -> tuple[tuple[SizedPipe, ...], list[str]]:
    decisions = decisions_of(statement, network)
    return decisions.pipes, decisions.notes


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
