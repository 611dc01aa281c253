"""Sweeps and study files, and their expansion to configurations and seeds."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count, product
from pathlib import Path
from typing import Any

from stawdn.errors import InputError, check_range, suggest
from stawdn.files import read_mapping
from stawdn.plan.composition.composer import bundled
from stawdn.plan.configuration import Builder, Configuration, shapes_runs
from stawdn.plan.overrides import Axes, Settings, beneath, flatten, typed_in
from stawdn.plan.schema import MAX_RUNS, STUDY_KEYS, bare, path_of

MAX_CONFIGURATIONS = 10_000
MAX_INCLUDED = 200  # study files that one of them reads, counted each time
MAX_SIMULATED = 10**11  # runs times iterations times cells


@dataclass(frozen=True)
class Study:
    """Settings, and the axes of a grid, from a file or from overrides.

    Attributes:
        name: Its file's name; empty for a sweep from the command line.
        description: What it is for.
        settings: What all its runs share.
        grid: Each axis's points. A point is itself a few settings.
        published: Whether the report sets the paper's figures beside it.
        simulation: `runs` and `iterations`, if it is the paper's simulation and sizes no pipes.
        leaderboard: Whether its algorithms are tuned alike, and then ranked.
        applicable: Leaves out of a point the keys that only other algorithms have.
    """

    name: str = ""
    description: str = ""
    settings: Settings = field(default_factory=dict)
    grid: dict[str, list[Settings]] = field(default_factory=dict)
    published: bool = False
    simulation: dict[str, int] | None = None
    leaderboard: bool = False
    applicable: Callable[[Settings], Settings] = field(default=dict, compare=False)

    def overridden(self, settings: Settings, axes: Axes) -> "Study":
        """The study with these settings and axes in place of its own of the same names."""
        if self.leaderboard:
            settings, axes = self._joining(dict(settings), dict(axes))
        given = set(map(bare, (*settings, *axes)))
        grid = {
            name: [{k: v for k, v in point.items() if bare(k) not in given} for point in points]
            for name, points in self.grid.items()
            if name not in given
        }
        grid |= {bare(key): [{key: value} for value in values] for key, values in axes.items()}
        simulation = self.simulation
        if simulation and isinstance(simulation, dict) and "iterations" in settings:
            simulation = simulation | {"iterations": settings["iterations"]}
        return replace(
            self, settings=beneath(self.settings, settings, axes), grid=grid, simulation=simulation
        )

    def _joining(self, settings: Settings, axes: Axes) -> tuple[Settings, Axes]:
        """Overrides as a leaderboard takes them: an algorithm and a space add to its own.

        Overrides that name any of its own algorithms give the whole list.
        """
        own = [p["algorithm"] for p in self.grid.get("algorithm", []) if "algorithm" in p]
        given = axes.get("algorithm") or [settings.pop("algorithm", None)]
        if given != [None]:
            axes["algorithm"] = given if any(each in own for each in given) else [*own, *given]
        if isinstance(space := settings.get("tune.space"), Mapping):
            del settings["tune.space"]
            settings |= {f"tune.space.{key}": entry for key, entry in space.items()}
        return settings, axes

    @property
    def first_point(self) -> Settings:
        """The settings at the first point of the grid."""
        first = {key: value for axis in self.grid.values() for key, value in axis[0].items()}
        return self.applicable(self.settings | first)

    def points(self, *without: str) -> list[Settings]:
        """The settings at each point of the grid, leaving out the named axes."""
        axes = [points for name, points in self.grid.items() if name not in without]
        return [
            self.applicable(self.settings | {k: v for part in parts for k, v in part.items()})
            for parts in product(*axes)
        ]


Grid = list[tuple[Configuration, list[int]]]  # each configuration with its seeds


def expand(study: Study, builder: Builder) -> Grid:
    """Each distinct configuration of a study, with its seeds.

    Raises:
        InputError: If any of them is bad, there are too many, or a key cannot be swept.
    """
    runs = math.prod(map(len, study.grid.values()))
    seeds: list[Any] = [point.get("seed") for point in study.grid.get("seed", [])]
    if runs > MAX_RUNS or runs > MAX_CONFIGURATIONS * max(len(seeds), 1):
        raise InputError(
            f"The sweep is over the limit of {MAX_RUNS:,} runs or {MAX_CONFIGURATIONS:,} "
            "configurations. Split it into several."
        )
    if fixed := [name for name in study.grid if name != "seed" and not shapes_runs(name)]:
        raise InputError(f"'{fixed[0]}' cannot be swept, since it is the same for every run.")
    are_plain = bool(seeds) and all(type(seed) is int and seed >= 0 for seed in seeds)
    found: dict[str, tuple[Configuration, list[int]]] = {}
    for point in study.points("seed"):
        # A seed needs no config of its own, unless some other value is computed from it.
        shares_config = are_plain and not builder.uses(point, "seed")
        seeded = [] if shares_config else [point | {"seed": seed} for seed in seeds]
        for settings in seeded or [point]:
            built = builder.build(settings)
            _, its_seeds = found.setdefault(built.key, (built, []))
            its_seeds += seeds if shares_config else [built.spec.seed]
    return [(built, list(dict.fromkeys(its_seeds))) for built, its_seeds in found.values()]


def sharing_keys(studies: list[Study], builder: Builder) -> list[Study]:
    """The studies, in which a key that only some of their algorithms have applies to those.

    A key that none of them has stays at every point, and is refused there.
    """
    points = [point for s in studies for axis in ([s.settings], *s.grid.values()) for point in axis]
    if not any(_setting_named(key) for point in points for key in point):
        return studies
    known: dict[object, list[str]] = {}

    def taken(point: Settings) -> list[str]:
        """The settings of a point's algorithm, which its network chooses if the user does not."""
        given = point.get("algorithm") or f"on {point.get('network')}"
        choice = given if isinstance(given, str) else id(given)
        if choice not in known:
            known[choice] = builder.settings_taken(point)
        return known[choice]

    # One axis at a time is enough to meet every algorithm.
    choices = [
        study.first_point | point
        for study in studies
        for axis in ([Settings()], *study.grid.values())
        for point in axis
        if not point or point.keys() & {"algorithm", "network"}
    ]
    anyones = {name for point in choices for name in taken(point)}

    def applicable(point: Settings) -> Settings:
        others = anyones.difference(taken(point))
        return {key: value for key, value in point.items() if _setting_named(key) not in others}

    return [replace(study, applicable=applicable) for study in studies]


