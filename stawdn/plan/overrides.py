"""Overrides such as se=20, from a command line, Python or a file, as plain values; and back."""

import math
import random
import re
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from hydra._internal.grammar.functions import FunctionCall
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser import types
from hydra.core.override_parser.overrides_parser import create_functions

from stawdn.errors import InputError, explaining
from stawdn.files import Bare, brief, interpolation_fault, read_mapping
from stawdn.plan.grammar import read_values
from stawdn.plan.scalars import typed
from stawdn.plan.schema import MAX_RUNS, bare, is_stated, kind_of, kinds_along, path_of

Settings = dict[str, Any]  # one value for each override's key, with any leading + or ~
Axes = dict[str, list[Any]]  # the values that a sweep gives to each key

_HYDRAS_FUNCTIONS = create_functions()  # range, glob, sort, int and the like
_KEY = re.compile(r"(\+{0,2}|~)[\w$./@-]+")
_HOME = re.compile(r"(?:^|(?<=[,\[:'\"])|(?<=:///))~(?=[/\\]|$)")
_OTHER_LOG_SWEEP = re.compile(r"\s*(tag\(\s*log(?!.*interval)|logspace|geomspace)")
_PLAIN_VALUE = re.compile(
    r"(?!(true|false|null|nan|inf)$)([a-z_/]|\.+/)[\w./:-]*", re.ASCII | re.IGNORECASE
)
_PLAIN_NAME = re.compile(r"""[^\s:,'"\\()\[\]{}]+( +[^\s:,'"\\()\[\]{}]+)*""")


def parse(arguments: Iterable[str], loader: ConfigLoader | None = None) -> tuple[Settings, Axes]:
    """Read overrides as they are typed on a command line.

    Args:
        arguments: Such as "se=20" and "seed=range(5)".
        loader: Hydra's, in which `glob` looks for the options of a group.

    Returns:
        The overrides that give one value, and those that sweep over several. An interval becomes
        a key of tune.space.

    Raises:
        InputError: If one cannot be read, or a key is given twice.
    """
    settings: Settings = {}
    axes: Axes = {}
    intervals = []
    for argument in arguments:
        key, equals, text = argument.partition("=")
        if not equals and not key.startswith("~"):
            raise InputError(
                f"'{argument}' is not a setting. Write key=value, with quotes around it if the "
                "value has spaces; --help lists the commands."
            )
        if bare(key) in map(bare, (*settings, *axes)):
            raise InputError(
                f"'{bare(key)}' is given twice. To sweep over it, give it once, "
                f"as in -m '{bare(key)}=range(20)' or -m {bare(key)}=1,2,3."
            )
        with explaining(partial(_unreadable, argument)):
            value = _read(key, text if equals else "null")
            if isinstance(value, types.IntervalSweep):
                intervals.append((argument, key, value))
            elif isinstance(value, types.Sweep | types.Glob):
                axes[key] = _axis(key, value, loader)
            else:
                settings[key] = value
        if axes.get(key) == []:
            raise InputError(f"'{argument}' holds no value. Give at least one.")
    for argument, key, interval in intervals:
        if not any(path_of(name)[0] == "tune" for name in settings):
            raise InputError(
                f"'{argument}' is an interval. Use range or logrange, or add tune=default."
            )
        span = {"low": interval.start, "high": interval.end, "log": "log" in interval.tags}
        settings[f"tune.space.{bare(key).removeprefix('tune.space.')}"] = span
    return settings, axes


def _read(key: str, text: str) -> Any:
    """One override's value, of the type that its key takes, or else one of Hydra's sweeps."""
    kind, path = kind_of(key), path_of(key)
    if not _KEY.fullmatch(key):
        raise ValueError(f"'{brief(key)}' is not a key")
    if kind != "text":
        text = _HOME.sub(lambda _: Path.home().as_posix(), text)
    if fault := interpolation_fault(text):
        raise InputError(f"{key}: {fault}")
    is_plain = text != "null" and not text.startswith(("'", '"')) and "${" not in text
    if is_plain and (kind in ("text", "uri") or (kind == "path" and _exists(text))):
        return text  # which needs no quotes, whatever characters it holds
    if _OTHER_LOG_SWEEP.match(text):
        raise InputError(f"For a sweep on a log scale, write '{key}=logrange(LOW,HIGH,COUNT)'.")
    if is_stated(path) and _exists(text):
        return typed(Bare(text), path, in_yaml=False)
    names = ["logrange", *_HYDRAS_FUNCTIONS.functions]
    if not is_stated(path) and kind != "path":  # so rang(3) is refused, but a file may be p(1)
        names += re.findall(r"\b(\w+)\(", text)
    try:
        values = read_values(key, text, {name: partial(_call, key, text, name) for name in names})
    except Exception:  # a path may hold any character
        if kind == "path" and not text.lstrip().startswith(("{", "[", "'", '"')):
            return text
        raise
    values = typed(values, path, in_yaml=False)
    return values[0] if len(values) == 1 else types.ChoiceSweep(list=values)


