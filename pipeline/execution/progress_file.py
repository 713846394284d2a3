"""Writes a running stage's progress to a file, which the run can read wherever the stage is."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_FILE = "progress"
_INTERVAL_SECONDS = 2.0
_callback: ContextVar[tuple[int, Callable[[], None]] | None] = ContextVar("callback", default=None)


class ProgressFile:
    """A progress listener that writes to the stage's scratch folder, every few seconds."""

    def __init__(self, scratch: Path) -> None:
        self._file, self._written = scratch / _FILE, time.monotonic()

    def __call__(self, position: str, seconds_left: float | None) -> None:
        if time.monotonic() - self._written < _INTERVAL_SECONDS:
            return
        self._written = time.monotonic()
        left = "" if seconds_left is None else f", about {format_duration(seconds_left)} left"
        with suppress(OSError):
            self._file.parent.mkdir(exist_ok=True)
            self._file.write_text(position + left, "utf-8")
        process, show = _callback.get() or (None, None)
        if show and process == os.getpid():  # and not a fork of it
            show()


def read_progress(scratch: Path) -> str:
    """Read a stage's latest progress, or "" if it has written none."""
    try:
        return (scratch / _FILE).read_text("utf-8", "replace")
    except OSError:
        return ""


@contextmanager
def on_progress(show: Callable[[], None]) -> Iterator[None]:
    """Call `show` after each write by a stage in this process, which blocks the run's polling."""
    token = _callback.set((os.getpid(), show))
    try:
        yield
    finally:
        _callback.reset(token)


def format_duration(seconds: float) -> str:
    """Format a duration in seconds, minutes or hours."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
