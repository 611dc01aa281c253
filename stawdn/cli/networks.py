"""The `networks` command: list the named networks, or fetch their files."""

import argparse
import sys

from stawdn.cli.terminal import say, show_rows
from stawdn.errors import InputError, suggest
from stawdn.network.public import cache_folder, public_networks
from stawdn.network.statement import Statement, named_problems


def run(arguments: argparse.Namespace) -> int:
    """List the networks; or with `fetch`, fetch those that are named, or else all."""
    action, *names = arguments.overrides or ["list"]
    if action == "fetch":
        return _fetch(names)
    if action != "list" or names:
        raise InputError(
            f"Write '{arguments.program} networks', or '{arguments.program} networks fetch NAME'."
        )
    public, rows = public_networks(), []
    for name in sorted(named_problems()):
        statement, source = Statement.read(name), public.get(name)
        best_known = statement.best_known.get("epanet")
        rows.append(
            [
                name,
                f"{source.pipes if source else len(statement.problem().pipes):,}",
                f"{best_known:,.0f}" if best_known else "-",
                ("yes" if source.is_at_hand else "no") if source else "bundled",
                source.licence.partition(",")[0] if source else "",
            ]
        )
    show_rows(("network", "pipes to size", "best known", "at hand", "licence"), rows)
    say("Costs hold under headloss=epanet. Treat every fetched file as not for commercial use.")
    say(f"Fetched files are kept in {cache_folder()}.")
    return 0


def _fetch(names: list[str]) -> int:
    """Fetch as many of the files as can be had, and give the exit status."""
    public, known = public_networks(), named_problems()
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"Unknown network '{unknown[0]}'. {suggest(unknown[0], known)}")
    status = 0
    for name in names or public:
        try:
            say(f"{name}: {public[name].fetch() if name in public else 'bundled'}")
        except InputError as error:
            say(f"Error: {error}", sys.stderr)
            status = 2
    return status
