"""A design as GeoJSON, for a GIS: a line for each link, and a point for each node."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stawdn.errors import counted
from stawdn.files import Row
from stawdn.hydraulics import Assessment, Solution, pipe_peaks
from stawdn.network import Floats, LinkType, Problem, design_rows
from stawdn.network.inp.coordinates import to_degrees

_DECIMALS = 8  # of a degree, which is about a millimetre


def has_map(problem: Problem) -> bool:
    """Whether the problem's file has coordinates, so that design.geojson is written."""
    return not np.isnan(problem.network.coordinates).all()


def geojson_note(problem: Problem) -> str:
    """What the user must know of design.geojson before opening it; "" if nothing."""
    if not has_map(problem):
        return ""
    said = []
    if problem.crs is None:
        said.append(
            "design.geojson keeps the file's own coordinates. Name their system, as in "
            "network.crs=EPSG:25832, to get longitude and latitude."
        )
    if missing := int(np.isnan(problem.network.coordinates).any(axis=1).sum()):
        said.append(
            f"The file has no coordinates for {counted(missing, 'node')}, so design.geojson has "
            "no geometry there, nor for the links that end there."
        )
    return " ".join(said)


def geojson_text(problem: Problem, design: ArrayLike, solved: Solution, own: Assessment) -> str:
    """The text of design.geojson, with a feature to a line. Values are in the file's units.

    Args:
        solved: EPANET's solution of the design, which gives the velocities.
        own: The assessment that gives the pressures, as in pressures.csv.
    """
    network, features = problem.network, []
    for link, properties in _links(problem, design, solved):
        start, end = network.coordinates[[network.start[link], network.end[link]]]
        route = np.vstack([start, network.vertices.get(link, np.empty((0, 2))), end])
        features.append(_feature("LineString", route, properties, problem.crs))
    unit = network.units.pressure.name
    for node, name in enumerate(network.node_ids):
        properties = {
            "id": name,
            "kind": "junction" if network.is_junction[node] else "source",
            f"min_pressure_{unit}": _known(own.pressure[node]),
            f"margin_{unit}": own.margin[node],
        }
        features.append(_feature("Point", network.coordinates[[node]], properties, problem.crs))
    lines = ",\n".join(json.dumps(each, ensure_ascii=False, allow_nan=False) for each in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _links(problem: Problem, design: ArrayLike, solved: Solution) -> Iterator[tuple[int, Row]]:
    """Each link with its properties. A duplicated pipe shows its duplicate, as in design.csv."""
    network, units = problem.network, problem.network.units
    size, speed = f"diameter_{units.diameter.name}", units.velocity.name.replace("/", "_per_")
    decided = {
        p.link: row for p, row in zip(problem.pipes, design_rows(problem, design), strict=True)
    }
    twins = {pipe.link: pipe.twin for pipe in problem.pipes if pipe.twin is not None}
    velocities, placeholders = pipe_peaks(solved)["velocity"][0], set(twins.values())
    for link, name in enumerate(network.link_ids):
        if link in placeholders:
            continue
        is_pump, row = network.link_type[link] == LinkType.PUMP, decided.get(link, {})
        as_filed = None if is_pump else round(network.diameter[link] / units.diameter.si, 9)
        velocity = velocities[twins[link] if row.get("action") == "duplicate" else link]
        yield (
            link,
            {
                "id": name,
                "kind": "pipe" if network.is_pipe[link] else "pump" if is_pump else "valve",
                "action": row.get("action"),
                size: row.get(size, as_filed),
                "name": row.get("name") or None,
                "cost": row.get("cost", 0.0),
                f"max_velocity_{speed}": _known(velocity),
            },
        )


def _known(value: float | None) -> float | None:
    """A value, or None in place of one that JSON has no number for."""
    return value if value is not None and np.isfinite(value) else None


def _feature(kind: str, points: Floats, properties: Row, crs: str | None) -> dict[str, Any]:
    """A point or a line. It has no geometry if any of its points has no coordinates."""
    geometry = None
    if not np.isnan(points).any():
        placed = (to_degrees(points, crs).round(_DECIMALS) if crs else points).tolist()
        geometry = {"type": kind, "coordinates": placed[0] if kind == "Point" else placed}
    return {"type": "Feature", "properties": properties, "geometry": geometry}
