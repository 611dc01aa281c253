"""The files in a command's output directory."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

import yaml

from stawdn.hydraulics.assessment import Assessment, assess_file
from stawdn.hydraulics.readings import pipe_rows
from stawdn.network.design import bill_of_quantities, design_rows
from stawdn.network.sheets import Row, csv_text
from stawdn.study.composer import Composer
from stawdn.study.outcome import Outcome
from stawdn.study.overrides import Settings, render
from stawdn.study.record import Record, best_outcomes
from stawdn.study.secrets import redact
from stawdn.study.store import FORMAT


def output_folder(composer: Composer, settings: Settings, *, multirun: bool) -> Path:
    """Hydra's output directory. The default is never shared, even by commands of one second."""
    hydra = composer.full(settings).hydra
    sweep = "hydra.sweep.dir" in settings and (multirun or "hydra.run.dir" not in settings)
    folder = Path(str(hydra.sweep.dir if sweep else hydra.run.dir))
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


def write_designs(
    folder: Path, outcomes: Iterable[Outcome]
) -> list[tuple[Outcome, Path, Assessment]]:
    """Write each problem's cheapest feasible design, in the bytes that EPANET checked."""
    best = [o for o in best_outcomes(outcomes) if o.result and o.result.feasible]
    written = []
    for outcome, name in zip(best, _folder_names(best), strict=True):
        assert outcome.result is not None
        problem, design = outcome.job.configuration.problem, outcome.result.design
        place = folder / "best" / name
        if (place / "design.inp").resolve() == Path(problem.network.file.name).resolve():
            place = place.with_name(f"{name}-new")  # an earlier design is this run's input
        place.mkdir(parents=True, exist_ok=True)
        write_csv(place / "design.csv", design_rows(problem, design))
        write_csv(place / "quantities.csv", bill_of_quantities(problem, design))
        write_csv(place / "pressures.csv", outcome.result.assessment.node_rows(problem))
        confirmation = outcome.confirmation
        write_csv(place / "pipes.csv", pipe_rows(confirmation.ways[0].solved))
        (place / "design.inp").write_bytes(confirmation.text.encode())
        written.append((outcome, place, assess_file(confirmation)))
    return written


def _folder_names(outcomes: Sequence[Outcome]) -> list[str]:
    """The problem's name; with its formula, and then its digest, where that is not enough."""
    names = [
        re.sub(r"[^\w.-]+", "_", o.job.configuration.problem.name).strip(".")[:80] or "_"
        for o in outcomes
    ]
    specs = [outcome.job.configuration.spec for outcome in outcomes]
    for suffixes in ([s.headloss.name for s in specs], [s.problem[:6] for s in specs]):
        counts = Counter(name.lower() for name in names)
        names = [
            f"{n}-{s}" if counts[n.lower()] > 1 else n for n, s in zip(names, suffixes, strict=True)
        ]
    return names