def _exists(text: str) -> bool:
    return len(text) < 255 and Path(text).exists()


def _call(key: str, text: str, name: str, /, *arguments: Any, **named: Any) -> Any:
    """The result of a function in the override `key`=`text`. Hydra has all but logrange."""
    if name == "logrange":
        return types.ChoiceSweep(list=_log_range(f"{key}={text}", *arguments))
    if name in ("choice", "sort", "shuffle"):  # whose arguments are values of the key
        values = typed(list(arguments), path_of(key), in_yaml=False)
    else:
        values = [typed(argument, in_yaml=False) for argument in arguments]
    if name == "choice" and values and not named:  # Hydra's would refuse null
        return types.ChoiceSweep(list=values)
    return _HYDRAS_FUNCTIONS.eval(FunctionCall(name, values, typed(named, in_yaml=False)))


def _unreadable(argument: str, error: Exception) -> str:
    """The message for a malformed key, or for an error in one of Hydra's functions."""
    key, cause = argument.partition("=")[0], str(error).partition("\n")[0]
    return (
        f"Cannot read '{brief(argument)}': {brief(cause)}. "
        f"Text with special characters needs inner quotes: \"{key}='...'\"."
    )


def _axis(key: str, sweep: Any, loader: ConfigLoader | None) -> list[Any]:
    """The values of a choice, a range or a glob. One too many shows that a range is too long."""
    if isinstance(sweep, types.Glob):
        return sweep.filter(loader.get_group_options(bare(key)) if loader else [])
    values = sweep.list if hasattr(sweep, "list") else list(islice(sweep.range(), MAX_RUNS + 1))
    return random.sample(values, len(values)) if sweep.shuffle else values


def _log_range(argument: str, *texts: Any) -> list[Any]:
    """The values of logrange(LOW,HIGH,COUNT), with both ends.

    They are whole numbers between whole ends, and otherwise have six digits.
    """
    try:
        low_text, high_text, count_text = texts
        low, high, count = float(low_text), float(high_text), int(count_text)
    except (TypeError, ValueError):
        low = high = count = 0
    if not (0 < min(low, high) <= max(low, high) < math.inf and 2 <= count <= MAX_RUNS):
        raise InputError(f"In '{argument}', give two ends above 0 and a count of at least 2.")
    values = (low * (high / low) ** (step / (count - 1)) for step in range(count))
    whole = all(str(text).isdecimal() for text in texts)
    return list(dict.fromkeys(round(v) if whole else float(f"{v:.6g}") for v in values))


def from_python(keys: Mapping[str, Any]) -> tuple[Settings, Axes]:
    """Read keyword arguments as overrides, as `parse` reads a command line.

    A list, tuple, range or array is an axis. For a key whose value is itself a list, only a list of
    lists is.
    """
    settings: Settings = {}
    axes: Axes = {}
    for key, value in flatten({key: _native(value) for key, value in keys.items()}).items():
        is_axis = isinstance(value, list)
        if is_axis and {"list", "names"} & {*kinds_along(path_of(key))}:
            is_axis = bool(value) and all(isinstance(item, list) for item in value)
        elif is_axis and key == "network.outages":  # whose list may be one of pipes
            is_axis = any(isinstance(item, list | dict | None) for item in value)
        if is_axis and not value:
            raise InputError(f"'{key}' holds no value. Give at least one.")
        (axes if is_axis else settings)[key] = value
    return settings, axes


