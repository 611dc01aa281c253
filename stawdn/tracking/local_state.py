"""The .stawdn folder of the working directory: results that await the store, and locks."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from stawdn import progress
from stawdn.search.result import RunResult
from stawdn.tracking.contents import result_json
from stawdn.tracking.run import Run
from stawdn.tracking.store import check_format

STATE = Path(".stawdn")


def pending_file(run: Run) -> Path:
    """Where the result of a run waits while the store cannot be reached."""
    return STATE / "pending" / f"{run.configuration.key}-{run.seed}.json"


def save_pending(run: Run, result: RunResult) -> None:
    """Keep a result that the store could not take. A kill leaves the whole file or none."""
    draft = pending_file(run).with_suffix(".part")
    draft.parent.mkdir(parents=True, exist_ok=True)
    draft.write_text(result_json(result))
    draft.replace(pending_file(run))


def load_pending(run: Run) -> RunResult | None:
    """The result that an earlier command kept for this run, if there is one."""
    if not (file := pending_file(run)).exists():
        return None
    stored = json.loads(file.read_bytes())
    check_format(stored["format"], str(file))
    return RunResult.from_dict(stored["result"])


@contextmanager
def plan_lock(key: str) -> Iterator[None]:
    """Hold the lock of the plan with this key, after waiting for any command that has it.

    The same command, started twice in one directory, then reuses the runs of the first.
    """
    lock = FileLock(STATE / "locks" / key)  # which makes the folders
    try:
        held = lock.acquire(timeout=0)
    except Timeout:
        progress.current().note("The same command is already running here. Waiting for it to end.")
        held = lock.acquire()
    with held:
        yield
