"""Applies the overrides that choose no group to a config that Hydra has composed."""

import re
from collections.abc import Iterator
from typing import Any

from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from stawdn.errors import InputError, suggest
from stawdn.files import brief
from stawdn.network.keys import KEYS as STATEMENT_KEYS
from stawdn.plan.overrides import Settings, put, spell
from stawdn.plan.schema import FILE_KEYS, bare, kind_of

_WANTED = {"Integer": "a whole number", "Float": "a number", "bool": "true or false"}


def apply_changes(config: DictConfig, changes: Settings, settings: Settings) -> None:
    """Change `config` in place.

    Args:
        config: The config under the chosen groups.
        changes: The overrides to apply.
        settings: All the overrides, any of which may read an added key with `${key}`.

    Raises:
        InputError: If a key is unknown, or a value has the wrong type.
    """
    for name in (bare(key) for key in changes if key.startswith("+")):
        if not _has(config, name) and not _is_read(name, config, settings):
            raise _unknown(config, name, "Nothing reads the added key")
    for key in sorted(changes, key=lambda key: bool(_within_statement(key))):  # a table, then keys
        _apply(config, key, changes[key])


def settable_keys(config: DictConfig) -> list[str]:
    """The dotted keys that an override can give under this config."""
    return [*_dotted_keys(config), *FILE_KEYS]


def _apply(config: DictConfig, key: str, value: Any) -> None:
    """Apply one override."""
    name = bare(key)
    if name.startswith("tune.") and config.tune is None:
        raise InputError(f"{name} belongs to a tuning job. Add tune=default.")
    if name.startswith(("tune.space.", "tags.")) and not key.startswith("~"):
        key = f"+{name}"  # these take any key
    if parts := _within_statement(key):
        outer, inner = parts.groups()
        table = OmegaConf.to_container(config.network)[outer]  # type: ignore[index]
        if table is None or (outer == "outages" and not isinstance(table, dict)):
            with open_dict(config.network):  # one key, dot and all: a file may have the rest
                config.network[f"{outer}.{inner}"] = value
            return
        is_reference = isinstance(table, str) and re.fullmatch(r"\$\{[\w.]+\}", table)
        if not isinstance(table, list) and not is_reference:
            name = key = f"network.{outer}"
            value = put(table, name, inner, value)
    if not _has(config, name) and not key.startswith("+"):
        raise _unknown(config, name, "Unknown key")
    if isinstance(value, float) and value.is_integer() and _is_whole(config, name):
        value = int(value)  # max_evaluations=1e5
    try:
        with open_dict(config):
            if name.startswith("tune.space.algorithm."):  # one key of the space, dot and all
                config.tune.space[name.removeprefix("tune.space.")] = value
            else:
                OmegaConf.update(config, name, None if key.startswith("~") else value, merge=False)
    except OmegaConfBaseException as error:
        wanted = re.search(r"converted to (Integer|Float|bool)\b", str(error))
        fix = f"give {_WANTED[wanted[1]]}" if wanted else str(error).splitlines()[0][:300]
        raise InputError(f"{name}={brief(spell(value))} is not valid: {fix}.") from None


def _within_statement(key: str) -> re.Match[str] | None:
    """For a key such as network.costs.column, the statement's key and the rest; otherwise None."""
    parts = re.fullmatch(r"\+*network\.(\w+)\.(.+)", key)
    return parts if parts and parts[1] in STATEMENT_KEYS else None


def _unknown(config: DictConfig, name: str, fault: str) -> InputError:
    """The error for a key that the config lacks, with the nearest one that it has."""
    if name == "seeds":  # to offer seed=20 would give one run, and not twenty
        return InputError(f"{fault} 'seeds'. To run 20 seeds, give -m 'seed=range(20)'.")
    known = settable_keys(config)
    near = [key for key in known if key.lower() == name.lower() or key.endswith(f".{name}")]
    hint = f"Did you mean '{near[0]}'?" if near else suggest(name, known)
    return InputError(f"{fault} '{name}'. {hint}")


def _is_read(name: str, config: DictConfig, settings: Settings) -> bool:
    """Whether anything reads a key that is added with +.

    An algorithm, a search space and a statement check their own keys. Others need a `${key}`.
    """
    if name.startswith(("algorithm.", "tune.space.", "network.", "tags.")):
        return not name.startswith("network.defaults.")
    texts = str([OmegaConf.to_container(config), settings])
    read = re.findall(r"\$\{(?:oc\.select:)?\s*\.*([\w.]+)", texts)
    return any(f"{key}.".startswith(f"{name}.") or name.startswith(f"{key}.") for key in read)


def _has(config: Any, name: str) -> bool:
    """Whether the config has this dotted key, even if it is null or missing."""
    first, _, rest = name.partition(".")
    if not isinstance(config, DictConfig) or first not in config.keys():  # noqa: SIM118
        return False
    return not rest or _has(config[first], rest)


def _is_whole(config: DictConfig, name: str) -> bool:
    """Whether the key takes a whole number: by the schema, or else by its present value."""
    return kind_of(name) == "whole" or isinstance(
        OmegaConf.select(config, name, throw_on_resolution_failure=False), int
    )


def _dotted_keys(config: DictConfig) -> Iterator[str]:
    """The config's keys at every depth, but for inner ones such as _target_."""
    for key, value in config.items_ex(resolve=False):
        yield str(key)
        if isinstance(value, DictConfig) and len(value):
            yield from (f"{key!s}.{n}" for n in _dotted_keys(value) if not n.startswith("_"))
