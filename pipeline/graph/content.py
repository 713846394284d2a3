"""Computes digests of values, in which a `Path` counts by its file's content and not its name."""

import hashlib
import json
import os
import stat
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..storage.arrays import LARGE, bytes_of
from ..storage.files import digest_of, read_memo, write_memo
from ..storage.serialize import Serializer

# A file this young could change again without its times showing it.
_MIN_AGE_NANOSECONDS = 2_000_000_000


@dataclass(frozen=True)
class ValueDigest:
    """The digest of a value.

    `location` is a digest of where its files are, or empty. `modules` define its classes.
    """

    digest: str
    location: str
    modules: tuple[str, ...]


class FileDigests:
    """Computes digests, and reads a file again only if its size, times or inode have changed.

    One instance looks at each file once.
    """

    def __init__(self, memo_file: Path) -> None:
        self._memo_file = memo_file
        self._known = read_memo(memo_file)
        self._changed = False
        self._seen: dict[Path, str] = {}

    def of_path(self, path: Path) -> str:
        """Return the digest of a file's content and suffix, or of a whole folder."""
        if path not in self._seen:
            self._seen[path] = self._of_path(path)
        return self._seen[path]

    def _of_path(self, path: Path) -> str:
        try:
            status = os.stat(path)
            if stat.S_ISDIR(status.st_mode):
                return digest_of([(p.name, self.of_path(p)) for p in sorted(path.iterdir())])
            if not stat.S_ISREG(status.st_mode):
                raise ValueError(f"{path} is not an ordinary file")
            return self._of_file(str(path), status) + path.suffix.lower()
        except (FileNotFoundError, NotADirectoryError):
            return f"missing {path.name}"

    def _of_file(self, name: str, status: os.stat_result) -> str:
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
        known = self._known.get(name)
        if known and known[0] == stamp:
            return known[1]
        digest = hashlib.sha256()
        with open(name, "rb", buffering=0) as stream:
            while block := stream.read(min(status.st_size + 1, 1 << 20)):
                digest.update(block)
        if time.time_ns() - status.st_ctime_ns > _MIN_AGE_NANOSECONDS:
            self._known[name], self._changed = [stamp, digest.hexdigest()[:32]], True
        return digest.hexdigest()[:32]

    def of_value(self, value: Any) -> ValueDigest:
        """Return the digest of any value that can be stored."""
        encoder = Serializer(self.of_path, external_from=LARGE)
        digest = hashlib.sha256(json.dumps(encoder.encode(value)).encode())
        for block in (*(block for _, block in encoder.blocks), *map(bytes_of, encoder.external)):
            digest.update(block)
        location = digest_of(list(map(str, encoder.paths))) if encoder.paths else ""
        return ValueDigest(digest.hexdigest()[:32], location, tuple(sorted(encoder.modules)))

    def remember(self) -> None:
        """Save the files' digests for later runs."""
        if self._changed:
            write_memo(self._memo_file, self._known)
            self._changed = False
