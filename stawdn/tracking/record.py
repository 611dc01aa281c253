"""A study's results as plain data: what the report reads, and what the parent run stores."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stawdn.files.secrets import redact
from stawdn.files.sheets import Row
from stawdn.hydraulics.assessment import assess, assess_file
from stawdn.hydraulics.fire import fire_rows
from stawdn.hydraulics.limits.pipes import Taper
from stawdn.hydraulics.readings import pipe_peaks, pipe_units, tank_curves
from stawdn.network.design import bill_of_quantities, chosen_options, filed_design
from stawdn.network.problem import Problem
from stawdn.plan.overrides import render
from stawdn.search.archive import Point, pooled
from stawdn.tracking.run import Run
from stawdn.tracking.store import FORMAT, check_format

Design = dict[str, Any]
_MOST_SHOWN = 250  # points of a front


@dataclass
class Record:
    """One study, ready for JSON.

    Attributes:
        runs: The rows of runs.csv, each with its `improvements` as (evaluations, seconds, cost).
        designs: The best run of each problem; in a published study, of each configuration.
        published: Whether the paper has values to stand beside these.
        fronts: By configuration and seed, some of each run's costs and resiliences.
        command: What repeats the study, but for its seeds.
        margin: The share within which mean costs count as equivalent.
        overrides: By configuration, what was set beside the network.
    """

    title: str
    description: str = ""
    runs: list[Row] = field(default_factory=list)
    designs: list[Design] = field(default_factory=list)
    published: bool = False
    tuning: dict[str, Any] | None = None
    simulation: dict[str, Any] | None = None
    fronts: dict[str, list[Any]] = field(default_factory=dict)
    command: str = ""
    margin: float = 0.01
    overrides: dict[str, list[str]] = field(default_factory=dict)

    def add(self, runs: Sequence[Run], **columns: Any) -> None:
        for run in runs:
            steps = run.result.improvements if run.result else ()
            curve = [(step.evaluations, round(step.seconds, 5), step.cost) for step in steps]
            if (configuration := run.configuration).key not in self.overrides:
                own = {k: v for k, v in configuration.overrides.items() if "network" not in k}
                self.overrides[configuration.key] = list(map(redact, render(own)))
            self.runs.append(run.row() | columns | {"improvements": curve})
            if run.result and run.result.front:
                self.fronts[f"{configuration.key} {run.seed}"] = [
                    p[:2] for p in _spread(run.result.front)
                ]

    def draw(self, runs: Iterable[Run]) -> None:
        runs = list(runs)
        self.designs = [
            _design(run) | _front(run, pooled_front(runs, run))
            for run in best_runs(runs, by_configuration=self.published)
        ]


def dump_records(records: Sequence[Record]) -> str:
    return json.dumps({"format": FORMAT, "records": [vars(record) for record in records]})


def load_records(stored: dict[str, Any]) -> list[Record]:
    check_format(stored["format"], "This sweep")
    return [Record(**fields) for fields in stored["records"]]


def best_runs(runs: Iterable[Run], *, by_configuration: bool = False) -> list[Run]:
    """The cheapest feasible run, or the least infeasible, of each problem under each formula."""
    best: dict[object, tuple[tuple[float, ...], Run]] = {}
    for run in runs:
        if result := run.result:
            configuration = run.configuration
            group = configuration.spec.problem, configuration.spec.headloss
            key = configuration.key if by_configuration else group
            index = result.front[0].resilience if result.front else 0.0
            rank = (result.violation, result.cost or 0, -index, result.evaluations_to_best or 0)
            if key not in best or rank < best[key][0]:
                best[key] = rank, run
    return [run for _, run in best.values()]


def pooled_front(runs: Iterable[Run], best: Run) -> tuple[Point, ...]:
    """Of all the runs on the problem of `best`, under its formula."""
    spec = best.configuration.spec
    alike = (r for r in (best, *runs) if r.configuration.spec.problem == spec.problem)
    results = (run.result for run in alike if run.configuration.spec.headloss == spec.headloss)
    return pooled(point for result in results if result for point in result.front)


def knee(front: Sequence[Point]) -> int:
    """The point that lies furthest above the line between the ends."""
    cost, index = np.array([point[:2] for point in front]).T
    return int((index / (np.ptp(index) or 1) - cost / (np.ptp(cost) or 1)).argmax())


def _spread(front: Sequence[Point]) -> list[Point]:
    return [front[at] for at in _places(front)]


def _places(front: Sequence[Point]) -> list[int]:
    evenly = np.linspace(0, len(front) - 1, _MOST_SHOWN).round().astype(int).tolist()
    return sorted({*evenly, knee(front)})


def _front(run: Run, front: Sequence[Point]) -> Design:
    """Some of the points, each with its number in front.csv and its sizes."""
    if not front:
        return {}
    problem, places = run.configuration.problem, _places(front)
    unit = problem.network.units.diameter.si
    offered = [[round(o.diameter / unit, 6) for o in pipe.options] for pipe in problem.pipes]
    chosen = [
        [
            own[front[at].design[pipe.decision]]
            for own, pipe in zip(offered, problem.pipes, strict=True)
        ]
        for at in places
    ]
    points = [(at + 1, *front[at][:2]) for at in places]
    links = [pipe.link for pipe in problem.pipes]
    return {
        "front": {
            "points": points,
            "sizes": chosen,
            "links": links,
            "knee": places.index(knee(front)),
            "count": len(front),
        }
    }


def _filed_cost(problem: Problem) -> float | None:
    """Of the file's own sizes, if they are all on offer and meet the limits."""
    design = filed_design(problem)
    return None if design is None or not assess(problem, design).feasible else problem.cost(design)


def _design(run: Run) -> Design:
    configuration, result = run.configuration, run.result
    assert result is not None
    problem, network, checks = (
        configuration.problem,
        configuration.problem.network,
        result.assessment,
    )
    units = network.units
    chosen = {pipe.link: option for pipe, option in chosen_options(problem, result.design)}
    sizes = [chosen[k].diameter if k in chosen else d for k, d in enumerate(network.diameter)]
    others = np.where(network.is_closed_pipe, "none", "").tolist()
    solved = run.confirmation.ways[0].solved
    epanets = assess_file(run.confirmation)
    twins = {p.link: p.twin for p in problem.pipes if p.twin and solved.is_laid[p.twin]}
    shown = [twins.get(link, link) for link in range(len(sizes))]  # a duplicate, like its size
    return {
        **{key: run.row()[key] for key in ("problem", "headloss", "configuration", "seed")},
        **{key: getattr(result, key) for key in ("cost", "violation", "history")},
        **{key: getattr(result, key) for key in ("epanet_feasible", "epanet_margin")},
        **{key: getattr(checks, key) for key in ("tightest_node", "tightest_margin", "resilience")},
        "network_resilience": checks.network_resilience,
        "violations": [str(violation) for violation in checks.violations],
        "warnings": run.assessment.warnings,
        "notes": (*problem.notes, *run.assessment.notes),
        "epanet_node": epanets.tightest_node,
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
            **{key: getattr(checks, key) for key in ("head", "pressure", "margin")},
        },
        "links": {
            "id": network.link_ids,
            "start": network.start.tolist(),
            "end": network.end.tolist(),
            "vertices": [network.vertices.get(k, np.empty(0)).tolist() for k in range(len(sizes))],
            "diameter": [round(float(size) / units.diameter.si, 6) for size in sizes],
            **{key: [most[k] for k in shown] for key, (most, _) in pipe_peaks(solved).items()},
            "action": [chosen[k].action.value if k in chosen else a for k, a in enumerate(others)],
        },
    }
