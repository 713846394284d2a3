"""The processor time that each result took. It lies beside the store, whose bytes never vary."""

import math
from contextlib import suppress
from pathlib import Path

from .workspace import Workspace

SECONDS = "processor seconds"
"""Stands in an output's address where an attribute would. No attribute can have this name."""


def _file(workspace: Workspace, key: str) -> Path:
    return workspace.root / "seconds" / key[:2] / key


def save_seconds(workspace: Workspace, key: str, seconds: float) -> None:
    with suppress(OSError):
        _file(workspace, key).parent.mkdir(parents=True, exist_ok=True)
        _file(workspace, key).write_text(f"{seconds:.3f}", "ascii")


def seconds_of(workspace: Workspace, key: str) -> float:
    """NaN for a source, and for a result that came from elsewhere."""
    try:
        return float(_file(workspace, key).read_bytes())
    except (OSError, ValueError):
        return math.nan


def remove_seconds(workspace: Workspace, key: str) -> None:
    with suppress(OSError):
        _file(workspace, key).unlink()
