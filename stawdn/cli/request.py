"""A command line, read into a plan."""

import argparse
from typing import Any

import yaml
from omegaconf import OmegaConf

from stawdn.errors import InputError
from stawdn.files.secrets import redact
from stawdn.plan.composer import Composer, resolve
from stawdn.plan.configuration import Builder
from stawdn.plan.overrides import Axes, Settings, bare, parse, put
from stawdn.plan.plan import Plan, beneath, first_settings, make_plan, studies_of
from stawdn.plan.saved import read_config


def read_overrides(arguments: argparse.Namespace, composer: Composer) -> tuple[Settings, Axes]:
    settings, axes = parse(arguments.overrides, composer.loader)
    composer.trust.accept([*settings, *axes])
    if name := getattr(arguments, "config_name", None):
        settings = beneath(read_config(name, composer), settings, axes)
    for key in [key for key in settings if bare(key).startswith("design.")]:
        inner = bare(key).removeprefix("design.")
        settings["design"] = put(settings.get("design"), "design", inner, settings.pop(key))
    return settings, axes


def read_request(arguments: argparse.Namespace, composer: Composer) -> Plan:
    settings, axes = read_overrides(arguments, composer)
    studies = studies_of(settings, axes, composer)
    if axes and not arguments.multirun and not studies[0].name:
        raise InputError(
            f"'{next(iter(axes))}' has several values. Add -m to sweep over them; "
            "a decimal is written with a point, and thousands with no comma."
        )
    builder, name = Builder(composer, arguments.program), getattr(arguments, "config_name", None)
    flags = [*["--config-name", str(name)] * bool(name), *["-m"] * arguments.multirun]
    command = builder.command_line([*arguments.overrides, *flags])
    return make_plan(studies, builder, arguments.overrides, command)


def config_text(arguments: argparse.Namespace, composer: Composer) -> str:
    """What --cfg prints: the config of the first run."""
    settings = first_settings(studies_of(*read_overrides(arguments, composer), composer)[0])
    job = composer.config(settings)
    hydra = {"hydra": OmegaConf.to_container(composer.full(settings).hydra)}
    own: Any = resolve(job) if arguments.resolve else OmegaConf.to_container(job)
    shown: Any = {"job": own, "hydra": hydra, "all": hydra | own}[arguments.cfg]
    for key in arguments.package.split(".") if arguments.package else ():
        if not isinstance(shown, dict) or key not in shown:
            raise InputError(
                f"The config has no '{arguments.package}'. Leave out --package to see it all."
            )
        shown = shown[key]
    return redact(yaml.safe_dump(shown, sort_keys=False, allow_unicode=True))
