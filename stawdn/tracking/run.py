"""A run that is asked for, what came of it, and its flat forms: metrics and a table row."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from stawdn.files.sheets import Row
from stawdn.hydraulics.assessment import Assessment, assess_file, beside_epanet
from stawdn.hydraulics.confirmation import Confirmation, confirm
from stawdn.network.problem import Problem
from stawdn.plan.configuration import Configuration
from stawdn.search.result import RunResult
from stawdn.tracking.store import FORMAT

LEADING_COLUMNS = ("run_id", "network", "algorithm", "seed", "se", "pc", "p1", "p2")
MEASURES = (
    *("feasible", "cost", "final_objective", "final_feasible", "evaluations"),
    *("evaluations_to_best", "solves", "seconds", "solves_to_best", "seconds_to_best"),
    *("programmes", "violation", "epanet_feasible", "epanet_margin", "warnings"),
)


@dataclass(frozen=True, eq=False)
class Run:
    """A configuration with a seed. Once it has ended, it has a result or an error."""

    configuration: Configuration
    seed: int
    trial: str | None = None  # the MLflow run to group it under, if not the sweep's
    run_id: str | None = None  # stays None where the store could not be reached
    result: RunResult | None = None
    error: str | None = None
    reused: bool = False

    @property
    def identity(self) -> tuple[str, int]:
        return self.configuration.key, self.seed

    @property
    def confirmation(self) -> Confirmation:
        assert self.result is not None
        return _confirm(self.configuration.problem, self.result.design)

    @property
    def assessment(self) -> Assessment:
        """The run's own. Under another formula, its file may not have been checked till now."""
        assert self.result is not None
        own = self.result.assessment
        return own if own.warnings else beside_epanet(own, assess_file(self.confirmation))

    def row(self) -> Row:
        configuration = self.configuration
        return {
            **dict.fromkeys((*LEADING_COLUMNS, *MEASURES)),
            "run_id": self.run_id,
            "seed": self.seed,
            **(measures(self.result) if self.result else {"feasible": False}),
            **configuration.params,
            "best_known": configuration.best_known,
            "engine": self.result and self.result.engine,
            "verdict": self.result and self.result.assessment.verdict,
            "error": self.error,
            "problem": configuration.problem.digest,
            "configuration": configuration.key,
            "format": FORMAT,
        }


@lru_cache(4)
def _confirm(problem: Problem, design: tuple[int, ...]) -> Confirmation:
    return confirm(problem, problem.pipework(design))


def measures(result: RunResult) -> dict[str, Any]:
    found = {name: getattr(result, name) for name in MEASURES} | {"warnings": len(result.warnings)}
    if result.hypervolumes:
        found |= {"hypervolume": result.hypervolume, "front_points": len(result.front)}
    return found
