"""Saves and loads one value in one file, without pickle.

The file holds a preamble, a small JSON header, the JSON tree of `serialize`, and its blocks. In
format 2, which only the store uses, the header may name further files that hold large `arrays`. In
format 3, tree and blocks may also be `compressed`, and the tree may hold records as text, and
fields in a compact form.
"""

import json
import os
import struct
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..messages import cause_of
from .arrays import (
    LARGE,
    SHARED,
    ArrayLocation,
    DamagedFile,
    FileChecksum,
    aligned_buffer,
    check_size,
    map_file,
    mark_verified,
    open_array,
    verify_rest,
)
from .compression import compress, decompress
from .deserialize import Deserializer
from .files import atomic_write
from .serialize import Serializer, aligned

FORMAT, BULK_FORMAT, COMPACT_FORMAT = 1, 2, 3
_LARGE_TREE = 2 << 20
_MAGIC = b"\x89HMMLAB\n"
# Magic; format; CRC-32 of the header (started at the tree's size) and of all after it; the sizes
# of the header, the tree and the file.
_PREAMBLE = struct.Struct("<8sIIIQQQ")


class NewerFormat(DamagedFile):
    """A file has a format that only a later hmmlab can read. It need not be damaged."""


def save_value(value: Any, file: Path | str, compressed: bool = False) -> None:
    """Save dataclasses, arrays, data frames and plain containers, nested at will, to a file.

    With `compressed`, a large value is compressed without loss. It is then loaded into memory,
    where otherwise it would be mapped.
    """
    write_value(
        value, Path(file), lambda encoder: {}, compress_if=_is_large if compressed else None
    )


def _is_large(tree_size: int, blocks_size: int) -> bool:
    return tree_size + blocks_size >= LARGE


def is_mostly_text(tree_size: int, blocks_size: int) -> bool:
    """Tell whether a value has a large tree, which compresses well and faster than it is parsed."""
    return tree_size >= max(_LARGE_TREE, blocks_size / 2)


def write_value(
    value: Any,
    file: Path,
    make_header: Callable[[Serializer], dict],
    write_external: Callable[[int, np.ndarray], ArrayLocation] | None = None,
    compress_if: Callable[[int, int], bool] | None = None,
    external_from: int = SHARED,
) -> None:
    """Write a value with a header.

    `write_external` gives a file to each array of `external_from` bytes or more. Without it, the
    one file holds everything. `compress_if` is given the sizes of the tree and of the blocks.
    """
    encoder = Serializer(external_from=external_from if write_external else 0)
    tree, blocks = json.dumps(encoder.encode(value), separators=(",", ":")).encode(), encoder.blocks
    arrays = [write_external(*p) for p in enumerate(encoder.external)] if write_external else []
    fields = make_header(encoder) | ({"arrays": arrays} if arrays else {})
    version = BULK_FORMAT if arrays or encoder.has_tables else FORMAT
    version = COMPACT_FORMAT if encoder.is_compact else version
    if compress_if and compress_if(len(tree), encoder.size):
        fields["compressed"], parts = compress(tree, encoder)
        offsets = accumulate(map(len, parts), initial=0)
        blocks = [(at, memoryview(part)) for at, part in zip(offsets, parts, strict=False)]
        tree, version = b"", COMPACT_FORMAT
    header = json.dumps(fields).encode()
    position = _PREAMBLE.size + len(header) + len(tree)
    start, checksum = aligned(position), zlib.crc32(tree)
    with atomic_write(file) as stream:
        stream.write(bytes(_PREAMBLE.size) + header + tree)
        for offset, block in blocks:
            for chunk in (bytes(start + offset - position), block):
                stream.write(chunk)
                checksum = zlib.crc32(chunk, checksum)
            position = start + offset + block.nbytes
        stream.seek(0)
        sizes = len(header), len(tree), position
        header_sum = zlib.crc32(header, len(tree))
        stream.write(_PREAMBLE.pack(_MAGIC, version, header_sum, checksum, *sizes))
        if position >= LARGE:
            mark_verified(stream, checksum)


