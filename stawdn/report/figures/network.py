"""The still map of a design: pipes by size, and nodes by pressure margin."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from stawdn.report.figures.layout import geometry
from stawdn.tracking import DesignRecord

_LABELLED_LINKS = 60  # the most that a map can have, and still show each size as text
_LAID, _EXISTING, _SHORT = "#27496d", "#b5b5b5", "#d7191c"
_PREFIXES = {"duplicate": "+", "clean": "clean "}  # of a size, by action


def draw_network(figure: Any, design: DesignRecord) -> None:
    """Draw a design on a Matplotlib figure, with a legend."""
    axes, links = figure.add_subplot(aspect="equal", adjustable="datalim"), design["links"]
    xy, paths = geometry(design)
    action, diameter = np.array(links["action"]), np.array(links["diameter"])
    laid, small = ~np.isin(action, ("", "keep", "none")), len(paths) <= _LABELLED_LINKS

    def width(size: Any) -> Any:
        return 0.4 + (6.0 if small else 3.5) * size / (diameter[laid].max(initial=0) or 1.0)

    for chosen, style in (
        (~laid & (action != "none"), {"colors": _EXISTING, "linewidths": 1.0 if small else 0.6}),
        (action == "none", {"colors": _EXISTING, "linewidths": 0.6, "linestyles": ":"}),
        (laid, {"colors": _LAID, "linewidths": width(diameter[laid]), "capstyle": "round"}),
    ):
        lines = [paths[link] for link in np.flatnonzero(chosen)]
        axes.add_collection(LineCollection(lines, rasterized=len(lines) > 5000, **style))
    for link in np.flatnonzero(laid) if small else ():
        path = paths[link]
        axes.text(
            *path[len(path) // 2 - 1 :][:2].mean(axis=0),  # the middle of its middle stretch
            f"{_PREFIXES.get(action[link], '')}{diameter[link]:g}",
            size=6.5,
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0},
            zorder=2.5,
        )

    sizes = np.unique(diameter[laid])
    sizes = sizes[np.unique(np.linspace(0, len(sizes) - 1, min(len(sizes), 6)).round().astype(int))]
    keys = {
        f"{size:g} {design['units']['diameter']}": Line2D([], [], color=_LAID, lw=width(size))
        for size in sizes
    }
    if not laid.all():
        keys["unchanged"] = Line2D([], [], color=_EXISTING)
    keys |= _nodes(figure, axes, design, xy, size=min(36, 9 + 1500 / len(xy)))
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=5)
    axes.autoscale()
    axes.set_axis_off()


def _nodes(
    figure: Any, axes: Any, design: DesignRecord, xy: np.ndarray, size: float
) -> dict[str, Any]:
    """Draw the nodes as dots of `size` square points, and give their keys for the legend."""
    nodes = design["nodes"]
    margin, source = np.array(nodes["margin"], dtype=float), np.array(nodes["is_source"])
    keys = {"source": axes.scatter(*xy[source].T, s=70, c="black", marker="s", zorder=3)}
    if (holds := margin >= 0).any():
        dots = axes.scatter(
            *xy[holds].T, s=size, c=margin[holds], cmap="viridis_r", vmin=0, zorder=3,
            edgecolors="#333333", linewidths=0.3, rasterized=holds.sum() > 2000,
        )  # fmt: skip
        figure.colorbar(
            dots, ax=axes, label=f"pressure margin ({design['units']['pressure']})", shrink=0.6
        )
    if (short := margin < 0).any():
        keys["below its minimum"] = axes.scatter(
            *xy[short].T, s=size, c=_SHORT, marker="X", zorder=3
        )
    if (name := design["tightest_node"]) is not None:
        place = xy[list(nodes["id"]).index(name)]
        keys[f"tightest: node {name}"] = axes.scatter(
            *place, s=170, facecolors="none", edgecolors=_SHORT, zorder=4
        )
    return keys
