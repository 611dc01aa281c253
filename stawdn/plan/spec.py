"""A run as a plain value, and the hashes that identify it.

A stored run is reused only if its identity matches, so whatever is hashed here must not change.
"""

import dataclasses
import hashlib
import inspect
import json
import types
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from stawdn.hydraulics import HeadLoss
from stawdn.search.context import Algorithm
from stawdn.search.function import FunctionAlgorithm, default_settings, is_function


@dataclasses.dataclass(frozen=True)
class RunSpec:
    """All that a run depends on. It is what a worker receives.

    Attributes:
        problem: The problem's digest. The problem itself travels separately.
        headloss: The head-loss formula.
        algorithm: The algorithm, with its settings.
        seed: The seed of its random numbers.
        max_evaluations: The most candidates, or None for no limit.
        time_limit: The most seconds of search, or None for no limit.
    """

    problem: str
    headloss: HeadLoss
    algorithm: Algorithm
    seed: int
    max_evaluations: int | None
    time_limit: float | None


def fingerprint(*parts: Any) -> str:
    """A hash of plain values, as 20 hexadecimal digits, that is the same in every process."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:20]


def settings_of(algorithm: Any) -> dict[str, Any]:
    """An algorithm's settings by name; for a class, its arguments, each with None."""
    if isinstance(algorithm, type):
        return dict.fromkeys(inspect.signature(algorithm).parameters)
    if isinstance(algorithm, FunctionAlgorithm):
        return algorithm.settings
    if dataclasses.is_dataclass(algorithm):
        return {f.name: getattr(algorithm, f.name) for f in dataclasses.fields(algorithm)}
    return dict(getattr(algorithm, "__dict__", {}))


def setting_names(given: Any) -> list[str]:
    """The names of the settings of an algorithm, or of a class or a function that is one."""
    return list(default_settings(given) if is_function(given) else settings_of(given))


def code_of(algorithm: Any) -> Any:
    """The class of an algorithm, or its function if it is a plain one."""
    if not isinstance(algorithm, FunctionAlgorithm):
        return type(algorithm)
    function = algorithm.function
    return function if isinstance(function, types.FunctionType) else _calling(function)


def _calling(callee: Any) -> Any:
    """A function that stands for another callable, such as a bound method: its code and state."""
    inner = getattr(callee, "__func__", None) or getattr(callee, "func", None)
    code = revision(inner if isinstance(inner, types.FunctionType) else type(callee))
    return lambda search: (code, callee(search))


def revision(kind: Any) -> object:
    """What stands for a class's or a function's code in a run's identity.

    It is its own `revision`, or else a hash of its code, so that an edit never reuses older runs.
    """
    if "revision" in vars(kind):
        return vars(kind)["revision"]
    bases = [base for base in getattr(kind, "__mro__", [kind]) if base.__module__ != "builtins"]
    bases = list(map(inspect.unwrap, bases))  # a decorator's own file says little
    if not _has_no_module(kind):
        with suppress(TypeError, OSError):
            files = {inspect.getsourcefile(base) for base in bases}
            return fingerprint(sorted(Path(file).read_bytes().hex() for file in files if file))
    return fingerprint(content(kind))


def content(value: Any, seen: tuple[int, ...] = ()) -> Any:
    """A form of any value for JSON, which changes with the value and not with the process.

    Code that has no file of its own, as in a notebook, counts with the globals that it names.

    Args:
        value: A setting, a class or a function.
        seen: The ids of the objects that hold this one, so that a cycle ends.
    """
    if isinstance(value, str | int | float | None):
        return value
    if id(value) in seen:
        return "..."
    seen = (*seen, id(value))
    if isinstance(value, Mapping):
        return {str(key): content(item, seen) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        items = [content(item, seen) for item in value]
        return items if isinstance(value, list | tuple) else sorted(items, key=repr)
    if isinstance(value, types.ModuleType):
        return value.__name__
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), value.co_names, content(value.co_consts, seen)]
    if isinstance(value, type | types.FunctionType):
        return [value.__qualname__, content(_parts(value), seen)]
    if isinstance(value, property | staticmethod | classmethod):
        return content(getattr(value, "fget", None) or value.__func__, seen)  # type: ignore[union-attr]
    if _has_no_module(type(value)) or dataclasses.is_dataclass(value):
        return content([type(value), settings_of(value)], seen)
    try:
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()[:20]
    except Exception:
        return repr(value)


def _has_no_module(value: Any) -> bool:
    """Whether a class or function is from a script, a notebook or the inside of a function."""
    return value.__module__ == "__main__" or "<" in value.__qualname__


def _parts(value: Any) -> Any:
    """What a class or a function consists of; for one that can be imported, only where it is."""
    if not _has_no_module(value):
        is_algorithm = isinstance(value, type) and hasattr(value, "run")
        return revision(value) if is_algorithm else value.__module__
    if isinstance(value, type):
        made = ("__repr__", "__setattr__", "__delattr__")  # by dataclass, with state of their own
        own = {
            k: v for k, v in vars(value).items() if callable(v) or not k.startswith(("__", "_abc"))
        }
        return [value.__bases__, {key: item for key, item in own.items() if key not in made}]
    codes = [value.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    named = {name for code in codes for name in code.co_names} & set(value.__globals__)
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    defaults = value.__defaults__, value.__kwdefaults__
    return [value.__code__, defaults, cells, {name: value.__globals__[name] for name in named}]
