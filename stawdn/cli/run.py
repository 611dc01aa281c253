"""The main command: a run, a sweep, a named study, a leaderboard or a tuning job."""

import argparse
import os
import shlex
from pathlib import Path

from stawdn.api import carry_out
from stawdn.cli.dashboard import address
from stawdn.cli.request import config_text, read_overrides, read_request
from stawdn.cli.terminal import (
    FAILED_RUNS,
    NOT_FEASIBLE,
    STORE_LOST,
    Terminal,
    say,
    show_rows,
    show_table,
)
from stawdn.errors import counted
from stawdn.plan.composition.composer import Composer
from stawdn.plan.overrides import render
from stawdn.plan.plan import Plan
from stawdn.report.results import SweepResult


def run(arguments: argparse.Namespace) -> int:
    """Carry out the plan of a command line, or only show its config; give the exit status."""
    with Composer(arguments.config_dir) as composer:
        if arguments.cfg:
            say(config_text(arguments, composer).rstrip())
            return 0
        if topic := getattr(arguments, "info", None):
            composer.show_info(topic, read_overrides(arguments, composer)[0])
            return 0
        plan = read_request(arguments, composer)
        with Terminal() as terminal:
            done = carry_out(plan, arguments.overrides, terminal, multirun=arguments.multirun)
    return show(plan, done, arguments.program, terminal.said)


def show(plan: Plan, done: SweepResult, program: str, said: set[str]) -> int:
    """Print the conclusions that have not been `said`, and give the exit status."""
    if reused := sum(run.reused for run in done.ended):
        say(
            f"Reused {counted(reused, 'finished run')} and computed {len(done.ended) - reused:,}; "
            "rerun=true computes them all again."
        )
    if done.standings:
        from stawdn.report.sections.leaderboard import overall_table

        table = overall_table(done.standings)  # whose last column, the settings, is too wide
        headings = [column.heading for column in table.columns[:-1]]
        show_rows(headings, ([text for text, _ in row[:-1]] for row in table.cells()))
    elif done.groups:
        show_table(done.groups)
    for line in done.conclusions():
        if line not in said:
            say(line)
    if done.tuning:
        say(f"Settings: {' '.join(render(done.settings))}\nTo use them:")
        for shared in done.tuning["networks"]:
            own = {key: value for key, value in shared.items() if key not in done.settings}
            say("  " + plan.builder.command(own | {"settings": str(done.folder / "tuned.yaml")}))
    where = {"tracking.uri": done.store} if plan.options["tracking"]["uri"] else {}
    say(
        f"\nFiles:     {done.folder}{os.sep}"
        + (f"\nTable:     {done.folder / 'tables' / 'leaderboard.csv'}" if done.standings else "")
        + f"\nReport:    {done.report}"
        f"\nDashboard: {program} {shlex.join(['ui', *render(where)])}"
        f"\n           {address(done.store)}/{done.view}"
    )
    if Path("optuna.journal").exists() and (plan.tuning or plan.studies[0][0].name):
        say("Trials:    optuna-dashboard optuna.journal")
    if troubles := list(done.troubles()):
        say("\n".join(["", *troubles]))
        return STORE_LOST if done.lost else FAILED_RUNS
    return 0 if done.feasible else NOT_FEASIBLE
