"""Least-cost pipe sizing of water distribution networks.

The names below load on first use, so importing stawdn costs nothing, and `solve` never loads
Hydra, MLflow or Optuna.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stawdn import compat

if TYPE_CHECKING:
    from stawdn.api import save_design, sweep, tune
    from stawdn.bound.prover import lower_bound
    from stawdn.bound.result import LowerBound
    from stawdn.errors import InputError
    from stawdn.hydraulics import HeadLoss, assess, make_evaluator
    from stawdn.network.problem import Problem
    from stawdn.network.statement import load_problem
    from stawdn.progress import Progress
    from stawdn.report.results import SweepResult
    from stawdn.search.context import Search
    from stawdn.search.guided import Guided
    from stawdn.search.pareto import Pareto
    from stawdn.search.result import RunResult
    from stawdn.search.run import solve
    from stawdn.search.sta import STA
    from stawdn.tracking.stored import load_runs

compat.install()

__version__ = "0.2.0"
__all__ = [
    "STA",
    "Guided",
    "HeadLoss",
    "InputError",
    "LowerBound",
    "Pareto",
    "Problem",
    "Progress",
    "RunResult",
    "Search",
    "SweepResult",
    "assess",
    "load_problem",
    "load_runs",
    "lower_bound",
    "make_evaluator",
    "save_design",
    "solve",
    "sweep",
    "tune",
]

_HOMES = {
    "STA": "search.sta",
    "Guided": "search.guided",
    "Pareto": "search.pareto",
    "HeadLoss": "hydraulics.headloss",
    "InputError": "errors",
    "Problem": "network.problem",
    "RunResult": "search.result",
    "Search": "search.context",
    "assess": "hydraulics.assessment",
    "load_problem": "network.statement",
    "load_runs": "tracking.stored",
    "make_evaluator": "hydraulics.engines",
    "solve": "search.run",
    "lower_bound": "bound.prover",
    "LowerBound": "bound.result",
    "Progress": "progress",
    "SweepResult": "report.results",
    **dict.fromkeys(("save_design", "sweep", "tune"), "api"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stawdn' has no attribute '{name}'")
    return getattr(import_module(f"stawdn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
