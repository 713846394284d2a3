"""Keeps the CPU time that each result took, outside the store, whose bytes must never vary."""

import math
from contextlib import suppress
from pathlib import Path

from .workspace import Workspace

SECONDS = "processor seconds"
"""The pseudo-attribute by which an output asks for CPU time. No real one can have this name."""


def _file(workspace: Workspace, key: str) -> Path:
    return workspace.root / "seconds" / key[:2] / key


def save_seconds(workspace: Workspace, key: str, seconds: float) -> None:
    """Record the CPU seconds that a result took."""
    with suppress(OSError):
        _file(workspace, key).parent.mkdir(parents=True, exist_ok=True)
        _file(workspace, key).write_text(f"{seconds:.3f}", "ascii")


def seconds_of(workspace: Workspace, key: str) -> float:
    """Return a result's CPU seconds, or NaN for a source or a result that came from elsewhere."""
    try:
        return float(_file(workspace, key).read_bytes())
    except (OSError, ValueError):
        return math.nan


def remove_seconds(workspace: Workspace, key: str) -> None:
    """Remove the record of a result's CPU seconds."""
    with suppress(OSError):
        _file(workspace, key).unlink()
