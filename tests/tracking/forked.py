"""The command in a real process that starts at once: a fork of one with the libraries loaded."""

import multiprocessing
import os
import signal
import sys
import tempfile
from contextlib import suppress

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        *("stawdn.cli.run", "stawdn.report.page", "stawdn.search.sta", "scipy.stats"),
        *("mlflow.store.tracking.sqlalchemy_store", "matplotlib.backends.backend_svg", "optuna"),
    ]
)


class Command:
    """A running command, in a session of its own. By default its files go to `folder`/out."""

    def __init__(self, folder, *arguments, out="out", **environment):
        self._log = tempfile.NamedTemporaryFile("r", encoding="utf-8")  # noqa: SIM115
        words = [*arguments, f"hydra.run.dir={out}"] if out else list(arguments)
        self._process = FORKS.Process(
            target=_main, args=(folder, words, self._log.name, environment)
        )
        self._process.start()

    @property
    def has_ended(self):
        return not self._process.is_alive()

    def send(self, number):
        """Ctrl-C reaches the workers too, as it does from a terminal."""
        with suppress(ProcessLookupError):
            (os.killpg if number == signal.SIGINT else os.kill)(self._process.pid, number)

    def finish(self, status=0):
        """Its output, once it has ended with this exit status; with None, any status will do."""
        self._process.join(240)
        with self._log:
            output = self._log.read()
        assert self.has_ended and status in (None, self._process.exitcode), output
        assert "Traceback" not in output, output
        return output

    def stop(self, number):
        self.send(number)
        return self.finish(-number if number == signal.SIGKILL else 128 + number)


def _main(folder, words, log, environment):
    from stawdn.cli import main

    os.setsid()
    os.chdir(folder)
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    sys.exit(main(words))
