"""What a command asks for: sweeps and named studies, expanded to configurations and seeds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, product
from pathlib import Path
from typing import Any

from stawdn.errors import InputError, check_range, suggest
from stawdn.files.yaml import read_mapping
from stawdn.plan.composer import bundled
from stawdn.plan.configuration import Builder, Configuration, shapes_runs
from stawdn.plan.overrides import MAX_RUNS, Axes, Settings, bare, flatten, typed_in

MAX_CONFIGURATIONS = 10_000
MAX_INCLUDED = 200  # study files that one of them reads, counted each time
MAX_SIMULATED = 10**11  # runs times iterations times cells


@dataclass(frozen=True)
class Study:
    """Settings, and the axes of a grid. A value on an axis is itself a few settings."""

    name: str = ""  # empty for a sweep from the command line
    description: str = ""
    settings: Settings = field(default_factory=dict)
    grid: dict[str, list[Settings]] = field(default_factory=dict)
    published: bool = False
    simulation: dict[str, int] | None = None

    def overridden(self, settings: Settings, axes: Axes) -> "Study":
        """The command line replaces the study's settings and axes of the same name."""
        given = set(map(bare, (*settings, *axes)))
        grid = {
            name: [{k: v for k, v in point.items() if bare(k) not in given} for point in points]
            for name, points in self.grid.items()
            if name not in given
        }
        grid |= {bare(key): [{key: value} for value in values] for key, values in axes.items()}
        own = {key: value for key, value in self.settings.items() if bare(key) not in given}
        simulation = self.simulation
        if simulation and isinstance(simulation, dict) and "iterations" in settings:
            simulation = simulation | {"iterations": settings["iterations"]}
        return Study(self.name, self.description, own | settings, grid, self.published, simulation)

    def points(self, *without: str) -> list[Settings]:
        axes = [points for name, points in self.grid.items() if name not in without]
        return [
            self.settings | {key: value for part in parts for key, value in part.items()}
            for parts in product(*axes)
        ]


Grid = list[tuple[Configuration, list[int]]]


def expand(study: Study, builder: Builder) -> Grid:
    """Each distinct configuration with its seeds. Every one of them is checked here."""
    runs = math.prod(map(len, study.grid.values()))
    seeds = [point.get("seed") for point in study.grid.get("seed", [])]
    if runs > MAX_RUNS or runs > MAX_CONFIGURATIONS * max(len(seeds), 1):
        raise InputError(
            f"The sweep is over the limit of {MAX_RUNS:,} runs or {MAX_CONFIGURATIONS:,} "
            "configurations. Split it into several."
        )
    if fixed := [name for name in study.grid if name != "seed" and not shapes_runs(name)]:
        raise InputError(f"'{fixed[0]}' cannot be swept, since it is the same for every run.")
    found: dict[str, tuple[Configuration, dict[int, None]]] = {}
    for point in study.points("seed"):
        # A seed needs no config of its own, unless some other value is computed from it.
        plain = bool(seeds) and all(type(seed) is int and seed >= 0 for seed in seeds)
        plain = plain and not builder.uses(point, "seed")
        for settings in [point] if plain or not seeds else [point | {"seed": s} for s in seeds]:
            built = builder.build(settings)
            chosen = found.setdefault(built.key, (built, {}))[1]
            chosen |= dict.fromkeys(seeds if plain else [built.spec.seed])  # type: ignore[arg-type]
    return [(configuration, list(chosen)) for configuration, chosen in found.values()]


def study_files(config_dir: Path | None = None) -> dict[str, Path]:
    """Named studies. The user's own come last, and so win."""
    folders = [bundled("experiments"), Path("experiments")]
    folders += [config_dir / "experiments"] if config_dir else []
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def load_studies(
    name: str, config_dir: Path | None = None, within: tuple[Path, ...] = ()
) -> list[Study]:
    """The study of that name or path, or the studies that it includes."""
    return _load(name, config_dir, within, count())


def _load(
    name: str, config_dir: Path | None, within: tuple[Path, ...], read: Iterator[int]
) -> list[Study]:
    known = study_files(config_dir)
    if name not in known and not name.lower().endswith((".yaml", ".yml")):
        raise InputError(f"Unknown experiment '{name}'. {suggest(name, known)}")
    path = known.get(name, Path(name).expanduser())
    if path in within:
        raise InputError(f"{path} includes itself. Remove it from an include list.")
    if next(read) > MAX_INCLUDED:
        raise InputError(
            f"{within[0]} includes over the limit of {MAX_INCLUDED} studies. Split it."
        )
    content = read_mapping(path)
    grid = content.pop("grid", None)
    content = typed_in(path, content)
    included = content.pop("include", None)
    grid = grid if isinstance(grid, Mapping) else typed_in(path, grid) or {}
    description = str(content.pop("description", "") or "")
    published = content.pop("published", False)
    simulation, seeds = content.pop("simulation", None), content.pop("seeds", None)
    if not isinstance(grid, Mapping) or not all(isinstance(v, list) and v for v in grid.values()):
        raise InputError(f"{path}: under grid, give each key a list, such as se: [4, 8].")
    axes = {str(key): _axis(path, str(key), values) for key, values in grid.items()}
    if seeds is not None:
        if not isinstance(seeds, list):
            check_range(f"{path}: seeds", seeds, 1, MAX_RUNS, whole=True)
        axes["seed"] = [{"seed": s} for s in (seeds if isinstance(seeds, list) else range(seeds))]
    settings = flatten(content)
    if included is None:
        return [Study(path.stem, description, settings, axes, bool(published), simulation)]
    shared: dict[str, Any] = {"seed": [point["seed"] for point in axes["seed"]]} if seeds else {}
    return [
        study.overridden(settings, shared)
        for part in (included if isinstance(included, list) else [included])
        for study in _load(str(part), config_dir, (*within, path), read)
    ]


def _axis(path: Path, key: str, values: list[Any]) -> list[Settings]:
    """A mapping on an axis is a few settings; any other value belongs to the axis's own key."""
    own = iter(typed_in(path, [v for v in values if not isinstance(v, Mapping)], key))
    return [
        flatten(typed_in(path, value)) if isinstance(value, Mapping) else {key: next(own)}
        for value in values
    ]


def cells(study: Study) -> list[tuple[float, float]]:
    """The study's checked (p1, p2) pairs."""
    simulation = study.simulation
    if not isinstance(simulation, dict) or set(simulation) != {"runs", "iterations"}:
        raise InputError(f"In {study.name}, give simulation: {{runs: N, iterations: N}}.")
    for key, value in simulation.items():
        check_range(f"simulation.{key}", value, 2, 1e7, whole=True)
    size = math.prod(map(len, study.grid.values()))
    if size > MAX_CONFIGURATIONS or size * math.prod(simulation.values()) > MAX_SIMULATED:
        raise InputError(
            f"The simulation is over the limit of {MAX_CONFIGURATIONS:,} cells, or of "
            f"{MAX_SIMULATED:.0e} for runs times iterations times cells. Make it smaller."
        )
    pairs = [(point.get("p1", 0.1), point.get("p2", 0.1)) for point in study.points()]
    for pair in pairs:
        for key, value in zip(("p1", "p2"), pair, strict=True):
            check_range(key, value, 0, 1)
    return list(dict.fromkeys(pairs))
