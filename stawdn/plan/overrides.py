"""Hydra's override grammar, read into plain values and written back."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from stawdn.errors import InputError
from stawdn.files.yaml import MAX_DEPTH, Bare, brief, interpolation_fault, read_mapping
from stawdn.plan.grammar import read_values
from stawdn.plan.scalars import is_stated, path_of, typed

MAX_RUNS = 200_000
Settings = dict[str, Any]  # by override key, with any leading + or ~
Axes = dict[str, list[Any]]

_WORD = re.compile(
    r"(?!(true|false|null|nan|inf)$)([a-z_/]|\.+/)[\w./:-]*", re.ASCII | re.IGNORECASE
)
_HOME = re.compile(r"(?:^|(?<=[,\[:'\"])|(?<=:///))~(?=[/\\]|$)")
_LOG_RANGE = re.compile(r"\s*logrange\(([^,]*),([^,]*),([^,]*)\)\s*")
_CALL = re.compile(
    r"\s*(choice|range|interval|glob|tag|sort|shuffle|int|float|str|bool|json_str)\s*\((.*)\)\s*"
)
_KEY = re.compile(r"""[^\s:,'"\\()\[\]{}]+( +[^\s:,'"\\()\[\]{}]+)*""")
_LIST_KEYS = (
    *("tune.networks", "tune.test_networks", "tune.space."),
    *(f"network.{key}" for key in ("pipes", "actions", "exempt", "decisions", "loadings")),
    *(f"network.fire.{key}" for key in ("hydrants", "loadings", "exempt")),
    *(f"network.outages.{key}" for key in ("pipes", "loadings", "exempt")),
)
_TEXT_KEYS = (
    "name",
    "note",
    "network.name",
    "tracking.uri",
    "tracking.experiment",
    "executor.address",
)
_PATH_KEYS = (
    *("network", "experiment", "settings", "design", "hydra.run.dir", "hydra.sweep.dir"),
    *(f"network.{key}" for key in ("inp", "costs", "problem", "data")),
)


def bare(key: str) -> str:
    return key.lstrip("+~")


