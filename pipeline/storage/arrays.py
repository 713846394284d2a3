"""Large arrays, each in a file of its own that is read only where it is touched.

Results that hold the same array share its file, by a hard link.
"""

import mmap
import os
import sys
import weakref
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO, TypedDict

import numpy as np

from .files import atomic_write

LARGE = 4 << 20
"""Bytes. A mapping holds a file descriptor, so what is smaller is read instead."""
SUFFIX = ".array"
_NO_RESERVE = 0x4000  # else Linux refuses to map a file that is larger than its memory
_MANY_FILES = 10_240  # the most that macOS allows
_verified: set[tuple[int, ...]] = set()


class DamagedFile(ValueError):
    """The file is not what was written."""


class ArrayLocation(TypedDict):
    """An array lies at `offset` in a file with this size and CRC-32."""

    file: str
    size: int
    checksum: int
    offset: int


class _Mapped(mmap.mmap):
    file: Path | None = None
    checksum = 0


def map_file(stream: BinaryIO) -> _Mapped:
    """Copy-on-write, because Numba compiles a kernel anew for read-only arrays."""
    if sys.platform == "linux":
        return _Mapped(stream.fileno(), 0, flags=mmap.MAP_PRIVATE | _NO_RESERVE)
    return _Mapped(stream.fileno(), 0, access=mmap.ACCESS_COPY)


def checksum_of_rest(stream: BinaryIO) -> int:
    checksum, block = 0, memoryview(bytearray(1 << 18))
    while size := stream.readinto(block):  # type: ignore[attr-defined]
        checksum = zlib.crc32(block[:size], checksum)
    return checksum


def mark_verified(stream: BinaryIO, checksum: int) -> None:
    """What this process has written need not be read back to be trusted."""
    stream.flush()
    _verified.add(_identity(stream, checksum))


def verify_rest(stream: BinaryIO, checksum: int, force: bool = False) -> None:
    """Once in each process, unless `again`."""
    if force or _identity(stream, checksum) not in _verified:
        if checksum_of_rest(stream) != checksum:
            raise DamagedFile(f"{stream.name} is damaged: its checksum does not match")
        mark_verified(stream, checksum)


def _identity(stream: BinaryIO, checksum: int) -> tuple[int, ...]:
    status = os.fstat(stream.fileno())
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, checksum


def check_size(file: Path, location: ArrayLocation) -> None:
    with suppress(FileNotFoundError):
        if file.stat().st_size == location["size"] > 0:
            return
    raise DamagedFile(f"{file} is damaged or missing: it should hold {location['size']} bytes")


@cache
def _allow_many_files() -> None:
    """A stage may gather more arrays than the usual limit lets it keep open."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _MANY_FILES if hard == resource.RLIM_INFINITY else min(hard, _MANY_FILES)
        with suppress(ValueError, OSError):
            if 0 <= soft < wanted:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def open_array(file: Path, location: ArrayLocation, verify: bool = True) -> memoryview:
    check_size(file, location)
    _allow_many_files()
    with file.open("rb") as stream:
        if verify:
            verify_rest(stream, location["checksum"])
        mapped = map_file(stream)
    mapped.file, mapped.checksum = file.absolute(), location["checksum"]
    return memoryview(mapped)


def bytes_of(array: np.ndarray) -> memoryview:
    flat = np.ascontiguousarray(array).reshape(-1)
    return flat.view(np.uint8).data if flat.nbytes else memoryview(b"")


def write_array(rows: Iterable[np.ndarray], file: Path) -> ArrayLocation:
    size = checksum = 0
    with atomic_write(file) as stream:
        for part in map(bytes_of, rows):
            size, checksum = size + stream.write(part), zlib.crc32(part, checksum)
        mark_verified(stream, checksum)
    return ArrayLocation(file=str(file), size=size, checksum=checksum, offset=0)


def spill(rows: Iterable[np.ndarray], file: Path) -> memoryview:
    """The rows end to end, in a file that lasts as long as they are in use."""
    data = open_array(file, write_array(rows, file))
    weakref.finalize(data.obj, _remove, file)
    return data


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def locate_array(array: np.ndarray, unchanged: bool = False) -> ArrayLocation | None:
    """The file that holds this array. Its memory may have been written to, unless `unchanged`."""
    base: object = array
    while isinstance(base, np.ndarray | memoryview):
        base = base.base if isinstance(base, np.ndarray) else base.obj
    if not (isinstance(base, _Mapped) and base.file and array.flags.c_contiguous):
        return None
    if not base.file.exists() or not (unchanged or zlib.crc32(base) == base.checksum):
        return None
    offset = array.ctypes.data - np.frombuffer(base, np.uint8).ctypes.data
    return ArrayLocation(file=str(base.file), size=len(base), checksum=base.checksum, offset=offset)


def link_or_write_array(array: np.ndarray, file: Path) -> ArrayLocation:
    """Names `file` without its folder, so that the store may move."""
    place = locate_array(array, unchanged=True)
    if place and place["size"] == array.nbytes and locate_array(array):
        with suppress(OSError):  # not every file system has links
            file.parent.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)
            os.link(place["file"], file)
            return {**place, "file": file.name}
    return {**write_array([array], file), "file": file.name}
