"""Sends values to other workers through files. Arrays that are in the store are not copied."""

import json
import os
import sys
import weakref
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import LARGE, SUFFIX, ArrayLocation, bytes_of, locate_array, open_array, write_array
from .classes import TRUST_ALL
from .deserialize import Deserializer
from .serialize import Serializer
from .values import read_value, write_value

_KEPT_BYTES = 32 << 10


def send_value(
    value: Any, file: Path, written: dict[int, tuple[np.ndarray, ArrayLocation]], check_writes: bool
) -> None:
    """Write a value for another worker. Calls that share `written` write each array only once.

    With `check_writes`, a mapped array that was changed in memory is noticed, and written anew.
    """

    def write_external(_: int, array: np.ndarray) -> ArrayLocation:
        if id(array) not in written:
            array_file = file.with_name(f"{len(written)}{SUFFIX}")
            location = locate_array(array, not check_writes) or write_array([array], array_file)
            written[id(array)] = array, location
        return written[id(array)][1]

    write_value(value, file, lambda encoder: {}, write_external)


class ShardSender:
    """Writes shards for other workers, pass after pass, and each of their arrays only once.

    An array's file lasts as long as the array, which must not be changed meanwhile.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._locations = folder, dict[int, ArrayLocation]()

    def send(self, shard: Any, file: Path) -> None:
        """Write a shard, for `receive_value`."""
        write_value(shard, file, lambda encoder: {}, self._locate, external_from=_KEPT_BYTES)

    def _locate(self, _: int, array: np.ndarray) -> ArrayLocation:
        if not (location := self._locations.get(id(array))):
            file = None
            if not (location := locate_array(array, unchanged=True)):
                file = self._folder / f"{os.urandom(6).hex()}{SUFFIX}"
                location = write_array([array], file)
            self._locations[id(array)] = location
            weakref.finalize(array, self._forget, id(array), file)
        return location

    def _forget(self, identity: int, file: Path | None) -> None:
        del self._locations[identity]
        with suppress(OSError):
            if file:
                file.unlink()


def receive_value(file: Path) -> Any:
    """Read a value from `send_value`. The sender has verified its arrays, so they load lazily."""
    return read_value(file, (), TRUST_ALL, lambda loc: open_array(Path(loc["file"]), loc, False))


def round_trip(value: Any) -> Any:
    """Return the value as another worker would receive it, without copying any array.

    A `Counter` becomes a dict, for example. So a result is the same wherever it was computed. A
    value that cannot be serialised stays as it is.
    """
    encoder = Serializer(external_from=1)
    try:
        tree = encoder.encode(value)
        data = memoryview(bytearray(encoder.size))
        for offset, block in encoder.blocks:
            data[offset : offset + block.nbytes] = block
        decoder = Deserializer(
            data, TRUST_ALL, sys.maxsize, lambda n: bytes_of(encoder.external[n])
        )
        return decoder.decode(tree)
    except ValueError:
        return value


def array_bytes(value: Any) -> int:
    """Count the bytes of a value's arrays."""
    encoder = Serializer(external_from=1)
    encoder.encode(value)
    return sum(array.nbytes for array in encoder.external)


def checksum_of_value(value: Any, check_writes: bool) -> int:
    """Compute a CRC-32 of a value. A large array that is unchanged gives its file's checksum."""
    encoder = Serializer(external_from=LARGE)
    checksum = zlib.crc32(json.dumps(encoder.encode(value)).encode())
    for _, block in encoder.blocks:
        checksum = zlib.crc32(block, checksum)
    for array in encoder.external:
        location = locate_array(array, not check_writes)
        fills_file = location and location["size"] == array.nbytes
        part = location["checksum"] if location and fills_file else zlib.crc32(bytes_of(array))
        checksum = zlib.crc32(part.to_bytes(4), checksum)
    return checksum