def load_value(
    file: Path | str, attributes: Sequence[str] = (), trust: Collection[str] = ()
) -> Any:
    """Load a saved value, or `value.a.b` for `attributes`. Changing it leaves the file as it is.

    A class of your own is built only if you have imported its module, or name that in `trust`.
    """
    trust = (trust,) if isinstance(trust, str) else tuple(trust)
    return read_value(file, attributes, trust, array_opener(file))


def array_opener(
    file: Path | str, checksum_of: FileChecksum | None = None
) -> Callable[[ArrayLocation], memoryview]:
    """Return the function that verifies and maps the arrays that lie beside a value's file."""
    return lambda location: open_array(_beside(file, location), location, True, checksum_of)


def read_value(
    file: Path | str,
    attributes: Sequence[str],
    trust: Collection[str],
    open_external: Callable[[ArrayLocation], memoryview],
) -> Any:
    """Read and verify a value, with `open_external` to open the arrays in other files."""
    with open(file, "rb") as stream:
        header, checksum, tree_size, size = _read_preamble(stream, file)
        tree_start = stream.tell()
        if size >= LARGE:
            verify_rest(stream, checksum)
            data = memoryview(map_file(stream))
        else:
            data = aligned_buffer(size)
            stream.seek(0)
            stream.readinto(data)
            if zlib.crc32(data[tree_start:]) != checksum:
                raise DamagedFile(f"{file} is damaged: its checksum does not match")

    opened: dict[int, memoryview] = {}

    def external(number: int) -> memoryview:
        if number not in opened:
            location = fields["arrays"][number]
            opened[number] = open_external(location)[location["offset"] :]
        return opened[number]

    try:
        if "compressed" in (fields := json.loads(header)):
            data, tree_size = decompress(fields["compressed"], data[aligned(tree_start) :])
            tree_start = 0
        tree_end = tree_start + tree_size
        tree = json.loads(bytes(data[tree_start:tree_end]))
        decoder = Deserializer(data[aligned(tree_end) :], trust, tree_size, external)
        return decoder.decode_part(tree, attributes)
    except DamagedFile:
        raise
    except Exception as error:
        raise ValueError(f"cannot load {file}: {cause_of(error)[:1000]}") from error


def _beside(file: Path | str, location: ArrayLocation) -> Path:
    """The value may come from anyone, so it cannot name a file in another folder."""
    return Path(file).with_name(location["file"])


def array_files(file: Path, header: dict[str, Any]) -> Iterator[tuple[Path, ArrayLocation]]:
    """Yield the file and location of each external array that a header lists."""
    return ((_beside(file, location), location) for location in header.get("arrays", ()))


def verify_file(file: Path) -> None:
    """Check all checksums of a stored value without building it, and raise DamagedFile."""
    for array_file, location in array_files(file, read_header(file)):
        with array_file.open("rb") as stream:
            verify_rest(stream, location["checksum"], force=True)
    with open(file, "rb") as stream:
        verify_rest(stream, _read_preamble(stream, file)[1], force=True)


def read_header(file: Path) -> dict[str, Any]:
    """Read a value's header. This also notices a truncated file, without reading the value."""
    with open(file, "rb") as stream:
        header = json.loads(_read_preamble(stream, file)[0])
    for array_file, location in array_files(file, header):
        check_size(array_file, location)
    return header


def _read_preamble(stream: BinaryIO, file: Path | str) -> tuple[bytes, int, int, int]:
    """The header, the checksum of all after it, and the sizes of the tree and the file."""
    preamble = stream.read(_PREAMBLE.size)
    if len(preamble) < _PREAMBLE.size or not preamble.startswith(_MAGIC):
        raise DamagedFile(f"{file} was not saved by hmmlab, or is damaged")
    _, version, header_sum, checksum, header_size, tree_size, size = _PREAMBLE.unpack(preamble)
    if version not in (FORMAT, BULK_FORMAT, COMPACT_FORMAT):
        raise NewerFormat(f"{file} has format {version}, which needs a newer hmmlab")
    if size != os.fstat(stream.fileno()).st_size or header_size + tree_size > size:
        raise DamagedFile(f"{file} is damaged: it should hold {size} bytes")
    header = stream.read(header_size)
    if zlib.crc32(header, tree_size) != header_sum:
        raise DamagedFile(f"{file} is damaged: its checksum does not match")
    return header, checksum, tree_size, size
