"""Lower bounds in MLflow. Each is a run of its own, which any later command can find."""

import json
import math
from dataclasses import replace
from typing import NamedTuple

from stawdn.bound import result
from stawdn.bound.result import LowerBound
from stawdn.files import csv_text
from stawdn.hydraulics import REVISION
from stawdn.network import design_rows
from stawdn.plan.configuration import Configuration
from stawdn.plan.spec import fingerprint
from stawdn.tracking.store import FORMAT, KEY, KIND, check_format
from stawdn.tracking.tracker import Tracker

_FILE = "bound.json"


class StoredBound(NamedTuple):
    """A bound, and the seconds that it was allowed."""

    bound: LowerBound
    time_limit: float

    def would_not_gain_from(self, time_limit: float) -> bool:
        """Whether it is final, or has already had this long."""
        return self.bound.is_final or time_limit <= self.time_limit

    def after(self, earlier: "StoredBound") -> "StoredBound":
        """This bound, with whatever an earlier one of the same problem has that is better."""
        bound, time_limit = self.bound, max(self.time_limit, earlier.time_limit)
        if bound.is_final:
            return StoredBound(bound, time_limit)
        if earlier.bound.is_final:
            return StoredBound(earlier.bound, time_limit)
        return StoredBound(replace(bound, cost=max(bound.cost, earlier.bound.cost)), time_limit)


def recall_bound(tracker: Tracker, configuration: Configuration) -> StoredBound | None:
    """The latest bound of a configuration's problem and formula; None if the store has none."""
    if not tracker.lost:
        with tracker.guarded():
            for run in tracker.store.search(_tags(configuration), [tracker.experiment]):
                is_whole = run.info.status == "FINISHED"
                if stored := is_whole and tracker.store.read(run.info.run_id, _FILE):
                    check_format(stored["format"], f"Run {run.info.run_id}")
                    return StoredBound(LowerBound.from_dict(stored["bound"]), stored["time_limit"])
    return None


def log_bound(tracker: Tracker, configuration: Configuration, stored: StoredBound) -> None:
    """Store a bound of a configuration's problem and formula, with its design if it has one."""
    (bound, time_limit), problem = stored, configuration.problem
    formula = configuration.spec.headloss.name
    content = {"format": FORMAT, "bound": bound.to_dict(), "time_limit": time_limit}
    files = {_FILE: json.dumps(content)}
    if bound.design is not None:
        files["design.csv"] = csv_text(design_rows(problem, bound.design))
    figures = bound_figures(bound, bound.design_cost) | {"proven": bound.proven}
    if not tracker.lost:
        with tracker.guarded():
            tags = _tags(configuration) | {"problem": problem.digest}
            run_id = tracker.create(f"lower bound of {problem.name}", tags, bound.seconds)
            params = {"network": problem.name, "headloss": formula, "bound": time_limit}
            tracker.store.log(run_id, params, figures)
            tracker.store.attach(run_id, files)
            tracker.store.client.set_terminated(run_id)


def bound_figures(bound: LowerBound, cost: float | None) -> dict[str, float | None]:
    """What a bound adds to the row and the metrics of a run whose design has this cost."""
    lower_bound = bound.cost if math.isfinite(bound.cost) else None
    return {"lower_bound": lower_bound, "proven_gap": bound.gap(cost)}


def _tags(configuration: Configuration) -> dict[str, str]:
    """The tags by which a bound is found. It holds for one verdict, so that revision counts too."""
    spec = configuration.spec
    key = fingerprint(spec.problem, vars(spec.headloss), REVISION, result.REVISION)
    return {KIND: "bound", KEY: key}
