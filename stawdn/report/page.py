"""Writes the report: one self-contained HTML page, with its tables and figures as files beside it."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib as mpl
from jinja2 import Environment, PackageLoader
from markupsafe import Markup
from matplotlib.figure import Figure as Canvas

import stawdn
from stawdn.report.blocks import Block, Figure, NetworkMap, Section, Table
from stawdn.report.groups import record_groups
from stawdn.report.iohanalyzer import write_iohanalyzer
from stawdn.report.ranking import Ranking
from stawdn.report.sections.paper import add_published
from stawdn.report.sections.problem import group_section
from stawdn.report.sections.ranking import ranking_section
from stawdn.report.sections.simulation import simulation_section
from stawdn.report.sections.tuning import tuning_section
from stawdn.tracking.record import Record
from stawdn.tracking.store import FORMAT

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
    files = _Files(folder, figure_format)
    with mpl.rc_context(_STYLE):
        sections = [
            {
                "title": section.title,
                "conclusions": section.conclusions,
                "parts": {
                    heading: [files.add(section.title, block) for block in blocks]
                    for heading, blocks in section.parts.items()
                    if blocks
                },
            }
            for section in _sections(records)
        ]
    templates = Environment(loader=PackageLoader("stawdn.report", "."), autoescape=True)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = (Path(__file__).parent / "map.js").read_text(encoding="utf-8")
    page = templates.get_template("page.html").render(
        title=title,
        command=command,
        descriptions=[
            (record.title, record.description) for record in records if record.description
        ],
        sections=sections,
        script=Markup(script) if files.has_maps else None,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=stawdn.__version__,
        format=FORMAT,
    )
    write_iohanalyzer(folder / "iohanalyzer.zip", records)
    (folder / "report.html").write_text(page, encoding="utf-8")
    return folder / "report.html"


def draw_figures(records: Sequence[Record]) -> dict[str, Canvas]:
    """The report's figures, under the names of their files."""
    figures = {}
    with mpl.rc_context(_STYLE):
        for section in _sections(records):
            for block in (block for blocks in section.parts.values() for block in blocks):
                figure = block.still if isinstance(block, NetworkMap) else block
                if isinstance(figure, Figure):
                    figures[_file_name(section.title, figure.name)] = _canvas(figure)
    return figures


def _canvas(figure: Figure) -> Canvas:
    canvas = Canvas((_WIDTH, figure.height), layout="constrained")
    figure.draw(canvas)
    return canvas


def _file_name(section: str, name: str) -> str:
    prefix = re.sub(r"\W+", "-", section.replace(" under ", " ")).strip("-")[:80]
    return f"{prefix}-{name}" if section else name


def _sections(records: Sequence[Record]) -> Iterator[Section]:
    """The sections of all the records. Among several records, each title names its study."""
    for record in records:
        is_named = len(records) > 1 and record.title and not record.tuning
        for section in _record_sections(record):
            yield (
                replace(section, title=f"{record.title}: {section.title}") if is_named else section
            )


def _record_sections(record: Record) -> Iterator[Section]:
    groups = record_groups(record)
    if record.simulation:
        yield simulation_section(record)
    if record.tuning:
        yield tuning_section(record.title, record.tuning, record.margin)
    if ranking := Ranking.of(record, groups):
        yield ranking_section(ranking)
    for group in groups:
        section = group_section(group)
        if record.tuning:
            section = replace(section, title=f"{section.title}, on the held-out seeds")
        yield add_published(section, group, record.designs) if record.published else section


class _Files:
    """Saves each table and figure, and gives it the form that the template shows."""

    def __init__(self, folder: Path, figure_format: str) -> None:
        self._folder, self._format = folder, figure_format
        self._taken: set[Path] = set()
        self.has_maps = False

    def add(self, section: str, block: Block) -> dict[str, Any]:
        """Save a block of the section with this title, and give what page.html needs of it."""
        if isinstance(block, Table):
            path = self._path("tables", "" if block.whole_sweep else section, block.name)
            path.with_suffix(".csv").write_text(block.csv(), encoding="utf-8")
            path.with_suffix(".tex").write_text(block.latex(), encoding="utf-8")
            return {"table": block}
        if isinstance(block, NetworkMap):
            self.has_maps = True
            return self.add(section, block.still) | {"map": block.data}
        if isinstance(block, Figure):
            return {
                "svg": self._draw(block, self._path("figures", section, block.name)),
                "caption": block.caption,
            }
        return {"text": block}

    def _draw(self, figure: Figure, path: Path) -> Markup:
        """Save a figure at `path`, with its format's suffix, and give it as an SVG element."""
        text = io.StringIO()
        with warnings.catch_warnings(), mpl.rc_context({"svg.hashsalt": path.name}):
            warnings.simplefilter("ignore")  # such as a glyph that only the browser's fonts have
            canvas = _canvas(figure)
            canvas.savefig(
                text,
                format="svg",
                dpi=200,
                metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
            )
            if self._format == "pdf":
                canvas.savefig(path.with_suffix(".pdf"), dpi=300)
            else:
                path.with_suffix(".svg").write_text(text.getvalue(), encoding="utf-8")
        return Markup(text.getvalue()[text.getvalue().index("<svg") :])

    def _path(self, kind: str, section: str, name: str) -> Path:
        """A path in the folder `kind`, without a suffix, that no other block has."""
        path = self._folder / kind / _file_name(section, name)
        while path in self._taken:
            path = path.with_name(f"{path.name}-again")
        self._taken.add(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path
