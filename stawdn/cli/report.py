"""The `report` command: one page from stored sweeps, without running anything."""

import argparse
import re
import shlex

from stawdn.cli.terminal import Terminal, say, show_table
from stawdn.files import redact
from stawdn.plan.composition.composer import Composer, resolve
from stawdn.plan.plan import check_options
from stawdn.progress import reporting_to
from stawdn.report.groups import record_groups
from stawdn.report.outputs import output_folder
from stawdn.report.page import report_sweeps
from stawdn.tracking import Store, chosen_sweeps, find_sweeps, sweep_line

_SETTING = re.compile(r"((tracking|report|hydra)\.[\w.]+|name)=")  # a sweep's name may hold = too


def run(arguments: argparse.Namespace) -> int:
    """Write the report of the sweeps that are named, or else of the latest; or list them all."""
    wanted = [word for word in arguments.overrides if not _SETTING.match(word)]
    with reporting_to(Terminal()), Composer(arguments.config_dir) as composer:
        settings, _ = composer.read_typed(filter(_SETTING.match, arguments.overrides))
        options = resolve(composer.config(settings))
        check_options(options)
        store = Store(composer.store(settings))
        with store.explained():
            sweeps = find_sweeps(store) if wanted == ["list"] else chosen_sweeps(store, wanted)
        say("\n".join(map(sweep_line, sweeps)))
        if wanted == ["list"]:
            return 0
        folder = output_folder(composer, settings, multirun=False)
    command = f"{arguments.program} report {shlex.join(map(redact, arguments.overrides))}"
    records = report_sweeps(store, sweeps, folder, command, options)
    show_table([(group.title, group) for record in records for group in record_groups(record)])
    say(f"Report: {folder / 'report.html'}")
    if not wanted:
        say(
            f"To compare sweeps, add their ids or names, or 'all'; "
            f"'{arguments.program} report list' lists them."
        )
    return 0
