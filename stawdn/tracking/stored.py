"""Finished work, read back from MLflow."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any

from stawdn.errors import InputError, suggest
from stawdn.execution.quiet import undisturbed
from stawdn.files.sheets import Row
from stawdn.plan.labels import is_users
from stawdn.tracking.record import Record, load_records
from stawdn.tracking.run import LEADING_COLUMNS, MEASURES
from stawdn.tracking.store import FORMAT_TAG, KEY, KIND, PARENT, SWEEP, Store, check_format

if TYPE_CHECKING:
    import pandas as pd

_FLAGS = ("feasible", "final_feasible", "epanet_feasible")
_COUNTS = (
    "evaluations",
    "evaluations_to_best",
    "solves",
    "solves_to_best",
    "programmes",
    "warnings",
)
_NAMES = ("network", "algorithm", "headloss")
_SHORTEST_ID = 6


def load_runs(*sweeps: str, tracking_uri: str | None = None, **where: Any) -> "pd.DataFrame":
    """Finished runs, a row each, with runs.csv's columns and their sweep, trial, phase, tags.

    Of a run that was computed again, only the latest counts.

    Args:
        sweeps: Names or ids of sweeps, whose reused runs count too. With none, every run.
        tracking_uri: By default MLFLOW_TRACKING_URI, or else mlflow.db in this directory.
        where: Columns and the values that they must have, such as `network="hanoi"`.
    """
    import pandas as pd

    with undisturbed(), (store := Store(tracking_uri)).explained():
        found = find_sweeps(store, sweeps)
        places = _places(store, found, strictly=bool(sweeps))
        owners = {sweep.info.run_id: sweep for sweep in found}
        trials = {run.info.run_id: run.info.run_name for run in store.search({KIND: "trial"})}
        latest: dict[tuple[Any, Any], dict[str, Any]] = {}
        for run in store.search({KIND: "run"}):
            run_id, tags = run.info.run_id, run.data.tags
            if run.info.status == "FINISHED" and (run_id in places or not sweeps):
                own = places.get(run_id, {})
                sweep = tags.get(SWEEP) if not sweeps else next(iter(own))
                place = {
                    "sweep": owners[sweep].info.run_name if sweep in owners else None,
                    "sweep_id": sweep,
                    "trial": trials.get(tags.get(PARENT)),
                    "phase": None,
                }
                row = _row(run) | place | own.get(sweep, {})
                latest.setdefault((row["configuration"], row.get("seed", run_id)), row)
    rows = list(latest.values())
    columns = dict.fromkeys((*LEADING_COLUMNS, *MEASURES, *(key for row in rows for key in row)))
    if unknown := [key for key in where if rows and key not in columns]:
        raise InputError(f"The runs have no column '{unknown[0]}'. {suggest(unknown[0], columns)}")
    rows = [row for row in rows if all(row.get(key) == value for key, value in where.items())]
    return pd.DataFrame(rows[::-1], columns=list(columns))


def _places(store: Store, sweeps: Sequence[Any], *, strictly: bool) -> dict[str, dict[str, Row]]:
    """By run and by each sweep that used it: its study, trial and phase there."""
    places: dict[str, dict[str, Row]] = {}
    for sweep in sweeps:
        if strictly or "runs" in sweep.data.metrics:
            with nullcontext() if strictly else suppress(InputError):
                for run in (run for record in _records(store, sweep) for run in record.runs):
                    place: Row = {
                        key: run[key] for key in ("study", "trial", "phase") if key in run
                    }
                    places.setdefault(run["run_id"], {})[sweep.info.run_id] = place
    return places


def find_sweeps(store: Store, wanted: Sequence[str] = ()) -> list[Any]:
    """The sweeps with these names or ids, or else all, the newest first."""
    sweeps = list(store.search({KIND: "sweep"}))
    found = []
    for name in wanted:
        by_id = len(name) >= _SHORTEST_ID
        matches = [
            s
            for s in sweeps
            if s.info.run_name == name or (by_id and s.info.run_id.startswith(name))
        ]
        if not matches:
            listed = "".join(f"\n  {describe(sweep)}" for sweep in sweeps[:5])
            raise InputError(f"No sweep has the name or id '{name}'. The latest are:{listed}")
        found += matches
    return list({sweep.info.run_id: sweep for sweep in found}.values()) if wanted else sweeps


def describe(sweep: Any) -> str:
    info = sweep.info
    started = datetime.fromtimestamp(info.start_time / 1000)
    return f"{info.run_id[:8]}  {started:%Y-%m-%d %H:%M}  {info.status:8}  {info.run_name}"


def merged_records(store: Store, sweeps: Sequence[Any]) -> list[Record]:
    """The sweeps' live runs. Those of several sweeps are joined, so that they can be compared."""
    live = {run.info.run_id for run in store.search({KIND: "run"})}
    records = [record for sweep in sweeps for record in _records(store, sweep)]
    for record in records:
        record.runs = [run for run in record.runs if run["run_id"] in live]
        kept = {(run["configuration"], run["seed"]) for run in record.runs}
        record.designs = [d for d in record.designs if (d["configuration"], d["seed"]) in kept]
    if len(sweeps) == 1:
        return records
    plain = [record for record in records if not record.tuning and not record.simulation]
    runs, designs = (
        [item for r in plain for item in getattr(r, key)] for key in ("runs", "designs")
    )
    return [
        Record(
            "",
            runs=runs,
            designs=designs,
            fronts={k: v for r in plain for k, v in r.fronts.items()},
        ),
        *(r for r in records if r.tuning or r.simulation),
    ]


def _records(store: Store, sweep: Any) -> list[Record]:
    stored = store.read(sweep.info.run_id, "sweep.json")
    if stored is None:
        raise InputError(
            f"The sweep '{sweep.info.run_name}' has no stored results. To complete it, run: "
            f"{sweep.data.tags['command']}"
        )
    return load_records(stored)


def _row(run: Any) -> dict[str, Any]:
    tags, metrics = run.data.tags, run.data.metrics
    check_format(tags[FORMAT_TAG], f"Run {run.info.run_id}")
    kinds = dict.fromkeys(_FLAGS, bool) | dict.fromkeys(_COUNTS, int)
    return {
        "run_id": run.info.run_id,
        **{key: text if key in _NAMES else _typed(text) for key, text in run.data.params.items()},
        **{key: kinds.get(key, float)(value) for key, value in metrics.items()},
        "engine": tags["engine"],
        "verdict": tags.get("verdict"),
        "problem": tags["problem"],
        "configuration": tags[KEY],
        "note": tags.get("note"),
        **{f"tags.{key}": value for key, value in tags.items() if is_users(key)},
    }


def _typed(text: str) -> Any:
    """MLflow keeps every param as text."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"True": True, "False": False}.get(text, text)
