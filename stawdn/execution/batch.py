"""Computes one run, and packs and unpacks the batches of runs that travel to workers."""

import copy
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import cloudpickle

from stawdn.errors import InputError
from stawdn.network import Problem
from stawdn.plan.spec import RunSpec
from stawdn.search.result import RunResult
from stawdn.search.run import solve
from stawdn.search.snapshots import Snapshot

OnSnapshot = Callable[[int, Snapshot], None]  # takes a run's index, and a look at it

# Gives the same object for a problem each time, so that the worker's engines for it are reused.
_unpickle = lru_cache(8)(pickle.loads)


class Failure(NamedTuple):
    """Stands in for the result of a run that raised an error, or whose process died.

    Attributes:
        message: One line for the user.
        details: The traceback, if there is one.
    """

    message: str
    details: str = ""


def execute(
    spec: RunSpec, problem: Problem, on_snapshot: Callable[[Snapshot], None] | None = None
) -> RunResult | Failure:
    """Compute one run in this process. An error in it, or a call to exit, becomes a `Failure`."""
    try:
        return solve(
            problem,
            copy.deepcopy(spec.algorithm),  # so that no state passes from one run to the next
            spec.seed,
            headloss=spec.headloss,
            max_evaluations=spec.max_evaluations,
            time_limit=spec.time_limit,
            on_snapshot=on_snapshot,
        )
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def user_modules(*, local: bool) -> list[ModuleType]:
    """The user's own loaded modules, whose code must travel to a worker.

    Args:
        local: Whether the worker has this process's import path, and so finds some by itself.
    """
    return [module for name, module in list(sys.modules.items()) if _travels(name, module, local)]


def _travels(name: str, module: ModuleType, local: bool) -> bool:
    file, package = getattr(module, "__dict__", {}).get("__file__"), name.partition(".")[0]
    return (
        str(file).endswith(".py")
        and module.__name__ == name
        and package not in ("stawdn", "__main__", *sys.stdlib_module_names)
        and not {"site-packages", "dist-packages"} & set(Path(str(file)).parts)
        and not (local and PathFinder.find_spec(package))
    )


def pack(specs: Sequence[RunSpec], modules: Sequence[ModuleType] = ()) -> bytes:
    """Specs as bytes, with the code that they need from `modules` and from a script or notebook.

    Raises:
        InputError: If the algorithm holds something that cannot be pickled.
    """
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((len(specs), cloudpickle.dumps(specs)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"{type(specs[0].algorithm).__name__} cannot be sent to a worker: {error}. "
            "Create such objects in its run method."
        ) from None
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def execute_packed(
    packed: bytes, pickled_problem: bytes, on_snapshot: OnSnapshot | None = None
) -> Iterator[RunResult | Failure]:
    """Compute a batch on a worker, and yield each run's result in order as it ends.

    Args:
        packed: Specs of one problem, from `pack`.
        pickled_problem: That problem.
        on_snapshot: Is shown each long run as it goes, with its place in the batch.
    """
    count, content = pickle.loads(packed)
    try:
        specs = pickle.loads(content)
    except ImportError as error:
        return iter([Failure(f"A worker lacks a package: {error}. Install it there.")] * count)
    problem = _unpickle(pickled_problem)
    return (
        execute(spec, problem, on_snapshot and partial(on_snapshot, at))
        for at, spec in enumerate(specs)
    )
