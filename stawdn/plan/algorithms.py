"""Builds the algorithm that a config describes, or that a Python call gives."""

import copy
import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

from stawdn.errors import InputError, suggest
from stawdn.plan.composition.targets import algorithm_class
from stawdn.plan.spec import settings_of


def from_config(node: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Build the algorithm that a config's `algorithm` node describes.

    Returns:
        The algorithm, and the arguments that it was given.

    Raises:
        InputError: If `_target_` names no algorithm, or the arguments do not fit it.
    """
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
    """Refuse a `_target_` among an algorithm's settings, under `key`, unless it is an algorithm.

    An algorithm may build what its settings describe.
    """
    if isinstance(value, Mapping):
        if "_target_" in value:
            algorithm_class(value["_target_"], key)
        for name, item in value.items():
            check_nested(item, f"{key}.{name}")
    elif isinstance(value, list | tuple):
        for item in value:
            check_nested(item, key)


def from_object(given: Any, changes: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A copy of an algorithm, or an instance of its class, with some settings changed.

    Returns:
        The algorithm, and its settings.

    Raises:
        InputError: If it has no such setting.
    """
    check_nested(changes, "algorithm")
    if isinstance(given, type):
        return _construct(given, changes, "Give an instance."), dict(changes)
    own = settings_of(given)
    if unknown := [key for key in changes if key not in own]:
        raise InputError(
            f"{type(given).__name__} has no '{unknown[0]}'. {suggest(unknown[0], own)}"
        )
    if not dataclasses.is_dataclass(given):
        changed = copy.copy(given)
        vars(changed).update(changes)
        return changed, own | dict(changes)
    # As a config would type them, so that rho=1 and rho=1.0 are one run.
    floats = {f.name for f in dataclasses.fields(given) if f.type in (float, "float", float | None)}
    values = {k: v for k, v in own.items() if k in floats} | dict(changes)
    typed = {k: float(v) if k in floats and type(v) is int else v for k, v in values.items()}
    return dataclasses.replace(given, **typed), own | typed  # type: ignore[type-var]


def name_of(given: Any) -> str:
    """The name of an algorithm or its class in runs.csv: its config's, or its own in lower case."""
    kind = given if isinstance(given, type) else type(given)
    is_ga = kind.__module__.startswith("stawdn.") and kind.__name__ == "GeneticAlgorithm"
    return "ga" if is_ga else kind.__name__.lower()


def _construct(kind: type, arguments: Mapping[str, Any], fix: str) -> Any:
    """An instance of the class. `fix` is the advice for an argument that is missing."""
    signature = inspect.signature(kind)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        unknown = [key for key in arguments if key not in signature.parameters]
        hint = suggest(unknown[0], signature.parameters) if unknown else fix
        raise InputError(f"{kind.__name__} {error}. {hint}") from None
    return kind(**arguments)
