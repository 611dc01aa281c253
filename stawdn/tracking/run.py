"""A run with what came of it, its row in runs.csv, and the choice of the best among runs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from stawdn.files import Row
from stawdn.hydraulics import (
    Assessment,
    Confirmation,
    HeadLoss,
    assess_file,
    beside_epanet,
    confirm,
)
from stawdn.network import Problem
from stawdn.plan.configuration import Configuration
from stawdn.search.archive import Point, pooled
from stawdn.search.result import RunResult
from stawdn.tracking.energy import cost_parts, pump_columns
from stawdn.tracking.store import FORMAT

# The first columns of runs.csv, and then those that are attributes of a `RunResult`.
LEADING_COLUMNS = ("run_id", "network", "algorithm", "seed", "se", "pc", "p1", "p2")
MEASURES = (
    *("feasible", "cost", "final_objective", "final_feasible", "evaluations"),
    *("evaluations_to_best", "solves", "seconds", "solves_to_best", "seconds_to_best"),
    *("programmes", "violation", "epanet_feasible", "epanet_margin", "warnings"),
)
BOUND_COLUMNS = ("lower_bound", "proven_gap")  # filled in once all of a sweep's runs have ended


@dataclass(frozen=True, eq=False)
class Run:
    """A configuration with a seed. Once it has ended, it has a result or an error.

    Attributes:
        trial: The id of the MLflow run to group it under; None for the sweep's own.
        run_id: Its id in MLflow. It stays None where the store could not be reached.
        reused: Whether an earlier command computed it.
    """

    configuration: Configuration
    seed: int
    trial: str | None = None
    run_id: str | None = None
    result: RunResult | None = None
    error: str | None = None
    reused: bool = False

    @property
    def identity(self) -> tuple[str, int]:
        """The configuration's hash and the seed. Runs that share them are the same run."""
        return self.configuration.key, self.seed

    @property
    def problem_and_formula(self) -> tuple[str, HeadLoss]:
        """The problem's digest and the head-loss formula. Costs compare only where both agree."""
        return self.configuration.spec.problem, self.configuration.spec.headloss

    @property
    def confirmation(self) -> Confirmation:
        """EPANET's check of the .inp file of the run's design."""
        assert self.result is not None
        return _confirm(self.configuration.problem, self.result.design)

    @property
    def assessment(self) -> Assessment:
        """The run's own assessment, with any warnings from EPANET's check of its file.

        Under a formula that is not EPANET's, the file may not have been checked until now.
        """
        assert self.result is not None
        own = self.result.assessment
        return own if own.warnings else beside_epanet(own, assess_file(self.confirmation))

    def row(self) -> Row:
        """The run's row in runs.csv."""
        configuration = self.configuration
        return {
            **dict.fromkeys((*LEADING_COLUMNS, *MEASURES)),
            "run_id": self.run_id,
            "seed": self.seed,
            **(measures(self.result) if self.result else {"feasible": False}),
            **(energy_measures(configuration.problem, self.result) if self.result else {}),
            **configuration.params,
            "best_known": configuration.best_known,
            **dict.fromkeys(BOUND_COLUMNS),
            "engine": self.result.engine if self.result else None,
            "verdict": self.result.assessment.verdict if self.result else None,
            "error": self.error,
            "problem": configuration.problem.digest,
            "configuration": configuration.key,
            "format": FORMAT,
            **pump_columns(
                self.result.assessment.energy if self.result and self.result.feasible else None
            ),
        }


@lru_cache(4)
def _confirm(problem: Problem, design: tuple[int, ...]) -> Confirmation:
    return confirm(problem, problem.pipework(design))


def measures(result: RunResult) -> dict[str, Any]:
    """A result's figures, which are both columns of runs.csv and metrics in MLflow."""
    found = {name: getattr(result, name) for name in MEASURES} | {"warnings": len(result.warnings)}
    if result.hypervolumes:
        found |= {"hypervolume": result.hypervolume, "front_points": len(result.front)}
    return found


def energy_measures(problem: Problem, result: RunResult) -> dict[str, Any]:
    """The parts of a result's cost, as further `measures`; none unless energy is priced."""
    bill = result.assessment.energy if result.feasible else None
    return cost_parts(problem, result.pipe_cost, bill) if problem.energy else {}


def best_runs(runs: Iterable[Run], *, by_configuration: bool = False) -> list[Run]:
    """The cheapest feasible run, or else the least infeasible, of each problem under each formula.

    A tie goes to the more resilient design, and then to the run that found it sooner. With
    `by_configuration`, each configuration has a best run.
    """
    best: dict[object, tuple[tuple[float, ...], Run]] = {}
    for run in runs:
        if result := run.result:
            key = run.configuration.key if by_configuration else run.problem_and_formula
            resilience = result.front[0].resilience if result.front else 0.0
            rank = result.violation, result.cost or 0, -resilience, result.evaluations_to_best or 0
            if key not in best or rank < best[key][0]:
                best[key] = rank, run
    return [run for _, run in best.values()]


def pooled_front(runs: Iterable[Run], best: Run) -> tuple[Point, ...]:
    """The joint front of all the runs that share their problem and formula with `best`.

    `best` goes first, so that its design stays where two points are equal.
    """
    alike = (run for run in (best, *runs) if run.problem_and_formula == best.problem_and_formula)
    return pooled(point for run in alike if run.result for point in run.result.front)
