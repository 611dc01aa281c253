"""Gives unquoted text the type that its key takes: 1e2 is a number for `pc`, an id in `exempt`."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from stawdn.errors import InputError
from stawdn.files import sources
from stawdn.files.yaml import Bare

Key = tuple[str, ...]

_TEXT_KEYS = (
    *("name", "description", "include", "experiment", "settings", "network", "network.name"),
    *("tracking.uri", "tracking.experiment", "executor.address", "tune.networks"),
    *("hydra.run.dir", "hydra.sweep.dir", "note", "tune.test_networks"),
)
# The keys of a statement under which values are numbers or flags. All its others hold text.
_MEASURED = (
    *("min_pressure", "min_head", "max_pressure", "max_velocity", "min_supply", "pressure_floor"),
    *("roughness", "cleaned_roughness", "demand", "extra_demand", "demand_multiplier"),
    *("time", "best_known", "demand_nodes_only", "refill_tanks", "valve_flows", "same_size"),
    *("min_diameter", "min_velocity", "max_gradient", "taper", "flow", "levels", "settings"),
    *("start", "duration", "duplicates"),
)
_WHOLE = r"(?:0|[1-9]\d{0,2}(?:_\d{3}){1,12}|[1-9]\d{0,299})"
_INTEGER = re.compile(rf"[+-]?{_WHOLE}", re.ASCII)
_FLOAT = re.compile(rf"[+-]?(({_WHOLE}(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|nan)", re.ASCII | re.I)
_YAML_WORDS = {
    **dict.fromkeys(("yes", "on"), True),
    **dict.fromkeys(("no", "off"), False),
    **{f"{sign}.{word}": float(sign + word) for sign in ("", "+", "-") for word in ("inf", "nan")},
}


def path_of(key: str) -> Key:
    return tuple(key.lstrip("+~").split("."))


def is_stated(key: Key) -> bool:
    """Whether the value goes to the reader of statements and tables, which takes text."""
    return key[:1] == ("design",) or (
        key[:1] == ("network",) and key[1:2] not in ((), ("defaults",))
    )


def typed(value: Any, key: Key = (), *, in_yaml: bool) -> Any:
    """The value with its `Bare` texts read. Only YAML has the words yes, no, on, off and ~."""
    if isinstance(value, dict):
        return _mapping(value, key, in_yaml)
    if isinstance(value, list):
        if not _takes_text(key):
            _check_commas(value, key)
        return [typed(item, key, in_yaml=in_yaml) for item in value]
    if not isinstance(value, Bare):
        return value
    text = str(value)
    if text.lower() == "null" or (in_yaml and text in ("", "~")):
        return None
    if ".".join(key) in _TEXT_KEYS or (key[:1] == ("tags",) and len(key) == 2):
        return text
    read = _read(text, in_yaml)
    if not _takes_text(key):
        return read
    # A number that is written back as it was typed loses nothing, and keeps a param a number.
    exact = type(read) is int or (type(read) is float and not read.is_integer())
    return read if exact and str(read) == text else text


def _mapping(entries: dict[str, Any], key: Key, in_yaml: bool) -> dict[Any, Any]:
    inside = (*key, "file") if is_stated(key) and "file" in entries else key
    found = {}
    for name, item in entries.items():
        own = str(name) if not key or is_stated(key) or not isinstance(name, Bare) else _key(name)
        if own in found:
            raise InputError(f"'{'.'.join((*key, name))}' is given twice. Keep one.")
        found[own] = typed(item, (*inside, *path_of(name)), in_yaml=in_yaml)
    return found


def _key(name: str) -> Any:
    read = _read(str(name), False)
    return read if isinstance(read, int | float) else str(name)


def _takes_text(key: Key) -> bool:
    if not is_stated(key):
        return ".".join(key) in _TEXT_KEYS
    measured = [at for at, part in enumerate(key) if part in _MEASURED]
    return not measured or any(part in ("file", *sources.KEYS) for part in key[measured[0] + 1 :])


def _read(text: str, in_yaml: bool) -> Any:
    """No base 60 or base 8, and an underscore only between thousands."""
    word = text.lower()
    if word in ("true", "false"):
        return word == "true"
    if _INTEGER.fullmatch(text) or (in_yaml and re.fullmatch(r"0x[\da-fA-F]{1,16}", text)):
        return int(text, 0)
    if _FLOAT.fullmatch(text) and (not in_yaml or word.lstrip("+-") not in ("inf", "nan")):
        return float(text)
    return _YAML_WORDS.get(word, text) if in_yaml else text


def _check_commas(items: Sequence[Any], key: Key) -> None:
    """Refuse 40,000, and the 1,500 of [1,500, 2,500]. In [100,200] a comma parts two numbers."""
    spaced = any(isinstance(item, Bare) and not item.tight for item in items[1:])
    for first, second in pairwise(items):
        if not (isinstance(first, Bare) and isinstance(second, Bare) and second.tight):
            continue
        both = f"{first},{second}"
        if re.fullmatch(r"-?\d{1,3},\d{3}(\.\d*)?", both) and (spaced or second[0] == "0"):
            raise InputError(
                f"{'.'.join(key)}: '{both}' may be one number or two. "
                f"Write {first}{second}, or put a space after the comma."
            )
