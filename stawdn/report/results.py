"""What a sweep returns: its runs, its files, and its conclusions in words."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stawdn.errors import InputError, some
from stawdn.plan.overrides import Settings
from stawdn.report.conclusions import comparison, design, energy, fronts, leaderboard, tuning
from stawdn.report.geojson import geojson_note
from stawdn.report.groups import Group, record_groups
from stawdn.report.leaderboard import Standings
from stawdn.report.outputs import WrittenDesign
from stawdn.report.ranking import Ranking
from stawdn.search.result import RunResult
from stawdn.tracking import Record, Run, best_runs, run_rows
from stawdn.tracking.energy import pump_rows

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """The results of a sweep or a tuning job, as `stawdn.sweep` and `stawdn.tune` return them.

    Start with `best`, `summary` or `runs`. Printed, or in a notebook, it shows its summary and
    conclusions. Costs are in the price list's currency, and times in seconds.

    Attributes:
        folder: The output directory.
        records: Each study's results as plain data, from which the report is made.
        ended: Every run, with its result or error.
        written: The designs that were written in best/, one for each problem and formula.
        store: The URI of the MLflow store, without any password.
        lost: Why the store went away, if it did. The same call logs the results later.
        view: The part of the dashboard's address that opens on this sweep.
        from_bounds: The folders in bound/, of designs that a lower bound found and no run matched.

    Example:
        done = stawdn.sweep(network="hanoi", se=[10, 20], seed=range(20))
        done.best.cost
        done.runs.groupby("se").cost.median()
    """

    folder: Path
    records: list[Record]
    ended: list[Run]
    written: list[WrittenDesign]
    store: str
    lost: str | None = None
    view: str = ""
    from_bounds: tuple[Path, ...] = ()

    @property
    def report(self) -> Path:
        """The path of report.html."""
        return self.folder / "report.html"

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """The table of runs.csv: a row for each run, with its settings and results."""
        import pandas as pd

        return pd.DataFrame(run_rows(self.records))

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A table with a row for each configuration, and the settings that tell it from the rest.

        `best_cost`, `mean_cost` and `sd_cost` are of its feasible runs, `hits` counts those that
        reached the best known cost, and `evaluations` is a median. `gap_percent` is the mean cost
        above the best known, or where there is none, above the lower bound. Of a tuning job, only
        the held-out runs count.
        """
        import pandas as pd

        return pd.DataFrame(
            [e.summary(group) for _, group in self.groups for e in group.entries if e.runs]
        )

    @property
    def best(self) -> RunResult:
        """The result of the cheapest feasible run, or else of the least infeasible.

        Raises:
            InputError: Every run failed; or there are several problems or head-loss formulas,
                for which see `bests`.
        """
        if len(self.bests) == 1:
            return next(iter(self.bests.values()))
        if not self.bests:
            raise InputError(f"No run has a result. {some(self.errors, 1)}")
        raise InputError(f"Costs cannot be compared across {some(self.bests)}. Pick one of .bests.")

    @cached_property
    def bests(self) -> dict[str, RunResult]:
        """`best` for each problem and formula, under a title such as "hanoi under epanet"."""
        titles = {(g.problem, g.headloss): g.title for _, g in self.groups}
        return {
            titles[run.configuration.spec.problem, run.configuration.spec.headloss.name]: run.result
            for run in best_runs(self.ended)
            if run.result
        }

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures as Matplotlib objects, under the names of their files."""
        from stawdn.report.page import draw_figures

        return draw_figures(self.records)

    @property
    def tuning(self) -> dict[str, Any] | None:
        """A tuning job's trials, finalists, winner and held-out scores; None for a sweep."""
        return next((record.tuning for record in self.records if record.tuning), None)

    @cached_property
    def standings(self) -> Standings | None:
        """A leaderboard's ranks, from which tables/leaderboard.csv is made; otherwise None."""
        return next(filter(None, map(Standings.of, self.records)), None)

    @property
    def settings(self) -> Settings:
        """The settings that tuning chose, as keyword arguments for `sweep`.

        Raises:
            AttributeError: This is not the result of a tuning job.
        """
        if self.tuning is None:
            raise AttributeError("Only the result of tune has settings.")
        return dict(self.tuning["settings"])

    @property
    def varying(self) -> list[str]:
        """The keys of the params that differ between the configurations."""
        params = [each.params for each in dict.fromkeys(run.configuration for run in self.ended)]
        keys = dict.fromkeys(key for each in params for key in each)
        return [key for key in keys if len({each.get(key) for each in params}) > 1]

    @cached_property
    def errors(self) -> Counter[str]:
        """How many runs failed with each message."""
        return Counter(run.error for run in self.ended if run.error)

    @property
    def feasible(self) -> bool:
        """Whether every problem has a feasible design that EPANET confirms.

        Under one of the paper's head-loss formulas, EPANET need not agree.
        """
        holds = (w.check.feasible or w.run.configuration.spec.headloss.omega for w in self.written)
        return all(holds) and all(g.design and g.design["cost"] is not None for _, g in self.groups)

    @cached_property
    def groups(self) -> list[tuple[str, Group]]:
        """The runs of each problem under each formula, with a title that is fit to print."""
        return [
            (f"{record.title}: {group.title}" if len(self.records) > 1 else group.title, group)
            for record in self.records
            for group in record_groups(record)
        ]

    def conclusions(self) -> Iterator[str]:
        """The conclusions as the command prints them, a line at a time.

        First come each best design's cost, EPANET's verdict on it, and its warnings and notes;
        then the `comparisons`.
        """
        held_out = "On the held-out seeds: " if self.tuning else ""
        held_out = "At equal evaluations: " if self.standings else held_out
        for title, group in self.groups:
            if sentences := design.cost_conclusions(group):
                yield self._titled(title, held_out + " ".join(sentences))
        for place in self.from_bounds:
            yield f"The design that the bound found is in bound/{place.name}."
        for each in self.written:
            if (self.tuning or self.standings) and (best := each.run.result):
                yield f"best/{each.place.name} has the whole job's cheapest, at {best.cost:,.0f}."
        for written in self.written:
            name = written.place.name
            file = f"{name}/design.inp" if len(self.written) > 1 else "design.inp"
            yield design.file_conclusion(written, file)
            problem = written.run.configuration.problem
            yield from energy.pump_conclusions(pump_rows(problem, written.check.energy))
            yield from design.caveats(written.run.assessment)
            if written.front:
                yield f"best/{name}/front.csv: {fronts.front_summary(written.front)}"
        problems = (written.run.configuration.problem for written in self.written)
        yield from filter(None, dict.fromkeys(map(geojson_note, problems)))
        for run in best_runs(self.ended):
            if run.result and not run.result.feasible:
                yield from design.caveats(run.assessment)
        yield from self.comparisons

    @cached_property
    def comparisons(self) -> list[str]:
        """How the configurations compare, or the tuned settings with the defaults, in sentences."""
        if self.tuning:
            return tuning.tuning_conclusions(self.tuning, self.records[0].margin)
        if self.standings:
            return leaderboard.leaderboard_conclusions(self.standings)
        found = [
            self._titled(title, line)
            for title, group in self.groups
            for line in fronts.front_conclusions(group) or comparison.comparison_conclusions(group)
        ]
        rankings = (Ranking.of(record, record_groups(record)) for record in self.records)
        return found + [line for each in rankings if each for line in each.conclusions()]

    def troubles(self) -> Iterator[str]:
        """Lines that say if the store went away or any runs failed; none if all went well."""
        if self.lost:
            yield (
                f"The MLflow store at {self.store} went away: {self.lost}. The results are kept in "
                ".stawdn/pending; when it is back, the same command logs them."
            )
        if self.errors:
            yield (
                f"{self.errors.total():,} of {len(self.ended):,} runs failed; "
                "tracebacks are in MLflow:"
            )
            yield from (f"  {count:,} x {text[:300]}" for text, count in self.errors.most_common(3))

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(index=False), *self._lines()])

    def _repr_html_(self) -> str:
        table = self.summary.to_html(index=False, float_format="{:,.6g}".format, na_rep="–")
        return table + "".join(f"<p>{escape(line)}</p>" for line in self._lines())

    def _lines(self) -> list[str]:
        return [*self.conclusions(), *self.troubles(), f"Report: {self.report}"]

    def _titled(self, title: str, line: str) -> str:
        return f"{title}: {line}" if len(self.groups) > 1 else line
