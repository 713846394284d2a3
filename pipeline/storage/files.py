"""Writes files atomically, keeps memos (small JSON caches), and computes digests."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

PARTIAL = ".partial"


@contextmanager
def atomic_write(file: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that replaces `file` once it is complete. Errors name `file`."""
    if not os.path.isdir(os.path.dirname(file)):
        file.parent.mkdir(parents=True, exist_ok=True)
    partial, is_complete = f"{file}.{os.urandom(6).hex()}{PARTIAL}", False
    try:
        with open(partial, "wb") as stream:
            yield stream
        os.replace(partial, file)
        is_complete = True
    except OSError as error:
        if error.filename not in (None, partial):  # from what the writer was reading
            raise
        raise OSError(error.errno, error.strerror or str(error), str(file)) from error
    finally:
        if not is_complete:
            with suppress(OSError):
                os.unlink(partial)


def inside(folder: Path, name: str, allow_links: bool = False) -> Path:
    """Return a file of a folder that may come from anyone; refuse a name or link that leaves it."""
    resolve = os.path.abspath if allow_links else os.path.realpath
    if not Path(resolve(folder / name)).is_relative_to(resolve(folder)):
        raise ValueError(f"{folder / name} leads outside its folder")
    return folder / name


def write_json(file: Path, content: Any) -> None:
    """Write a JSON file atomically."""
    with atomic_write(file) as stream:
        stream.write(json.dumps(content, default=str).encode())


def read_memo(file: Path) -> dict[str, Any]:
    """Read a memo. It only saves time or adds detail, so a missing or damaged one is empty."""
    try:
        memo = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return {}
    return memo.get("memo", {}) if isinstance(memo, dict) and memo.get("format") == 1 else {}


def write_memo(file: Path, memo: dict[str, Any]) -> None:
    """Write a memo, if the disk allows it."""
    with suppress(OSError):
        write_json(file, {"format": 1, "memo": memo})


def digest_of(content: Any) -> str:
    """Compute 128 bits of SHA-256 over bytes, or over anything that JSON can hold."""
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    return hashlib.sha256(data).hexdigest()[:32]
