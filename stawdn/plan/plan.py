"""What a command or a call asks for, checked in full before anything runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stawdn.errors import InputError, check_range
from stawdn.files.secrets import redact
from stawdn.hydraulics.engines import engine_and_reason
from stawdn.plan.composer import Composer, resolve
from stawdn.plan.configuration import (
    MAX_SECONDS,
    Builder,
    Configuration,
    shapes_runs,
    without_objects,
)
from stawdn.plan.labels import labels
from stawdn.plan.launching import check_launcher
from stawdn.plan.overrides import Axes, Settings, bare, flatten, read_settings, render
from stawdn.plan.schema import ALGORITHM_KEYS
from stawdn.plan.spec import fingerprint
from stawdn.plan.studies import Grid, Study, cells, expand, load_studies
from stawdn.plan.tuning import TuningJob


@dataclass(frozen=True)
class Plan:
    """Studies or a tuning job. `settings` and `options`, its config, are the first run's."""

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
    def warnings(self) -> list[str]:
        """What files do beyond stating the work: where they read the environment, or write."""
        return self.builder.composer.trust.warnings

    @property
    def store(self) -> str | None:
        """The store's URI with its login, which `options` may hide."""
        return self.builder.composer.store(without_objects(self.settings))

    @property
    def launcher(self) -> str | None:
        name = self.settings.get("hydra/launcher")
        return None if name == "basic" else name

    @property
    def key(self) -> str:
        """The same for every command that asks for the same work under the same name."""
        tuning = self.tuning and (self.tuning.identity, [c.key for c in self.configurations])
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

    def introduction(self) -> Iterator[str]:
        """What will run, and on what assumptions."""
        yield from self.warnings
        for configuration in self.configurations:
            problem, formula = configuration.problem, configuration.spec.headloss.name
            engine = engine_and_reason(problem.network)
            sized = f"{len(problem.pipes):,} pipes to size"
            yield f"{problem.name}: {sized}; headloss={formula}; {engine}."
            yield from problem.notes
            yield from (f"Warning: {text}" for text in problem.warnings)
        if self.tuning and self.tuning.fixed:
            yield f"Note: what you set is not tuned: {' '.join(render(self.tuning.fixed))}."
        yield from (f"Note: {key} has no effect with these settings." for key in self.idle_keys())


def studies_of(settings: Settings, axes: Axes, composer: Composer) -> list[Study]:
    """The named studies, or else one without a name, under these overrides."""
    settings = {
        bare(k) if bare(k) in ("experiment", "settings") else k: v for k, v in settings.items()
    }
    if "settings" in axes:
        raise InputError("Give one settings file. To compare several, run each and use 'report'.")
    if "settings" in settings:
        stored = flatten(read_settings(Path(str(settings.pop("settings")))))
        settings = beneath(stored, settings, axes)
    named = axes.get("experiment") or [settings.pop("experiment", None)]
    axes = {key: values for key, values in axes.items() if key != "experiment"}
    studies = [s for n in named if n for s in load_studies(str(n), composer.config_dir)]
    return [study.overridden(settings, axes) for study in studies or [Study()]]


def beneath(stored: Settings, settings: Settings, axes: Axes) -> Settings:
    """`settings`, over those of `stored` that neither they nor the axes replace."""
    given = set(map(bare, (*settings, *axes)))
    return {key: value for key, value in stored.items() if bare(key) not in given} | settings


def first_settings(study: Study) -> Settings:
    return study.settings | {k: v for points in study.grid.values() for k, v in points[0].items()}


def make_plan(studies: list[Study], builder: Builder, words: list[str], command: str) -> Plan:
    """`words` are the overrides as typed, which name the plan unless `name` does."""
    settings = first_settings(studies[0])
    options = resolve(builder.config(settings))
    check_options(options)
    if (
        settings.get("hydra/launcher", "basic") != "basic"
        and options["executor"]["name"] != "local"
    ):
        raise InputError("hydra/launcher and executor both say where runs go. Give one of them.")
    if settings.get("hydra/sweeper", "basic") != "basic":
        raise InputError("Hydra's sweeper plugins are not used. To search, give tune=default.")
    _check_trust(builder.composer, without_objects(settings))
    tuning = _tuning_job(studies, builder) if options["tune"] else None
    for study in studies:
        if study.simulation:
            cells(study)
    grids = [] if tuning else [(s, [] if s.simulation else expand(s, builder)) for s in studies]
    telling = [
        w for w in words if shapes_runs(w.partition("=")[0]) or w.startswith(("seed=", "tune"))
    ]
    name = options["name"] or " ".join(telling) or "defaults"
    return Plan(name, redact(command), settings, options, builder, grids, tuning)


def _check_trust(composer: Composer, settings: Settings) -> None:
    composer.store(settings)
    composer.check_output(settings)
    if settings.get("hydra/launcher", "basic") != "basic":
        check_launcher(composer, settings)


def check_options(options: dict[str, Any]) -> None:
    labels(options)
    if options["workers"] is not None:
        check_range("workers", options["workers"], 1, 1024, whole=True)
    if options["report"]["format"] not in ("svg", "pdf"):
        raise InputError(
            f"report.format={options['report']['format']} is not valid: give svg or pdf."
        )
    check_range("report.margin", options["report"]["margin"], 1e-9, 0.5)
    if options["executor"]["address"] and options["executor"]["name"] != "dask":
        raise InputError("executor.address is the address of a Dask scheduler. Add executor=dask.")
    check_range("executor.timeout", options["executor"]["timeout"], 0.1, MAX_SECONDS)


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
