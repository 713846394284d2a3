"""A running stage's progress, in a file that the run can read wherever the stage is."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_FILE = "progress"
_PAUSE_SECONDS = 2.0
_hearer: ContextVar[tuple[int, Callable[[], None]] | None] = ContextVar("hearer", default=None)


class ProgressFile:
    def __init__(self, scratch: Path) -> None:
        self._file, self._written = scratch / _FILE, time.monotonic()

    def __call__(self, position: str, seconds_left: float | None) -> None:
        if time.monotonic() - self._written < _PAUSE_SECONDS:
            return
        self._written = time.monotonic()
        left = "" if seconds_left is None else f", about {format_duration(seconds_left)} left"
        with suppress(OSError):
            self._file.parent.mkdir(exist_ok=True)
            self._file.write_text(position + left, "utf-8")
        process, show = _hearer.get() or (None, None)
        if show and process == os.getpid():  # and not a fork of it
            show()


def read_progress(scratch: Path) -> str:
    try:
        return (scratch / _FILE).read_text("utf-8", "replace")
    except OSError:
        return ""


@contextmanager
def on_progress(show: Callable[[], None]) -> Iterator[None]:
    """For a stage in this very process, which leaves the run no chance to look."""
    token = _hearer.set((os.getpid(), show))
    try:
        yield
    finally:
        _hearer.reset(token)


def format_duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
