"""One value in one file, without pickle.

The file holds a preamble, a small JSON header, the JSON tree of `encoding`, and its blocks.
"""

import json
import mmap
import os
import struct
import zlib
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..messages import cause_of
from .decoding import Decoder
from .encoding import ALIGNMENT, Encoder, aligned
from .files import replacing

FORMAT = 1
_MAGIC = b"\x89HMMLAB\n"
# Magic; format; CRC-32 of the header (started at the tree's size) and of all after it; the sizes
# of the header, the tree and the file.
_PREAMBLE = struct.Struct("<8sIIIQQQ")
_MAP_FROM = 4 << 20  # a mapping holds a file descriptor, so small files are read instead
_verified: set[tuple[int, ...]] = set()


class DamagedFile(ValueError):
    """The file is not what was written."""


class NewerFormat(DamagedFile):
    """The file may well be sound, for a later hmmlab."""


def save_value(value: Any, file: Path | str) -> None:
    """Writes dataclasses, arrays, data frames and plain containers, nested at will."""
    write_value(value, Path(file), lambda encoder: {})


def write_value(value: Any, file: Path, make_header: Callable[[Encoder], dict]) -> None:
    encoder = Encoder()
    tree = json.dumps(encoder.encode(value), separators=(",", ":")).encode()
    header = json.dumps(make_header(encoder)).encode()
    position = _PREAMBLE.size + len(header) + len(tree)
    start, checksum = aligned(position), zlib.crc32(tree)
    with replacing(file) as stream:
        stream.write(bytes(_PREAMBLE.size) + header + tree)
        for offset, block in encoder.blocks:
            for piece in (bytes(start + offset - position), block):
                stream.write(piece)
                checksum = zlib.crc32(piece, checksum)
            position = start + offset + block.nbytes
        stream.seek(0)
        sizes = len(header), len(tree), position
        header_sum = zlib.crc32(header, len(tree))
        stream.write(_PREAMBLE.pack(_MAGIC, FORMAT, header_sum, checksum, *sizes))
        stream.flush()
        # It need not be read back to be trusted by this process.
        _verified.add(_identity(stream, checksum))


def load_value(
    file: Path | str, attributes: Sequence[str] = (), trust: Collection[str] = ()
) -> Any:
    """The saved value, or `value.a.b` for `attributes`. Changing it leaves the file as it is.

    A class of your own is built only if you have imported its module, or name that in `trust`.
    """
    trust = (trust,) if isinstance(trust, str) else tuple(trust)
    with open(file, "rb") as stream:
        _, checksum, tree_size, size = _read_front(stream, file)
        tree_start = stream.tell()
        identity = _identity(stream, checksum)
        if size >= _MAP_FROM:
            # Copy-on-write, because Numba compiles a kernel anew for read-only arrays.
            data = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY))
        else:
            # The same alignment as a mapping, so that sums are done in the same order.
            space = np.empty(size + ALIGNMENT, np.uint8)
            data = space[-space.ctypes.data % ALIGNMENT :][:size].data
            stream.seek(0)
            stream.readinto(data)
    if size < _MAP_FROM or identity not in _verified:
        if zlib.crc32(data[tree_start:]) != checksum:
            raise DamagedFile(f"{file} is damaged: its checksum does not match")
        _verified.add(identity)
    tree_end = tree_start + tree_size
    try:
        tree = json.loads(bytes(data[tree_start:tree_end]))
        return Decoder(data[aligned(tree_end) :], trust, tree_size).decode_part(tree, attributes)
    except Exception as error:
        raise ValueError(f"cannot load {file}: {cause_of(error)[:1000]}") from error


def verify_file(file: Path) -> None:
    """Raises DamagedFile, without building the value."""
    with open(file, "rb") as stream:
        expected, checksum = _read_front(stream, file)[1], 0
        while block := stream.read(_MAP_FROM):
            checksum = zlib.crc32(block, checksum)
    if checksum != expected:
        raise DamagedFile(f"{file} is damaged: its checksum does not match")


def read_header(file: Path) -> dict[str, Any]:
    """Also notices a truncated file, without reading the value."""
    with open(file, "rb") as stream:
        return json.loads(_read_front(stream, file)[0])


def _read_front(stream: BinaryIO, file: Path | str) -> tuple[bytes, int, int, int]:
    preamble = stream.read(_PREAMBLE.size)
    if len(preamble) < _PREAMBLE.size or not preamble.startswith(_MAGIC):
        raise DamagedFile(f"{file} was not saved by hmmlab, or is damaged")
    _, version, header_sum, checksum, header_size, tree_size, size = _PREAMBLE.unpack(preamble)
    if version != FORMAT:
        raise NewerFormat(f"{file} has format {version}, which needs a newer hmmlab")
    if size != os.fstat(stream.fileno()).st_size or header_size + tree_size > size:
        raise DamagedFile(f"{file} is damaged: it should hold {size} bytes")
    header = stream.read(header_size)
    if zlib.crc32(header, tree_size) != header_sum:
        raise DamagedFile(f"{file} is damaged: its checksum does not match")
    return header, checksum, tree_size, size


def _identity(stream: BinaryIO, checksum: int) -> tuple[int, ...]:
    status = os.fstat(stream.fileno())
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, checksum
