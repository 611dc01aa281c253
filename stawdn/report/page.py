"""Writes the report: one self-contained HTML page, and its tables and figures as files."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib as mpl
from jinja2 import Environment, PackageLoader
from markupsafe import Markup
from matplotlib.figure import Figure as Canvas

import stawdn
from stawdn.report.blocks import Figure, NetworkMap, Section, Table
from stawdn.report.groups import record_groups
from stawdn.report.iohanalyzer import write_iohanalyzer
from stawdn.report.leaderboard import Standings
from stawdn.report.outputs import write_runs
from stawdn.report.ranking import Ranking
from stawdn.report.sections import leaderboard, paper, problem, ranking, tuning
from stawdn.tracking import FORMAT, Record, Store, merged_records

_WIDTH = 8.6  # inches
_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "text.parse_math": False,  # a $ in a name is not the start of a formula
}


def write_report(
    folder: Path, title: str, command: str, records: Sequence[Record], figure_format: str = "svg"
) -> Path:
    """Write report.html, tables/, figures/ and iohanalyzer.zip, and give the path of the page.

    Args:
        folder: Where to write them.
        title: The page's heading.
        command: Is shown under the heading.
        records: The results to show.
        figure_format: That of the files in figures/: "svg" or "pdf".
    """
    sections = _sections(records)
    for name, table in _by_file_name(sections, Table).items():
        (folder / "tables").mkdir(parents=True, exist_ok=True)
        (folder / "tables" / f"{name}.csv").write_text(table.csv(), encoding="utf-8")
        (folder / "tables" / f"{name}.tex").write_text(table.latex(), encoding="utf-8")
    svgs = {
        figure: _save_figure(figure, folder / "figures" / f"{name}.{figure_format}")
        for name, figure in _by_file_name(sections, Figure).items()
    }
    templates = Environment(loader=PackageLoader("stawdn.report", "."), autoescape=True)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = (Path(__file__).parent / "map.js").read_text(encoding="utf-8")
    has_maps = any(isinstance(b, NetworkMap) for section in sections for b in section.blocks)
    page = templates.get_template("page.html").render(
        title=title,
        command=command,
        records=records,
        sections=sections,
        svgs=svgs,
        script=Markup(script) if has_maps else None,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=stawdn.__version__,
        format=FORMAT,
    )
    write_iohanalyzer(folder / "iohanalyzer.zip", records)
    (folder / "report.html").write_text(page, encoding="utf-8")
    return folder / "report.html"


def report_sweeps(
    store: Store, sweeps: Sequence[Any], folder: Path, command: str, options: dict[str, Any]
) -> list[Record]:
    """Write runs.csv and the report of some sweeps in `folder`, and give their records.

    `options` is the resolved config, of which `name` and `report` are used.
    """
    with store.explained():
        records = merged_records(store, sweeps)
    for record in records:
        record.margin = options["report"]["margin"]
    name = sweeps[0].info.run_name if len(sweeps) == 1 else f"{len(sweeps)} sweeps"
    write_runs(folder, records)
    write_report(folder, options["name"] or name, command, records, options["report"]["format"])
    return records


def draw_figures(records: Sequence[Record]) -> dict[str, Canvas]:
    """The report's figures as Matplotlib objects, under the names of their files."""
    with mpl.rc_context(_STYLE):
        return {name: _canvas(f) for name, f in _by_file_name(_sections(records), Figure).items()}


def _sections(records: Sequence[Record]) -> list[Section]:
    """The sections of all the records. Among several records, each title names its study."""
    sections = []
    for record in records:
        groups = record_groups(record)
        own = [paper.simulation_section(record)] if record.simulation else []
        if record.tuning:
            own.append(tuning.tuning_section(record.title, record.tuning, record.margin))
        if standings := Standings.of(record):
            own.append(leaderboard.leaderboard_section(standings))
        if ranks := Ranking.of(record, groups):
            own.append(ranking.ranking_section(ranks))
        for group in groups:
            section = problem.group_section(group)
            if record.tuning:
                section = replace(section, title=f"{section.title}, on the held-out seeds")
            own.append(
                paper.add_published(section, group, record.designs) if record.published else section
            )
        is_named = len(records) > 1 and record.title and not record.tuning
        sections += [replace(s, title=f"{record.title}: {s.title}") if is_named else s for s in own]
    return sections


def _by_file_name(sections: Sequence[Section], kind: type[Table | Figure]) -> dict[str, Any]:
    """The tables or the figures, each under a name of its own, without a suffix."""
    named = {}
    for section in sections:
        prefix = re.sub(r"\W+", "-", section.title.replace(" under ", " ")).strip("-")[:80]
        for block in (b.still if isinstance(b, NetworkMap) else b for b in section.blocks):
            if isinstance(block, kind):
                is_bare = not section.title or (isinstance(block, Table) and block.whole_sweep)
                name = block.name if is_bare else f"{prefix}-{block.name}"
                while name in named:
                    name += "-again"
                named[name] = block
    return named


def _canvas(figure: Figure) -> Canvas:
    canvas = Canvas((_WIDTH, figure.height), layout="constrained")
    figure.draw(canvas)
    return canvas


def _save_figure(figure: Figure, path: Path) -> Markup:
    """Save a figure as SVG or PDF, by the suffix of `path`, and give it as an SVG element."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        warnings.catch_warnings(action="ignore"),  # such as a glyph that only the browser has
        mpl.rc_context(_STYLE | {"svg.hashsalt": path.stem}),
    ):
        canvas, svg = _canvas(figure), io.StringIO()
        no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        canvas.savefig(svg, format="svg", dpi=200, metadata=no_metadata)
        if path.suffix == ".pdf":
            canvas.savefig(path, dpi=300)
        else:
            path.write_text(svg.getvalue(), encoding="utf-8")
    return Markup(svg.getvalue()[svg.getvalue().index("<svg") :])
