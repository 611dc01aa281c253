"""A run that is asked for, what came of it, and its flat forms: metrics and a table row."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

from stawdn.hydraulics.assessment import Assessment, assess_file, beside_epanet
from stawdn.hydraulics.confirmation import Confirmation, confirm
from stawdn.network.problem import Problem
from stawdn.network.sheets import Row
from stawdn.search.result import RunResult
from stawdn.study.configuration import Configuration
from stawdn.study.store import FORMAT

LEADING_COLUMNS = ("run_id", "network", "algorithm", "seed", "se", "pc", "p1", "p2")
MEASURES = (
    *("feasible", "cost", "final_objective", "final_feasible", "evaluations"),
    *("evaluations_to_best", "solves", "seconds", "solves_to_best", "seconds_to_best"),
    *("programmes", "violation", "epanet_feasible", "epanet_margin", "warnings"),
)


class Job(NamedTuple):
    configuration: Configuration
    seed: int
    trial: str | None = None  # the MLflow run to group it under, if not the sweep's


@dataclass(frozen=True, eq=False)
class Outcome:
    job: Job
    run_id: str | None  # None where the store could not be reached
    result: RunResult | None
    error: str | None = None
    reused: bool = False

    def of(self, job: Job) -> "Outcome":
        """This outcome for an equal job, which may name its problem otherwise."""
        return self if job is self.job else replace(self, job=job)

    @property
    def confirmation(self) -> Confirmation:
        assert self.result is not None
        return _confirm(self.job.configuration.problem, self.result.design)

    @property
    def assessment(self) -> Assessment:
        """The run's own. Under another formula, its file may not have been checked till now."""
        assert self.result is not None
        own = self.result.assessment
        return own if own.warnings else beside_epanet(own, assess_file(self.confirmation))

    def row(self) -> Row:
        configuration = self.job.configuration
        return {
            **dict.fromkeys((*LEADING_COLUMNS, *MEASURES)),
            "run_id": self.run_id,
            "seed": self.job.seed,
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
    return {name: getattr(result, name) for name in MEASURES} | {"warnings": len(result.warnings)}
