"""The charts of a leaderboard. Each draws its panels on the Matplotlib figure that it is given."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from stawdn.report.figures import plots

Curves = Mapping[tuple[str, bool], tuple[np.ndarray, np.ndarray]]  # by name and whether tuned

_LINEAR_BELOW = 0.1  # %, so that a gap of 0 has a place


def rankings(figure: Any, panels: Mapping[str, Mapping[str, float]], critical: float) -> None:
    """A diagram of critical differences for each titled set of mean ranks, in two rows."""
    parts = figure.subfigures(2, len(panels) // 2, squeeze=False).ravel()
    for part, (title, ranks) in zip(parts, panels.items(), strict=True):
        plots.critical_difference(part, ranks, critical)
        part.axes[0].set_xlim(0.8, max(len(ranks), 1 + critical) + 0.2)
        part.axes[0].set_title(title, loc="left")


def anytime(figure: Any, panels: Mapping[str, Curves], unit: str) -> None:
    """The gap in % against work in `unit`, with a panel for each network."""
    names = dict.fromkeys(name for curves in panels.values() for name, _ in curves)
    colours = dict(zip(names, cycle(plots.COLOURS), strict=False))
    lines: dict[str, Any] = {}
    for place, (title, curves) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(*plots.panel_grid(len(panels)), place, xscale="log")
        axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
        for (name, tuned), (work, gap) in curves.items():
            style = {"linewidth": 1.4} if tuned else {"linewidth": 0.9, "linestyle": ":"}
            (line,) = axes.plot(work, gap, color=colours[name], **style)
            lines |= {name: line} if tuned else {}
        gaps = np.concatenate([gap for _, gap in curves.values()])
        lowest = gaps.min(initial=0.0)
        axes.set_ylim(bottom=min(1.5 * lowest, -0.3 * _LINEAR_BELOW))
        axes.set_xlim(work[0], work[-1])
        axes.set_title(title, loc="left", size=9)
        axes.minorticks_off()
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.yaxis.set_major_formatter("{x:,.10g}")
    figure.supxlabel(unit, size=9)
    figure.supylabel("gap to the target (%)", size=9)
    labels = [f" {name}" for name in lines]  # or Matplotlib would drop one that starts with _
    figure.legend(lines.values(), labels, loc="outside upper center", ncols=8)
