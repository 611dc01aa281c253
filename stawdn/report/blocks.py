"""The parts of a report, and their forms as text, CSV and LaTeX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stawdn.files.sheets import csv_text
from stawdn.intervals import Interval

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "±": r"$\pm$", "–": "--", "\n": " "},
}


class Column(NamedTuple):
    heading: str
    style: str = ""  # a format spec for numbers; text has none


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers, intervals or None. CSV keeps the numbers unrounded."""

    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    folded: bool = False
    whole_sweep: bool = False  # its file's name then has no section in it

    def cells(self) -> list[list[tuple[str, str]]]:
        """Each cell's text, and that of its interval if it has one."""
        return [[_cell(*pair) for pair in zip(row, self.columns, strict=True)] for row in self.rows]

    def csv(self) -> str:
        spans = [
            any(isinstance(row[i], Interval) for row in self.rows) for i in range(len(self.columns))
        ]
        rows = []
        for row in self.rows:
            flat: dict[str, Any] = {}
            for (heading, _), value, has_interval in zip(self.columns, row, spans, strict=True):
                parts = value if isinstance(value, Interval) else (value, None, None)
                headings = (heading, f"{heading} low", f"{heading} high")[
                    : 3 if has_interval else 1
                ]
                flat |= dict(zip(headings, parts, strict=False))
            rows.append(flat)
        return csv_text(rows) if rows else ",".join(c.heading for c in self.columns) + "\n"

    def latex(self) -> str:
        def line(texts: Sequence[str]) -> str:
            return " & ".join("".join(_LATEX.get(c, c) for c in text) for text in texts) + r" \\"

        alignment = "".join("r" if column.style else "l" for column in self.columns)
        return "\n".join(
            [
                r"% Needs \usepackage{booktabs} and \usepackage[T1]{fontenc}.",
                rf"\begin{{tabular}}{{{alignment}}}",
                r"\toprule",
                line([column.heading for column in self.columns]),
                r"\midrule",
                *(line([" ".join(cell).strip() for cell in row]) for row in self.cells()),
                r"\bottomrule",
                "\\end{tabular}\n",
            ]
        )


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    draw: Callable[[Any], None]  # onto a Matplotlib figure
    height: float = 3.4  # inches


@dataclass(frozen=True)
class Map:
    """An interactive map. `still` goes to figures/, and stands in for it in print."""

    still: Figure
    data: dict[str, Any]  # for map.js


Block = str | Table | Figure | Map


@dataclass(frozen=True)
class Section:
    title: str
    conclusions: list[str] = field(default_factory=list)
    parts: dict[str, list[Block]] = field(default_factory=dict)  # by heading


def _cell(value: Any, column: Column) -> tuple[str, str]:
    if isinstance(value, Interval):
        bounds = (
            f"[{value.low:{column.style}}, {value.high:{column.style}}]"
            if value.low is not None
            else ""
        )
        return format(value.value, column.style), bounds
    if value is None:
        return "–", ""
    return (value if isinstance(value, str) else format(value, column.style)), ""
