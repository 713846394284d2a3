"""Serves the MLflow dashboard over the workspace's runs, on loopback."""

import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock

from ..execution.system import end_group, start_group
from ..storage.workspace import Workspace
from .environment import user_tracking_uri, warn_of_ignored_variables
from .links import FIRST_PORT, HOST
from .migration import connection_error_text
from .passwords import without_credentials
from .uploader import flush
from .views import runs_page, save_view


@contextmanager
def dashboard(
    workspace: Workspace, port: int | None, redirect: bool = False
) -> Iterator[tuple[str, bool]]:
    """Serve the dashboard, and yield its address and whether we started the server.

    Leaving the block waits until our server is stopped. `redirect` is that of `flush`.
    """
    if not workspace.root.is_dir() and not user_tracking_uri():
        raise ValueError(f"there is no workspace {workspace.root}: run an experiment first")
    port = _free_port(_given_port() if port is None else port)
    flush(workspace, redirect)
    uri, page = _runs_page(workspace)
    if uri.startswith(("http://", "https://")):
        yield f"{without_credentials(uri).rstrip('/')}{page}", False
        return
    warn_of_ignored_variables(serving=True)
    command = [sys.executable, "-m", "mlflow", "server"]
    command += ["--host", HOST, "--port", str(port), "--no-serve-artifacts"]
    command += ["--workers", os.environ.get("MLFLOW_WORKERS") or "1"]
    command += ["--default-artifact-root", (workspace.root / "mlflow-artifacts").as_uri()]
    log = workspace.root / "ui.log"
    with log.open("w") as stream:
        # Other users can read a command line, and the URI may hold a password.
        server = start_group(command, stream, {"MLFLOW_BACKEND_STORE_URI": uri})
    try:
        while server.poll() is None and not _answers(port):
            time.sleep(0.2)
        if server.poll() is None:
            yield f"http://{HOST}:{port}{os.environ.get('MLFLOW_STATIC_PREFIX', '')}{page}", True
        server.wait()
        raise ValueError(f"the dashboard has stopped: see {log}")
    finally:
        end_group(server)


def _given_port() -> int | None:
    if (text := os.environ.get("MLFLOW_PORT")) and not text.isdigit():
        raise ValueError(f"MLFLOW_PORT must be a number, not {text!r}")
    return int(text) if text else None


def _runs_page(workspace: Workspace) -> tuple[str, str]:
    """The tracking URI, and the dashboard's page for the chosen or latest experiment."""
    from .client import connect

    workspace.root.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(workspace.mlflow_lock):
            client = connect(workspace)
        given_id, given_name = (os.environ.get(f"MLFLOW_EXPERIMENT_{v}") for v in ("ID", "NAME"))
        names = {each.experiment_id: each.name for each in client.search_experiments()}
        wanted = [key for key, name in names.items() if key == given_id or name == given_name]
        latest = client.search_runs(wanted or list(names), max_results=1)
        experiment = latest[0].info.experiment_id if latest else [*wanted, "0"][0]
        with suppress(Exception):  # a server may let its runs be read and no more
            save_view(client, experiment)
    except Exception as error:
        raise ValueError(connection_error_text(error)) from None
    return client.tracking_uri, runs_page(experiment)


def _free_port(wanted: int | None) -> int:
    for port in range(FIRST_PORT, FIRST_PORT + 100) if wanted is None else [wanted]:
        with socket.socket() as probe, suppress(OSError, OverflowError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((HOST, port))
            return probe.getsockname()[1]
    raise ValueError(f"port {wanted or FIRST_PORT} is not free: choose another with --port")


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
