"""Algorithms from a config or from Python, and what identifies their code."""

import copy
import dataclasses
import hashlib
import inspect
import types
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from stawdn.errors import InputError, suggest
from stawdn.plan.spec import fingerprint
from stawdn.plan.targets import algorithm_class

_BUNDLED = {"STA": "sta", "Guided": "guided", "GeneticAlgorithm": "ga"}
_PLAIN = (str, int, float, bool, type(None))


def from_config(node: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The algorithm that a config's node describes, and its arguments."""
    if not isinstance(node, Mapping) or "name" not in node:
        raise InputError("algorithm is not valid: give the name of a config, such as sta.")
    arguments = {key: value for key, value in node.items() if key not in ("_target_", "name")}
    where = f"algorithm/{node['name']}.yaml"
    if "_target_" not in node:
        raise InputError(
            f"{where} names no class. Add a line such as '_target_: my_module.MyClass'."
        )
    kind = algorithm_class(node["_target_"], where)
    check_nested(arguments, "algorithm")
    return _construct(kind, arguments, f"Add it to {where}."), arguments


def check_nested(value: Any, key: str) -> None:
    """An algorithm may build what its settings describe, so those must be algorithms too."""
    if isinstance(value, Mapping):
        if "_target_" in value:
            algorithm_class(value["_target_"], key)
        for name, item in value.items():
            check_nested(item, f"{key}.{name}")
    elif isinstance(value, list | tuple):
        for item in value:
            check_nested(item, key)


def from_object(given: Any, changes: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """An algorithm object, or an instance of a class, with some of its settings changed."""
    check_nested(changes, "algorithm")
    if isinstance(given, type):
        return _construct(given, changes, "Give an instance."), dict(changes)
    own = settings_of(given)
    if unknown := [key for key in changes if key not in own]:
        raise InputError(
            f"{type(given).__name__} has no '{unknown[0]}'. {suggest(unknown[0], own)}"
        )
    if not dataclasses.is_dataclass(given):
        vars(changed := copy.copy(given)).update(changes)
        return changed, own | dict(changes)
    # As a config would type them, so that rho=1 and rho=1.0 are one run.
    floats = {f.name for f in dataclasses.fields(given) if f.type in (float, "float", float | None)}
    values = {k: v for k, v in own.items() if k in floats} | dict(changes)
    typed = {k: float(v) if k in floats and type(v) is int else v for k, v in values.items()}
    return dataclasses.replace(given, **typed), own | typed  # type: ignore[type-var]


def settings_of(algorithm: Any) -> dict[str, Any]:
    if isinstance(algorithm, type):
        return dict.fromkeys(inspect.signature(algorithm).parameters)
    if dataclasses.is_dataclass(algorithm):
        return {f.name: getattr(algorithm, f.name) for f in dataclasses.fields(algorithm)}
    return dict(getattr(algorithm, "__dict__", {}))


def name_of(given: Any) -> str:
    kind = given if isinstance(given, type) else type(given)
    bundled = kind.__module__.startswith("stawdn.") and _BUNDLED.get(kind.__name__)
    return bundled or kind.__name__.lower()


def revision(kind: type) -> object:
    """A class's own `revision`; or else its code, so that an edit never reuses older runs."""
    if "revision" in vars(kind):
        return vars(kind)["revision"]
    bases = [base for base in kind.__mro__ if base.__module__ != "builtins"]
    if kind.__module__ != "__main__" and "<locals>" not in kind.__qualname__:
        with suppress(TypeError, OSError):
            files = {inspect.getsourcefile(base) for base in bases}
            return fingerprint(sorted(Path(file).read_bytes().hex() for file in files if file))
    return fingerprint(content(kind))


def content(value: Any, seen: tuple[int, ...] = ()) -> Any:
    """A form for JSON that changes with the value, and not with the process or the notebook cell.

    Code that has no file of its own counts with the globals that it names.
    """
    if isinstance(value, _PLAIN) or id(value) in seen:
        return value if isinstance(value, _PLAIN) else "..."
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
    if _is_homeless(type(value)) or dataclasses.is_dataclass(value):
        return content([type(value), settings_of(value)], seen)
    try:
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()[:20]
    except Exception:
        return repr(value)


def _is_homeless(value: Any) -> bool:
    return value.__module__ == "__main__" or "<" in value.__qualname__


def _parts(value: Any) -> Any:
    if not _is_homeless(value):
        return (
            revision(value)
            if isinstance(value, type) and hasattr(value, "run")
            else value.__module__
        )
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


def _construct(kind: type, arguments: Mapping[str, Any], fix: str) -> Any:
    signature = inspect.signature(kind)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        unknown = [key for key in arguments if key not in signature.parameters]
        hint = suggest(unknown[0], signature.parameters) if unknown else fix
        raise InputError(f"{kind.__name__} {error}. {hint}") from None
    return kind(**arguments)