def parse(arguments: Iterable[str], loader: ConfigLoader | None = None) -> tuple[Settings, Axes]:
    """The overrides that give one value, and those that sweep over several."""
    parser = OverridesParser.create(config_loader=loader)
    settings: Settings = {}
    axes: Axes = {}
    intervals: dict[str, tuple[str, float, float, bool]] = {}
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
        if bare(key) not in _TEXT_KEYS or bare(key) == "tracking.uri":
            text = _HOME.sub(lambda _: Path.home().as_posix(), text)
            argument = f"{key}{equals}{text}"
        if fault := interpolation_fault(text):
            raise InputError(f"{key}: {fault}")
        if _is_literal(key, text):
            settings[key] = text
            continue
        if spaced := _LOG_RANGE.fullmatch(text):
            axes[key] = _log_range(argument, *spaced.groups())
            continue
        if re.match(r"\s*(tag\(\s*log(?!.*interval)|logspace|geomspace)", text):
            raise InputError(f"For a sweep on a log scale, write '{key}=logrange(LOW,HIGH,COUNT)'.")
        if (read := _read_as_text(key, text)) is not None:
            values, is_axis = read
            (axes if is_axis else settings)[key] = values if is_axis else values[0]
            continue
        try:
            (override,) = parser.parse_overrides([argument])
            if not override.is_sweep_override():
                settings[key] = _plain(override.value())
            elif not override.is_interval_sweep():
                axes[key] = [_plain(v) for v in islice(override.sweep_iterator(), MAX_RUNS + 1)]
            else:
                span: Any = override.value()
                intervals[argument] = key, span.start, span.end, "log" in span.tags
        except (HydraException, ValueError, OverflowError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            if bare(key) not in _PATH_KEYS and not _exists(text):
                raise InputError(
                    f"Cannot read '{brief(argument)}': {brief(str(error).splitlines()[0])}. "
                    f"Text with special characters needs inner quotes: \"{key}='...'\"."
                ) from None
            settings[key] = text
        if axes.get(key) == []:
            raise InputError(f"'{argument}' holds no value. Give at least one.")
    for argument, (key, low, high, log) in intervals.items():
        if not any(bare(name).partition(".")[0] == "tune" for name in settings):
            raise InputError(
                f"'{argument}' is an interval. Use range or logrange, or add tune=default."
            )
        name = bare(key).removeprefix("tune.space.")
        settings[f"tune.space.{name}"] = {"low": low, "high": high, "log": log}
    return settings, axes


def _read_as_text(key: str, text: str) -> tuple[list[Any], bool] | None:
    """The values, each typed as its key takes it, and whether they are an axis.

    Hydra types by looks alone, so it is left only its functions, such as range.
    """
    call = _CALL.fullmatch(text)
    if max(text.count("(") - text.count(")"), text.count("((") * 2) > MAX_DEPTH:
        raise InputError(f"{key} is nested over the limit of {MAX_DEPTH} levels. Flatten it.")
    if not text or not re.fullmatch(r"(\+{0,2}|~)[\w./@-]+", key):
        return None
    if call and (call[1] != "choice" or not call[2].strip()):
        return None
    is_file = is_stated(path_of(key)) or bare(key) in _PATH_KEYS
    if is_file and not call and _exists(text):
        return typed([Bare(text)], path_of(key), in_yaml=False), False
    try:
        values = read_values(key, call[2] if call else text)
    except InputError:
        if bare(key) in _PATH_KEYS and not text.lstrip().startswith(("{", "[", "'", '"')):
            return [text], False
        raise
    if _has_call(values, is_file):
        return None
    return typed(values, path_of(key), in_yaml=False), bool(call) or len(values) > 1


def _has_call(value: Any, is_file: bool) -> bool:
    """Only in the names of files and columns are other brackets text, as in 'prices (1).csv'."""
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return any(_has_call(item, is_file) for item in items)
    pattern = _CALL if is_file else re.compile(r"\w+\(.*\)")
    return isinstance(value, Bare) and bool(pattern.fullmatch(value))


def _log_range(argument: str, *texts: str) -> list[Any]:
    """Both ends included; whole numbers between whole ends, and else six digits."""
    try:
        low, high, count = float(texts[0]), float(texts[1]), int(texts[2])
    except ValueError:
        low = high = count = 0
    if not (0 < min(low, high) <= max(low, high) < math.inf and 2 <= count <= MAX_RUNS):
        raise InputError(f"In '{argument}', give two ends above 0 and a count of at least 2.")
    values = (low * (high / low) ** (step / (count - 1)) for step in range(count))
    whole = all(text.strip().isdecimal() for text in texts)
    return list(dict.fromkeys(round(v) if whole else float(f"{v:.6g}") for v in values))


def from_python(keys: Mapping[str, Any]) -> tuple[Settings, Axes]:
    """Keyword arguments as overrides. A list, tuple, range or array is an axis.

    For a key whose value is itself a list, only a list of lists is.
    """
    settings: Settings = {}
    axes: Axes = {}
    for key, value in flatten({key: _native(value) for key, value in keys.items()}).items():
        is_axis = isinstance(value, list)
        if is_axis and key.startswith(_LIST_KEYS):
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
    """Override strings and keyword arguments together."""
    (settings, axes), (more, more_axes) = parse(arguments, loader), from_python(keys)
    if twice := set(map(bare, (*settings, *axes))) & {*more, *more_axes}:
        raise InputError(f"'{min(twice)}' is given twice. Give it once.")
    return settings | more, axes | more_axes


def _native(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _native(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_native(item) for item in value[: MAX_RUNS + 1]]
    if isinstance(value, Path):
        return str(value.expanduser())
    return _native(value.tolist()) if hasattr(value, "tolist") else value  # NumPy's and pandas'


def _is_literal(key: str, text: str) -> bool:
    """Names and file paths need no quoting of Hydra's own, whatever characters they hold."""
    if not text or text == "null" or text.startswith(("'", '"')) or "${" in text:
        return False
    return key in _TEXT_KEYS or (key in _PATH_KEYS and _exists(text))


def _exists(text: str) -> bool:
    return len(text) < 255 and Path(text).exists()


def _plain(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    return value


def render(settings: Mapping[str, Any]) -> list[str]:
    """Arguments that `parse` reads back as `settings`."""
    return [key if key[0] == "~" else f"{key}={spell(value)}" for key, value in settings.items()]


def render_axes(settings: Mapping[str, Any], axes: Axes) -> list[str]:
    def values(axis: list[Any]) -> str:
        counted = len(axis) > 2 and axis == list(range(len(axis)))
        return f"range({len(axis)})" if counted else ",".join(map(spell, axis))

    return [*render(settings), *(f"{key}={values(axis)}" for key, axis in axes.items())]


def spell(value: Any) -> str:
    """A value in Hydra's grammar."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{_name(key)}:{spell(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(spell, value)) + "]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if (
        isinstance(value, float)
        and math.isfinite(value)
        and value.is_integer()
        and abs(value) < 1e15
    ):
        return str(int(value))
    if not isinstance(value, str | int | float):  # a problem or an algorithm, from Python
        return getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__)
    if not isinstance(value, str) or _WORD.fullmatch(value):
        return str(value)
    return QuotedString(value, Quote.single).with_quotes()


def _name(key: object) -> str:
    return str(key) if _KEY.fullmatch(str(key)) else spell(key)


def read_settings(path: Path) -> Settings:
    """A YAML file's keys, each with the type that it takes: 4e4 is a number for pc."""
    return typed_in(path, read_mapping(path))


def typed_in(path: Path, value: Any, key: str = "") -> Any:
    try:
        return typed(value, path_of(key) if key else (), in_yaml=True)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def flatten(settings: Mapping[str, Any]) -> Settings:
    """`network: {inp: a.inp}` as `network.inp: a.inp`."""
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


def put(table: Any, key: str, inner: str, value: Any) -> dict[str, Any]:
    """The table under `key`, a file's name or a mapping, with the dotted key `inner` set."""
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
