"""Uploads runs to MLflow, from a background process while they go on.

MLflow takes seconds to import and a server may be slow, so no stage waits for either. The uploader
also outlives a run that is killed, for long enough to log it as such.
"""

import gc
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from filelock import FileLock

from ..messages import say
from ..storage.records import is_alive
from ..storage.workspace import Workspace, new_id
from .destination import current_destination
from .environment import warn_of_ignored_variables
from .live import PointReader
from .migration import connection_error_text, error_text
from .outbox import RunPayload, dequeue, keep_files, read_payload
from .passwords import hide_passwords

_POLL_SECONDS = 0.5
_FLUSH_SECONDS = 5.0
"""Runs that end in quick succession are uploaded together, at this interval."""
_OPEN_SECONDS = 2.0
"""A sweep's job that ends within this time is logged in one go, and never shows as running."""
_REDIRECT = "`hmmlab ui --redirect-waiting` logs them here instead"
_PROGRAM = (
    "import json, sys; sys.path[:], root, name = json.loads(sys.argv[1]); "
    f"from {__name__} import serve; serve(root, name)"
)


class MlflowUploader:
    """A background process that logs the runs that are registered under its `id`."""

    def __init__(self, workspace: Workspace, name: str = "") -> None:
        self.id = name or new_id("uploader")  # its folder's name under live/
        self._workspace = workspace
        self._folder = os.getcwd()  # a relative tracking URI must not follow hydra.job.chdir
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def start(self) -> None:
        """Start the uploader's process."""
        warn_of_ignored_variables()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (closed on exit)
        arguments = json.dumps([list(map(str, sys.path)), str(self._workspace.root), self.id])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, arguments],
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            cwd=self._folder,
            start_new_session=True,  # Ctrl-C is for the run, whose end the uploader has to log
        )

    def __exit__(self, *_: object) -> None:
        """Wait until MLflow has all ended runs, and print the uploader's messages."""
        if self._process is None:
            return
        with self._log, self._process as process:
            has_live_runs = (self._workspace.live / self.id).exists()
            if not has_live_runs and not any(self._workspace.outbox.glob("*.json")):
                process.kill()
                return
            process.communicate(b"\n")
            self._log.seek(0)
            lines = self._log.read().decode(errors="replace").splitlines()
        for line in dict.fromkeys(lines):
            say(hide_passwords(line))
        if process.returncode:
            flush(self._workspace)


def flush(workspace: Workspace, redirect: bool = False) -> None:
    """Upload the payloads of all runs that have ended. A failure is only a warning.

    A run that is meant for another server goes on waiting, since the credentials at hand are not
    for that one. With `redirect`, it goes to the present server and experiment instead.
    """
    if not any(workspace.outbox.glob("*.json")):
        return
    try:
        with FileLock(workspace.mlflow_lock):
            due = _due_payloads(workspace, redirect)
            try:
                _upload_all(due, workspace)
            finally:
                for payload in (payload for file, payload in due.items() if file.exists()):
                    keep_files(payload, workspace)
    except Exception as error:
        say(
            f"warning: {connection_error_text(error)}\n"
            "No result is lost: the next `hmmlab run` or `hmmlab ui` with "
            f"{current_destination().server_variables} logs this run."
        )


def _due_payloads(workspace: Workspace, redirect: bool) -> dict[Path, RunPayload]:
    """The ended runs for the present server, oldest first, by their files."""
    present, due, elsewhere = current_destination(), {}, set()
    for file in sorted(workspace.outbox.glob("*.json"), key=lambda file: file.stat().st_mtime_ns):
        if is_alive(workspace, file.stem):
            continue
        try:
            payload = read_payload(file)
        except (ValueError, LookupError, TypeError, AttributeError, OSError) as error:
            say(f"warning: MLflow did not take {file}: {error_text(error)}")
            continue
        if redirect or not payload.destination:
            payload.destination = present
        if payload.destination.shares_server(present):
            due[file] = payload
        else:
            keep_files(payload, workspace)
            elsewhere.add(payload.destination.server_variables)
    for variables in sorted(elsewhere):
        say(f"note: earlier runs wait for a command with {variables}; {_REDIRECT}")
    return due


def _upload_all(payloads: dict[Path, RunPayload], workspace: Workspace) -> None:
    if not payloads:
        return
    from .client import Lookups, connect, upload

    client, lookups = connect(workspace), Lookups()
    for file, payload in payloads.items():
        try:
            upload(client, payload, workspace, lookups)
            dequeue(file, payload, workspace)
        except Exception as error:  # one bad payload must not hold up the others
            client.search_experiments(max_results=1)  # unless MLflow itself is gone
            say(f"warning: MLflow did not take {file}: {error_text(error)}")


def serve(root: str, name: str) -> None:
    """Run the uploader's process, until a line arrives on its input or its parent ends."""
    workspace, ended = Workspace(Path(root)), threading.Event()

    def wait_for_end() -> None:
        os.read(0, 1)
        ended.set()

    threading.Thread(target=wait_for_end, daemon=True).start()
    gc.disable()  # MLflow's imports make many objects, and all of them stay
    from .client import import_store

    import_store()
    gc.freeze()
    gc.enable()
    live_runs = _LiveRuns(workspace, workspace.live / name)
    with suppress(Exception):  # the last flush says what is wrong, if it still is
        while not ended.is_set():
            live_runs.poll()
            ended.wait(_POLL_SECONDS)
    ended.wait()
    with suppress(Exception):
        live_runs.send_points()
    flush(workspace)
    shutil.rmtree(workspace.live / name, ignore_errors=True)
    sys.stderr.flush()
    os._exit(0)  # MLflow's teardown would hold the run for a second


class _LiveRuns:
    def __init__(self, workspace: Workspace, folder: Path) -> None:
        self._workspace, self._folder = workspace, folder
        self._client: Any = None
        self._seen: set[str] = set()
        self._running: dict[str, tuple[str, PointReader]] = {}
        self._has_ended_runs, self._next_flush = False, 0.0
        self._first_seen: dict[str, float] = {}

    def poll(self) -> None:
        registered = (file for file in self._folder.glob("*") if file.name not in self._seen)
        for file in sorted(registered, key=lambda file: file.stat().st_mtime_ns):
            age = time.monotonic() - self._first_seen.setdefault(file.name, time.monotonic())
            # The first is a sweep or a single run, and a file that is not empty has points.
            if not self._seen or age >= _OPEN_SECONDS or file.stat().st_size:
                self._seen.add(file.name)
                self._open(file)
            elif not is_alive(self._workspace, file.name):
                self._seen.add(file.name)
                self._has_ended_runs = True
        ended_runs = [run for run in self._running if not is_alive(self._workspace, run)]
        self.send_points()
        for run in ended_runs:
            del self._running[run]
        self._has_ended_runs |= bool(ended_runs)
        if self._has_ended_runs and time.monotonic() >= self._next_flush:
            flush(self._workspace)
            self._has_ended_runs, self._next_flush = False, time.monotonic() + _FLUSH_SECONDS

    def send_points(self) -> None:
        from .client import log_curves

        for run, points in self._running.values():
            if curves := points.read_new_points():
                log_curves(self._client, run, curves)

    def _open(self, file: Path) -> None:
        from .client import connect, open_run

        with FileLock(self._workspace.mlflow_lock), suppress(FileNotFoundError):
            payload = read_payload(self._workspace.outbox / f"{file.name}.json")
            self._client = self._client or connect(self._workspace)
            run = open_run(self._client, payload, self._workspace)
            self._running[payload.id] = run, PointReader(file)
