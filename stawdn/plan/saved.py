"""A config file named with --config-name: a primary config for Hydra, or one that a run saved."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stawdn.errors import InputError
from stawdn.plan.composer import Composer, bundled, resolve
from stawdn.plan.overrides import Settings, flatten, read_settings


def read_config(name: str, composer: Composer) -> Settings:
    """The overrides that give the named config."""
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
    for last in (False, True):
        current = flatten(resolve(composer.config(settings)))
        for key, value in flat.items():
            if key.startswith("algorithm.") == last and (
                key not in current or current[key] != value
            ):
                known = key in current or not last
                settings[key if known else f"+{key}"] = value
    return settings


def _groups(saved: Mapping[str, Any], composer: Composer) -> Settings:
    def choice(group: str, key: str = "name") -> Any:
        node = saved.get(group)
        return node.get(key) if isinstance(node, Mapping) else node

    chosen = {group: choice(group) for group in ("algorithm", "headloss", "executor", "penalty")}
    if isinstance(saved.get("network"), Mapping):
        problem = choice("network", "problem")
        chosen["network"] = problem if problem in composer.options("network") else "custom"
    else:
        chosen["network"] = saved.get("network")
    chosen["tune"] = "default" if isinstance(saved.get("tune"), Mapping) else saved.get("tune")
    known = {group: name for group, name in chosen.items() if name is not None}
    if isinstance(saved.get("algorithm"), Mapping) and known.get(
        "algorithm"
    ) not in composer.options("algorithm"):
        raise InputError(
            f"The config's algorithm '{known.get('algorithm')}' is not a bundled one. "
            "Add --config-dir with the folder that has its config."
        )
    return known
