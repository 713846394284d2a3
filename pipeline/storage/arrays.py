"""Keeps each large array in a memory-mapped file of its own.

Results that hold the same array share its file, by a hard link.
"""

import mmap
import os
import sys
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO, TypedDict

import numpy as np

from .checksums import checksum_of_next
from .files import atomic_write

LARGE = 4 << 20
"""The bytes from which a file is mapped. A mapping holds a descriptor, so smaller ones are read."""
SHARED = 1 << 20
"""The bytes from which an array in the store has a file of its own, which results can share."""
ALIGNMENT = 64
WRITE_BYTES = 2 << 20
"""Linux caches a file that is written in such blocks in large pages, which are quick to map."""
SUFFIX = ".array"
_NO_RESERVE = 0x4000  # else Linux refuses to map a file that is larger than its memory
_MAX_OPEN_FILES = 10_240  # the most that macOS allows
_verified: set[tuple[int, ...]] = set()
FileChecksum = Callable[[Path, int], int]
"""Computes the CRC-32 of a file of the given size."""


class DamagedFile(ValueError):
    """A file's size or checksum differs from what was written."""


class ArrayLocation(TypedDict):
    """Where an array is stored: at `offset` in a file with this size and CRC-32."""

    file: str
    size: int
    checksum: int
    offset: int


class _Mapped(mmap.mmap):
    file: Path | None = None
    checksum = 0


def map_file(stream: BinaryIO) -> _Mapped:
    """Map a file into memory, copy-on-write: Numba would recompile for read-only arrays."""
    if sys.platform == "linux":
        return _Mapped(stream.fileno(), 0, flags=mmap.MAP_PRIVATE | _NO_RESERVE)
    return _Mapped(stream.fileno(), 0, access=mmap.ACCESS_COPY)


def aligned_buffer(size: int) -> memoryview:
    """Allocate zeros with the alignment of a mapping, so that sums are done in the same order."""
    space = np.zeros(size + ALIGNMENT, np.uint8)
    return space[-space.ctypes.data % ALIGNMENT :][:size].data


def checksum_of_rest(stream: BinaryIO) -> int:
    """Compute the CRC-32 of a stream from its present position to its end."""
    return checksum_of_next(stream, sys.maxsize)


def mark_verified(stream: BinaryIO, checksum: int) -> None:
    """Note that a file has this checksum, so that this process need not read it back."""
    stream.flush()
    _verified.add(_identity(stream, checksum))


def verify_rest(
    stream: BinaryIO,
    checksum: int,
    force: bool = False,
    compute: Callable[[BinaryIO], int] = checksum_of_rest,
) -> None:
    """Check the rest of a stream against its checksum, once in each process unless `force`."""
    if force or _identity(stream, checksum) not in _verified:
        if compute(stream) != checksum:
            raise DamagedFile(f"{stream.name} is damaged: its checksum does not match")
        mark_verified(stream, checksum)


def _identity(stream: BinaryIO, checksum: int) -> tuple[int, ...]:
    status = os.fstat(stream.fileno())
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, checksum


def check_size(file: Path, location: ArrayLocation) -> None:
    """Raise DamagedFile unless the file exists and has the recorded size."""
    with suppress(FileNotFoundError):
        if file.stat().st_size == location["size"] > 0:
            return
    raise DamagedFile(f"{file} is damaged or missing: it should hold {location['size']} bytes")


@cache
def _raise_open_file_limit() -> None:
    """A stage may gather more arrays than the usual limit lets it keep open."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _MAX_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _MAX_OPEN_FILES)
        with suppress(ValueError, OSError):
            if 0 <= soft < wanted:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def open_array(
    file: Path,
    location: ArrayLocation,
    verify: bool = True,
    checksum_of: FileChecksum | None = None,
) -> memoryview:
    """Map an array's file into memory, after checking its size and, with `verify`, its checksum.

    `checksum_of` may compute that in place of this process.
    """

    def compute(stream: BinaryIO) -> int:
        return checksum_of(file, location["size"]) if checksum_of else checksum_of_rest(stream)

    check_size(file, location)
    _raise_open_file_limit()
    with file.open("rb") as stream:
        if verify:
            verify_rest(stream, location["checksum"], compute=compute)
        mapped = map_file(stream)
    mapped.file, mapped.checksum = file.absolute(), location["checksum"]
    return memoryview(mapped)


def bytes_of(array: np.ndarray) -> memoryview:
    """Return an array's bytes in C order, without a copy where that is possible."""
    flat = np.ascontiguousarray(array).reshape(-1)
    return flat.view(np.uint8).data if flat.nbytes else memoryview(b"")