def combine(
    arguments: Iterable[str], keys: Mapping[str, Any], loader: ConfigLoader | None = None
) -> tuple[Settings, Axes]:
    """Read override strings and keyword arguments together. No key may stand in both."""
    settings, axes = parse(arguments, loader)
    more, more_axes = from_python(keys)
    if twice := set(map(bare, (*settings, *axes))) & {*more, *more_axes}:
        raise InputError(f"'{min(twice)}' is given twice. Give it once.")
    return settings | more, axes | more_axes


def _native(value: Any) -> Any:
    """The value in Python's own types: dict, list, str and numbers."""
    if isinstance(value, Mapping):
        return {str(key): _native(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_native(item) for item in value[: MAX_RUNS + 1]]
    if isinstance(value, Path):
        return str(value.expanduser())
    return _native(value.tolist()) if hasattr(value, "tolist") else value  # NumPy's and pandas'


def render(settings: Mapping[str, Any]) -> list[str]:
    """The command-line arguments that `parse` reads back as `settings`."""
    return [key if key[0] == "~" else f"{key}={spell(value)}" for key, value in settings.items()]


def render_axes(settings: Mapping[str, Any], axes: Axes) -> list[str]:
    """The command-line arguments that `parse` reads back as `settings` and `axes`."""

    def values(axis: list[Any]) -> str:
        counted = len(axis) > 2 and axis == list(range(len(axis)))
        return f"range({len(axis)})" if counted else ",".join(map(spell, axis))

    return [*render(settings), *(f"{key}={values(axis)}" for key, axis in axes.items())]


def spell(value: Any) -> str:
    """A value as it is written in an override, with quotes where it needs them."""
    if isinstance(value, Mapping):
        names = {key: key if _PLAIN_NAME.fullmatch(str(key)) else _quoted(key) for key in value}
        return "{" + ",".join(f"{names[key]}:{spell(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(spell, value)) + "]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if not isinstance(value, str | int | float):  # a problem or an algorithm, from Python
        return getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__)
    needs_quotes = isinstance(value, str) and not _PLAIN_VALUE.fullmatch(value)
    return _quoted(str(value)) if needs_quotes else str(value)


def _quoted(text: str) -> str:
    return types.QuotedString(text, types.Quote.single).with_quotes()


def read_settings(path: Path) -> Settings:
    """Read a YAML file's keys, each with the type that it takes: 4e4 is a number for pc."""
    return typed_in(path, read_mapping(path))


def typed_in(path: Path, value: Any, key: str = "") -> Any:
    """As `typed`, for a value under `key` in the YAML file `path`, which errors then name."""
    try:
        return typed(value, path_of(key) if key else (), in_yaml=True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def flatten(settings: Mapping[str, Any]) -> Settings:
    """Settings with one level of nesting dotted: `network: {inp: a}` as `network.inp: a`."""
    flat: Settings = {}
    seen = set()
    for key, value in settings.items():
        is_nested = isinstance(value, Mapping) and "." not in key
        entries = {f"{key}.{k}": item for k, item in value.items()} if is_nested else {key: value}
        for name, item in entries.items():
            if bare(name) in seen:
                raise InputError(f"'{bare(name)}' is given twice. Keep one.")
            seen.add(bare(name))
            flat[name] = item
    return flat


def beneath(stored: Settings, settings: Settings, axes: Axes) -> Settings:
    """`settings`, with those of `stored` that neither they nor the axes replace."""
    given = set(map(bare, (*settings, *axes)))
    return {key: value for key, value in stored.items() if bare(key) not in given} | settings


def put(table: Any, key: str, inner: str, value: Any) -> dict[str, Any]:
    """Set one key inside a table, as network.costs.column=Price does.

    Args:
        table: The present value of `key`: a file's name, or a mapping.
        key: The table's own key, for errors.
        inner: The dotted key inside it.
        value: The new value.

    Returns:
        A new mapping, in which a file's name stands under "file".

    Raises:
        InputError: If `table` is neither.
    """
    if isinstance(table, str) and re.search(r"\.[A-Za-z]\w*$|\}$", table):
        table = {"file": table}
    if not isinstance(table, Mapping):
        raise InputError(
            f"{key}.{inner} needs a file or a mapping as {key}. "
            f"Add {key}=FILE, or give all of it as '{key}={{...}}'."
        )
    first, _, rest = inner.partition(".")
    if rest and inner not in table:
        return {**table, first: put(table.get(first) or {}, f"{key}.{first}", rest, value)}
    return {**table, inner: value}
