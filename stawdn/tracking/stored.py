"""Finished runs and sweeps, read back from MLflow. A `sweep` here is MLflow's parent run."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any

from stawdn.errors import InputError, suggest
from stawdn.execution.quiet import undisturbed
from stawdn.files import Row
from stawdn.plan.labels import is_users
from stawdn.tracking.record import Record, load_records
from stawdn.tracking.run import BOUND_COLUMNS, LEADING_COLUMNS, MEASURES
from stawdn.tracking.store import FORMAT_TAG, KEY, KIND, PARENT, SWEEP, Store, check_format

if TYPE_CHECKING:
    import pandas as pd

# MLflow keeps every metric as a float, and every param as text.
_METRIC_TYPES = {
    **dict.fromkeys(("feasible", "final_feasible", "epanet_feasible"), bool),
    **dict.fromkeys(("evaluations", "evaluations_to_best", "solves", "solves_to_best"), int),
    **dict.fromkeys(("programmes", "warnings"), int),
}
_TEXT_PARAMS = ("network", "algorithm", "headloss")
_SHORTEST_ID = 6  # characters


def load_runs(*sweeps: str, tracking_uri: str | None = None, **where: Any) -> "pd.DataFrame":
    """Read finished runs from the MLflow store into a table, with a row for each.

    Of a run that was computed again, only the latest counts.

    Args:
        sweeps: Names or ids of sweeps, whose reused runs count too. The first six characters of
            an id are enough. With none, every run in the store is read.
        tracking_uri: The store: a URI, or the path of an SQLite file. By default it is
            MLFLOW_TRACKING_URI, or else mlflow.db in this directory.
        where: Columns and the values that they must have, such as `network="hanoi"`.

    Returns:
        The runs, the oldest first, with their params and metrics under the names that runs.csv
        uses. `sweep`, `sweep_id`, `trial` and `phase` say where each belongs, and `note` and
        `tags.<name>` are the user's own. Costs are in the price list's currency, times in
        seconds, and `epanet_margin` in the pressure unit of the network's file.

    Raises:
        InputError: The store is missing or cannot be used, or a newer stawdn wrote it; a sweep is
            unknown or has no stored results; or `where` names no column.

    Example:
        runs = stawdn.load_runs(network="hanoi")
        runs.groupby("se").cost.mean()
    """
    import pandas as pd

    latest: dict[tuple[Any, Any], Row] = {}
    with undisturbed(), (store := Store(tracking_uri)).explained():
        for row in _finished_rows(store, sweeps):
            latest.setdefault((row["configuration"], row.get("seed", row["run_id"])), row)
    rows = list(latest.values())
    always = (*LEADING_COLUMNS, *MEASURES, *BOUND_COLUMNS)
    columns = dict.fromkeys((*always, *(key for row in rows for key in row)))
    if unknown := [key for key in where if rows and key not in columns]:
        raise InputError(f"The runs have no column '{unknown[0]}'. {suggest(unknown[0], columns)}")
    rows = [row for row in rows if all(row.get(key) == value for key, value in where.items())]
    return pd.DataFrame(rows[::-1], columns=list(columns))


def find_sweeps(store: Store, wanted: Sequence[str] = ()) -> list[Any]:
    """The sweeps with these names or ids, or else all, the newest first.

    Raises:
        InputError: No sweep has one of the names or ids.
    """
    sweeps = list(store.search({KIND: "sweep"}))
    found: dict[str, Any] = {}
    for name in wanted:
        matches = {
            sweep.info.run_id: sweep
            for sweep in sweeps
            if sweep.info.run_name == name
            or (len(name) >= _SHORTEST_ID and sweep.info.run_id.startswith(name))
        }
        if not matches:
            listed = "".join(f"\n  {sweep_line(sweep)}" for sweep in sweeps[:5])
            raise InputError(f"No sweep has the name or id '{name}'. The latest are:{listed}")
        found |= matches
    return list(found.values()) if wanted else sweeps


def chosen_sweeps(store: Store, wanted: Sequence[str]) -> list[Any]:
    """The sweeps with these names or ids; with "all", those that finished; with none, the latest.

    Raises:
        InputError: There is no such sweep.
    """
    with store.explained():
        sweeps = find_sweeps(store, [] if wanted == ["all"] else wanted)
    if wanted in ([], ["all"]):
        sweeps = [sweep for sweep in sweeps if "runs" in sweep.data.metrics]
        sweeps = sweeps if wanted else sorted(sweeps, key=lambda s: s.info.end_time or 0)[-1:]
    if not sweeps:
        raise InputError(f"{store.name} holds no finished sweep. Run an experiment first.")
    return sweeps


def sweep_line(sweep: Any) -> str:
    """A sweep's line in a list: its short id, when it started, its status and its name."""
    info = sweep.info
    started = datetime.fromtimestamp(info.start_time / 1000)
    return f"{info.run_id[:8]}  {started:%Y-%m-%d %H:%M}  {info.status:8}  {info.run_name}"


