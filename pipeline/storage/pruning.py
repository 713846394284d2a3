"""Removes what no past report and no running job needs."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .records import all_records, is_alive, pruning_lock
from .workspace import Workspace


@dataclass(frozen=True)
class Entry:
    """A file in the store: a result, or what a killed writer left."""

    key: str
    file: Path
    size: int
    written: float


def entries(workspace: Workspace, pattern: str = "*.hmmlab") -> Iterator[Entry]:
    for file in sorted(workspace.store.folder.glob(f"??/{pattern}")):
        try:
            status = file.stat()
        except FileNotFoundError:
            continue
        yield Entry(file.name.partition(".")[0], file, status.st_size, status.st_mtime)


def needed_keys(workspace: Workspace) -> set[str]:
    """An unreadable record is an error, since it may need anything."""
    needed: set[str] = set()
    for record in all_records(workspace, strict=True):
        needed.update(record.keys if is_alive(workspace, record.id) else record.output_keys())
    return needed


def prune(workspace: Workspace, older_than_days: float, dry_run: bool) -> list[Entry]:
    """Returns the files that go."""
    latest = time.time() - older_than_days * 86400
    with pruning_lock(workspace):
        needed = needed_keys(workspace)
        unneeded = [
            e for e in entries(workspace, "*") if e.key not in needed and e.written <= latest
        ]
        for entry in () if dry_run else unneeded:
            entry.file.unlink(missing_ok=True)
    return unneeded