def _setting_named(key: str) -> str | None:
    """The algorithm's setting that a key sets or tunes, such as "population"; else None."""
    path = path_of(bare(key).removeprefix("tune.space."))
    return path[1] if len(path) > 1 and path[0] == "algorithm" else None


def study_files(config_dir: Path | None = None) -> dict[str, Path]:
    """The files of the named studies, by name. The user's own replace bundled ones."""
    folders = [bundled("experiments"), Path("experiments")]
    folders += [config_dir / "experiments"] if config_dir else []
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def load_studies(
    name: str,
    config_dir: Path | None = None,
    within: tuple[Path, ...] = (),
    read: Iterator[int] | None = None,
) -> list[Study]:
    """Read a study file.

    Args:
        name: A named study, or the path of a YAML file.
        config_dir: The user's folder of further configs, which may have experiments/.
        within: The files that include this one.
        read: Counts the files that they have read.

    Returns:
        The study, or else those that it includes.

    Raises:
        InputError: If a file is unknown or malformed, or includes itself.
    """
    read = read or count()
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
    grid = grid if isinstance(grid, Mapping) else typed_in(path, grid) or {}
    own = {key: content.pop(key, None) for key in STUDY_KEYS}
    seeds, included = own["seeds"], own["include"]
    if not isinstance(grid, Mapping) or not all(isinstance(v, list) and v for v in grid.values()):
        raise InputError(f"{path}: under grid, give each key a list, such as se: [4, 8].")
    axes = {str(key): _axis(path, str(key), values) for key, values in grid.items()}
    if not isinstance(seeds, list | None):
        check_range(f"{path}: seeds", seeds, 1, MAX_RUNS, whole=True)
        seeds = list(range(seeds))
    if seeds is not None:
        axes["seed"] = [{"seed": seed} for seed in seeds]
    settings = flatten(content)
    if included is None:
        about = str(own["description"] or "")
        published, is_leaderboard = bool(own["published"]), bool(own["leaderboard"])
        return [
            Study(path.stem, about, settings, axes, published, own["simulation"], is_leaderboard)
        ]
    return [
        study.overridden(settings, {"seed": seeds} if seeds else {})
        for part in (included if isinstance(included, list) else [included])
        for study in load_studies(str(part), config_dir, (*within, path), read)
    ]


def _axis(path: Path, key: str, values: list[Any]) -> list[Settings]:
    """An axis's points. A mapping is a few settings; any other value is the axis's own key's."""
    own = iter(typed_in(path, [v for v in values if not isinstance(v, Mapping)], key))
    return [
        flatten(typed_in(path, value)) if isinstance(value, Mapping) else {key: next(own)}
        for value in values
    ]


def cells(study: Study) -> list[tuple[float, float]]:
    """The distinct (p1, p2) pairs of a study that is a simulation.

    Raises:
        InputError: If one is no probability, or the simulation is malformed or too large.
    """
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
    for p1, p2 in pairs:
        check_range("p1", p1, 0, 1)
        check_range("p2", p2, 0, 1)
    return list(dict.fromkeys(pairs))
