"""What the user sees while a command runs, and after it."""

import os
import sys
import time
from collections.abc import Sequence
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
    stream = stream or sys.stdout
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:  # a reader such as `head` has left, but the files are still wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Terminal(Listener):
    """A context that shows each note once, and the runs as a bar or else as occasional lines."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        columns = (
            "Runs",
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        self._bar = Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        )
        self._task = self._bar.add_task("", total=None)
        self._total, self._done, self._shown = 0, 0, time.monotonic()
        self._shown_running = -_LINE_EVERY
        self.said: set[str] = set()

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def note(self, text: str) -> None:
        if text not in self.said:
            self.said.add(text)
            say(text)

    def warn(self, text: str) -> None:
        self.note(f"Warning: {text}")

    def running(
        self, title: str, cost: float | None, seconds: float, seconds_left: float | None
    ) -> None:
        best = "no feasible design yet" if cost is None else f"best so far {cost:,.0f}"
        left = "" if seconds_left is None else f", about {_duration(seconds_left)} left"
        line = f"{title}: {best} after {_duration(seconds)}{left}"
        self._bar.update(self._task, description=line)
        if self._bar.disable and time.monotonic() - self._shown_running > _LINE_EVERY:
            self._shown_running = time.monotonic()
            say(line, sys.stderr)

    def advance(self, wanted: int, done: int) -> None:
        self._total, self._done = self._total + wanted, self._done + done
        self._bar.start()
        self._bar.update(self._task, total=self._total, completed=self._done)
        if self._bar.disable and time.monotonic() - self._shown > _LINE_EVERY:
            self._shown = time.monotonic()
            say(f"{self._done:,} of {self._total:,} runs done", sys.stderr)


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"


def show_table(groups: Sequence[tuple[str, Group]]) -> None:
    """One row a configuration, under the name of its problem where there are several."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=0)
    table.add_column("configuration", overflow="fold", min_width=13)
    for heading in ("runs", "best", "mean ± sd", "feasible", "hits", "evals to best"):
        table.add_column(f" {heading}", justify="right", no_wrap=True)
    for title, group in groups:
        if len(groups) > 1:
            table.add_row(title, style="bold")
        for entry in group.entries:
            table.add_row(" " * (len(groups) > 1) + entry.label, *(f" {c}" for c in _cells(entry)))
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 200
    with console.capture() as captured:
        console.print(table)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _cells(entry: Entry) -> list[str]:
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
