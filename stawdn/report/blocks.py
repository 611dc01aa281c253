"""The parts that the page is made of, and a table's forms as text, CSV and LaTeX."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

from stawdn.files import csv_text
from stawdn.intervals import Interval

_LATEX: dict[str, Any] = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "±": r"$\pm$", "–": "--", "\n": " "},
}


class Column(NamedTuple):
    """A column of a table on the page. `style` is a format spec for numbers; text has none."""

    heading: str
    style: str = ""


@dataclass(frozen=True)
class Table:
    """A table on the page, which is also written to tables/ as CSV and LaTeX.

    Attributes:
        name: The end of its files' names.
        rows: Each cell is text, a number, an `Interval` or None.
        folded: Whether the page hides it until its caption is clicked.
        whole_sweep: Whether its files' names leave out the section's.
        long: Whether LaTeX should break it across pages.
    """

    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    folded: bool = False
    whole_sweep: bool = False
    long: bool = False

    @classmethod
    def of(
        cls, name: str, caption: str, rows: Sequence[Mapping[Column, Any]], **flags: bool
    ) -> "Table":
        """A table from one or more rows, each of which has its cells by column."""
        return cls(name, caption, list(rows[0]), [list(row.values()) for row in rows], **flags)

    def cells(self) -> list[list[tuple[str, str]]]:
        """Each cell's text, and that of its interval if it has one."""
        return [[_cell(*pair) for pair in zip(row, self.columns, strict=True)] for row in self.rows]

    def csv(self) -> str:
        """The table as CSV, unrounded. A column of intervals gains "low" and "high" columns."""
        rows: list[dict[str, Any]] = [{} for _ in self.rows]
        for at, (heading, _) in enumerate(self.columns):
            has_intervals = any(isinstance(cells[at], Interval) for cells in self.rows)
            for row, cells in zip(rows, self.rows, strict=True):
                row[heading], low, high = _as_interval(cells[at])
                if has_intervals:
                    row |= {f"{heading} low": low, f"{heading} high": high}
        return csv_text(rows) if rows else ",".join(c.heading for c in self.columns) + "\n"

    def latex(self) -> str:
        """The table as a `tabular` in the style of booktabs, rounded as on the page."""

        def line(texts: Sequence[str]) -> str:
            return " & ".join(text.translate(str.maketrans(_LATEX)) for text in texts) + r" \\"

        alignment = "".join("r" if column.style else "l" for column in self.columns)
        headings, kind, needs = [column.heading for column in self.columns], "tabular", "booktabs"
        head = [line(headings), r"\midrule"]
        if self.long:  # with a word of a heading to a line, so that many columns fit
            kind, needs = "longtable", "booktabs,longtable"
            words = [heading.split() for heading in headings]
            lines = zip_longest(*(own[::-1] for own in words), fillvalue="")
            head = [*map(line, [*lines][::-1]), r"\midrule", r"\endhead"]
        return "\n".join(
            [
                rf"% Needs \usepackage{{{needs}}} and \usepackage[T1]{{fontenc}}.",
                rf"\begin{{{kind}}}{{{alignment}}}",
                r"\toprule",
                *head,
                *(line([" ".join(cell).strip() for cell in row]) for row in self.cells()),
                r"\bottomrule",
                f"\\end{{{kind}}}\n",
            ]
        )


@dataclass(frozen=True)
class Figure:
    """A chart on the page, which is also written to figures/.

    Attributes:
        name: The end of its file's name.
        draw: Draws it on the Matplotlib figure that it is given.
        height: In inches.
    """

    name: str
    caption: str
    draw: Callable[[Any], None]
    height: float = 3.4


@dataclass(frozen=True)
class NetworkMap:
    """An interactive map of a design. `still` goes to figures/, and stands in for it in print."""

    still: Figure
    data: dict[str, Any]  # for map.js


Block = str | Table | Figure | NetworkMap


@dataclass(frozen=True)
class Section:
    """A section of the page. Its `conclusions` are shown at the top of the page."""

    title: str
    conclusions: list[str] = field(default_factory=list)
    parts: dict[str, list[Block]] = field(default_factory=dict)  # by heading

    @property
    def blocks(self) -> list[Block]:
        """The blocks of all the parts, in order."""
        return [block for blocks in self.parts.values() for block in blocks]


def _as_interval(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, None, None)


def _cell(content: Any, column: Column) -> tuple[str, str]:
    (value, low, high), style = _as_interval(content), column.style
    if value is None:
        return "–", ""
    text = value if isinstance(value, str) else format(value, style)
    return text, "" if low is None else f"[{low:{style}}, {high:{style}}]"
