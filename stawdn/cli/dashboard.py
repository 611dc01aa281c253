"""The `ui` command: MLflow's dashboard on this store, at 127.0.0.1."""

import argparse
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress

from stawdn.cli.terminal import Terminal, say
from stawdn.errors import InputError, check_range
from stawdn.plan.composition.composer import Composer, resolve
from stawdn.progress import reporting_to
from stawdn.tracking import Store, opening_view, tracking_uri

_HOST, _USUAL_PORT = "127.0.0.1", 5000


def run(arguments: argparse.Namespace) -> int:
    """Open the dashboard at the latest sweep, and serve it unless the store is a server."""
    with Composer(arguments.config_dir) as composer:
        settings, _ = composer.read_typed(arguments.overrides)
        port = settings.pop("port", None)
        uri = composer.store(settings)
        experiment = resolve(composer.config(settings))["tracking"]["experiment"]
    if port is not None:
        check_range("port", port, 1, 65535, whole=True)
    with reporting_to(Terminal()):
        store = Store(uri)
    with store.explained():
        named = "tracking.experiment" in settings or "MLFLOW_EXPERIMENT_NAME" in os.environ
        page = "/" + opening_view(store, experiment if named else None)
    if store.name.startswith(("http://", "https://")):
        _open(address(store.name) + page)
        return 0
    return _serve(tracking_uri(uri), _free_port(port), page)


def address(store: str) -> str:
    """The dashboard's address: a tracking server's own, or else where `ui` usually serves."""
    is_server = store.startswith(("http://", "https://"))
    return store.rstrip("/") if is_server else f"http://{_HOST}:{_USUAL_PORT}"


def _serve(uri: str, port: int, page: str) -> int:
    """Run MLflow's server on the store until Ctrl-C, and open `page` once it answers."""
    command = [
        sys.executable,
        *f"-m mlflow server --host {_HOST} --port {port} --workers 1".split(),
    ]
    settings = {"MLFLOW_BACKEND_STORE_URI": uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    say("Starting the dashboard. Ctrl-C stops it.")
    with tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(
            command, env=os.environ | settings, stdout=log, stderr=log, start_new_session=True
        )
        try:
            while server.poll() is None and not _answers(port):
                time.sleep(0.2)
            if server.poll() is None:
                _open(f"http://{_HOST}:{port}{page}")
                server.wait()
        except KeyboardInterrupt:
            return 0
        finally:
            with suppress(ProcessLookupError):  # the group: MLflow starts the web server as a child
                os.killpg(server.pid, signal.SIGTERM) if os.name == "posix" else server.terminate()
            server.wait()
        log.seek(0)
        raise InputError(f"MLflow's server stopped: {' '.join(log.read().splitlines()[-2:])}")


def _open(url: str) -> None:
    """Print the address, and open it in a browser if the user is at a terminal."""
    say(f"Dashboard: {url}")
    if sys.stdout.isatty():
        webbrowser.open(url)


def _answers(port: int) -> bool:
    """Whether something listens on this local port."""
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _free_port(wanted: int | None) -> int:
    """The port that is wanted, which must be free; or else the usual one, or any."""
    for port in [wanted] if wanted else [_USUAL_PORT, 0]:
        with suppress(OSError), socket.create_server((_HOST, port)) as probe:
            return probe.getsockname()[1]
    raise InputError(f"Port {wanted} is in use. Choose another, or leave port out.")
