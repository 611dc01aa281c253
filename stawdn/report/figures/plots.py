"""The charts of the page. Each draws on the Matplotlib figure that it is given."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator

from stawdn.report.groups import WORK_UNITS, Entry
from stawdn.report.stats.significance import cliques

# Okabe and Ito's colours, which readers with a colour-vision deficiency can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#999933")
_DOTTED = {"color": "#555555", "linestyle": ":", "linewidth": 1}
_DASHED = {"color": "#d7191c", "linestyle": "--", "linewidth": 1}
_PLAIN = "{x:,.10g}"  # a tick's label, with commas and no exponent
_POINTS = 150  # of a convergence curve


def convergence(
    figure: Any,
    entries: Sequence[Entry],
    best_known: float | None,
    axis: int,
    bound: float | None = None,
) -> None:
    """Each entry's median cheapest cost and its quartiles, against `WORK_UNITS[axis]`."""
    axes, lines, finals = figure.add_subplot(ylabel="cheapest feasible cost"), [], []
    start = min(run["improvements"][0][axis] for e in entries for run in e.runs if run["feasible"])
    for entry, colour in zip(entries, COLOURS, strict=False):
        end = max(run[WORK_UNITS[axis]] for run in entry.runs)
        grid = np.geomspace(max(start, end / 1e5, 1e-4), max(end, 1e-4) * 1.0001, _POINTS)
        curves = (np.reshape(run["improvements"], (-1, 3)) for run in entry.runs)
        costs = [_in_force(curve[:, axis], curve[:, 2], grid, before=np.inf) for curve in curves]
        low, median, high = np.quantile(costs, (0.25, 0.5, 0.75), axis=0, method="inverted_cdf")
        axes.fill_between(grid, low, high, color=colour, alpha=0.15, linewidth=0)
        lines += axes.plot(grid, median, color=colour)
        finals += [cost for cost in (low[-1], high[-1]) if np.isfinite(cost)]
    _log_x(axes, WORK_UNITS[axis])
    labels = [entry.label for entry in entries]
    levels = {"best known": (best_known, _DOTTED), "lower bound": (bound, _DASHED)}
    for label, (level, style) in levels.items():
        if level is not None:
            lines.append(axes.axhline(level, **style))
            labels.append(label)
    if finals:  # the first designs cost several times the last, and would flatten the rest
        floor = min(*finals, best_known or np.inf, bound or np.inf)
        span = min(axes.get_ylim()[1] - floor, max(3 * (max(finals) - floor), 0.15 * floor)) or 1
        axes.set_ylim(floor - 0.04 * span, floor + span)
    axes.yaxis.set_major_formatter(_PLAIN)
    _legend(figure, lines, labels)


