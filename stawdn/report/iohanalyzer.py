"""The runs' curves in IOHprofiler's format, which IOHanalyzer and iohinspector read."""

import json
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stawdn.report.groups import Entry, Group, record_groups
from stawdn.report.ranking import shared_names
from stawdn.tracking import Record

_DIMENSION = 1  # IOHanalyzer pools only functions of one dimension


def write_iohanalyzer(path: Path, records: Sequence[Record]) -> None:
    """Write the records' curves as a zip file, if they have any runs.

    A configuration is what IOHprofiler calls an algorithm, and a group is a function.
    """
    functions: dict[tuple[str, str], int] = {}
    algorithms: dict[str, int] = {}
    files = {}
    for record in records:
        groups = record_groups(record)
        for group, entries in zip(groups, shared_names(record, groups), strict=True):
            function = functions.setdefault((group.problem, group.headloss), len(functions) + 1)
            for label, entry in entries.items():
                name = f"{record.title}: {label}" if len(records) > 1 else label
                folder = f"configuration_{algorithms.setdefault(name, len(algorithms) + 1)}"
                data = f"data_f{function}/IOHprofiler_f{function}_DIM{_DIMENSION}.dat"
                files[f"{folder}/{data}"], runs = _runs(group, entry)
                files[f"{folder}/IOHprofiler_f{function}.json"] = json.dumps(
                    {
                        "version": "0.3.18",
                        "suite": "stawdn",
                        "function_id": function,
                        "function_name": group.title,
                        "maximization": False,
                        "algorithm": {"name": name, "info": entry.setting("algorithm")},
                        "attributes": ["evaluations", "raw_y"],
                        "scenarios": [{"dimension": _DIMENSION, "path": data, "runs": runs}],
                    }
                )
    if files:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, text in files.items():
                archive.writestr(name, text)


def _runs(group: Group, entry: Entry) -> tuple[str, list[dict[str, Any]]]:
    """The text of an entry's .dat file, and the summary of each run that goes beside it.

    Until its first feasible design, a run stands at twice the dearest first design of any run.
    """
    curves = (run["improvements"] for each in group.entries for run in each.runs)
    start = 2 * max((cost for curve in curves for *_, cost in curve[:1]), default=0.5)
    lines, runs = list[str](), list[dict[str, Any]]()
    for run in entry.runs:
        curve = {1: start} | {max(at, 1): cost for at, _, cost in run["improvements"]}
        found, best = max(curve.items())
        curve[max(run["evaluations"], found)] = best
        lines += ["evaluations raw_y", *(f"{at} {cost!r}" for at, cost in curve.items())]
        runs.append(
            {"instance": 1, "evals": max(curve), "best": {"evals": found, "y": best, "x": []}}
        )
    return "\n".join(lines) + "\n", runs
