"""Values on their way to another worker. Arrays that are in the store already are only named."""

import json
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import LARGE, SUFFIX, Place, bytes_of, open_array, place_of, write_array
from .classes import EVERY_MODULE
from .decoding import Decoder
from .encoding import Encoder
from .values import read_value, write_value


def pass_value(
    value: Any, file: Path, placed: dict[int, tuple[np.ndarray, Place]], careful: bool
) -> None:
    """Values that share `placed` share their arrays. With `careful`, changed ones are noticed."""

    def put_apart(_: int, array: np.ndarray) -> Place:
        if id(array) not in placed:
            own = file.with_name(f"{len(placed)}{SUFFIX}")
            placed[id(array)] = array, place_of(array, not careful) or write_array([array], own)
        return placed[id(array)][1]

    write_value(value, file, lambda encoder: {}, put_apart)


def take_value(file: Path) -> Any:
    """The sender has verified the arrays, so only the parts that are used get read."""
    return read_value(file, (), EVERY_MODULE, lambda at: open_array(Path(at["file"]), at, False))


def as_passed(value: Any) -> Any:
    """What another worker would get, without a copy of any array: a `Counter` becomes a dict, say.

    So a result does not tell where it was computed. One that cannot be passed stays as it is.
    """
    encoder = Encoder(apart_from=1)
    try:
        tree = encoder.encode(value)
        data = memoryview(bytearray(encoder.size))
        for offset, block in encoder.blocks:
            data[offset : offset + block.nbytes] = block
        decoder = Decoder(data, EVERY_MODULE, sys.maxsize, lambda n: bytes_of(encoder.apart[n]))
        return decoder.decode(tree)
    except ValueError:
        return value


def checksum_of_value(value: Any, careful: bool) -> int:
    encoder = Encoder(apart_from=LARGE)
    checksum = zlib.crc32(json.dumps(encoder.encode(value)).encode())
    for _, block in encoder.blocks:
        checksum = zlib.crc32(block, checksum)
    for array in encoder.apart:
        place = place_of(array, not careful)
        whole = place and place["size"] == array.nbytes
        own = place["checksum"] if place and whole else zlib.crc32(bytes_of(array))
        checksum = zlib.crc32(own.to_bytes(4), checksum)
    return checksum
