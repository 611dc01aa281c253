"""What a command or a call asks for, checked in full before anything runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stawdn.errors import InputError, some
from stawdn.files import redact
from stawdn.hydraulics import engine_and_reason
from stawdn.plan.composition.composer import Composer, resolve
from stawdn.plan.composition.launching import check_launcher
from stawdn.plan.configuration import Builder, Configuration, shapes_runs, without_objects
from stawdn.plan.labels import labels
from stawdn.plan.leaderboard import Leaderboard
from stawdn.plan.overrides import Axes, Settings, beneath, flatten, read_settings, render
from stawdn.plan.schema import ALGORITHM_KEYS, FILE_KEYS, bare, check_values
from stawdn.plan.spec import fingerprint
from stawdn.plan.studies import Grid, Study, cells, expand, load_studies, sharing_keys
from stawdn.plan.tuning import TuningJob


@dataclass(frozen=True)
class Plan:
    """All that one command or call asks for: studies, a tuning job or a leaderboard.

    Attributes:
        name: The sweep's name in MLflow and the report.
        command: The shell command that repeats it, without secrets.
        settings: The overrides of the first run.
        options: The resolved config of the first run.
        builder: What built its configurations.
        studies: Each study with its configurations and seeds; none in a tuning job.
        tuning: The tuning job, if it is one.
        leaderboard: The leaderboard, if it is one. `studies` then has its runs with the defaults.
    """

    name: str
    command: str
    settings: Settings
    options: dict[str, Any]
    builder: Builder
    studies: list[tuple[Study, Grid]]
    tuning: TuningJob | None
    leaderboard: Leaderboard | None = None

    @property
    def jobs(self) -> list[TuningJob]:
        """Its tuning jobs: the one that it is, or a leaderboard's, which have one budget."""
        if self.leaderboard:
            return [each.job for each in self.leaderboard.contenders if each.job]
        return [self.tuning] if self.tuning else []

    @property
    def configurations(self) -> list[Configuration]:
        """Every configuration of the studies; for a tuning job, the defaults on each network."""
        if self.tuning:
            return self.tuning.configurations({})
        return [configuration for _, grid in self.studies for configuration, _ in grid]

    @property
    def warnings(self) -> list[str]:
        """A line for each place where a file reads the environment, or writes elsewhere.

        A key that is given by a former name gets one too.
        """
        renamed = self.jobs[0].warnings if self.jobs else []
        return [*self.builder.composer.trust.warnings, *renamed]

    @property
    def store(self) -> str | None:
        """The tracking URI with its login, which `options` may hide; None for the default."""
        return self.builder.composer.store(without_objects(self.settings))

    @property
    def launcher(self) -> str | None:
        """The name of the Hydra launcher that starts the runs, if any."""
        name = self.settings.get("hydra/launcher")
        return None if name == "basic" else name

    @property
    def key(self) -> str:
        """A hash that is the same for every plan of the same work under the same name."""
        tuning: Any = self.tuning and (self.tuning.identity, [c.key for c in self.configurations])
        if self.leaderboard:
            tuning = [(j.identity, [c.key for c in j.configurations({})]) for j in self.jobs]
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
        """The keys that the user set and no run uses, such as se with algorithm=guided."""
        used = {key for configuration in self.configurations for key in configuration.params}
        used |= {"pc_scale", "pc_rise"} if "pc" in used else set()
        given = [key for key in ALGORITHM_KEYS if self.settings.get(key) is not None]
        return [key for key in given if key not in used and used and not self.tuning]

    def introduction(self) -> Iterator[str]:
        """Lines for the user that say what will run, and on what assumptions."""
        yield from self.warnings
        for configuration in self.configurations:
            problem, formula = configuration.problem, configuration.spec.headloss.name
            yield (
                f"{problem.name}: {len(problem.pipes):,} pipes to size; headloss={formula}; "
                f"{engine_and_reason(problem.network)}."
            )
            yield from problem.notes
            yield from (f"Warning: {text}" for text in problem.warnings)
        if self.tuning and self.tuning.fixed:
            yield f"Note: what you set is not tuned: {' '.join(render(self.tuning.fixed))}."
        yield from self.leaderboard.introduction() if self.leaderboard else ()
        yield from self._partial_keys()
        yield from (f"Note: {key} has no effect with these settings." for key in self.idle_keys())

    def _partial_keys(self) -> Iterator[str]:
        """A line for each key under `algorithm` that was given, and that some algorithms lack."""
        having: dict[str, dict[str, None]] = {}
        for each in self.configurations:
            for key in (key for key in each.overrides if bare(key).startswith("algorithm.")):
                having.setdefault(bare(key), {})[each.params["algorithm"]] = None
        every = {each.params["algorithm"] for each in self.configurations}
        for key, names in having.items():
            if len(names) < len(every):
                yield f"Note: {key} applies only to {some(names)}."


