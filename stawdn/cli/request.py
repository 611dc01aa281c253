"""Reads a command line into a plan."""

import argparse
from typing import Any

import yaml

from stawdn.errors import InputError
from stawdn.files.secrets import redact
from stawdn.plan.composition.composer import Composer, resolve, unresolved
from stawdn.plan.composition.saved import read_config
from stawdn.plan.configuration import Builder
from stawdn.plan.overrides import Axes, Settings, beneath, put
from stawdn.plan.plan import Plan, first_settings, make_plan, studies_of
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
            f"'{next(iter(axes))}' has several values. Add -m to sweep over them; "
            "a decimal is written with a point, and thousands with no comma."
        )
    builder = Builder(composer, arguments.program)
    flags = ["-m"] if arguments.multirun else []
    if name := getattr(arguments, "config_name", None):
        flags = ["--config-name", str(name), *flags]
    command = builder.command_line([*arguments.overrides, *flags])
    return make_plan(studies, builder, arguments.overrides, command)


def config_text(arguments: argparse.Namespace, composer: Composer) -> str:
    """The YAML that --cfg prints: the config of the first run, without secrets."""
    settings = first_settings(studies_of(*read_overrides(arguments, composer), composer)[0])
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
