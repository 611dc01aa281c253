"""A command's output directory, and the designs, runs and settings that are written in it."""

import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import yaml
from numpy.typing import ArrayLike

from stawdn.errors import InputError
from stawdn.files import Row, csv_text, redact
from stawdn.hydraulics import Assessment, Confirmation, assess_file, fire_rows, pipe_rows
from stawdn.network import Problem, bill_of_quantities, design_rows, front_rows
from stawdn.plan.composition.composer import Composer
from stawdn.plan.configuration import without_objects
from stawdn.plan.overrides import Settings, render
from stawdn.report.geojson import geojson_text, has_map
from stawdn.search.archive import Point
from stawdn.tracking import FORMAT, Record, Run, best_runs, pooled_front, run_rows
from stawdn.tracking.energy import pump_rows

_SWEEP_FILES = (
    *("runs.csv", "report.html", "iohanalyzer.zip"),
    *("tables/ranking.csv", "tables/ranking.tex", "tables/ablation.csv", "tables/ablation.tex"),
    *(
        f"tables/leaderboard{part}.{kind}"
        for part in ("", "-overall", "-anytime")
        for kind in ("csv", "tex")
    ),
)
_DESIGN_FILES = (
    *("design.inp", "design.csv", "quantities.csv", "pressures.csv", "pipes.csv", "UNFINISHED.txt"),
    *("fire.csv", "front.csv", "pumps.csv", "design.geojson"),
)


def output_folder(composer: Composer, settings: Settings, *, multirun: bool) -> Path:
    """Make the output directory that Hydra's config names, and give its path.

    The default is named for the time, and gets a number if another command has taken it.
    """
    hydra = composer.full(without_objects(settings)).hydra
    is_sweeps = "hydra.sweep.dir" in settings and (multirun or "hydra.run.dir" not in settings)
    folder = Path(str(hydra.sweep.dir if is_sweeps else hydra.run.dir)).expanduser()
    if is_sweeps or "hydra.run.dir" in settings:
        folder.mkdir(parents=True, exist_ok=True)
    else:
        for place in _numbered(folder, "_"):
            with suppress(FileExistsError):
                place.mkdir(parents=True)
                return place
    return folder


def clear_earlier(folder: Path, problems: Iterable[Problem]) -> None:
    """Make way for a command's results, once it has them. No design is deleted here.

    An earlier design of one of the `problems`, which this command has no design to replace with,
    moves to best/<problem>-earlier/. Those of other problems stay where they are.
    """
    for name in _SWEEP_FILES:
        (folder / name).unlink(missing_ok=True)
    for problem in problems:
        place = folder / "best" / folder_name(problem)
        if (place / "design.inp").exists() and not holds_input(place, problem):
            aside = _numbered(Path(f"{place}-earlier"), "-")
            place.rename(next(path for path in aside if not path.exists()))


def _numbered(path: Path, separator: str) -> Iterator[Path]:
    """The path, and then the same with 2, 3 and so on after its name."""
    return (Path(f"{path}{separator}{n}") if n > 1 else path for n in count(1))


def _remove_design(place: Path, problem: Problem) -> None:
    """Remove the files of a design that is being replaced, and none of the user's."""
    if not holds_input(place, problem):
        for name in _DESIGN_FILES:
            (place / name).unlink(missing_ok=True)
        with suppress(OSError):
            place.rmdir()


def place_for_evaluation(folder: Path, problem: Problem) -> Path:
    """Where `evaluate` writes: best/<problem>/, unless a run has its own design there."""
    place = folder / "best" / folder_name(problem)
    is_taken = (folder / "runs.csv").exists() and (place / "design.inp").exists()
    return place.with_name(f"{place.name}-evaluated") if is_taken else place


def write_config(folder: Path, config: dict[str, object], overrides: Sequence[str]) -> None:
    """Write the config and the overrides in .hydra/, as Hydra does, but without passwords."""
    (folder / ".hydra").mkdir(exist_ok=True)
    for name, content in (("config", config), ("overrides", list(overrides))):
        text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
        (folder / ".hydra" / f"{name}.yaml").write_text(redact(text), encoding="utf-8")


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    """Write rows as CSV in UTF-8, with a column for every key of any row."""
    path.write_text(csv_text(rows), encoding="utf-8")


def write_runs(folder: Path, records: Sequence[Record]) -> None:
    """Write runs.csv, if the records have any runs."""
    if rows := run_rows(records):
        write_csv(folder / "runs.csv", rows)


