"""The command line. Each command loads its own libraries, so that help and errors come at once."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import stawdn
from stawdn.cli.slips import check_words
from stawdn.errors import InputError
from stawdn.execution.signals import stoppable
from stawdn.files import redact
from stawdn.progress import Progress, reporting_to

COMMANDS = {  # each with its module
    "ui": "dashboard",
    "report": "report",
    "evaluate": "evaluate",
    "bound": "bound",
    "networks": "networks",
}
_HELP = """\
Least-cost pipe sizing of water networks: run, track, compare and tune the search.
You give it settings as key=value. Results go to outputs/DATE/TIME, and runs are kept in mlflow.db.

size a network of your own:
  %(prog)s network=town.inp network.costs=prices.csv network.min_pressure=20
  %(prog)s network=town.yaml time_limit=60

experiment on a benchmark:
  %(prog)s network=hanoi seed=3
  %(prog)s -m network=hanoi pc=2e4,4e4,8e4 'seed=range(20)'
  %(prog)s tune=default network=hanoi tune.trials=50
  %(prog)s experiment=leaderboard

other commands:
  evaluate network=... [design=FILE]  check and price a design, or the .inp file as it stands
  bound network=... [time_limit=30]   prove a cost below which no design is feasible
  ui [port=5000]                      open the MLflow dashboard on this folder's runs
  report [SWEEP ... | all | list]     build a report from stored sweeps; by default the latest
  networks [fetch [NAME ...]]         list the named networks, or fetch their files

main keys (docs/reference/keys.md explains every key):
  network               an .inp file, a problem's YAML file, or a name such as hanoi
  network.costs         the price list, as CSV or xlsx
  network.min_pressure  the least pressure, in the .inp file's unit or as in '2 bar'
  algorithm             guided finds the cheapest designs, and sta is the paper's method;
                        ga, de, pso and dds are baselines; pareto and nsga2 add resilience
  time_limit            the most seconds that one run may search
  max_evaluations       the most designs that one run may consider
  seed                  the seed of a run's random numbers
  se, pc, p1, p2        the STA's candidates, penalty, and chances of restoring and risking
  headloss              epanet, or the paper's formulas hw_10_6744 and hw_10_5088
  experiment            a study: paper, leaderboard, or a YAML file of your own
  settings              a YAML file of further settings, such as tuned.yaml
  hydra.run.dir         the folder for the results
"""


class _Announcements(Progress):
    """Prints only the terms of a file that is fetched, to stderr."""

    def announce(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class _Warnings(_Announcements):
    """Prints warnings too, to stderr: for commands whose output may go to a file."""

    def note(self, text: str) -> None:
        if text.startswith("Warning: "):
            print(text, file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command.

    Args:
        argv: Its arguments, without the program's name; by default the process's own.

    Returns:
        The exit status: 0 for success, 1 if some runs failed, 2 for bad input, 3 if no design is
        feasible, 4 if the store went away, and 130 or 143 if it was stopped.

    Raises:
        SystemExit: After --help or --version, or for a flag with a bad value.
    """
    if argv is None and sys.getfilesystemencoding() == "ascii":
        _start_again_in_utf8()
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # a run has one core
        os.environ.setdefault(name, "1")
    # The libraries make a million lasting objects: spare them collections, also at the exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # whose encoding may lack a letter of some id
        sys.stdout.reconfigure(errors="backslashreplace")
    known = argparse.Namespace(program=_program())
    arguments, unknown = _parser().parse_known_intermixed_args(argv, known)
    if command := next((word for word in arguments.overrides if word in COMMANDS), None):
        arguments.overrides.remove(command)
    module = "completion" if arguments.shell_completion else COMMANDS.get(command or "", "run")
    try:
        takes_words = command in ("report", "networks") or arguments.shell_completion
        check_words([] if takes_words else arguments.overrides, unknown, COMMANDS)
        progress = _Warnings() if command or arguments.cfg else _Announcements()
        with stoppable(), reporting_to(progress):
            return import_module(f"stawdn.cli.{module}").run(arguments)
    except InputError as error:
        print(f"Error: {redact(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        advice = "" if command else " Finished runs are kept: the same command does the rest."
        print(f"Stopped.{advice}", file=sys.stderr)
        return getattr(stop, "exit_status", 130)
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        cause = f"{error.strerror or error}{place}"
        print(f"Error: {cause}. Correct that and run it again.", file=sys.stderr)
        return 2


def _start_again_in_utf8() -> None:
    """Restart Python in UTF-8 mode. Under an ASCII locale it cannot store an accent."""
    if not sys.flags.utf8_mode and sys.orig_argv[1:2] not in ([], ["-c"], ["-"]):
        os.environ.setdefault("PYTHONIOENCODING", "ascii")  # the terminal's
        os.environ["PYTHONUTF8"] = "1"  # for the workers
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _program() -> str:
    """The command by which the user reached stawdn."""
    script = sys.argv[0]
    return os.environ.get("STAWDN_PROGRAM") or (
        f"python {script}" if script.endswith("run.py") else "stawdn"
    )


def _parser() -> argparse.ArgumentParser:
    """The parser of the flags. Commands and overrides are left to `main`, as `overrides`."""
    parser = argparse.ArgumentParser(
        _program(),
        usage="%(prog)s [ui | report | evaluate | bound | networks] [-m] [key=value ...]",
        description=_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("overrides", nargs="*", help=argparse.SUPPRESS)
    add("-m", "--multirun", action="store_true", help="run every combination of several values")
    add("-c", "--cfg", choices=("job", "hydra", "all"), help="show the settings, and run nothing")
    add("--resolve", action="store_true", help="with --cfg: fill in each ${...}")
    add("-p", "--package", metavar="KEY", help="with --cfg: show only this part")
    add(
        *("-cd", "--config-dir", "-cp", "--config-path"),
        type=Path,
        metavar="FOLDER",
        help="a folder of your own configs, such as algorithms",
    )
    add("-cn", "--config-name", metavar="FILE", help="start from this config, such as a saved one")
    topics = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
    add("-i", "--info", nargs="?", const="all", choices=topics, help="show Hydra's own diagnostics")
    completion = "print a completion script, given install=bash, zsh or fish"
    add("-sc", "--shell-completion", action="store_true", help=completion)
    add("--version", action="version", version=f"stawdn {stawdn.__version__}")
    return parser
