"""A study's results as plain data: what the report reads, and what sweep.json holds."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stawdn.files import Row, redact
from stawdn.hydraulics import assess, assess_file, fire_rows, pipe_peaks, pipe_units, tank_curves
from stawdn.hydraulics.limits.taper import Taper
from stawdn.network import Problem, bill_of_quantities, chosen_options, filed_design
from stawdn.plan.overrides import render
from stawdn.search.archive import Point
from stawdn.tracking.energy import pump_rows
from stawdn.tracking.run import Run, best_runs, energy_measures, pooled_front
from stawdn.tracking.store import FORMAT, check_format

# Its keys are those of `design_record`; one that was stored in format 1 lacks some. Where the
# problem has a lower bound, that is under "bound"; priced energy is under "energy".
DesignRecord = dict[str, Any]
_MOST_SHOWN = 250  # points of a front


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

    @property
    def is_leaderboard(self) -> bool:
        """Whether these are a leaderboard's runs, each of which has a `contender`."""
        return bool(self.runs) and "contender" in self.runs[0]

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


def design_record(run: Run, front: Sequence[Point]) -> DesignRecord:
    """The design of an ended run, in the units of the network's file.

    `front` is the joint front of the run and its fellows; it is empty in a search for least cost.
    """
    assert run.result is not None
    result, problem, row = run.result, run.configuration.problem, run.row()
    network, assessment = problem.network, result.assessment
    solved, units = run.confirmation.ways[0].solved, network.units
    energy = energy_measures(problem, result) | {"pumps": pump_rows(problem, assessment.energy)}
    return {
        **{key: row[key] for key in ("problem", "headloss", "configuration", "seed")},
        "cost": result.cost,
        "violation": result.violation,
        "history": result.history,
        "epanet_feasible": result.epanet_feasible,
        "epanet_margin": result.epanet_margin,
        "tightest_node": assessment.tightest_node,
        "tightest_margin": assessment.tightest_margin,
        "resilience": assessment.resilience,
        "network_resilience": assessment.network_resilience,
        "violations": [str(violation) for violation in assessment.violations],
        "warnings": run.assessment.warnings,
        "notes": (*problem.notes, *run.assessment.notes),
        "epanet_node": assess_file(run.confirmation).tightest_node,
        "filed_cost": _filed_cost(problem),
        "tanks": tank_curves(solved),
        "fire": fire_rows(run.confirmation),
        "zigzags": int((Taper(problem).worst(solved).excess > 0).sum()),
        "units": {key: getattr(units, key).name for key in ("diameter", "length", "pressure")}
        | {key: unit.name for key, unit in pipe_units(units).items()},
        "bill": bill_of_quantities(problem, result.design),
        "nodes": {
            "id": network.node_ids,
            "is_source": (~network.is_junction).tolist(),
            "xy": [None if np.isnan(xy).any() else xy.tolist() for xy in network.coordinates],
            "head": assessment.head,
            "pressure": assessment.pressure,
            "margin": assessment.margin,
        },
        "links": _links(run, result.design),
        **({"front": _front(problem, front)} if front else {}),
        **({"energy": energy} if problem.energy else {}),
    }


def knee(front: Sequence[Point]) -> int:
    """The index of the point that lies furthest above the line between the front's ends."""
    cost, resilience = np.array([(point.cost, point.resilience) for point in front]).T
    return int((resilience / (np.ptp(resilience) or 1) - cost / (np.ptp(cost) or 1)).argmax())


def shown_points(front: Sequence[Point]) -> list[int]:
    """The indices of the points that a record keeps: an even spread, and the knee."""
    evenly = np.linspace(0, len(front) - 1, _MOST_SHOWN).round().astype(int).tolist()
    return sorted({*evenly, knee(front)})


def _filed_cost(problem: Problem) -> float | None:
    """The cost of the file's own sizes, if they are all on offer and meet the limits."""
    design = filed_design(problem)
    if design is None or not (found := assess(problem, design)).feasible:
        return None
    return problem.cost(design) + (found.energy_cost or 0.0)


def _links(run: Run, design: tuple[int, ...]) -> dict[str, Any]:
    """Each link's route, size, peak readings and action. A duplicated pipe shows its duplicate."""
    problem, solved = run.configuration.problem, run.confirmation.ways[0].solved
    network, links = problem.network, range(len(problem.network.diameter))
    chosen = {pipe.link: option for pipe, option in chosen_options(problem, design)}
    sizes = [chosen[k].diameter if k in chosen else network.diameter[k] for k in links]
    undecided = ["none" if is_closed else "" for is_closed in network.is_closed_pipe]
    twins = {p.link: p.twin for p in problem.pipes if p.twin and solved.is_laid[p.twin]}
    return {
        "id": network.link_ids,
        "start": network.start.tolist(),
        "end": network.end.tolist(),
        "vertices": [network.vertices.get(k, np.empty(0)).tolist() for k in links],
        "diameter": [round(float(size) / network.units.diameter.si, 6) for size in sizes],
        **{
            reading: [peaks[twins.get(k, k)] for k in links]
            for reading, (peaks, _) in pipe_peaks(solved).items()
        },
        "action": [chosen[k].action.value if k in chosen else undecided[k] for k in links],
    }


def _front(problem: Problem, front: Sequence[Point]) -> dict[str, Any]:
    """Some of a front's points, each with its number in front.csv and its pipe sizes."""
    shown, unit = shown_points(front), problem.network.units.diameter.si
    offered = [[round(o.diameter / unit, 6) for o in pipe.options] for pipe in problem.pipes]

    def sizes(design: tuple[int, ...]) -> list[float]:
        return [offered[k][design[pipe.decision]] for k, pipe in enumerate(problem.pipes)]

    return {
        "points": [(at + 1, front[at].cost, front[at].resilience) for at in shown],
        "sizes": [sizes(front[at].design) for at in shown],
        "links": [pipe.link for pipe in problem.pipes],
        "knee": shown.index(knee(front)),
        "count": len(front),
    }
