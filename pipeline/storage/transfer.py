"""Values on their way to another worker. Arrays that are in the store already are only named."""

import json
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import LARGE, SUFFIX, ArrayLocation, bytes_of, locate_array, open_array, write_array
from .classes import TRUST_ALL
from .deserialize import Deserializer
from .serialize import Serializer
from .values import read_value, write_value


def send_value(
    value: Any, file: Path, written: dict[int, tuple[np.ndarray, ArrayLocation]], check_writes: bool
) -> None:
    """Values that share `placed` share their arrays. With `careful`, changed ones are noticed."""

    def put_apart(_: int, array: np.ndarray) -> ArrayLocation:
        if id(array) not in written:
            own = file.with_name(f"{len(written)}{SUFFIX}")
            written[id(array)] = (
                array,
                locate_array(array, not check_writes) or write_array([array], own),
            )
        return written[id(array)][1]

    write_value(value, file, lambda encoder: {}, put_apart)


def receive_value(file: Path) -> Any:
    """The sender has verified the arrays, so only the parts that are used get read."""
    return read_value(file, (), TRUST_ALL, lambda at: open_array(Path(at["file"]), at, False))


def round_trip(value: Any) -> Any:
    """What another worker would get, without a copy of any array: a `Counter` becomes a dict, say.

    So a result does not tell where it was computed. One that cannot be passed stays as it is.
    """
    encoder = Serializer(external_from=1)
    try:
        tree = encoder.encode(value)
        data = memoryview(bytearray(encoder.size))
        for offset, block in encoder.blocks:
            data[offset : offset + block.nbytes] = block
        decoder = Deserializer(
            data, TRUST_ALL, sys.maxsize, lambda n: bytes_of(encoder.external_arrays[n])
        )
        return decoder.decode(tree)
    except ValueError:
        return value


def checksum_of_value(value: Any, check_writes: bool) -> int:
    encoder = Serializer(external_from=LARGE)
    checksum = zlib.crc32(json.dumps(encoder.encode(value)).encode())
    for _, block in encoder.blocks:
        checksum = zlib.crc32(block, checksum)
    for array in encoder.external_arrays:
        place = locate_array(array, not check_writes)
        whole = place and place["size"] == array.nbytes
        own = place["checksum"] if place and whole else zlib.crc32(bytes_of(array))
        checksum = zlib.crc32(own.to_bytes(4), checksum)
    return checksum
