"""The end of a command: its files, its summary in the terminal and in MLflow, its exit status."""

import os
import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stawdn.cli import outputs
from stawdn.cli.request import Request
from stawdn.cli.terminal import say, show_caveats, show_table
from stawdn.errors import counted
from stawdn.hydraulics.assessment import Assessment
from stawdn.report import findings
from stawdn.report.groups import Group, record_groups
from stawdn.study.outcome import Outcome
from stawdn.study.overrides import render
from stawdn.study.record import Record, best_outcomes, dump_records
from stawdn.study.session import Session
from stawdn.study.sweep import trial_metrics

FAILED_RUNS, NOT_FEASIBLE, STORE_LOST = 1, 3, 4  # exit statuses; 2 is bad input


def conclude(
    request: Request, session: Session, records: Sequence[Record], folder: Path, program: str
) -> int:
    from stawdn.report.page import write_report

    outcomes, tracker = list(session.outcomes.values()), session.tracker
    outputs.write_runs(folder, records)
    designs = outputs.write_designs(folder, outcomes)
    groups = [
        (f"{record.title}: {group.title}" if len(records) > 1 else group.title, group)
        for record in records
        for group in record_groups(record)
    ]
    _show_results(outcomes, groups)
    confirmed = [_show_check(*design, named=len(designs) > 1) for design in designs]
    for outcome in best_outcomes(outcomes):
        if outcome.result and not outcome.result.feasible:
            show_caveats(outcome.assessment, said=outcome.job.configuration.problem.warnings)
    for record in records:
        if record.tuning:
            _show_tuning(request, record.tuning, folder)
    report = write_report(
        folder, request.name, request.command, records, request.options["report"]["format"]
    )
    _log_summary(request, session, records, [group for _, group in groups], folder)

    say(f"\nFiles:     {folder}{os.sep}\nReport:    {report}")
    where = {"tracking.uri": tracker.store.name} if request.options["tracking"]["uri"] else {}
    say(f"Dashboard: {program} {shlex.join(['ui', *render(where)])}")
    if Path("optuna.journal").exists() and (request.tuning or request.studies[0][0].name):
        say("Trials:    optuna-dashboard optuna.journal")
    if tracker.lost:
        say(
            f"\nThe MLflow store at {tracker.store.name} went away: {tracker.lost}. "
            "The results are kept in .stawdn/pending; when it is back, the same command logs them."
        )
        return STORE_LOST
    if errors := Counter(outcome.error for outcome in outcomes if outcome.error):
        say(f"\n{errors.total():,} of {len(outcomes):,} runs failed; tracebacks are in MLflow:")
        for message, count in errors.most_common(3):
            say(f"  {count:,} x {message[:300]}")
        tracker.status = "FAILED"
        return FAILED_RUNS
    return (
        0
        if all(confirmed) and all(g.design and g.design["cost"] is not None for _, g in groups)
        else NOT_FEASIBLE
    )


def _show_results(outcomes: Sequence[Outcome], groups: Sequence[tuple[str, Group]]) -> None:
    if reused := sum(outcome.reused for outcome in outcomes):
        computed = len(outcomes) - reused
        say(
            f"Reused {reused:,} finished runs and computed {computed:,}; "
            "rerun=true computes them all again."
        )
    if groups:
        show_table(groups)
    for title, group in groups:
        if sentences := findings.design_findings(group):
            say(f"{title}: " * (len(groups) > 1) + " ".join(sentences))


def _show_check(outcome: Outcome, place: Path, check: Assessment, *, named: bool) -> bool:
    """Say what EPANET makes of the written file. Under the paper's formulas it may well fail."""
    configuration, own = outcome.job.configuration, outcome.assessment
    file = f"{place.name}/design.inp" if named else "design.inp"
    unit, formula = configuration.problem.network.units.pressure.name, configuration.spec.headloss
    if not check.feasible and formula.omega is None:
        cause = check.violations[0] if check.violations else "it does not balance"
        say(f"EPANET rejects {file}: {cause}.")
        return False
    under = f" under {formula.name}" * (not check.feasible)
    warned = f"{file} meets the limits{under}, with {counted(len(own.warnings), 'warning')}"
    facts = [warned if own.warnings else f"EPANET confirms {file}"]
    margins = (
        {"": check}
        if formula.omega is None
        else {" in EPANET": check, f" under {formula.name}": own}
    )
    found = [
        f"{each.tightest_margin:.4f} {unit} at node {each.tightest_node}{label}"
        for label, each in margins.items()
        if each.tightest_margin is not None
    ]
    facts += [f"tightest margin {', and '.join(found)}"] * bool(found)
    if check.resilience is not None:
        facts.append(f"Todini resilience {check.resilience:.3f}")
    say("; ".join(facts) + ".")
    show_caveats(own, said=configuration.problem.warnings)
    return True


def _show_tuning(request: Request, tuning: dict[str, Any], folder: Path) -> None:
    sentences = findings.tuning_findings(tuning)
    path = outputs.write_tuned(folder, tuning["settings"], sentences)
    say(
        "\n"
        + "\n".join(sentences)
        + f"\nSettings: {' '.join(render(tuning['settings']))}\nTo use them:"
    )
    for shared in tuning["networks"]:
        own = {key: value for key, value in shared.items() if key not in tuning["settings"]}
        say("  " + request.builder.command(own | {"settings": str(path)}))


def _log_summary(
    request: Request,
    session: Session,
    records: Sequence[Record],
    groups: Sequence[Group],
    folder: Path,
) -> None:
    """Costs are summarised only where every run is of one problem; the files hold the rest."""
    tracker, outcomes = session.tracker, list(session.outcomes.values())
    metrics = trial_metrics(outcomes) if len(groups) == 1 else {"runs": len(outcomes)}
    if len(groups) == 1 and len(groups[0].entries) == 1:
        metrics |= {"sd_cost": groups[0].entries[0].sd, "hits": groups[0].entries[0].hits}
    metrics["failed_runs"] = sum(bool(outcome.error) for outcome in outcomes)
    if not tracker.lost:
        with tracker.guarded():
            store = tracker.store
            store.log(tracker.parent, {}, metrics)
            for name in ("report.html", "runs.csv", "tuned.yaml", "best", "tables"):
                if (folder / name).is_dir():
                    store.client.log_artifacts(tracker.parent, str(folder / name), name)
                elif (folder / name).exists():
                    store.client.log_artifact(tracker.parent, str(folder / name))
            store.attach(tracker.parent, {"sweep.json": dump_records(records)})
