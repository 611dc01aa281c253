"""The best design of a sweep that has not ended, kept on disk in case it never does."""

import shutil
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from stawdn.files import csv_text
from stawdn.hydraulics import EpanetEvaluator, assess_file, confirm
from stawdn.network import design_rows, design_text, front_rows
from stawdn.report.conclusions.design import caveats
from stawdn.report.outputs import folder_names, holds_input, write_csv, write_design
from stawdn.search.archive import Point, pooled
from stawdn.search.snapshots import Snapshot
from stawdn.search.supervision.front import holding
from stawdn.tracking import Run

_EVERY = 10.0  # seconds between two writings
_MARK = "The search did not finish: this is the best design that it had found.\n"


class _Best(NamedTuple):
    violation: float
    cost: float
    run: Run
    design: tuple[int, ...]


class UnfinishedDesigns:
    """Keeps best/<problem>-unfinished/ in an output directory, for each problem and formula."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._written_at = folder / "best", -float("inf")
        self._bests: dict[object, _Best] = {}
        self._fronts: dict[object, tuple[Point, ...]] = {}
        self._stale = False
        self._places: set[Path] = set()

    def see(self, run: Run, snapshot: Snapshot) -> None:
        """Take note of a run that is going, and now and then write the best feasible designs."""
        self._offer(run, snapshot.design, snapshot.cost, snapshot.violation, snapshot.front)
        if self._stale and time.monotonic() - self._written_at > _EVERY:
            for best, place in self._placed():
                if best.violation == 0:
                    self._write_unchecked(best, place)
                    self._written_at = time.monotonic()
            self._stale = False

    def see_ended(self, runs: Iterable[Run]) -> None:
        """Take note of the designs of runs that have ended."""
        for run in runs:
            if result := run.result:
                self._offer(run, result.design, result.cost, result.violation, result.front)

    def check(self) -> Iterable[str]:
        """Write each best design as a finished one would be, and say what EPANET makes of it."""
        for (violation, _, run, design), place in self._placed():
            problem = run.configuration.problem
            confirmation = confirm(problem, problem.pipework(design))
            found = assess_file(confirmation)
            if violation > 0 and not found.feasible:
                yield f"Unfinished: no design of {problem.name} was feasible yet."
                continue
            write_design(place, problem, design, confirmation, found)
            if front := self._fronts.get(run.problem_and_formula):
                held = holding(front, EpanetEvaluator(problem), confirmation.verdict)
                write_csv(place / "front.csv", front_rows(problem, held))
            cost = problem.cost(design) + (found.energy_cost or 0.0)
            lines = [
                f"Unfinished: the best design so far costs {cost:,.0f}, and is in {place}. "
                f"EPANET's verdict on design.inp: {found.verdict}.",
                *(f"  {each}" for each in found.violations[:5]),
                *caveats(found),
            ]
            (place / "UNFINISHED.txt").write_text(_MARK + "\n".join(lines) + "\n", encoding="utf-8")
            yield from lines

    def discard(self) -> None:
        """Remove the folders that `see` wrote, once the sweep has ended."""
        for place in self._places:
            shutil.rmtree(place, ignore_errors=True)
        if self._places and self._folder.is_dir() and not any(self._folder.iterdir()):
            self._folder.rmdir()

    def _offer(
        self,
        run: Run,
        design: tuple[int, ...],
        cost: float | None,
        violation: float,
        front: Sequence[Point],
    ) -> None:
        key, cost = run.problem_and_formula, cost or run.configuration.problem.cost(design)
        if front:
            self._fronts[key] = pooled([*self._fronts.get(key, ()), *front])
        best = self._bests.get(key)
        if best is None or (violation, cost) < (best.violation, best.cost):
            self._bests[key], self._stale = _Best(violation, cost, run, design), True

    def _placed(self) -> Iterable[tuple[_Best, Path]]:
        """Each best design, with its folder."""
        bests = list(self._bests.values())
        for best, name in zip(bests, folder_names([best.run for best in bests]), strict=True):
            usual, other = (
                self._folder / f"{name}{end}" for end in ("-unfinished", "-new-unfinished")
            )
            yield best, other if holds_input(usual, best.run.configuration.problem) else usual

    def _write_unchecked(self, best: _Best, place: Path) -> None:
        problem = best.run.configuration.problem
        unchecked = f"It costs {best.cost:,.0f}. EPANET has not checked it; `evaluate` does that.\n"
        files = {
            "UNFINISHED.txt": (_MARK + unchecked).encode(),
            "design.csv": csv_text(design_rows(problem, best.design)).encode(),
            "design.inp": design_text(problem, best.design).encode(),
        }
        place.mkdir(parents=True, exist_ok=True)
        self._places.add(place)
        for name, content in files.items():  # whole, whenever a kill comes
            (place / ".part").write_bytes(content)
            (place / ".part").replace(place / name)
