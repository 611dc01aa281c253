"""The report of sweeps that are already in MLflow, made without running anything."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stawdn.errors import InputError
from stawdn.report.outputs import write_runs
from stawdn.report.page import write_report
from stawdn.tracking.record import Record
from stawdn.tracking.store import Store
from stawdn.tracking.stored import find_sweeps, merged_records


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


def report_sweeps(
    store: Store, sweeps: Sequence[Any], folder: Path, command: str, options: dict[str, Any]
) -> list[Record]:
    """Write runs.csv and the report of some sweeps in `folder`, and give their records.

    `options` is the resolved config, of which `name` and `report` are used.
    """
    with store.explained():
        records = merged_records(store, sweeps)
    for record in records:
        record.margin = options["report"]["margin"]
    name = sweeps[0].info.run_name if len(sweeps) == 1 else f"{len(sweeps)} sweeps"
    write_runs(folder, records)
    write_report(folder, options["name"] or name, command, records, options["report"]["format"])
    return records
