"""What MLflow holds of one run: its params, metrics, tags and files."""

import json
from functools import lru_cache
from typing import Any

import yaml

from stawdn.execution.batch import Failure
from stawdn.files import csv_text, redact
from stawdn.network import design_rows, front_rows
from stawdn.plan.configuration import Configuration
from stawdn.search.result import RunResult
from stawdn.tracking.energy import pump_rows
from stawdn.tracking.run import Run, energy_measures, measures
from stawdn.tracking.store import FORMAT


def run_params(run: Run) -> dict[str, Any]:
    """The settings that the run used, and its seed."""
    return run.configuration.params | {"seed": run.seed}


def run_metrics(run: Run, result: RunResult) -> dict[str, Any]:
    """The metrics that have one value, or None. Curves, such as hypervolume, are not here."""
    cost, best_known = result.cost, run.configuration.best_known
    return {
        **{name: value for name, value in measures(result).items() if name != "hypervolume"},
        **energy_measures(run.configuration.problem, result),
        **{f"successes.{move}": count for move, count in result.successes.items()},
        "gap_percent": 100 * (cost / best_known - 1) if cost is not None and best_known else None,
        "resilience": result.assessment.resilience,
        "network_resilience": result.assessment.network_resilience,
    }


def result_tags(result: RunResult) -> dict[str, str]:
    """The engine that a run used, its design's verdict, and any warnings."""
    tags = {"engine": result.engine, "verdict": result.assessment.verdict}
    if result.warnings:
        tags["warnings"] = "\n".join(f"Warning: {text}" for text in result.warnings)
    return tags


def run_files(run: Run, result: RunResult | Failure) -> dict[str, str]:
    """The text of each of a run's artifacts, by its name."""
    problem = run.configuration.problem
    files = {"config.yaml": f"seed: {run.seed}\n{_config_text(run.configuration)}"}
    if isinstance(result, Failure):
        return files | {"error.txt": redact(result.details or result.message)}
    if result.front:
        files["front.csv"] = csv_text(front_rows(problem, result.front))
    if pumps := pump_rows(problem, result.assessment.energy):
        files["pumps.csv"] = csv_text(pumps)
    return files | {
        "result.json": result_json(result),
        "design.csv": csv_text(design_rows(problem, result.design)),
        "pressures.csv": csv_text(result.assessment.node_rows(problem)),
    }


def result_json(result: RunResult) -> str:
    """The text of result.json, from which a later command reuses the run."""
    return json.dumps({"format": FORMAT, "result": result.to_dict()})


@lru_cache(16)
def _config_text(configuration: Configuration) -> str:
    config = {key: value for key, value in configuration.config.items() if key != "seed"}
    return redact(yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
