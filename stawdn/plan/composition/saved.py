"""Reads the file that --config-name names: a primary config, or one that a run saved."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stawdn.errors import InputError
from stawdn.plan.composition.composer import Composer, bundled, resolve
from stawdn.plan.overrides import Settings, flatten, read_settings


def read_config(name: str, composer: Composer) -> Settings:
    """The overrides that give the named config.

    A file with a defaults list needs none: it becomes the composer's primary config.

    Args:
        name: The file, with or without .yaml. It is sought in --config-dir, here, and in conf/.
        composer: What composes the configs.

    Raises:
        InputError: If there is no such file, or its algorithm has no config.
    """
    file = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml").expanduser()
    folders = [*filter(None, [composer.config_dir]), Path(), bundled("conf")]
    path = next((folder / file for folder in folders if (folder / file).is_file()), None)
    if path is None:
        raise InputError(
            f"There is no config {file}. Give its path, or its folder as --config-dir."
        )
    saved = read_settings(path)
    if "defaults" in saved:
        composer.start_from(saved)
        return {}
    settings = _groups(saved, composer)
    flat = {
        key: v
        for key, v in flatten(saved).items()
        if isinstance(saved.get(key, {}), dict) or key not in settings
    }
    # What the algorithm takes from top-level keys stays tied to them, so those come first.
    top_level = {key: value for key, value in flat.items() if not key.startswith("algorithm.")}
    current = flatten(resolve(composer.config(settings)))
    settings |= {k: v for k, v in top_level.items() if k not in current or current[k] != v}
    current = flatten(resolve(composer.config(settings)))
    for key, value in flat.items():
        if key not in top_level and (key not in current or current[key] != value):
            settings[key if key in current else f"+{key}"] = value
    return settings


def _groups(saved: Mapping[str, Any], composer: Composer) -> Settings:
    """The option of each group that a saved config was composed from."""
    chosen = {}
    for group in ("algorithm", "headloss", "executor", "penalty", "network", "tune"):
        node = saved.get(group)
        if not isinstance(node, Mapping):
            chosen[group] = node
        elif group == "network":
            is_option = node.get("problem") in composer.options("network")
            chosen[group] = node["problem"] if is_option else "custom"
        else:
            chosen[group] = "default" if group == "tune" else node.get("name")
    algorithm = chosen["algorithm"]
    if isinstance(saved.get("algorithm"), Mapping) and algorithm not in composer.options(
        "algorithm"
    ):
        raise InputError(
            f"The config's algorithm '{algorithm}' is not a bundled one. "
            "Add --config-dir with the folder that has its config."
        )
    return {group: option for group, option in chosen.items() if option is not None}
