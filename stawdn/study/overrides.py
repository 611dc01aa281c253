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
from omegaconf import OmegaConf

from stawdn.errors import InputError
from stawdn.network.fields import read_yaml
from stawdn.network.text import read_text

MAX_RUNS = 200_000
Settings = dict[str, Any]  # by override key, with any leading + or ~
Axes = dict[str, list[Any]]

_WORD = re.compile(
    r"(?!(true|false|null|nan|inf)$)([a-z_/]|\.+/)[\w./:-]*", re.ASCII | re.IGNORECASE
)
_TEXT_KEYS = ("name", "network.name", "tracking.uri", "tracking.experiment", "executor.address")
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
        if _is_literal(key, text):
            settings[key] = text
            continue
        try:
            (override,) = parser.parse_overrides([argument])
            if not override.is_sweep_override():
                settings[key] = _plain(override.value())
            elif not override.is_interval_sweep():
                axes[key] = [_plain(v) for v in islice(override.sweep_iterator(), MAX_RUNS + 1)]
            else:
                raise InputError(f"'{argument}' is an interval. List values, or use tune=default.")
        except (HydraException, ValueError, OverflowError) as error:
            if isinstance(error, InputError):
                raise
            if bare(key) not in _PATH_KEYS and not Path(text).exists():
                raise InputError(
                    f"Cannot read '{argument}': {str(error).splitlines()[0]}. "
                    f"Text with special characters needs inner quotes: \"{key}='...'\"."
                ) from None
            settings[key] = text
        if axes.get(key) == []:
            raise InputError(f"'{argument}' holds no value. Give at least one.")
    return settings, axes


def _is_literal(key: str, text: str) -> bool:
    """Names and file paths need no quoting of Hydra's own, whatever characters they hold."""
    if not text or text == "null" or text.startswith(("'", '"')) or "${" in text:
        return False
    return key in _TEXT_KEYS or (key in _PATH_KEYS and len(text) < 255 and Path(text).exists())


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


def spell(value: Any) -> str:
    """A value in Hydra's grammar."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{spell(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(spell, value)) + "]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, float) and math.isfinite(value) and value.is_integer() and value < 1e15:
        return str(int(value))
    if not isinstance(value, str) or _WORD.fullmatch(value):
        return str(value)
    return QuotedString(value, Quote.single).with_quotes()


def read_settings(path: Path) -> Settings:
    """A YAML file's keys, typed as Hydra types them: 4e4 is a number."""
    read_yaml(path)  # for errors that name the line
    content = OmegaConf.to_container(OmegaConf.create(read_text(path).content.rstrip("\0\x1a")))
    return {str(key): value for key, value in dict(content).items()}  # type: ignore[arg-type]


def flatten(settings: Mapping[str, Any]) -> Settings:
    """`network: {inp: a.inp}` as `network.inp: a.inp`."""
    flat: Settings = {}
    for key, value in settings.items():
        if isinstance(value, Mapping) and "." not in key:
            flat |= {f"{key}.{inner}": item for inner, item in value.items()}
        else:
            flat[key] = value
    return flat
