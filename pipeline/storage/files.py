"""Files that appear whole or not at all, and digests of content."""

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
    """Writes beside `file` and then takes its place. Errors name `file`."""
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_name(f"{file.name}.{os.urandom(6).hex()}{PARTIAL}")
    try:
        with partial.open("wb") as stream:
            yield stream
        partial.replace(file)
    except OSError as error:
        if error.filename not in (None, partial, str(partial)):  # from what the writer was reading
            raise
        raise OSError(error.errno, error.strerror or str(error), str(file)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_json(file: Path, content: Any) -> None:
    with atomic_write(file) as stream:
        stream.write(json.dumps(content, default=str).encode())


def read_memo(file: Path) -> dict[str, Any]:
    """A file that only saves time or adds detail, so a missing or damaged one counts as empty."""
    try:
        content = json.loads(file.read_bytes())
    except (OSError, ValueError):
        return {}
    return (
        content.get("memo", {}) if isinstance(content, dict) and content.get("format") == 1 else {}
    )


def write_memo(file: Path, memo: dict[str, Any]) -> None:
    with suppress(OSError):
        write_json(file, {"format": 1, "memo": memo})


def digest_of(content: Any) -> str:
    """128 bits of SHA-256 over bytes, or over anything that JSON can hold."""
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    return hashlib.sha256(data).hexdigest()[:32]
