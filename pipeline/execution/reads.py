"""Notices files that a user's stage reads, and that its cache key does not cover."""

import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..modules import library_folders
from ..storage.serialize import Serializer
from ..storage.workspace import user_cache

_CODE = (".py", ".pyc", ".nbi", ".nbc", ".so", ".pyd")
_METADATA = (".dist-info", ".egg-info")
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share/fonts", "/usr/share/zoneinfo")
_recording = threading.local()


@contextmanager
def record_opened_files(enabled: bool = True) -> Iterator[dict[str, bool]]:
    """Yield a dict of the files that this thread opens in Python, true if first opened to read."""
    if enabled:
        _listen()
    opened: dict[str, bool] = {}
    _recording.opened = opened if enabled else None
    try:
        yield opened
    finally:
        _recording.opened = None


def untracked_files(opened: dict[str, bool], arguments: Any, known: Iterable[Path]) -> list[Path]:
    """List the files read that are not code, the system's, under `known`, or in `arguments`."""
    home = Path(os.path.expanduser("~"))
    covered = [
        *library_folders(),
        *map(Path, _SYSTEM),
        user_cache().parent,
        home / ".config",
        *known,
    ]
    read = [Path(name) for name, reads in opened.items() if reads and not name.endswith(_CODE)]
    read = [f for f in read if f.is_file() and not f.parent.name.endswith(_METADATA)]
    if read := _outside(read, covered):
        encoder = Serializer()
        with suppress(ValueError):
            encoder.encode(arguments)
        read = _outside(read, encoder.paths)
    return read


def _outside(files: list[Path], folders: Iterable[Path]) -> list[Path]:
    if not files:
        return []
    covered = {folder.resolve() for folder in folders}
    return [file for file in files if covered.isdisjoint([file.resolve(), *file.resolve().parents])]


@cache
def _listen() -> None:
    sys.addaudithook(_on_audit_event)  # a hook cannot be taken off again


def _on_audit_event(event: str, arguments: tuple) -> None:
    if event == "open" and (opened := getattr(_recording, "opened", None)) is not None:
        path, _, flags = arguments
        if not isinstance(path, int):
            reads = not flags & (os.O_WRONLY | os.O_TRUNC | os.O_CREAT)
            opened.setdefault(os.path.abspath(os.fsdecode(path)), reads)
