"""A sweep's description in MLflow, in Markdown: what was asked, and what came of it."""

import re
from collections.abc import Iterable

from stawdn.files import redact
from stawdn.plan.overrides import spell
from stawdn.plan.plan import Plan
from stawdn.report.results import SweepResult
from stawdn.tracking import views

_LONGEST = 5000  # characters, which is MLflow's limit
_MOST_ROWS, _MOST_FIGURES, _MOST_LINES = 12, 8, 8


def sweep_description(plan: Plan, done: SweepResult, experiment: str, sweep: str) -> str:
    """Links, the user's note, the conclusions, the leaders, the command and the axes.

    `experiment` and `sweep` are their ids in MLflow.
    """

    def link(text: str, file: str) -> str:
        return f"[{escaped(text)}]({views.run_page(experiment, sweep, file)})"

    figures = sorted(path.name for path in done.folder.glob("figures/*"))[:_MOST_FIGURES]
    links = [
        f"[configurations]({views.sweep_view(experiment, sweep)})",
        link("report", "report.html"),
        *(link(_short_name(file, done), f"figures/{file}") for file in figures),
    ]
    lines = list(dict.fromkeys([*done.comparisons, *done.conclusions()]))[:_MOST_LINES]
    parts = [
        " · ".join(links),  # first, since MLflow shows only a few lines until asked
        escaped(plan.options["note"] or "")[:1000],
        f"**Conclusion.** {escaped(' '.join(lines))[:1500]}" if lines else "",
        _leaders_table(done),
        "    " + " ".join(plan.command.split())[:600],
        "**Axes.** " + escaped("; ".join(_axes(plan)) or "none")[:500],
    ]
    return "\n\n".join(filter(None, parts))[:_LONGEST]


def escaped(text: str) -> str:
    """A user's text on one line, with no password and with Markdown's marks escaped."""
    return re.sub(r"[\\`*_\[\]<>|#$~!&]", r"\\\g<0>", " ".join(redact(str(text)).split()))


def _short_name(file: str, done: SweepResult) -> str:
    """A figure's name, less the problem and the formula if the sweep has only one of each."""
    stem = file.rpartition(".")[0]
    return stem.split("-", 2)[-1] if len(done.groups) == 1 else stem


def _axes(plan: Plan) -> Iterable[str]:
    for study, _ in plan.studies:
        for name, points in study.grid.items():
            values = [" ".join(map(spell, point.values())) or "-" for point in points]
            shown = values if len(values) <= 8 else [*values[:3], "...", values[-1]]
            yield f"{name}: {', '.join(shown)}"
    if plan.tuning:
        yield from (f"{dimension.key} (tuned)" for dimension in plan.tuning.space)


def _leaders_table(done: SweepResult) -> str:
    """The best configurations: first each problem's leader, then each runner-up, and so on."""
    ranked = [
        (rank, title, entry)
        for title, group in done.groups
        for rank, entry in enumerate(group.ranking)
    ]
    lines = [
        _row(["configuration", "runs", "mean cost", "best", "feasible"]),
        "|---|--:|--:|--:|--:|",
    ]
    for _, title, entry in sorted(ranked, key=lambda item: item[0])[:_MOST_ROWS]:
        label = f"{title}: {entry.label}" if len(done.groups) > 1 else entry.label
        costs = (f"{entry.mean:,.0f}", f"{min(entry.costs):,.0f}") if entry.costs else ("-", "-")
        lines.append(
            _row(
                [
                    escaped(label[:100]),
                    f"{len(entry.runs):,}",
                    *costs,
                    f"{len(entry.costs) / len(entry.runs):.0%}",
                ]
            )
        )
    return "\n".join(lines) if ranked else ""


def _row(cells: Iterable[str]) -> str:
    return "| " + " | &emsp;".join(cells) + " |"  # MLflow sets columns flush