def studies_of(settings: Settings, axes: Axes, composer: Composer) -> list[Study]:
    """The studies that `experiment` names, or else one without a name, under these overrides.

    A `settings` file is read here, and lies beneath the other overrides.
    """
    settings = {bare(k) if bare(k) in FILE_KEYS else k: v for k, v in settings.items()}
    if "settings" in axes:
        raise InputError("Give one settings file. To compare several, run each and use 'report'.")
    if "settings" in settings:
        stored = flatten(read_settings(Path(str(settings.pop("settings")))))
        settings = beneath(stored, settings, axes)
    named = axes.get("experiment") or [settings.pop("experiment", None)]
    axes = {key: values for key, values in axes.items() if key != "experiment"}
    studies = [s for n in named if n for s in load_studies(str(n), composer.config_dir)]
    studies = [study.overridden(settings, axes) for study in studies or [Study()]]
    return sharing_keys(studies, Builder(composer))


def make_plan(studies: list[Study], builder: Builder, words: list[str], command: str) -> Plan:
    """Check everything that the studies ask for, and give their plan.

    Args:
        studies: From `studies_of`.
        builder: What builds their configurations.
        words: The overrides as typed, which name the plan unless `name` does.
        command: The shell command that repeats it.

    Raises:
        InputError: If any setting of any run is bad.
    """
    settings = studies[0].first_point
    options = resolve(builder.config(settings))
    check_options(options)
    has_launcher = settings.get("hydra/launcher", "basic") != "basic"
    if has_launcher and options["executor"]["name"] != "local":
        raise InputError("hydra/launcher and executor both say where runs go. Give one of them.")
    if settings.get("hydra/sweeper", "basic") != "basic":
        raise InputError("Hydra's sweeper plugins are not used. To search, give tune=default.")

    composer, plain = builder.composer, without_objects(settings)
    composer.store(plain)  # which checks where the store and the scheduler are
    composer.check_output(plain)
    if has_launcher:
        check_launcher(composer, plain)

    leaderboard = _leaderboard(studies, builder) if any(s.leaderboard for s in studies) else None
    tuning = _tuning_job(studies, builder) if options["tune"] and not leaderboard else None
    for study in studies:
        if study.simulation:
            cells(study)  # which checks them
    grids = [(studies[0], leaderboard.grid)] if leaderboard else []
    if not (tuning or leaderboard):
        grids = [(study, [] if study.simulation else expand(study, builder)) for study in studies]
    telling = [
        w for w in words if shapes_runs(w.partition("=")[0]) or w.startswith(("seed=", "tune"))
    ]
    name = options["name"] or " ".join(telling) or "defaults"
    return Plan(name, redact(command), settings, options, builder, grids, tuning, leaderboard)


def check_options(options: dict[str, Any]) -> None:
    """Refuse bad values of the keys in a resolved config that say how and where to run."""
    labels(options)
    check_values(flatten(options))
    if options["executor"]["address"] and options["executor"]["name"] != "dask":
        raise InputError("executor.address is the address of a Dask scheduler. Add executor=dask.")


def _leaderboard(studies: list[Study], builder: Builder) -> Leaderboard:
    """The leaderboard of a single study."""
    if len(studies) > 1:
        raise InputError("A leaderboard cannot be joined with other studies. Run it on its own.")
    return Leaderboard.plan(studies[0], builder)


def _tuning_job(studies: list[Study], builder: Builder) -> TuningJob:
    """The tuning job of a single study, whose only axis may be `network`."""
    if len(studies) > 1 or set(studies[0].grid) - {"network"}:
        raise InputError(
            "A tuning job cannot also be a sweep. Put the keys to vary in tune.space, and set the "
            "number of seeds with tune.seeds."
        )
    networks = [point["network"] for point in studies[0].grid.get("network", [])]
    return TuningJob.plan(studies[0].settings, builder, networks)
