"""The MLflow store, and the formats of what is kept in it. MLflow loads when a store is opened."""

from stawdn.tracking.local_state import STATE, plan_lock
from stawdn.tracking.record import DesignRecord, Record, dump_records, knee, run_rows
from stawdn.tracking.run import Run, best_runs, pooled_front
from stawdn.tracking.store import FORMAT, Store, tracking_uri
from stawdn.tracking.stored import chosen_sweeps, find_sweeps, merged_records, sweep_line
from stawdn.tracking.tracker import Tracker
from stawdn.tracking.views import opening_view

__all__ = [
    "FORMAT",
    "STATE",
    "DesignRecord",
    "Record",
    "Run",
    "Store",
    "Tracker",
    "best_runs",
    "chosen_sweeps",
    "dump_records",
    "find_sweeps",
    "knee",
    "merged_records",
    "opening_view",
    "plan_lock",
    "pooled_front",
    "run_rows",
    "sweep_line",
    "tracking_uri",
]
