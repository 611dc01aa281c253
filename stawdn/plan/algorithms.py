"""Builds the algorithm that a config describes, or that a Python call gives."""

import copy
import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

from stawdn.errors import InputError, suggest
from stawdn.plan.composition.targets import algorithm_class
from stawdn.plan.spec import settings_of
from stawdn.search.function import FunctionAlgorithm, is_function

SPACE = "_space_"  # in an algorithm's config: what tuning varies
# The bundled algorithms whose config is not named after their class.
_CONFIGS = {"GeneticAlgorithm": "ga", "DifferentialEvolution": "de", "ParticleSwarm": "pso"}


def from_config(node: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Build the algorithm that a config's `algorithm` node describes.

    Returns:
        The algorithm, and the arguments that it was given.

    Raises:
        InputError: If `_target_` names no algorithm, or the arguments do not fit it.
    """
    if not isinstance(node, Mapping) or "name" not in node:
        raise InputError("algorithm is not valid: give the name of a config, such as sta.")
    arguments = {k: v for k, v in node.items() if k not in ("_target_", "name", SPACE)}
    where = f"algorithm/{node['name']}.yaml"
    if "_target_" not in node:
        raise InputError(
            f"{where} names no class. Add a line such as '_target_: my_module.MyClass'."
        )
    kind = algorithm_class(node["_target_"], where)
    check_nested(arguments, "algorithm")
    if is_function(kind):
        made = FunctionAlgorithm(kind, **arguments)
        return made, made.settings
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
    """A copy of an algorithm, or an instance of its class or function, with some settings changed.

    Returns:
        The algorithm, and its settings.

    Raises:
        InputError: If it has no such setting.
    """
    check_nested(changes, "algorithm")
    if is_function(given):
        made = FunctionAlgorithm(given, **changes)
        return made, made.settings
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
    if isinstance(given, FunctionAlgorithm):
        return given.name
    kind = given if isinstance(given, type) else type(given)
    configs = _CONFIGS if kind.__module__.startswith("stawdn.") else {}
    return configs.get(kind.__name__, kind.__name__.lower())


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
