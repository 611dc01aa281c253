"""What EPANET found in a design's pipes and tanks, in the file's units."""

from typing import Any

import numpy as np

from stawdn.files import Row
from stawdn.hydraulics.solution import Solution
from stawdn.network import Unit, Units, clock, twin_ids

_MOST_POINTS = 600  # of a tank's curve


def pipe_units(units: Units) -> dict[str, Unit]:
    """The file's unit for each quantity of `pipe_peaks`."""
    return {"flow": units.flow, "velocity": units.velocity, "gradient": units.gradient}


def pipe_peaks(solved: Solution) -> dict[str, tuple[list[float | None], list[int]]]:
    """Each link's greatest flow, velocity and gradient, with its row; None unless a laid pipe."""
    gradient = solved.gradient / 1000
    values = {"flow": np.abs(solved.flow), "velocity": solved.velocity, "gradient": gradient}
    peaks = {}
    for name, unit in pipe_units(solved.problem.network.units).items():
        most = (values[name].max(axis=0) / unit.si).round(6).tolist()
        shown = [value if laid else None for value, laid in zip(most, solved.is_laid, strict=True)]
        peaks[name] = shown, values[name].argmax(axis=0).tolist()
    return peaks


def pipe_rows(solved: Solution) -> list[Row]:
    """The rows of pipes.csv, under the ids of design.inp."""
    problem, network = solved.problem, solved.problem.network
    ids = dict(enumerate(network.link_ids)) | twin_ids(problem, solved.pipes)
    peaks, units, diameter = pipe_peaks(solved), pipe_units(network.units), network.units.diameter
    rows = []
    for link in np.flatnonzero(solved.is_laid).tolist():
        size = round(solved.pipes.diameter[link] / diameter.si, 9)
        row: Row = {"pipe_id": ids[link], f"diameter_{diameter.name}": size}
        for name, (most, at) in peaks.items():
            row[f"max_{name}_{units[name].name.replace('/', '_per_')}"] = most[link]
            row[f"max_{name}_time"] = clock(solved.time[at[link]])
            if len(problem.loadings) > 1:
                row[f"max_{name}_loading"] = problem.loadings[solved.loading[at[link]]].name
        rows.append(row)
    return rows


def tank_curves(solved: Solution) -> list[dict[str, Any]]:
    """Each tank's level over time, in each loading."""
    problem, network = solved.problem, solved.problem.network
    levels, curves = solved.levels, []
    for index, loading in enumerate(problem.loadings[: problem.own_loadings]):
        rows = np.flatnonzero(levels.loading == index)
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_POINTS).round().astype(int))]
        for tank, (node, lowest, highest, _) in enumerate(zip(*network.tanks, strict=True)):
            heads = np.append(levels.head[rows, tank], (lowest, highest))
            *level, low, high = (
                ((heads - network.elevation[node]) / network.units.length.si).round(4).tolist()
            )
            curves.append(
                {
                    "id": network.node_ids[node],
                    "loading": loading.name if len(problem.loadings) > 1 else "",
                    "hours": (levels.time[rows] / 3600).round(4).tolist(),
                    "level": level,
                    "min_level": low,
                    "max_level": high,
                }
            )
    return curves
