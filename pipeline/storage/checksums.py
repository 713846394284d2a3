"""CRC-32 checksums of parts of a file, which several workers can compute and then combine."""

import zlib
from collections.abc import Iterable
from functools import cache
from typing import BinaryIO

_POLYNOMIAL = 0xEDB88320  # polynomials are reflected: the highest bit is the constant term
_X_TO_THE_8 = 1 << 23


def checksum_of_next(stream: BinaryIO, size: int) -> int:
    """Compute the CRC-32 of a stream's next `size` bytes, or of as many as it has."""
    checksum, block = 0, memoryview(bytearray(min(size, 1 << 18)))
    while count := stream.readinto(block[:size]):  # type: ignore[attr-defined]
        checksum, size = zlib.crc32(block[:count], checksum), size - count
    return checksum


def combine_checksums(parts: Iterable[tuple[int, int]]) -> int:
    """Compute the CRC-32 of consecutive parts from each one's (checksum, size)."""
    total = 0
    for checksum, size in parts:
        for bit in range(size.bit_length()):  # each byte that follows multiplies it by x^8
            if size >> bit & 1:
                total = _product(total, _shift(bit))
        total ^= checksum
    return total


@cache
def _shift(bit: int) -> int:
    """The factor for 2^bit bytes."""
    return _product(_shift(bit - 1), _shift(bit - 1)) if bit else _X_TO_THE_8


def _product(first: int, second: int) -> int:
    product = 0
    for bit in reversed(range(32)):
        product ^= second * (first >> bit & 1)
        second = second >> 1 ^ _POLYNOMIAL * (second & 1)
    return product