def distributions(figure: Any, entries: Sequence[Entry], best_known: float | None) -> None:
    """A box plot of each entry's feasible costs, with a dot for each run."""
    axes, places = figure.add_subplot(), np.arange(len(entries))
    axes.boxplot(
        [entry.costs for entry in entries],
        positions=places,
        tick_labels=[entry.label for entry in entries],
        orientation="horizontal",
        widths=0.6,
        showfliers=False,
        medianprops={"color": COLOURS[1]},
    )
    costs = [cost for entry in entries for cost in entry.costs]
    rows = np.repeat(places, [len(entry.costs) for entry in entries])
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(costs))
    axes.plot(costs, rows + jitter, ".", color=COLOURS[0], alpha=0.5, rasterized=len(costs) > 2000)
    if best_known is not None:
        axes.axvline(best_known, **_DOTTED)
    axes.set(xlabel="cheapest feasible cost of a run", ylim=(len(entries) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=6)
    axes.grid(axis="y", visible=False)
    axes.xaxis.set_major_formatter(_PLAIN)


def success(figure: Any, entries: Sequence[Entry], target: float) -> None:
    """The share of each entry's runs that have reached the cost `target`, against evaluations."""
    axes, lines = figure.add_subplot(ylabel="runs at the target (%)", ylim=(-3, 103)), []
    reached = [sorted(filter(None, entry.work_to(target))) for entry in entries]
    first = min((work[0] for work in reached if work), default=1) / 1.5
    for entry, work, colour in zip(entries, reached, COLOURS, strict=False):
        end = max(run["evaluations"] for run in entry.runs)
        shares = 100 * np.array([*range(len(work) + 1), len(work)]) / len(entry.runs)
        lines += axes.step([min(first, end), *work, end], shares, where="post", color=colour)
    _log_x(axes, "evaluations")
    _legend(figure, lines, [entry.label for entry in entries])


def heat_map(
    figure: Any,
    values: np.ndarray,
    rows: Sequence[str],
    columns: Sequence[str],
    label: str,
    style: str,
) -> None:
    """A table of shaded cells under the title `label`, in the format `style`. NaN is blank."""
    axes = figure.add_subplot(ylim=(len(rows), 0))
    mesh = axes.pcolormesh(np.ma.masked_invalid(values), cmap="Blues", edgecolors="white")
    for (row, column), value in np.ndenumerate(values):
        axes.text(
            column + 0.5,
            row + 0.5,
            format(value, style) if np.isfinite(value) else "–",
            color="white" if np.isfinite(value) and mesh.norm(value) > 0.6 else "black",
            size=8,
            ha="center",
            va="center",
        )
    axes.set_xticks(np.arange(len(columns)) + 0.5, [c.replace(" ", "\n") for c in columns])
    axes.set_yticks(np.arange(len(rows)) + 0.5, rows)
    axes.grid(visible=False)
    axes.spines[:].set_visible(False)
    axes.set_title(label, loc="left")


def histories(figure: Any, curves: Mapping[str, Sequence[Any]], best_known: float | None) -> None:
    """The penalised incumbent of single runs against evaluations, as the paper plots it."""
    axes, lines = figure.add_subplot(), []
    for curve, colour, dashes in zip(curves.values(), COLOURS, cycle(("-", "--")), strict=False):
        lines += axes.step(*zip(*curve, strict=True), dashes, where="post", color=colour)
    lines += _reference(axes, best_known)
    floor = min(value for curve in curves.values() for _, value in curve)
    axes.set(xlabel="evaluations", ylabel="penalised cost", ylim=(0.99 * floor, 1.35 * floor))
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.yaxis.set_major_formatter(_PLAIN)
    _legend(figure, lines, [*curves, "best known"])


def panel_grid(count: int) -> tuple[int, int]:
    """The rows and columns in which to set out `count` panels, at most four across."""
    columns = min(math.ceil(math.sqrt(count)), 4)
    return math.ceil(count / columns), columns


def tank_levels(figure: Any, tanks: Mapping[str, Sequence[Mapping[str, Any]]], unit: str) -> None:
    """Levels in `unit` against hours, with a panel for each tank and a curve for each loading."""
    loadings = dict.fromkeys(curve["loading"] for curves in tanks.values() for curve in curves)
    styles = dict(zip(loadings, cycle(product(("-", "-."), COLOURS)), strict=False))
    keys, guides = {}, {}
    for place, (tank, curves) in enumerate(tanks.items(), start=1):
        axes = figure.add_subplot(*panel_grid(len(tanks)), place)
        for curve in curves:
            dashes, colour = styles[curve["loading"]]
            (keys[curve["loading"] or "level"],) = axes.plot(
                curve["hours"],
                curve["level"],
                dashes,
                color=colour,
                marker="o",
                markersize=3,
                markevery=[0],
            )
            guides["start level"] = _reference(axes, curve["level"][0])[0]
        for bound in ("min_level", "max_level"):
            guides["minimum and maximum"] = axes.axhline(curves[0][bound], **_DASHED, zorder=1.9)
        axes.set_title(f"tank {tank}", loc="left", size=9)
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=(1, 1.2, 2.4, 3, 6, 10)))  # of a day
        axes.margins(x=0.02, y=0.08)
    figure.supxlabel("hours", size=9)
    figure.supylabel(f"level ({unit})", size=9)
    _legend(figure, [*keys.values(), *guides.values()], [*keys, *guides], "upper center", columns=5)


def tuning_history(figure: Any, trials: Sequence[Mapping[str, Any]], winner: int) -> None:
    """Each trial's score and the best so far. The first trial has the defaults."""
    axes = figure.add_subplot(xlabel="trial", ylabel="score (lower is better)")
    scores = np.array([trial["score"] for trial in trials])
    dropped, numbers = np.array([trial["dropped"] for trial in trials]), np.arange(len(trials))
    best = np.minimum.accumulate(np.where(dropped, np.inf, scores))
    high = max(np.quantile(scores, 0.85), scores[0])
    shown = np.minimum(scores, high + 0.1 * (high - scores.min()))  # outliers would flatten it
    lines = [
        *axes.plot(numbers[~dropped], shown[~dropped], "o", color=COLOURS[0], markersize=4),
        *axes.plot(numbers[dropped], shown[dropped], "x", color="#888888", markersize=4),
        *axes.step(numbers, best, where="post", color=COLOURS[0], linewidth=1),
        *axes.plot(winner, shown[winner], "o", color=COLOURS[1], fillstyle="none", markersize=10),
        *_reference(axes, scores[0]),
    ]
    axes.locator_params(axis="x", integer=True)
    _legend(figure, lines, ["all seeds", "dropped early", "best so far", "winner", "defaults"])