def write_tuned(folder: Path, settings: Settings, findings: Sequence[str]) -> Path:
    """Write tuned.yaml, with the first of the `findings` as its comment, and give its path."""
    lines = [
        f"# stawdn format {FORMAT}. {findings[0]}",
        *(override.replace("=", ": ", 1) for override in render(settings)),
    ]
    (folder / "tuned.yaml").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "tuned.yaml"


@dataclass(frozen=True)
class WrittenDesign:
    """A problem's cheapest feasible design, as it was written in best/.

    Attributes:
        run: The run that found it.
        place: Its folder.
        check: EPANET's assessment of the design.inp there.
        front: The points of the front.csv there; none in a search for least cost.
    """

    run: Run
    place: Path
    check: Assessment
    front: tuple[Point, ...] = ()


def write_designs(folder: Path, runs: Iterable[Run]) -> list[WrittenDesign]:
    """Write best/<problem>/ for each problem and formula that has a feasible run."""
    runs, written = list(runs), []
    best = [run for run in best_runs(runs) if run.result and run.result.feasible]
    for run, name in zip(best, folder_names(best), strict=True):
        assert run.result is not None
        problem, place = run.configuration.problem, folder / "best" / name
        if holds_input(place, problem):
            place = place.with_name(f"{name}-new")
        write_design(place, problem, run.result.design, run.confirmation, run.result.assessment)
        _remove_design(place.with_name(f"{name}-unfinished"), problem)
        (place / "front.csv").unlink(missing_ok=True)
        if front := pooled_front(runs, run):
            write_csv(place / "front.csv", front_rows(problem, front))
        written.append(WrittenDesign(run, place, assess_file(run.confirmation), front))
    return written


def write_design(
    place: Path, problem: Problem, design: ArrayLike, confirmation: Confirmation, own: Assessment
) -> None:
    """Write a design's .inp file, its tables and its map in the folder `place`.

    Args:
        place: Is made if need be.
        problem: What the design is for.
        design: An option's index for each decision.
        confirmation: EPANET's check. design.inp has the very bytes that it checked.
        own: The assessment under the run's own formula, which gives pressures.csv.

    Raises:
        InputError: The design.inp there is the problem's own input.
    """
    if holds_input(place, problem):
        raise InputError(
            f"{place / 'design.inp'} is the problem's own file. Choose another folder."
        )
    tables = {  # all are worked out before any earlier file is replaced
        "design.csv": design_rows(problem, design),
        "quantities.csv": bill_of_quantities(problem, design),
        "pressures.csv": own.node_rows(problem),
        "pipes.csv": pipe_rows(confirmation.ways[0].solved),
    }
    optional = {"fire.csv": fire_rows(confirmation), "pumps.csv": pump_rows(problem, own.energy)}
    texts = {
        name: csv_text(rows) for name, rows in (tables | optional).items() if rows or name in tables
    }
    if has_map(problem):
        texts["design.geojson"] = geojson_text(problem, design, confirmation.ways[0].solved, own)
    place.mkdir(parents=True, exist_ok=True)
    for name in (*optional, "design.geojson"):
        (place / name).unlink(missing_ok=True)
    for name, text in texts.items():
        (place / name).write_text(text, encoding="utf-8")
    (place / "design.inp").write_bytes(confirmation.text.encode())


def holds_input(place: Path, problem: Problem) -> bool:
    """Whether the design.inp in `place` is the file that the problem was read from."""
    return (place / "design.inp").resolve() == Path(problem.network.file.name).resolve()


def folder_name(problem: Problem) -> str:
    """The problem's name, in the letters that a folder's name may have on this system."""
    name, encoding = problem.name, sys.getfilesystemencoding()
    if name.encode(encoding, "replace").decode(encoding) != name:
        letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        name = "".join(letters).encode(encoding, "replace").decode(encoding)
    return re.sub(r"[^\w.-]+", "_", name).strip(".")[:80] or "_"


def folder_names(runs: Sequence[Run]) -> list[str]:
    """A different folder name for each run: its problem's, then its formula, then its digest."""
    names = [folder_name(run.configuration.problem) for run in runs]
    specs = [run.configuration.spec for run in runs]
    for suffixes in ([s.headloss.name for s in specs], [s.problem[:6] for s in specs]):
        counts = Counter(name.lower() for name in names)
        names = [
            f"{n}-{s}" if counts[n.lower()] > 1 else n for n, s in zip(names, suffixes, strict=True)
        ]
    return names
