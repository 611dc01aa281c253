"""What the user sees while a command runs, and after it."""

import math
import os
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from stawdn.progress import Progress as Listener
from stawdn.report.groups import Entry, Group

FAILED_RUNS, NOT_FEASIBLE, STORE_LOST = 1, 3, 4  # exit statuses; 2 is bad input
_LINE_EVERY = 10.0  # seconds between progress lines, where there is no terminal to draw a bar in


def say(text: str = "", stream: TextIO | None = None) -> None:
    """Print a line at once, to stdout by default. A closed pipe is no error."""
    stream = stream or sys.stdout
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:  # a reader such as `head` has left, but the files are still wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Terminal(Listener, AbstractContextManager["Terminal"]):
    """Shows progress within a `with` block: each note once, and the runs as a bar.

    Where there is no terminal to draw in, it prints an occasional line instead.

    Attributes:
        said: The notes that it has shown.
    """

    def __init__(self) -> None:
        console = Console(stderr=True)
        self._bar = Progress(
            "{task.fields[label]}",
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            disable=not console.is_terminal,
        )
        self._task = self._bar.add_task("", total=None, label="Runs", visible=False)
        self._bound_task = self._bar.add_task("", label="Bound", visible=False, start=False)
        self._last_line = {"count": time.monotonic(), "run": -_LINE_EVERY}  # when, by its subject
        self.said: set[str] = set()

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def note(self, text: str) -> None:
        if text not in self.said:
            self.said.add(text)
            say(text)

    def warn(self, text: str) -> None:
        self.note(f"Warning: {text}")

    def announce(self, text: str) -> None:
        self.note(text)

    def running(
        self, title: str, cost: float | None, seconds: float, seconds_left: float | None
    ) -> None:
        best = "no feasible design yet" if cost is None else f"best so far {cost:,.0f}"
        left = "" if seconds_left is None else f", about {_duration(seconds_left)} left"
        line = f"{title}: {best} after {_duration(seconds)}{left}"
        self._bar.update(self._task, description=line)
        self._say_occasionally("run", line)

    def bounding(self, title: str, bound: float, seconds: float, time_limit: float) -> None:
        line = f"{title}: no design below {math.floor(bound):,} after {_duration(seconds)}"
        self._bar.start()
        self._bar.start_task(self._bound_task)
        total = math.ceil(time_limit)
        self._bar.update(
            self._bound_task, description=line, completed=seconds, total=total, visible=True
        )
        self._say_occasionally("run", line)

    def advance(self, wanted: int, done: int) -> None:
        task = self._bar.tasks[0]
        self._bar.start()
        self._bar.update(self._task, total=(task.total or 0) + wanted, advance=done, visible=True)
        self._say_occasionally("count", f"{task.completed:,} of {task.total:,} runs done")

    def _say_occasionally(self, subject: str, line: str) -> None:
        """Print the line where there is no bar, unless one on this subject came a moment ago."""
        if self._bar.disable and time.monotonic() - self._last_line[subject] > _LINE_EVERY:
            self._last_line[subject] = time.monotonic()
            say(line, sys.stderr)


def _duration(seconds: float) -> str:
    """A time in seconds, or from two minutes on in minutes."""
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"


def show_table(groups: Sequence[tuple[str, Group]]) -> None:
    """Print a row for each configuration, under its group's title if there are several."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=0)
    table.add_column("configuration", overflow="fold", min_width=13)
    headings = ["runs", "best", "mean ± sd", "feasible", "hits", "evals to best"]
    has_gaps = any(group.bound and not group.best_known for _, group in groups)
    for heading in headings + ["gap"] * has_gaps:
        table.add_column(f" {heading}", justify="right", no_wrap=True)
    indent = " " if len(groups) > 1 else ""
    for title, group in groups:
        if len(groups) > 1:
            table.add_row(title, style="bold")
        for entry in group.entries:
            gap = "-" if (share := group.gap(entry)) is None else f"{share:.2%}"
            table.add_row(
                indent + entry.label, *(f" {c}" for c in _cells(entry) + [gap] * has_gaps)
            )
    _print(table)


def show_rows(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table of texts. Its first column is set to the left, and the others to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for at, heading in enumerate(headings):
        table.add_column(heading, justify="right" if at else "left")
    for row in rows:
        table.add_row(*row)
    _print(table)


def _print(table: Table) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 200
    with console.capture() as captured:
        console.print(table)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _cells(entry: Entry) -> list[str]:
    """The figures of a configuration's row."""

    def whole(value: Any) -> str:
        return "-" if value is None else f"{value:,.0f}"

    runs = len(entry.runs) + entry.failed
    return [
        whole(runs),
        whole(min(entry.costs, default=None)),
        whole(entry.mean) + (f" ± {whole(entry.sd)}" if entry.sd is not None else ""),
        f"{len(entry.costs) / runs:.0%}",
        whole(entry.hits),
        whole(entry.median("evaluations_to_best")),
    ]