def write_array(rows: Iterable[np.ndarray], file: Path) -> ArrayLocation:
    """Write arrays end to end to one file, and return its location."""
    size = checksum = 0
    with atomic_write(file) as stream:
        for part in _in_blocks(map(bytes_of, rows)):
            size, checksum = size + stream.write(part), zlib.crc32(part, checksum)
        mark_verified(stream, checksum)
    return ArrayLocation(file=str(file), size=size, checksum=checksum, offset=0)


def _in_blocks(parts: Iterable[memoryview]) -> Iterator[memoryview]:
    """The same bytes in blocks of WRITE_BYTES, but for the last. Each is valid until the next."""
    block, held = np.empty(WRITE_BYTES, np.uint8).data, 0
    for part in parts:
        while part:
            if held or len(part) < WRITE_BYTES:
                size = min(len(part), WRITE_BYTES - held)
                block[held : held + size] = part[:size]
                if not (held := (held + size) % WRITE_BYTES):
                    yield block
            else:
                yield part[: (size := WRITE_BYTES)]
            part = part[size:]
    yield block[:held]


def spill(rows: Iterable[np.ndarray], file: Path) -> memoryview:
    """Write arrays end to end to a mapped file, which is removed when they go out of use."""
    return open_temporary(write_array(rows, file))


def open_temporary(location: ArrayLocation) -> memoryview:
    """Map a file that was just written. It is removed when it goes out of use."""
    file = Path(location["file"])
    if not location["size"]:  # which cannot be mapped
        _remove(file)
        return memoryview(bytearray())
    data = open_array(file, location, verify=False)
    weakref.finalize(data.obj, _remove, file)
    return data


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def locate_array(array: np.ndarray, unchanged: bool = False) -> ArrayLocation | None:
    """Find the file that an array is mapped from, or None if it has none or differs from it.

    `unchanged` promises that nothing has written to the array, which saves a check.
    """
    base: object = array
    while isinstance(base, np.ndarray | memoryview):
        base = base.base if isinstance(base, np.ndarray) else base.obj
    if not (isinstance(base, _Mapped) and base.file and array.flags.c_contiguous):
        return None
    if not base.file.exists() or not (unchanged or _is_unchanged(base)):
        return None
    offset = array.ctypes.data - np.frombuffer(base, np.uint8).ctypes.data
    return ArrayLocation(file=str(base.file), size=len(base), checksum=base.checksum, offset=offset)


def _is_unchanged(mapped: _Mapped) -> bool:
    if _reports_copied_pages() and _has_copied_pages(mapped) is False:
        return True
    return zlib.crc32(mapped) == mapped.checksum


def _has_copied_pages(mapped: mmap.mmap) -> bool | None:
    """Whether writes have copied a page of a private mapping, or None if the system does not say.

    Linux's pagemap has 64 bits for each page. The top three are: present, swapped, and a file's.
    """
    first = np.frombuffer(mapped, np.uint8).ctypes.data // mmap.PAGESIZE
    size = 8 * -(-len(mapped) // mmap.PAGESIZE)
    try:
        with open("/proc/self/pagemap", "rb", buffering=0) as stream:
            stream.seek(8 * first)
            entries = stream.read(size)
    except OSError:
        return None
    if len(entries) != size:
        return None
    kinds = np.frombuffer(entries, np.uint64) >> 61
    return bool(((kinds != 0b000) & (kinds != 0b101)).any())


@cache
def _reports_copied_pages() -> bool:
    """An emulator of Linux may report nothing at all."""
    if sys.platform != "linux":
        return False
    page = mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE)
    page[0] = 1
    return bool(_has_copied_pages(page))


def link_or_write_array(array: np.ndarray, file: Path) -> ArrayLocation:
    """Store an array as `file`, by a hard link if it has a file already.

    The location names `file` without its folder, so that the store may move.
    """
    location = locate_array(array, unchanged=True)
    if location and location["size"] == array.nbytes and locate_array(array):
        with suppress(OSError):  # not every file system has links
            file.parent.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)
            os.link(location["file"], file)
            return {**location, "file": file.name}
    return {**write_array([array], file), "file": file.name}
