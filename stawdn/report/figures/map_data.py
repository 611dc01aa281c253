"""What the page's interactive map shows, as the plain data that map.js draws."""

from collections.abc import Sequence
from itertools import chain
from math import isfinite
from typing import Any, Literal, NamedTuple

import matplotlib as mpl
import numpy as np

from stawdn.report.figures.layout import geometry
from stawdn.report.naming import formula_name
from stawdn.tracking import DesignRecord

_MOST_CLASSES = 8
_EXTENT = 10**6  # whole coordinates are short in JSON, and these are finer than any zoom
_STATES = {
    **{"none": "not built or closed", "duplicate": "duplicated", "clean": "cleaned"},
    **dict.fromkeys(("", "keep"), "unchanged"),
}


class Layer(NamedTuple):
    """A quantity by node or by link. Hovering gives all; those `offered` can colour the map."""

    name: str
    on: Literal["nodes", "links"]
    values: Sequence[float | None]
    unit: str
    meaning: str = ""
    offered: bool = True


def map_layers(design: DesignRecord) -> list[Layer]:
    """The quantities that a design's map shows, with the sizes first."""
    nodes, links, units = design["nodes"], design["links"], design["units"]
    lowest = f"lowest, under {formula_name(design['headloss'])}"
    greatest = f"greatest, under {formula_name('epanet')}"
    sizes = [
        size if size and action != "none" else None
        for size, action in zip(links["diameter"], links["action"], strict=True)
    ]
    # A source's pressure is only its water depth, and would take a colour from the junctions.
    pressures = [
        None if is_source else pressure
        for pressure, is_source in zip(nodes["pressure"], nodes["is_source"], strict=True)
    ]
    has_flows = "flow" in links  # a design stored in format 1 has none
    found = [
        Layer("size", "links", sizes, units["diameter"]),
        Layer("pressure", "nodes", pressures, units["pressure"], lowest),
        Layer("margin", "nodes", nodes["margin"], units["pressure"], lowest, offered=has_flows),
        Layer("head", "nodes", nodes["head"], units["length"], offered=False),
    ]
    if has_flows:
        found += [
            Layer("velocity", "links", links["velocity"], units["velocity"], greatest),
            Layer("gradient", "links", links["gradient"], units["gradient"], greatest),
            Layer("flow", "links", links["flow"], units["flow"], offered=False),
        ]
    if design.get("fire"):
        found += [
            Layer(
                "fire pressure",
                "nodes",
                _by_hydrant(design, "lowest_pressure"),
                units["pressure"],
                "the lowest anywhere, in a fire here",
            ),
            Layer(
                "available flow",
                "nodes",
                _by_hydrant(design, "available_flow"),
                units["flow"],
                "within the fire's limits",
            ),
        ]
    return found


def map_data(design: DesignRecord) -> dict[str, Any]:
    """All that map.js needs to draw a design, ready for JSON.

    Coordinates start at 0 and y runs down, as on a canvas. A path is x, y, x, y and so on.
    """
    nodes, links = design["nodes"], design["links"]
    xy, paths = geometry(design)
    points = np.concatenate([xy, *paths])
    corner, span = (points[:, 0].min(), points[:, 1].max()), np.ptp(points, axis=0)
    scale = _EXTENT / (span.max() or 1.0)

    def placed(given: Any) -> Any:
        return ((given - corner) * (scale, -scale)).round().astype(int)

    ids, tightest = list(nodes["id"]), design["tightest_node"]
    return {
        "extent": (span * scale).round().tolist(),
        "nodes": {
            "id": ids,
            "xy": placed(xy).tolist(),
            "sources": np.flatnonzero(nodes["is_source"]).tolist(),
            "short": np.flatnonzero(np.array(nodes["margin"], dtype=float) < 0).tolist(),
            "tightest": [] if tightest is None else [ids.index(tightest)],
        },
        "links": {
            "id": list(links["id"]),
            "path": [placed(path).ravel().tolist() for path in paths],
            "unbuilt": [k for k, action in enumerate(links["action"]) if action == "none"],
            "state": [_STATES.get(action, "") for action in links["action"]],
        },
        "layers": [_layer_data(layer) for layer in map_layers(design)],
        "front": _front_data(design) if design.get("front") else None,
    }


def _by_hydrant(design: DesignRecord, quantity: str) -> list[float | None]:
    """A column of the fire table by node, given its heading less the unit."""
    column = next(key for key in design["fire"][0] if key.startswith(quantity))
    values = {row["hydrant"]: row[column] for row in design["fire"]}
    return [values.get(node) for node in design["nodes"]["id"]]


def _front_data(design: DesignRecord) -> dict[str, Any]:
    """A design's front, with colour classes that cover the sizes of all its points."""
    sizes = [[_rounded(size or None) for size in own] for own in design["front"]["sizes"]]
    every = chain(*sizes, map(_rounded, map_layers(design)[0].values))
    return design["front"] | {"sizes": sizes, "classes": _classes([s for s in every if s])}


def _layer_data(layer: Layer) -> dict[str, Any]:
    values = [_rounded(value) for value in layer.values]
    classes = _classes([value for value in values if value is not None]) if layer.offered else []
    return layer._asdict() | {"values": values, "classes": classes}


def _rounded(value: float | None) -> float | None:
    """A value to significant figures, so that a small shortfall never reads as zero."""
    if value is None or not isfinite(value):
        return None
    return float(format(value, ".4g" if abs(value) < 1000 else ".1f"))


def _classes(values: Sequence[float]) -> list[dict[str, Any]]:
    """Colour classes with equal shares of the distinct values.

    An outlier then widens only its own class, and a size that most pipes have hides no other.
    """
    distinct = np.unique(values)
    if not len(distinct):
        return []
    shares = np.array_split(distinct, min(len(distinct), _MOST_CLASSES))
    # The palest yellow is left out, since a thin line of it is lost on white.
    colours = mpl.colormaps["viridis"](np.linspace(0.92, 0, len(shares)))
    return [
        {"low": float(share[0]), "high": float(share[-1]), "colour": mpl.colors.to_hex(colour)}
        for share, colour in zip(shares, colours, strict=True)
    ]
