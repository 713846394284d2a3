"""Notices files that a user's stage reads, and that are no part of its key."""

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
_watching = threading.local()


@contextmanager
def record_opened_files(enabled: bool = True) -> Iterator[dict[str, bool]]:
    """Fills with each file that this thread opens through Python, and whether first to read it."""
    if enabled:
        _listen()
    opened: dict[str, bool] = {}
    _watching.opened = opened if enabled else None
    try:
        yield opened
    finally:
        _watching.opened = None


def untracked_files(opened: dict[str, bool], arguments: Any, known: Iterable[Path]) -> list[Path]:
    """Those read that are not code, the system's, under `known`, or paths among `arguments`."""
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


def _outside(files: list[Path], places: Iterable[Path]) -> list[Path]:
    if not files:
        return []
    covered = {place.resolve() for place in places}
    return [file for file in files if covered.isdisjoint([file.resolve(), *file.resolve().parents])]


@cache
def _listen() -> None:
    sys.addaudithook(_note)  # a hook cannot be taken off again


def _note(event: str, arguments: tuple) -> None:
    if event == "open" and (opened := getattr(_watching, "opened", None)) is not None:
        path, _, flags = arguments
        if not isinstance(path, int):
            reads = not flags & (os.O_WRONLY | os.O_TRUNC | os.O_CREAT)
            opened.setdefault(os.path.abspath(os.fsdecode(path)), reads)
