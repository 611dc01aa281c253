"""A command line, read into studies and checked in full before anything runs."""

import argparse
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from stawdn.errors import InputError, check_range
from stawdn.study import monte_carlo
from stawdn.study.composer import Composer, resolve
from stawdn.study.configuration import Builder, Configuration, shapes_runs
from stawdn.study.overrides import Axes, Settings, bare, flatten, parse, read_settings
from stawdn.study.plan import Grid, Study, expand, load_studies
from stawdn.study.schema import ALGORITHM_KEYS
from stawdn.study.secrets import redact
from stawdn.study.spec import fingerprint
from stawdn.study.tuning_job import TuningJob


@dataclass(frozen=True)
class Request:
    """A whole command. `settings` and `options` are its first run's overrides and config."""

    name: str
    command: str
    settings: Settings
    options: dict[str, Any]
    builder: Builder
    studies: list[tuple[Study, Grid]]
    tuning: TuningJob | None

    @property
    def configurations(self) -> list[Configuration]:
        if self.tuning:
            return self.tuning.configurations({})
        return [configuration for _, grid in self.studies for configuration, _ in grid]

    @property
    def launcher(self) -> str | None:
        return _launcher(self.settings)

    @property
    def key(self) -> str:
        """The same for every command that asks for the same work under the same name."""
        tuning = self.tuning and (vars(self.tuning.options), [c.key for c in self.configurations])
        studies = [
            (
                study.name,
                study.simulation and (study.simulation, study.points()),
                [(c.key, seeds) for c, seeds in grid],
            )
            for study, grid in self.studies
        ]
        return fingerprint(self.options["name"], tuning, studies)

    def idle_keys(self) -> list[str]:
        """Settings that the user gave and that no run uses, such as se with algorithm=guided."""
        used = {key for configuration in self.configurations for key in configuration.params}
        used |= {"pc_scale", "pc_rise"} if "pc" in used else set()
        given = [key for key in ALGORITHM_KEYS if self.settings.get(key) is not None]
        return [key for key in given if key not in used and used and not self.tuning]


def read_studies(arguments: argparse.Namespace, composer: Composer) -> tuple[list[Study], str]:
    """The studies that the line asks for, and a name for them."""
    settings, axes = parse(arguments.overrides, composer.loader)
    settings = {
        bare(k) if bare(k) in ("experiment", "settings") else k: v for k, v in settings.items()
    }
    if "settings" in axes:
        raise InputError("Give one settings file. To compare several, run each and use 'report'.")
    if "settings" in settings:
        given = set(map(bare, (*settings, *axes)))
        stored = flatten(read_settings(Path(str(settings.pop("settings")))))
        settings = {key: value for key, value in stored.items() if key not in given} | settings
    named = axes.pop("experiment", None) or (
        [settings.pop("experiment")] if "experiment" in settings else []
    )
    _check_sweep(axes, allowed=arguments.multirun or bool(named))
    studies = [s for name in named for s in load_studies(str(name), composer.config_dir)] or [
        Study()
    ]
    telling = [
        w
        for w in arguments.overrides
        if shapes_runs(w.partition("=")[0]) or w.startswith(("seed=", "tune"))
    ]
    return [study.overridden(settings, axes) for study in studies], " ".join(telling) or "defaults"


def first_settings(study: Study) -> Settings:
    return study.settings | {k: v for points in study.grid.values() for k, v in points[0].items()}


def read_request(arguments: argparse.Namespace, composer: Composer) -> Request:
    studies, name = read_studies(arguments, composer)
    builder, settings = Builder(composer, arguments.program), first_settings(studies[0])
    options = resolve(composer.config(settings))
    check_options(options)
    if _launcher(settings) and options["executor"]["name"] != "local":
        raise InputError("hydra/launcher and executor both say where runs go. Give one of them.")
    if settings.get("hydra/sweeper", "basic") != "basic":
        raise InputError("Hydra's sweeper plugins are not used. To search, give tune=default.")
    tuning = _tuning_job(studies, builder) if options["tune"] else None
    for study in studies:
        if study.simulation:
            monte_carlo.cells(study)
    grids = [] if tuning else [(s, [] if s.simulation else expand(s, builder)) for s in studies]
    words = [*arguments.overrides, *["-m"] * arguments.multirun]
    command = f"{builder.command({})}{shlex.join(map(redact, words))}"
    return Request(options["name"] or name, command, settings, options, builder, grids, tuning)


def check_options(options: dict[str, Any]) -> None:
    if options["workers"] is not None:
        check_range("workers", options["workers"], 1, 1024, whole=True)
    if options["report"]["format"] not in ("svg", "pdf"):
        raise InputError(
            f"report.format={options['report']['format']} is not valid: give svg or pdf."
        )
    if options["executor"]["address"] and options["executor"]["name"] != "dask":
        raise InputError("executor.address is the address of a Dask scheduler. Add executor=dask.")
    check_range("executor.timeout", options["executor"]["timeout"], 0.1)


def config_text(arguments: argparse.Namespace, composer: Composer) -> str:
    """What --cfg prints: the config of the first run."""
    arguments.multirun = True
    settings = first_settings(read_studies(arguments, composer)[0][0])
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


def _launcher(settings: Settings) -> str | None:
    name = settings.get("hydra/launcher")
    return None if name == "basic" else name


def _check_sweep(axes: Axes, *, allowed: bool) -> None:
    if axes and not allowed:
        raise InputError(
            f"'{next(iter(axes))}' has several values. Add -m to sweep over them; "
            "a decimal is written with a point."
        )


def _tuning_job(studies: list[Study], builder: Builder) -> TuningJob:
    study = studies[0]
    if len(studies) > 1 or set(study.grid) - {"network"}:
        raise InputError(
            "A tuning job cannot also be a sweep. Put the keys to vary in tune.space, and set the "
            "number of seeds with tune.seeds."
        )
    return TuningJob.plan(
        study.settings, builder, [p["network"] for p in study.grid.get("network", [])]
    )
