"""Runs a script in a real process without loading the libraries again; see `support.fork`.

It imports nothing of stawdn, since each new process imports this module first.
"""

import atexit
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading

LIBRARIES = [
    *("numpy", "scipy.stats", "scipy.optimize", "pandas", "numba", "numba.cpython.builtins"),
    *("hydra", "hydra._internal.hydra", "rich.progress", "rich.table", "jinja2", "optuna"),
    *("mlflow", "mlflow.store.tracking.sqlalchemy_store", "alembic.script"),
    *("matplotlib.figure", "matplotlib.backends.backend_svg"),
]


class Command:
    """What the tests use of a `subprocess.Popen` with its own session and one pipe for output."""

    def __init__(self, script, folder, arguments):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(LIBRARIES)
        ours, theirs = context.Pipe(duplex=False)
        self.args = [str(script), *map(str, arguments)]
        place = os.path.abspath(folder), dict(os.environ)  # noqa: PTH100
        self._process = context.Process(target=_become, args=(self.args, *place, theirs))
        with ours, theirs:
            self._process.start()
            ours.recv()  # by now it has its session
            self.stdout = os.fdopen(os.dup(ours.fileno()), encoding="utf-8")
        self.pid = self._process.pid
        atexit.register(self.kill)  # Python would wait for one that a failed test left running

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def communicate(self, timeout=None):
        output = []
        reader = threading.Thread(target=lambda: output.append(self.stdout.read()), daemon=True)
        reader.start()
        reader.join(timeout)
        if not output:
            raise subprocess.TimeoutExpired(self.args, timeout)
        self.stdout.close()
        self.wait(timeout)
        return output[0], None

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _become(argv, folder, environment, pipe):
    os.setsid()
    with pipe:
        pipe.send(None)
        for stream in (1, 2):
            os.dup2(pipe.fileno(), stream)
    sys.stdout = os.fdopen(1, "w", encoding="utf-8", closefd=False)
    sys.stderr = os.fdopen(2, "w", 1, "utf-8", "backslashreplace", closefd=False)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv = argv
    try:
        runpy.run_path(argv[0], run_name="__main__")
    finally:
        atexit._run_exitfuncs()  # a forked process skips them
