"""`hmmlab ui` serves the MLflow dashboard over the workspace's runs."""

import argparse
import os
import sys
import webbrowser
from contextlib import suppress

from ..storage.workspace import Workspace
from ..tracking.dashboard import dashboard
from ..tracking.links import FIRST_PORT
from .commands import COMMANDS


def main(arguments: list[str]) -> int:
    """Run `hmmlab ui`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab ui", description=COMMANDS["ui"])
    parser.add_argument("--port", type=int, help=f"MLFLOW_PORT, or else from {FIRST_PORT}")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument(
        "--redirect-waiting",
        action="store_true",
        help="log here the runs that wait for another MLflow server or experiment",
    )
    options, workspace = parser.parse_args(arguments), Workspace.from_environment()
    serving = dashboard(workspace, options.port, options.redirect_waiting)
    with suppress(KeyboardInterrupt), serving as (address, is_ours):
        print(f"Dashboard: {address}" + "\nCtrl-C stops it." * is_ours, flush=True)
        if not options.no_browser and sys.stdout.isatty() and _has_display():
            webbrowser.open(address)
    return 0


def _has_display() -> bool:
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
