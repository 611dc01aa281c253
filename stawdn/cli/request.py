"""Reads a command line, and the config that its --config-name names, into a plan."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from stawdn.errors import InputError
from stawdn.files import redact
from stawdn.plan.composition.composer import Composer, bundled, resolve, unresolved
from stawdn.plan.configuration import Builder
from stawdn.plan.overrides import Axes, Settings, beneath, flatten, put, read_settings
from stawdn.plan.plan import Plan, make_plan, studies_of
from stawdn.plan.schema import bare


def read_overrides(arguments: argparse.Namespace, composer: Composer) -> tuple[Settings, Axes]:
    """A command line's overrides, over those that --config-name gives. Its keys are trusted."""
    settings, axes = composer.read_typed(arguments.overrides)
    if name := getattr(arguments, "config_name", None):
        settings = beneath(read_config(name, composer), settings, axes)
    for key in [key for key in settings if bare(key).startswith("design.")]:
        inner = bare(key).removeprefix("design.")
        settings["design"] = put(settings.get("design"), "design", inner, settings.pop(key))
    return settings, axes


def read_request(arguments: argparse.Namespace, composer: Composer) -> Plan:
    """The plan that a command line asks for.

    Raises:
        InputError: If any setting is bad, or a key has several values and there is no -m.
    """
    settings, axes = read_overrides(arguments, composer)
    studies = studies_of(settings, axes, composer)
    if axes and not arguments.multirun and not studies[0].name:
        raise InputError(
            f"'{next(iter(axes))}' has several values. Add -m to run each of them. If you meant "
            "one number, write it with a decimal point and no commas."
        )
    builder = Builder(composer, arguments.program)
    flags = ["-m"] if arguments.multirun else []
    if name := getattr(arguments, "config_name", None):
        flags = ["--config-name", str(name), *flags]
    command = builder.command_line([*arguments.overrides, *flags])
    return make_plan(studies, builder, arguments.overrides, command)


def config_text(arguments: argparse.Namespace, composer: Composer) -> str:
    """The YAML that --cfg prints: the config of the first run, without secrets."""
    settings = studies_of(*read_overrides(arguments, composer), composer)[0].first_point
    job = composer.config(settings)
    hydra = {"hydra": unresolved(composer.full(settings).hydra)}
    own = resolve(job) if arguments.resolve else unresolved(job)
    shown: Any = {"job": own, "hydra": hydra, "all": hydra | own}[arguments.cfg]
    for key in arguments.package.split(".") if arguments.package else ():
        if not isinstance(shown, dict) or key not in shown:
            raise InputError(
                f"The config has no '{arguments.package}'. Leave out --package to see it all."
            )
        shown = shown[key]
    return redact(yaml.safe_dump(shown, sort_keys=False, allow_unicode=True))


def read_config(name: str, composer: Composer) -> Settings:
    """The overrides that give the named config: a primary one, or one that a run saved.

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
    return settings | {
        key if key in current else f"+{key}": value
        for key, value in flat.items()
        if key not in top_level and (key not in current or current[key] != value)
    }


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
    is_known = chosen["algorithm"] in composer.options("algorithm")
    if isinstance(saved.get("algorithm"), Mapping) and not is_known:
        raise InputError(
            f"The config's algorithm '{chosen['algorithm']}' is not a bundled one. "
            "Add --config-dir with the folder that has its config."
        )
    return {group: option for group, option in chosen.items() if option is not None}
