"""A study's results as plain data: what the report reads, and what sweep.json holds."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from stawdn.files.secrets import redact
from stawdn.files.sheets import Row
from stawdn.plan.overrides import render
from stawdn.tracking.design_record import DesignRecord, design_record, shown_points
from stawdn.tracking.run import Run, best_runs, pooled_front
from stawdn.tracking.store import FORMAT, check_format


@dataclass
class Record:
    """The results of one study or tuning job, ready for JSON.

    Attributes:
        runs: The rows of runs.csv, each with its `improvements` as (evaluations, seconds, cost).
        designs: The best run of each problem; in a published study, of each configuration.
        published: Whether the paper has values to stand beside these.
        tuning: Of a tuning job: its trials, its winner and the tests of that winner.
        simulation: Of the paper's Monte Carlo study: its cells.
        fronts: By "<configuration> <seed>", some (cost, resilience) points of each run's front.
        command: What repeats the study, but for its seeds.
        margin: The share within which mean costs count as equivalent.
        overrides: By configuration, what was set beside the network.
    """

    title: str
    description: str = ""
    runs: list[Row] = field(default_factory=list)
    designs: list[DesignRecord] = field(default_factory=list)
    published: bool = False
    tuning: dict[str, Any] | None = None
    simulation: dict[str, Any] | None = None
    fronts: dict[str, list[Any]] = field(default_factory=dict)
    command: str = ""
    margin: float = 0.01
    overrides: dict[str, list[str]] = field(default_factory=dict)

    def add(self, runs: Sequence[Run], **columns: Any) -> None:
        """Add a row for each of these ended runs, with any further `columns`."""
        for run in runs:
            configuration = run.configuration
            steps = run.result.improvements if run.result else ()
            curve = [(step.evaluations, round(step.seconds, 5), step.cost) for step in steps]
            self.runs.append(run.row() | columns | {"improvements": curve})
            if configuration.key not in self.overrides:
                own = {k: v for k, v in configuration.overrides.items() if "network" not in k}
                self.overrides[configuration.key] = list(map(redact, render(own)))
            if run.result and (front := run.result.front):
                points = [(front[at].cost, front[at].resilience) for at in shown_points(front)]
                self.fronts[f"{configuration.key} {run.seed}"] = points

    def keep_best_designs(self, runs: Iterable[Run]) -> None:
        """Set `designs` to those of the best of these runs."""
        runs = list(runs)
        self.designs = [
            design_record(run, pooled_front(runs, run))
            for run in best_runs(runs, by_configuration=self.published)
        ]


def run_rows(records: Iterable[Record]) -> list[Row]:
    """The rows of runs.csv: every run of the records, without its curve."""
    runs = (run for record in records for run in record.runs)
    return [{key: value for key, value in run.items() if key != "improvements"} for run in runs]


def dump_records(records: Sequence[Record]) -> str:
    """The text of sweep.json."""
    return json.dumps({"format": FORMAT, "records": [vars(record) for record in records]})


def load_records(stored: dict[str, Any]) -> list[Record]:
    """The records in a parsed sweep.json.

    Raises:
        InputError: A newer stawdn wrote it.
    """
    check_format(stored["format"], "This sweep")
    return [Record(**fields) for fields in stored["records"]]
