"""Stores results by key. Any number of processes and machines may share one store."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from .arrays import SUFFIX, ArrayLocation, FileChecksum, link_or_write_array
from .classes import TRUST_ALL
from .files import PARTIAL
from .serialize import Serializer
from .values import DamagedFile, array_opener, is_mostly_text, read_header, read_value, write_value


class MissingResult(ValueError):
    """A result is missing or was damaged, and has to be computed again."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


@dataclass(frozen=True)
class Store:
    """A folder of cached results, with one file for each key.

    A result that holds paths is valid only at the `location` of the files that it came from.
    """

    folder: Path

    def file(self, key: str) -> Path:
        """Return the path of a result's file, which need not exist."""
        return self.folder / key[:2] / f"{key}.hmmlab"

    def header(self, key: str) -> dict[str, Any] | None:
        """Read a result's header, or return None if it is missing or damaged."""
        try:
            return read_header(self.file(key))
        except (FileNotFoundError, DamagedFile):
            return None

    def holds(self, key: str, location: str) -> bool:
        """Tell whether the result is stored, and valid at this location."""
        header = self.header(key)
        return header is not None and header.get("location", location) == location

    def save(self, key: str, value: Any, location: str, header: dict[str, Any]) -> None:
        """Store a result. Each large array gets a file of its own."""

        def make_header(encoder: Serializer) -> dict[str, Any]:
            return {**header, "location": location} if encoder.paths else header

        def write_external(number: int, array: np.ndarray) -> ArrayLocation:
            return link_or_write_array(array, self.file(key).with_suffix(f".{number}{SUFFIX}"))

        write_value(value, self.file(key), make_header, write_external, is_mostly_text)

    def files(self, key: str) -> list[Path]:
        """List a result's main file and those of its large arrays."""
        return [self.file(key), *sorted(self.file(key).parent.glob(f"{key}.*{SUFFIX}"))]

    def remove(self, key: str) -> None:
        """Delete all files of a result."""
        for file in self.files(key):
            with suppress(OSError):
                file.unlink()

    def scratch(self, key: str) -> Path:
        """Return the work folder for `key`. It outlasts interruptions, until the result exists."""
        return self.file(key).with_suffix(".work")

    def load(
        self, key: str, attributes: Sequence[str] = (), checksum_of: FileChecksum | None = None
    ) -> Any:
        """Load a result, or `result.a.b` for `attributes`. A damaged one is removed.

        `checksum_of` may verify its large arrays in place of this process.
        """
        file = self.file(key)
        try:
            return read_value(file, attributes, TRUST_ALL, array_opener(file, checksum_of))
        except FileNotFoundError as error:
            raise MissingResult(key, f"{self.file(key)} is missing") from error
        except DamagedFile as error:
            self.remove(key)
            raise MissingResult(key, str(error)) from error

    @contextmanager
    def claim(self, key: str) -> Iterator[bool]:
        """Try to lock `key` for computing, and yield whether that worked.

        The system frees the lock of a process that dies.
        """
        file = self.file(key)
        file.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(file.with_suffix(".lock"))
        try:
            lock.acquire(timeout=0)
        except Timeout:
            yield False
            return
        try:
            for leftover in file.parent.glob(f"{key}.*{PARTIAL}"):
                leftover.unlink(missing_ok=True)
            yield True
        finally:
            # Once the result exists, nobody who still has the old lock file will compute it.
            if file.exists():
                shutil.rmtree(self.scratch(key), ignore_errors=True)
                with suppress(OSError):
                    file.with_suffix(".lock").unlink()
            lock.release()
