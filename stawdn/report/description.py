"""A sweep's description in MLflow, in Markdown: what was asked, and what came of it."""

import re
from collections.abc import Iterable
from typing import Any

from stawdn.files.secrets import redact
from stawdn.plan.overrides import spell
from stawdn.plan.plan import Plan
from stawdn.report.results import SweepResult
from stawdn.tracking import views

_LONGEST, _MOST_ROWS, _MOST_FIGURES, _MOST_LINES = 5000, 12, 8, 8  # the first is MLflow's limit


def describe(plan: Plan, done: SweepResult, experiment: str, sweep: str) -> str:
    def link(text: str, file: str) -> str:
        return f"[{escaped(text)}]({views.run_page(experiment, sweep, file)})"

    figures = sorted(path.name for path in done.folder.glob("figures/*"))[:_MOST_FIGURES]
    links = [
        f"[configurations]({views.sweep_view(experiment, sweep)})",
        link("report", "report.html"),
    ]
    links += [link(_short(name, done), f"figures/{name}") for name in figures]
    lines = list(dict.fromkeys([*done.comparisons, *done.conclusions()]))[:_MOST_LINES]
    parts = [
        " · ".join(links),  # first, since MLflow shows only a few lines until asked
        escaped(plan.options["note"] or "")[:1000],
        f"**Conclusion.** {escaped(' '.join(lines))[:1500]}" * bool(lines),
        "\n".join(_table(done)),
        "    " + " ".join(plan.command.split())[:600],
        "**Axes.** " + escaped("; ".join(_axes(plan)) or "none")[:500],
    ]
    return "\n\n".join(filter(None, parts))[:_LONGEST]


def escaped(text: str) -> str:
    """So that users' text stays text."""
    return re.sub(r"[\\`*_\[\]<>|#$~!&]", r"\\\g<0>", " ".join(redact(str(text)).split()))


def _short(name: str, done: SweepResult) -> str:
    stem = name.rpartition(".")[0]
    return stem.split("-", 2)[-1] if len(done.groups) == 1 else stem


def _axes(plan: Plan) -> Iterable[str]:
    for study, _ in plan.studies:
        for name, points in study.grid.items():
            values = [" ".join(map(spell, point.values())) or "-" for point in points]
            shown = values if len(values) <= 8 else [*values[:3], "...", values[-1]]
            yield f"{name}: {', '.join(shown)}"
    yield from (
        f"{dimension.key} (tuned)" for dimension in (plan.tuning.space if plan.tuning else ())
    )


def _table(done: SweepResult) -> Iterable[str]:
    def whole(value: Any) -> str:
        return "-" if value is None else f"{value:,.0f}"

    ranked = [
        (rank, title, e) for title, group in done.groups for rank, e in enumerate(group.ranking)
    ]
    if ranked:
        yield (
            _row(["configuration", "runs", "mean cost", "best", "feasible"])
            + "\n|---"
            + "|--:" * 4
            + "|"
        )
    for _, title, entry in sorted(ranked, key=lambda item: item[0])[:_MOST_ROWS]:
        label = f"{title}: " * (len(done.groups) > 1) + entry.label
        costs = map(whole, (len(entry.runs), entry.mean, min(entry.costs, default=None)))
        yield _row([escaped(label[:100]), *costs, f"{len(entry.costs) / len(entry.runs):.0%}"])


def _row(cells: Iterable[str]) -> str:
    return "| " + " | &emsp;".join(cells) + " |"  # MLflow sets columns flush
