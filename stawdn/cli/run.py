"""The main command: a run, a sweep, a named study or a tuning job."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from stawdn.cli import outputs
from stawdn.cli.conclusion import conclude
from stawdn.cli.request import Request, config_text, read_request
from stawdn.cli.terminal import progress, say
from stawdn.study.composer import Composer
from stawdn.study.executor import Executor
from stawdn.study.monte_carlo import run_simulation
from stawdn.study.pool import Pool, available_cores
from stawdn.study.record import Record
from stawdn.study.session import Session
from stawdn.study.store import Store
from stawdn.study.sweep import run_grid
from stawdn.study.tracker import STATE, Tracker


def run(arguments: argparse.Namespace) -> int:
    with Composer(arguments.config_dir) as composer:
        if arguments.cfg:
            say(config_text(arguments, composer).rstrip())
            return 0
        request = read_request(arguments, composer)
        options = request.options
        _introduce(request)
        folder = outputs.output_folder(composer, request.settings, multirun=arguments.multirun)
        outputs.write_config(folder, options, arguments.overrides)
        with _executor(request, folder) as executor, _alone(request.key):
            store = Store(options["tracking"]["uri"], create=True)
            tracker = Tracker(store, options["tracking"]["experiment"], request.builder.command)
            with tracker.sweep(request.key, request.name, request.command, rerun=options["rerun"]):
                with progress() as advance:
                    session = Session(executor, tracker, advance)
                    records = _work(request, session)
                executor.close()
                return conclude(request, session, records, folder, arguments.program)


def _work(request: Request, session: Session) -> list[Record]:
    if request.tuning:
        from stawdn.study.tuning import Tuner

        return [Tuner(request.tuning, session).run()]
    return [
        run_simulation(study, session) if study.simulation else run_grid(study, grid, session)
        for study, grid in request.studies
    ]


def _introduce(request: Request) -> None:
    """Say what will run, and on what assumptions."""
    lines = []
    for configuration in request.configurations:
        problem, features = configuration.problem, configuration.problem.network.epanet_features
        engine = (
            f"EPANET engine, for its {', '.join(features)}"
            if features
            else "compiled solver (a gravity network)"
        )
        formula = configuration.spec.headloss.name
        lines += [
            f"{problem.name}: {len(problem.pipes):,} pipes to size; headloss={formula}; {engine}."
        ]
        lines += [*problem.notes, *(f"Warning: {text}" for text in problem.warnings)]
    lines += [f"Note: {key} has no effect with these settings." for key in request.idle_keys()]
    for line in dict.fromkeys(lines):
        say(line)


def _executor(request: Request, folder: Path) -> Executor:
    options = request.options
    runs = sum(len(seeds) for _, grid in request.studies for _, seeds in grid)
    if not (runs or request.tuning):
        return Executor()
    allowed = options["workers"] or available_cores()
    workers = allowed if request.tuning else min(allowed, runs)
    if options["executor"]["name"] == "dask":
        from stawdn.study.cluster import Cluster

        return Cluster(options["executor"]["address"], workers, options["executor"]["timeout"])
    if request.launcher:
        from stawdn.study.launcher import MOST_JOBS, ON_THIS_MACHINE, Launcher

        jobs = workers if options["workers"] or request.launcher in ON_THIS_MACHINE else MOST_JOBS
        return Launcher(request.builder.composer, request.settings, folder, jobs)
    return Pool(workers) if allowed > 1 else Executor()


@contextmanager
def _alone(key: str) -> Iterator[None]:
    """Wait for any command in this directory that is doing the same work, and then reuse it."""
    (STATE / "locks").mkdir(parents=True, exist_ok=True)
    lock = FileLock(STATE / "locks" / key)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say("The same command is already running here. Waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
