"""A design on its network: pipes by size, nodes by pressure margin."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from stawdn.network.model import Floats
from stawdn.tracking.record import Design

_LABELLED_LINKS = 60
_LAID, _EXISTING, _SHORT = "#27496d", "#b5b5b5", "#d7191c"
_PIVOTS, _REFINED_NODES, _REFINEMENTS = 50, 300, 200


def network_map(figure: Any, design: Design) -> None:
    axes, links, units = figure.subplots(), design["links"], design["units"]
    xy, paths = geometry(design)
    action, diameter = np.array(links["action"]), np.array(links["diameter"])
    laid, small = ~np.isin(action, ("", "keep", "none")), len(paths) <= _LABELLED_LINKS
    widest = diameter[laid].max(initial=0) or 1.0
    heaviest = 6.0 if small else 3.5

    def width(size: Any) -> Any:
        return 0.4 + heaviest * size / widest

    for chosen, style in (
        (~laid & (action != "none"), {"colors": _EXISTING, "linewidths": 1.0 if small else 0.6}),
        (action == "none", {"colors": _EXISTING, "linewidths": 0.6, "linestyles": ":"}),
        (laid, {"colors": _LAID, "linewidths": width(diameter[laid]), "capstyle": "round"}),
    ):
        lines = [paths[link] for link in np.flatnonzero(chosen)]
        axes.add_collection(LineCollection(lines, rasterized=len(lines) > 5000, **style))
    if small:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
        for link in np.flatnonzero(laid):
            middle = paths[link][len(paths[link]) // 2 - 1 :][:2].mean(axis=0)
            text = {"duplicate": "+", "clean": "clean "}.get(
                action[link], ""
            ) + f"{diameter[link]:g}"
            axes.text(*middle, text, size=6.5, ha="center", va="center", bbox=box, zorder=2.5)

    sizes = np.unique(diameter[laid])
    sizes = sizes[np.unique(np.linspace(0, len(sizes) - 1, min(len(sizes), 6)).round().astype(int))]
    keys = {f"{s:g} {units['diameter']}": Line2D([], [], color=_LAID, lw=width(s)) for s in sizes}
    if not laid.all():
        keys["unchanged"] = Line2D([], [], color=_EXISTING)
    keys |= _nodes(figure, axes, design, xy, size=min(36, 9 + 1500 / len(xy)))
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=5)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale()
    axes.set_axis_off()


def _nodes(figure: Any, axes: Any, design: Design, xy: Floats, size: float) -> dict[str, Any]:
    nodes = design["nodes"]
    margin, source = np.array(nodes["margin"], dtype=float), np.array(nodes["is_source"])
    keys = {"source": axes.scatter(*xy[source].T, s=70, c="black", marker="s", zorder=3)}
    if (holds := margin >= 0).any():
        dots = axes.scatter(
            *xy[holds].T, s=size, c=margin[holds], cmap="viridis_r", vmin=0, zorder=3,
            edgecolors="#333333", linewidths=0.3, rasterized=holds.sum() > 2000,
        )  # fmt: skip
        label = f"pressure margin ({design['units']['pressure']})"
        figure.colorbar(dots, ax=axes, label=label, shrink=0.6)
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


def geometry(design: Design) -> tuple[Floats, list[Floats]]:
    """Each node's place, and each link's path through its vertices."""
    nodes, links = design["nodes"], design["links"]
    xy = positions(nodes["xy"], links["start"], links["end"])
    drawn = any(point is not None for point in nodes["xy"])
    paths = [
        np.array([xy[start], *(bends if drawn else ()), xy[end]])
        for start, bends, end in zip(links["start"], links["vertices"], links["end"], strict=True)
    ]
    return xy, paths


def positions(given: list[Any], start: list[int], end: list[int]) -> Floats:
    """The file's coordinates. Missing ones go between their neighbours, or all are laid out."""
    xy = np.array([(np.nan, np.nan) if point is None else point for point in given], dtype=float)
    missing = np.isnan(xy[:, 0])
    if not missing.any() and np.ptp(xy, axis=0).any():
        return xy
    from scipy.sparse import coo_array, csgraph, identity, linalg

    ends = np.array([start, end], np.int32)  # older SciPys take no wider index
    graph = coo_array((np.ones(len(start)), tuple(ends)), shape=(len(xy),) * 2).tocsr()
    graph = graph + graph.T
    if missing.mean() > 0.5 or not np.ptp(xy[~missing], axis=0).any():
        return _layout(graph)
    laplacian = (csgraph.laplacian(graph) + 1e-9 * identity(len(xy))).tocsr()[missing]
    centre = xy[~missing].mean(axis=0)
    pull = -laplacian[:, ~missing] @ (xy[~missing] - centre)
    nudge = np.random.default_rng(0).normal(0, 0.01, pull.shape) * np.ptp(xy[~missing], axis=0)
    xy[missing] = centre + linalg.splu(laplacian[:, missing].tocsc()).solve(pull) + nudge
    return xy


def _layout(graph: Any) -> Floats:
    """Distances on paper that follow distances in links: pivot MDS, then stress majorisation."""
    from scipy.sparse.csgraph import shortest_path

    count = graph.shape[0]
    refine = count <= _REFINED_NODES
    pivots = np.arange(count) if refine else np.linspace(0, count - 1, _PIVOTS).astype(int)
    hops = shortest_path(graph, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    xy = vectors[:, :2] * np.sqrt(values[:2] / 2)
    xy += np.random.default_rng(0).normal(0, 0.01, xy.shape)
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=hops > 0)
    for _ in range(_REFINEMENTS if refine else 0):
        apart = xy[:, None] - xy
        wanted = xy + apart * (hops / (np.linalg.norm(apart, axis=2) + 1e-9))[..., None]
        xy = (xy + (weights[..., None] * wanted).sum(axis=1) / weights.sum(axis=1)[:, None]) / 2
    return xy