def importances(figure: Any, shares: Mapping[str, float]) -> None:
    """A bar for each setting's importance."""
    axes = figure.add_subplot(xlabel="importance")
    axes.barh(list(shares), list(shares.values()), color=COLOURS[0])
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)


def critical_difference(figure: Any, ranks: Mapping[str, float], critical: float) -> None:
    """Mean ranks, given in rising order, with a bar under those within `critical` of each other."""
    axes, values = figure.add_subplot(), np.array(list(ranks.values()))
    axes.plot(values, range(len(values)), "o", color=COLOURS[0], zorder=3)
    axes.set_yticks(range(len(values)), list(ranks))
    bars = cliques(values, critical)
    for row, (first, last) in enumerate(bars):
        height = len(values) - 0.4 + 0.25 * row
        axes.plot(values[[first, last]], [height] * 2, "|-", color="#333333", linewidth=3)
    axes.plot([1, 1 + critical], [-0.8] * 2, "|-", color=COLOURS[1])
    axes.text(1, -1, f"critical difference: {critical:.2f}", color=COLOURS[1], va="bottom")
    axes.set(xlabel="mean rank (lower is better)", ylim=(len(values) + 0.25 * len(bars), -1.9))


def reached(figure: Any, curves: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> None:
    """The share of targets reached against evaluations, from `Ranking.targets_reached`."""
    axes, lines = figure.add_subplot(ylabel="targets reached (%)", ylim=(-3, 103)), []
    for (work, share), colour in zip(curves.values(), COLOURS, strict=False):
        lines += axes.step(work, 100 * share, where="post", color=colour)
    axes.set_xlim(min(work[(share > 0).argmax()] for work, share in curves.values()) / 2)
    _log_x(axes, "evaluations")
    _legend(figure, lines, list(curves))


def joint_front(figure: Any, front: Mapping[str, Any]) -> None:
    """The front of a design record, with a ring on its knee."""
    axes, (_, cost, resilience) = _front_axes(figure), np.array(front["points"]).T
    axes.plot(cost, resilience, ".", color=COLOURS[0], markersize=4)
    number, *knee = front["points"][front["knee"]]
    axes.plot(*knee, "o", color=COLOURS[1], fillstyle="none", markersize=10)
    axes.annotate(
        f"knee: point {number}", knee, (10, -14), textcoords="offset points", color=COLOURS[1]
    )


def attainment(figure: Any, fronts: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    """The median resilience that a cost buys, with a band from the worst run to the best.

    `fronts` has, by label, the (cost, resilience) points of each run.
    """
    axes, lines = _front_axes(figure), []
    costs = np.unique([cost for own in fronts.values() for front in own for cost, _ in front])
    costs = costs[np.unique(np.linspace(0, len(costs) - 1, 1000).astype(int))]
    for own, colour in zip(fronts.values(), COLOURS, strict=False):
        points = (np.reshape(front, (-1, 2)) for front in own)
        bought = [_in_force(each[:, 0], each[:, 1], costs, before=-np.inf) for each in points]
        worst, median, best = np.quantile(bought, (0, 0.5, 1), axis=0, method="inverted_cdf")
        axes.fill_between(costs, worst, best, step="post", color=colour, alpha=0.2, linewidth=0)
        lines += axes.step(costs, median, where="post", color=colour, linewidth=1)
    _legend(figure, lines, list(fronts))


def _front_axes(figure: Any) -> Any:
    axes = figure.add_subplot(xlabel="cost", ylabel="network resilience")
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.locator_params(axis="x", nbins=6)
    return axes


def _log_x(axes: Any, label: str) -> None:
    """Make the x axis logarithmic, with ticks at 1, 2 and 5 if it is short."""
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axes.minorticks_off()
    axes.xaxis.set_major_formatter(_PLAIN)


def _legend(
    figure: Any, lines: list[Any], labels: list[str], side: str = "right upper", columns: int = 1
) -> None:
    """Add a legend outside the axes. Labels beyond the last line are left out."""
    # Without the space, Matplotlib would drop a label that starts with an underscore.
    figure.legend(
        lines, [f" {label}" for label in labels[: len(lines)]], loc=f"outside {side}", ncols=columns
    )


def _reference(axes: Any, value: float | None) -> list[Any]:
    """Draw a dotted level line, if there is a value, and give the lines that were drawn."""
    return [] if value is None else [axes.axhline(value, **_DOTTED)]


def _in_force(x: np.ndarray, y: np.ndarray, grid: np.ndarray, *, before: float) -> np.ndarray:
    """The values on `grid` of a step function that becomes y at each rising x."""
    return np.append(before, y)[np.searchsorted(x, grid, side="right")]
