"""What the user sees while a command runs, and after it."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table

from stawdn.hydraulics.assessment import Assessment
from stawdn.report.groups import Entry, Group

_LINE_EVERY = 10.0  # seconds between progress lines, where there is no terminal to draw a bar in


def say(text: str = "", stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:  # a reader such as `head` has left, but the files are still wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show_caveats(assessment: Assessment, said: Sequence[str] = ()) -> None:
    for warning in assessment.warnings:
        if warning not in said:
            say(f"Warning: {warning}")
    for note in assessment.notes:
        say(note)


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
    """Gives a function that takes how many more runs are wanted, and how many more are done."""
    console, total, done, shown = Console(stderr=True), 0, 0, time.monotonic()
    columns = ("Runs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("", total=None)

    def advance(wanted: int, finished: int) -> None:
        nonlocal total, done, shown
        total, done = total + wanted, done + finished
        bar.update(task, total=total, completed=done)
        if bar.disable and time.monotonic() - shown > _LINE_EVERY:
            shown = time.monotonic()
            say(f"{done:,} of {total:,} runs done", sys.stderr)

    bar.start()
    try:
        yield advance
    finally:
        if not bar.disable:
            bar.stop()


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
