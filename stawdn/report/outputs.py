"""The files in a command's output directory."""

import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import yaml
from numpy.typing import ArrayLike

from stawdn.errors import InputError
from stawdn.files.secrets import redact
from stawdn.files.sheets import Row, csv_text
from stawdn.hydraulics.assessment import Assessment, assess_file
from stawdn.hydraulics.confirmation import Confirmation
from stawdn.hydraulics.fire import fire_rows
from stawdn.hydraulics.readings import pipe_rows
from stawdn.network.design import bill_of_quantities, design_rows
from stawdn.network.front_table import front_rows
from stawdn.network.problem import Problem
from stawdn.plan.composer import Composer
from stawdn.plan.configuration import without_objects
from stawdn.plan.overrides import Settings, render
from stawdn.tracking.record import Record, best_runs, pooled_front
from stawdn.tracking.run import Run
from stawdn.tracking.store import FORMAT

_DESIGN_FILES = (
    *("design.inp", "design.csv", "quantities.csv", "pressures.csv", "pipes.csv", "UNFINISHED.txt"),
    *("fire.csv", "front.csv"),
)


def output_folder(composer: Composer, settings: Settings, *, multirun: bool) -> Path:
    """Hydra's output directory. The default is never shared, even by commands of one second."""
    hydra = composer.full(without_objects(settings)).hydra
    sweep = "hydra.sweep.dir" in settings and (multirun or "hydra.run.dir" not in settings)
    folder = Path(str(hydra.sweep.dir if sweep else hydra.run.dir)).expanduser()
    chosen = sweep or "hydra.run.dir" in settings
    for number in count(2):
        try:
            folder.mkdir(parents=True, exist_ok=chosen)
            break
        except FileExistsError:
            if chosen:
                raise
            folder = folder.with_name(f"{Path(hydra.run.dir).name}_{number}")
    return folder


def clear_earlier(folder: Path, problems: Iterable[Problem]) -> None:
    """Make way for a command's results, once it has them. No design is deleted here.

    An earlier design of one of the `problems`, which this command has no design to replace with,
    moves to best/<problem>-earlier/. Those of other problems stay where they are.
    """
    for path in (
        *(folder / name for name in ("runs.csv", "report.html", "iohanalyzer.zip")),
        *(folder / "tables" / f"{n}.{e}" for n in ("ranking", "ablation") for e in ("csv", "tex")),
    ):
        path.unlink(missing_ok=True)
    for problem in problems:
        place = folder / "best" / folder_name(problem)
        if (place / "design.inp").exists() and not holds_input(place, problem):
            names = (f"{place.name}-earlier{f'-{n}' * (n > 1)}" for n in count(1))
            place.rename(next(p for p in map(place.with_name, names) if not p.exists()))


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
    (folder / ".hydra").mkdir(exist_ok=True)
    for name, content in (("config", config), ("overrides", list(overrides))):
        text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
        (folder / ".hydra" / f"{name}.yaml").write_text(redact(text), encoding="utf-8")


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    path.write_text(csv_text(rows), encoding="utf-8")


def write_runs(folder: Path, records: Sequence[Record]) -> None:
    runs = [run for record in records for run in record.runs]
    if runs:
        write_csv(
            folder / "runs.csv",
            ({k: v for k, v in run.items() if k != "improvements"} for run in runs),
        )


def write_tuned(folder: Path, settings: Settings, findings: Sequence[str]) -> Path:
    lines = [f"# stawdn format {FORMAT}. {findings[0]}"]
    lines += [line.replace("=", ": ", 1) for line in render(settings)]
    (folder / "tuned.yaml").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "tuned.yaml"


class Written(NamedTuple):
    """A problem's cheapest feasible run, where its design is, and EPANET's word on that file."""

    run: Run
    place: Path
    check: Assessment


def write_designs(folder: Path, runs: Iterable[Run]) -> list[Written]:
    runs = list(runs)
    best, written = [run for run in best_runs(runs) if run.result and run.result.feasible], []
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
        written.append(Written(run, place, assess_file(run.confirmation)))
    return written


def write_design(
    place: Path, problem: Problem, design: ArrayLike, confirmation: Confirmation, own: Assessment
) -> None:
    """design.inp has the very bytes that EPANET checked."""
    if holds_input(place, problem):
        raise InputError(
            f"{place / 'design.inp'} is the problem's own file. Choose another folder."
        )
    hydrants = fire_rows(confirmation)  # the slow part, before any earlier file is replaced
    place.mkdir(parents=True, exist_ok=True)
    write_csv(place / "design.csv", design_rows(problem, design))
    write_csv(place / "quantities.csv", bill_of_quantities(problem, design))
    write_csv(place / "pressures.csv", own.node_rows(problem))
    write_csv(place / "pipes.csv", pipe_rows(confirmation.ways[0].solved))
    (place / "fire.csv").unlink(missing_ok=True)
    if hydrants:
        write_csv(place / "fire.csv", hydrants)
    (place / "design.inp").write_bytes(confirmation.text.encode())


def holds_input(place: Path, problem: Problem) -> bool:
    return (place / "design.inp").resolve() == Path(problem.network.file.name).resolve()


def folder_name(problem: Problem) -> str:
    """The problem's name, in the letters that a folder's name may have on this system."""
    name, encoding = problem.name, sys.getfilesystemencoding()
    if name.encode(encoding, "replace").decode(encoding) != name:
        letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        name = "".join(letters).encode(encoding, "replace").decode(encoding)
    return re.sub(r"[^\w.-]+", "_", name).strip(".")[:80] or "_"


def folder_names(runs: Sequence[Run]) -> list[str]:
    """The problem's name; with its formula, and then its digest, where that is not enough."""
    names = [folder_name(run.configuration.problem) for run in runs]
    specs = [run.configuration.spec for run in runs]
    for suffixes in ([s.headloss.name for s in specs], [s.problem[:6] for s in specs]):
        counts = Counter(name.lower() for name in names)
        names = [
            f"{n}-{s}" if counts[n.lower()] > 1 else n for n, s in zip(names, suffixes, strict=True)
        ]
    return names