def merged_records(store: Store, sweeps: Sequence[Any]) -> list[Record]:
    """The records of some sweeps, less any runs that the user has deleted.

    The grids of several sweeps are joined in one record, so that they can be compared.

    Raises:
        InputError: A sweep has no stored results.
    """
    live = {run.info.run_id for run in store.search({KIND: "run"})}
    records = [record for sweep in sweeps for record in _records(store, sweep)]
    for record in records:
        record.runs = [run for run in record.runs if run["run_id"] in live]
        kept = {(run["configuration"], run["seed"]) for run in record.runs}
        record.designs = [d for d in record.designs if (d["configuration"], d["seed"]) in kept]
    if len(sweeps) == 1:
        return records
    apart = [r for r in records if r.tuning or r.simulation or r.is_leaderboard]
    grids = [record for record in records if not any(record is other for other in apart)]
    joined = Record(
        "",
        runs=[run for grid in grids for run in grid.runs],
        designs=[design for grid in grids for design in grid.designs],
        fronts={key: front for grid in grids for key, front in grid.fronts.items()},
    )
    return [joined, *apart]


def _records(store: Store, sweep: Any) -> list[Record]:
    stored = store.read(sweep.info.run_id, "sweep.json")
    if stored is None:
        raise InputError(
            f"The sweep '{sweep.info.run_name}' has no stored results. To complete it, run: "
            f"{sweep.data.tags['command']}"
        )
    return load_records(stored)


def _finished_rows(store: Store, wanted: Sequence[str]) -> Iterator[Row]:
    """A row for each finished run of the wanted sweeps, or else of all, the newest first.

    A run counts under the first wanted sweep that used it, or else under the one that computed it.
    """
    sweeps = find_sweeps(store, wanted)
    uses = _uses(store, sweeps, strictly=bool(wanted))
    sweep_names = {sweep.info.run_id: sweep.info.run_name for sweep in sweeps}
    trial_names = {
        trial.info.run_id: trial.info.run_name for trial in store.search({KIND: "trial"})
    }
    for run in store.search({KIND: "run"}):
        by_sweep, tags = uses.get(run.info.run_id, {}), run.data.tags
        if run.info.status == "FINISHED" and (by_sweep or not wanted):
            sweep = next(iter(by_sweep)) if wanted else tags.get(SWEEP)
            yield {
                **_row(run),
                "sweep": sweep_names.get(sweep),
                "sweep_id": sweep,
                "trial": trial_names.get(tags.get(PARENT)),
                "phase": None,
                **by_sweep.get(sweep, {}),
            }


def _uses(store: Store, sweeps: Sequence[Any], *, strictly: bool) -> dict[str, dict[str, Row]]:
    """By a run's id, and then by each sweep that used it: its study, trial and phase there.

    A sweep whose results cannot be read is an error if `strictly`, and is otherwise passed over.
    """
    uses: dict[str, dict[str, Row]] = {}
    for sweep in sweeps:
        if strictly or "runs" in sweep.data.metrics:
            with nullcontext() if strictly else suppress(InputError):
                for run in (run for record in _records(store, sweep) for run in record.runs):
                    use: Row = {key: run[key] for key in ("study", "trial", "phase") if key in run}
                    uses.setdefault(run["run_id"], {})[sweep.info.run_id] = use
    return uses


def _row(run: Any) -> Row:
    """An MLflow run's params, metrics and tags, each with the type that it was logged from."""
    tags, params, metrics = run.data.tags, run.data.params, run.data.metrics
    check_format(tags[FORMAT_TAG], f"Run {run.info.run_id}")
    return {
        "run_id": run.info.run_id,
        **{key: text if key in _TEXT_PARAMS else _typed(text) for key, text in params.items()},
        **{key: _METRIC_TYPES.get(key, float)(value) for key, value in metrics.items()},
        "engine": tags["engine"],
        "verdict": tags.get("verdict"),
        "problem": tags["problem"],
        "configuration": tags[KEY],
        "note": tags.get("note"),
        **{f"tags.{key}": value for key, value in tags.items() if is_users(key)},
    }


def _typed(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"True": True, "False": False}.get(text, text)
