"""The `report` command: one page from stored sweeps, without running anything."""

import argparse
import re
import shlex

from stawdn.cli import outputs
from stawdn.cli.request import check_options
from stawdn.cli.terminal import say, show_table
from stawdn.errors import InputError
from stawdn.report.groups import record_groups
from stawdn.report.stored import describe, find_sweeps, merged_records
from stawdn.study.composer import Composer, resolve
from stawdn.study.overrides import parse
from stawdn.study.secrets import redact
from stawdn.study.store import Store

_SETTING = re.compile(r"((tracking|report|hydra)\.[\w.]+|name)=")  # a sweep's name may hold = too


def run(arguments: argparse.Namespace) -> int:
    wanted = [word for word in arguments.overrides if not _SETTING.match(word)]
    with Composer(arguments.config_dir) as composer:
        settings, _ = parse(filter(_SETTING.match, arguments.overrides))
        options = resolve(composer.config(settings))
        check_options(options)
        store = Store(options["tracking"]["uri"])
        with store.explained():
            sweeps = find_sweeps(store, [] if wanted in (["all"], ["list"]) else wanted)
            if wanted == ["list"]:
                say("\n".join(map(describe, sweeps)))
                return 0
            if wanted in ([], ["all"]):
                sweeps = [sweep for sweep in sweeps if "runs" in sweep.data.metrics]
                sweeps = (
                    sweeps if wanted else sorted(sweeps, key=lambda s: s.info.end_time or 0)[-1:]
                )
            if not sweeps:
                raise InputError(f"{store.name} holds no finished sweep. Run an experiment first.")
            records = merged_records(store, sweeps)
        folder = outputs.output_folder(composer, settings, multirun=False)

    from stawdn.report.page import write_report

    say("\n".join(map(describe, sweeps)))
    show_table([(group.title, group) for record in records for group in record_groups(record)])
    title = options["name"] or (
        sweeps[0].info.run_name if len(sweeps) == 1 else f"{len(sweeps)} sweeps"
    )
    command = f"{arguments.program} report {shlex.join(map(redact, arguments.overrides))}"
    outputs.write_runs(folder, records)
    say(f"Report: {write_report(folder, title, command, records, options['report']['format'])}")
    if not wanted:
        say(
            f"To compare sweeps, add their ids or names, or 'all'; "
            f"'{arguments.program} report list' lists them."
        )
    return 0
