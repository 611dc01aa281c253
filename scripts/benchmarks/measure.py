"""Timing, memory, and the line that shows a figure."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

STAWDN = (sys.executable, "-m", "stawdn")


class Usage(NamedTuple):
    seconds: float
    gigabytes: float  # the peak resident memory of the process and its children, summed
    output: str


def show(what: str, value: float) -> None:
    shown = f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.2f}"
    print(f"  {what}: {shown}", flush=True)


def in_turns(*tasks: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each task's median seconds. They take turns, so that a busy moment falls on all alike."""
    seconds: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds + 1):
        for task, times in zip(tasks, seconds, strict=True):
            started = time.perf_counter()
            task()
            times.append(time.perf_counter() - started)
    return [median(times[1:]) for times in seconds]


def command(folder: Path, *words: str, watched: bool = True) -> Usage:
    """Watching its memory takes some 5% of a core, from the command if it uses them all."""
    folder.mkdir(exist_ok=True)
    started, peak, log = time.perf_counter(), 0, folder / "output.txt"
    with log.open("w") as output:
        process = psutil.Popen(words, cwd=folder, stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.1 if watched else None)
    if process.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{log.read_text()}")
    return Usage(time.perf_counter() - started, peak / 1e9, log.read_text())
