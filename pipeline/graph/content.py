"""Computes digests of values, in which a `Path` counts by its file's content and not its name."""

import hashlib
import json
import os
import stat
import time
from collections.abc import Iterable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..storage.arrays import LARGE, bytes_of
from ..storage.files import digest_of, read_memo, write_memo
from ..storage.serialize import Serializer

# A file this young could change again without its times showing it.
_MIN_AGE_NANOSECONDS = 2_000_000_000
_MISSING = "missing"
_MIN_SHARED_FILES = 200

hashing_threads = ContextVar("hashing_threads", default=1)
"""The number of threads that read and hash a value's files, which is that of the workers."""


class FileState(NamedTuple):
    """The digest of a file or folder, and its `stamp_of` if that is enough to show a change."""

    digest: str
    stamp: str | None

    @property
    def is_missing(self) -> bool:
        """Whether there was no such file."""
        return self.stamp == _MISSING


def stamp_of(path: Path) -> str:
    """Describe a file or a whole folder by sizes, times and inodes, without reading it."""
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            return digest_of([(p.name, stamp_of(p)) for p in sorted(path.iterdir())])
    except (FileNotFoundError, NotADirectoryError):
        return _MISSING
    return str(_stamp(status))


def sha256_of_file(name: str, size: int) -> str:
    """Compute 128 bits of the SHA-256 of a file that should have this size."""
    digest = hashlib.sha256()
    with open(name, "rb", buffering=0) as stream:
        while block := stream.read(min(size + 1, 1 << 20)):
            digest.update(block)
    return digest.hexdigest()[:32]


def _stamp(status: os.stat_result) -> list[int]:
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def _is_young(status: os.stat_result) -> bool:
    return time.time_ns() - status.st_ctime_ns <= _MIN_AGE_NANOSECONDS


@dataclass(frozen=True)
class ValueDigest:
    """The digest of a value.

    `location` is a digest of where its files are, or empty. `modules` define its classes.
    `files` has the state of each path in it.
    """

    digest: str
    location: str
    modules: tuple[str, ...]
    files: dict[Path, FileState] = field(default_factory=dict)


class FileDigests:
    """Computes digests, and reads a file again only if its size, times or inode have changed.

    One instance looks at each file once.
    """

    def __init__(self, memo_file: Path | None) -> None:
        self._memo_file = memo_file
        self._known = read_memo(memo_file) if memo_file else {}
        self._changed = False
        self._seen: dict[Path, FileState] = {}

    def of_path(self, path: Path) -> str:
        """Return the digest of a file's content and suffix, or of a whole folder."""
        return self._state(path).digest

    def _state(self, path: Path) -> FileState:
        if path not in self._seen:
            self._seen[path] = self._of_path(path)
        return self._seen[path]

    def _of_path(self, path: Path) -> FileState:
        try:
            status = os.stat(path)
            if stat.S_ISDIR(status.st_mode):
                return self._of_folder(path)
            if not stat.S_ISREG(status.st_mode):
                raise ValueError(f"{path} is not an ordinary file")
            digest = self._of_file(str(path), status) + path.suffix.lower()
            return FileState(digest, None if _is_young(status) else str(_stamp(status)))
        except (FileNotFoundError, NotADirectoryError):
            return FileState(f"{_MISSING} {path.name}", _MISSING)

    def _of_folder(self, folder: Path) -> FileState:
        states = [(path.name, self._state(path)) for path in sorted(folder.iterdir())]
        stamps = [(name, state.stamp) for name, state in states]
        digest = digest_of([(name, state.digest) for name, state in states])
        return FileState(digest, digest_of(stamps) if all(s for _, s in stamps) else None)

    def _of_file(self, name: str, status: os.stat_result) -> str:
        stamp, is_young = _stamp(status), _is_young(status)
        known = self._known.get(name)
        if known and known[0] == stamp:
            return known[1]
        digest = sha256_of_file(name, status.st_size)
        if not is_young:
            self._known[name], self._changed = [stamp, digest], True
        return digest

    def _read_in_threads(self, paths: Iterable[Path]) -> None:
        """Hash those files that are new, if there are many. `of_path` meets any error again."""
        new = [p for p in dict.fromkeys(paths) if p not in self._seen and str(p) not in self._known]

        def read(share: list[Path]) -> None:
            for path in share:
                with suppress(OSError, ValueError):
                    self._state(path)

        if len(new) >= _MIN_SHARED_FILES:
            from concurrent.futures import ThreadPoolExecutor

            pool = ThreadPoolExecutor(hashing_threads.get())
            try:
                list(pool.map(read, (new[n : n + 20] for n in range(0, len(new), 20))))
            finally:
                pool.shutdown(cancel_futures=True)

    def of_value(self, value: Any) -> ValueDigest:
        """Return the digest of any value that can be stored."""
        encoder = Serializer(lambda path: path, external_from=LARGE)
        tree = encoder.encode(value)
        if hashing_threads.get() > 1:
            self._read_in_threads(encoder.paths)
        digest = hashlib.sha256(json.dumps(tree, default=self.of_path).encode())
        for block in (*(block for _, block in encoder.blocks), *map(bytes_of, encoder.external)):
            digest.update(block)
        location = digest_of(list(map(str, encoder.paths))) if encoder.paths else ""
        modules, files = tuple(sorted(encoder.modules)), {p: self._seen[p] for p in encoder.paths}
        return ValueDigest(digest.hexdigest()[:32], location, modules, files)

    def remember(self) -> None:
        """Save the files' digests for later runs."""
        if self._changed and self._memo_file:
            write_memo(self._memo_file, self._known)
            self._changed = False
