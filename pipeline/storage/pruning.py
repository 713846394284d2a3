"""Removes the stored results that no past report and no running job needs."""

import os
import shutil
import time
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .arrays import LARGE
from .records import all_records, is_alive, pruning_lock, read_record
from .seconds import remove_seconds
from .workspace import Workspace


@dataclass(frozen=True)
class StoreEntry:
    """A file in the store: a result, one of its arrays, or what a killed writer left."""

    key: str
    file: Path
    size: int
    written: float


def entries(workspace: Workspace, pattern: str = "*.hmmlab") -> Iterator[StoreEntry]:
    """Yield the store's files. One that several results share has its size divided among them."""
    folder = workspace.store.folder
    for path in sorted(folder.glob(f"??/{pattern}")):
        inside = [Path(parent, name) for parent, _, names in os.walk(path) for name in names]
        for file in inside if path.is_dir() else [path]:
            with suppress(FileNotFoundError):
                status = file.stat()
                size = status.st_size // max(status.st_nlink, 1)
                yield StoreEntry(path.name.partition(".")[0], file, size, status.st_mtime)


def needed_keys(workspace: Workspace) -> set[str]:
    """Collect the keys that reports and running jobs need.

    An unreadable record is an error, since it may need anything.
    """
    needed: set[str] = set()
    for record in all_records(workspace, strict=True):
        needed.update(record.keys if is_alive(workspace, record.id) else record.output_keys())
    return needed


def prune(workspace: Workspace, older_than_days: float, dry_run: bool) -> list[StoreEntry]:
    """Remove the results that are old enough and not needed, and return their files."""
    latest = time.time() - older_than_days * 86400
    with pruning_lock(workspace):
        needed = needed_keys(workspace)
        stored = list(entries(workspace, "*"))
        # A shared array is as old as its first owner, so all files of a result go together.
        needed.update(entry.key for entry in stored if entry.written > latest)
        unneeded = [entry for entry in stored if entry.key not in needed]
        for entry in () if dry_run else unneeded:
            entry.file.unlink(missing_ok=True)
            remove_seconds(workspace, entry.key)
            shutil.rmtree(workspace.store.scratch(entry.key), ignore_errors=True)
    return unneeded


def drop_if_large(workspace: Workspace, key: str, our_runs: Container[str]) -> None:
    """Remove a result that has large arrays, unless another running job has planned it."""
    arrays = (workspace.store.header(key) or {}).get("arrays", ())
    if not any(location["size"] >= LARGE for location in arrays):
        return
    with suppress(ValueError, OSError), pruning_lock(workspace):
        others = (lock.stem for lock in workspace.runs.glob("*.lock") if lock.stem not in our_runs)
        living = (workspace.runs / f"{run}.json" for run in others if is_alive(workspace, run))
        # A sweep or a reproduction has a lock too, but only its jobs have records.
        if not any(file.exists() and key in read_record(file).keys for file in living):
            workspace.store.remove(key)
