"""Specs as bytes, for a process that has stawdn installed and none of the user's files."""

import pickle
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import cloudpickle

from stawdn.errors import InputError
from stawdn.study.spec import Answer, Failure, RunSpec, execute_batch


def include_user_code() -> None:
    """From now on, a parcel carries the code of the loaded modules that are not installed."""
    for name, module in list(sys.modules.items()):
        file, package = getattr(module, "__dict__", {}).get("__file__"), name.partition(".")[0]
        if (
            str(file).endswith(".py")
            and module.__name__ == name
            and package not in ("stawdn", "__main__", *sys.stdlib_module_names)
            and not {"site-packages", "dist-packages"} & set(Path(str(file)).parts)
        ):
            cloudpickle.register_pickle_by_value(module)


def pack(specs: Sequence[RunSpec]) -> bytes:
    try:
        return pickle.dumps((len(specs), cloudpickle.dumps(specs)))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"{type(specs[0].algorithm).__name__} cannot be sent to a worker: {error}. "
            "Create such objects in its run method."
        ) from None


def execute_parcel(parcel: bytes, pickled_problem: bytes) -> Iterator[Answer]:
    count, content = pickle.loads(parcel)
    try:
        specs = pickle.loads(content)
    except ImportError as error:
        return iter([Failure(f"A worker lacks a package: {error}. Install it there.")] * count)
    return execute_batch(specs, pickled_problem)
