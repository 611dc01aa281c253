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
Least-cost pipe sizing of water networks: run, track, compare and tune.

examples:
  %(prog)s network=hanoi seed=3
  %(prog)s network=hanoi pc=4e4 -m 'seed=range(20)'
  %(prog)s -m network=two_loop se=4,8,16 penalty=fixed,linear 'seed=range(20)'
  %(prog)s experiment=two_loop_se_pc
  %(prog)s experiment=leaderboard
  %(prog)s tune=default network=hanoi tune.trials=50
  %(prog)s network=custom network.inp=town.inp network.costs=sizes.csv network.min_pressure=20

commands:
  ui [port=5000]                  open the MLflow dashboard on this directory's runs
  report [SWEEP ... | all | list]  build a report from stored sweeps; by default the latest
  evaluate [design=FILE] ...      price and check a design, or the .inp file as it stands
  bound [time_limit=30] ...       prove a cost below which no design is feasible
  networks [fetch [NAME ...]]     list the named networks, or fetch their files

main keys (--cfg job shows them all):
  network      hanoi or another that `networks` lists, custom, or a problem's YAML file
  algorithm    sta, guided; the baselines ga, de, pso, dds; pareto, nsga2
  penalty      fixed at pc, or linear from pc to pc_end
  headloss     hw_10_6744, hw_10_5088, epanet
  executor     local, dask
  experiment   paper, leaderboard, or another study in experiments/
  se, p1, p2, iterations, ma, mb, mc, md, rho, seed   as in the paper
  max_evaluations, time_limit                         budgets for one run
  bound                                               seconds for a lower bound on cost
  workers, name, rerun, settings=FILE, tracking.uri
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
        SystemExit: After --help or --version, or for an unknown flag.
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
    arguments = _parser().parse_intermixed_args(argv, argparse.Namespace(program=_program()))
    if command := next((word for word in arguments.overrides if word in COMMANDS), None):
        arguments.overrides.remove(command)
    module = "completion" if arguments.shell_completion else COMMANDS.get(command or "", "run")
    try:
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
        print(
            f"Error: {error.strerror or error}{place}. Mend that and run it again.", file=sys.stderr
        )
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
    add("-m", "--multirun", action="store_true", help="sweep over keys that have several values")
    add("-c", "--cfg", choices=("job", "hydra", "all"), help="show the config instead of running")
    add("--resolve", action="store_true", help="with --cfg: resolve its interpolations")
    add("-p", "--package", metavar="KEY", help="with --cfg: show only this part")
    add(
        *("-cd", "--config-dir", "-cp", "--config-path"),
        type=Path,
        metavar="FOLDER",
        help="a folder of further configs",
    )
    add("-cn", "--config-name", metavar="FILE", help="start from this config, such as a saved one")
    topics = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
    add("-i", "--info", nargs="?", const="all", choices=topics, help="show Hydra's own information")
    add("-sc", "--shell-completion", action="store_true", help="with install=bash, zsh or fish")
    add("--version", action="version", version=f"stawdn {stawdn.__version__}")
    return parser
