"""What a sweep returns: its runs, its files, and its conclusions in words."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stawdn.errors import InputError, counted, some
from stawdn.files.sheets import Row
from stawdn.hydraulics.assessment import Assessment
from stawdn.plan.overrides import Settings
from stawdn.report import findings
from stawdn.report.fronts import front_findings, front_summary
from stawdn.report.groups import Group, record_groups
from stawdn.report.outputs import Written
from stawdn.report.ranking import Ranking
from stawdn.report.tuning_findings import tuning_findings
from stawdn.search.result import RunResult
from stawdn.tracking.record import Record, best_runs, pooled_front
from stawdn.tracking.run import Run

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """What `sweep` and `tune` return. In a notebook it shows its summary and conclusions.

    Attributes:
        folder: The output directory.
        ended: Every run, with its result or error.
        written: The designs in best/.
        store: The name of the MLflow store.
        lost: Why the store went away, if it did. The same call logs the results later.
        view: The part of the dashboard's address that opens on this sweep.
    """

    folder: Path
    records: list[Record]
    ended: list[Run]
    written: list[Written]
    store: str
    lost: str | None = None
    view: str = ""

    @property
    def report(self) -> Path:
        """The path of report.html."""
        return self.folder / "report.html"

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """runs.csv: a row a run."""
        rows = (run for record in self.records for run in record.runs)
        return _frame([{k: v for k, v in row.items() if k != "improvements"} for row in rows])

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row a configuration, with the settings that tell it from the others."""
        return _frame(
            [e.summary(group) for _, group in self.groups for e in group.entries if e.runs]
        )

    @property
    def best(self) -> RunResult:
        """The cheapest feasible run, or else the least infeasible."""
        if len(self.bests) == 1:
            return next(iter(self.bests.values()))
        if not self.bests:
            raise InputError(f"No run has a result. {some(self.errors, 1)}")
        raise InputError(f"Costs cannot be compared across {some(self.bests)}. Pick one of .bests.")

    @cached_property
    def bests(self) -> dict[str, RunResult]:
        """`best` for each problem and formula."""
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
        return next((record.tuning for record in self.records if record.tuning), None)

    @property
    def settings(self) -> Settings:
        """What tuning chose, as keyword arguments for `sweep`."""
        if self.tuning is None:
            raise AttributeError("Only the result of tune has settings.")
        return dict(self.tuning["settings"])

    @property
    def varying(self) -> list[str]:
        """The params that differ between its configurations."""
        params = [each.params for each in {run.configuration: None for run in self.ended}]
        keys = dict.fromkeys(key for each in params for key in each)
        return [key for key in keys if len({each.get(key) for each in params}) > 1]

    @cached_property
    def errors(self) -> Counter[str]:
        """How many runs failed with each message."""
        return Counter(run.error for run in self.ended if run.error)

    @property
    def feasible(self) -> bool:
        """Whether every problem has a design. Under the paper's formulas, EPANET need not agree."""
        holds = (w.check.feasible or w.run.configuration.spec.headloss.omega for w in self.written)
        return all(holds) and all(g.design and g.design["cost"] is not None for _, g in self.groups)

    @cached_property
    def groups(self) -> list[tuple[str, Group]]:
        return [
            (f"{record.title}: {group.title}" if len(self.records) > 1 else group.title, group)
            for record in self.records
            for group in record_groups(record)
        ]

    def conclusions(self) -> Iterator[str]:
        """Each best design's cost and verdict; then its warnings and notes, a line each."""
        for title, group in self.groups:
            if sentences := findings.design_findings(group):
                where = f"{title}: " * (len(self.groups) > 1)
                yield where + "On the held-out seeds: " * bool(self.tuning) + " ".join(sentences)
        for run, place, _ in self.written if self.tuning else ():
            assert run.result is not None
            yield f"best/{place.name} has the whole job's cheapest, at {run.result.cost:,.0f}."
        for written in self.written:
            yield _verdict(written, named=len(self.written) > 1)
            yield from caveats(written.run.assessment)
            if front := pooled_front(self.ended, written.run):
                yield f"best/{written.place.name}/front.csv: {front_summary(front)}"
        for run in best_runs(self.ended):
            if run.result and not run.result.feasible:
                yield from caveats(run.assessment)
        yield from self.comparisons

    @cached_property
    def comparisons(self) -> list[str]:
        """What the runs show of the configurations, or of the tuned settings."""
        if self.tuning:
            return tuning_findings(self.tuning, self.records[0].margin)
        found = [
            f"{title}: " * (len(self.groups) > 1) + line
            for title, group in self.groups
            for line in front_findings(group) or findings.comparison_findings(group)
        ]
        rankings = (Ranking.of(record, record_groups(record)) for record in self.records)
        return found + [line for ranking in rankings if ranking for line in ranking.findings()]

    def troubles(self) -> Iterator[str]:
        if self.lost:
            yield (
                f"The MLflow store at {self.store} went away: {self.lost}. The results are kept in "
                ".stawdn/pending; when it is back, the same command logs them."
            )
        if self.errors:
            share = f"{self.errors.total():,} of {len(self.ended):,}"
            yield f"{share} runs failed; tracebacks are in MLflow:"
            yield from (f"  {count:,} x {text[:300]}" for text, count in self.errors.most_common(3))

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(index=False), *self._lines()])

    def _repr_html_(self) -> str:
        table = self.summary.to_html(index=False, float_format="{:,.6g}".format, na_rep="–")
        return table + "".join(f"<p>{escape(line)}</p>" for line in self._lines())

    def _lines(self) -> list[str]:
        return [*self.conclusions(), *self.troubles(), f"Report: {self.report}"]


def caveats(assessment: Assessment) -> list[str]:
    return [*(f"Warning: {text}" for text in assessment.warnings), *assessment.notes]


def _verdict(written: Written, *, named: bool) -> str:
    """What EPANET makes of the file. Under the paper's formulas it may well fail."""
    (run, place, check), own = written, written.run.assessment
    file = f"{place.name}/design.inp" if named else "design.inp"
    unit, formula = (
        run.configuration.problem.network.units.pressure.name,
        run.configuration.spec.headloss,
    )
    if not check.feasible and formula.omega is None:
        cause = check.violations[0] if check.violations else "it does not balance"
        return f"EPANET rejects {file}: {cause}."
    under = f" under {formula.name}"
    warned = f"{file} meets the limits{under * (not check.feasible)}, with "
    facts = [
        warned + counted(len(own.warnings), "warning")
        if own.warnings
        else f"EPANET confirms {file}"
    ]
    margins = [
        f"{each.tightest_margin:.4f} {unit} at node {each.tightest_node}{label}"
        for label, each in (
            {" in EPANET": check, under: own} if formula.omega else {"": check}
        ).items()
        if each.tightest_margin is not None
    ]
    facts += [f"tightest margin {', and '.join(margins)}"] * bool(margins)
    if check.resilience is not None:
        facts.append(f"Todini resilience {check.resilience:.3f}")
        facts.append(f"network resilience {check.network_resilience:.3f}")
    return "; ".join(facts) + "."


def _frame(rows: list[Row]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows)
