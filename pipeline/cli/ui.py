"""hmmlab ui: serves the MLflow dashboard over the workspace's runs."""

import argparse
import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser
from contextlib import suppress

from filelock import FileLock

from ..execution.executors import die_with_parent
from ..messages import cause_of
from ..storage.workspace import Workspace
from ..tracking.environment import own_tracking_uri
from ..tracking.outbox import deliver
from .main import COMMANDS

_HOST = "127.0.0.1"
_FIRST_PORT = 5000


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("hmmlab ui", description=COMMANDS["ui"])
    parser.add_argument("--port", type=int, help=f"by default the first free from {_FIRST_PORT}")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    return parser.parse_args(arguments)


def main(arguments: list[str]) -> int:
    options, workspace = _parse(arguments), Workspace.from_environment()
    if not workspace.root.is_dir() and not own_tracking_uri():
        raise ValueError(f"there is no workspace {workspace.root}: run an experiment first")
    port = _free_port(options.port)
    deliver(workspace)
    uri, page = _runs_page(workspace)
    if uri.startswith(("http://", "https://")):
        print(f"Dashboard: {uri.rstrip('/')}{page}")
        return 0
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", uri]
    command += ["--host", _HOST, "--port", str(port), "--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", (workspace.root / "mlflow-artifacts").as_uri()]
    log = workspace.root / "ui.log"
    with log.open("w") as stream:
        server = subprocess.Popen(
            command, stdout=stream, stderr=stream, start_new_session=True, preexec_fn=_tie
        )
    try:
        while server.poll() is None and not _answers(port):
            time.sleep(0.2)
        if server.poll() is None:
            address = f"http://{_HOST}:{port}{page}"
            print(f"Dashboard: {address}\nCtrl-C stops it.", flush=True)
            if not options.no_browser and sys.stdout.isatty() and _has_display():
                webbrowser.open(address)
        server.wait()
        raise ValueError(f"the dashboard has stopped: see {log}")
    except KeyboardInterrupt:
        return 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
        server.wait()


def _tie() -> None:
    die_with_parent(signal.SIGTERM)


def _runs_page(workspace: Workspace) -> tuple[str, str]:
    """The tracking URI, and the dashboard's page for the experiment with the latest run."""
    from ..tracking.client import connect

    workspace.root.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(workspace.root / "mlflow.lock"):
            client = connect(workspace)
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        latest = client.search_runs(experiments, max_results=1)
    except Exception as error:
        raise ValueError(f"MLflow cannot be reached: {cause_of(error)[:300]}") from None
    experiment = latest[0].info.experiment_id if latest else "0"
    return client.tracking_uri, f"/#/experiments/{experiment}/runs?workflowType=machine_learning"


def _free_port(wanted: int | None) -> int:
    for port in range(_FIRST_PORT, _FIRST_PORT + 100) if wanted is None else [wanted]:
        with socket.socket() as probe, suppress(OSError, OverflowError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((_HOST, port))
            return probe.getsockname()[1]
    raise ValueError(f"port {wanted or _FIRST_PORT} is not free: choose another with --port")


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _has_display() -> bool:
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
