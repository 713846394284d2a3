"""Compresses a value's tree and blocks without loss, with Zstandard.

They are cut into pieces: runs of small blocks, and the columns of large arrays. Each piece is
compressed after whichever filter shrinks a sample of it most. Equal pieces are stored once.
"""

import hashlib
from collections.abc import Iterator
from typing import Literal, NamedTuple, get_args

import numpy as np

from .arrays import aligned_buffer
from .serialize import Serializer, aligned

Filter = Literal["none", "shuffle", "delta"]
"""`shuffle` puts the numbers' first bytes together, then their second, and so on. `delta` does that
to the differences between neighbours."""

MAX_RATIO = 8
"""A file may hold at most this many times its size, which bounds the memory that it can ask for."""
_SMALL_BYTES, _PIECE_ITEMS, _SAMPLE_ITEMS = 1 << 16, 1 << 21, 1 << 16
_MAX_COLUMNS = 8
_ITEM_SIZES = (1, 2, 4, 8)
_MAX_REMEMBERED_BYTES = 128 << 20
_last: dict[tuple[bytes, int], tuple[bytes, Filter]] = {}
"""The last value's pieces by their content, since a run's models often share their graph."""


class Piece(NamedTuple):
    """`items` numbers, `stride` bytes apart from `offset` on, compressed from `start` to `end`."""

    offset: int
    stride: int
    items: int
    item_size: int
    start: int
    end: int
    filter: Filter


def compress(tree: bytes, encoder: Serializer) -> tuple[dict, list[bytes]]:
    """Return the index that `decompress` needs, and the compressed bytes, in parts."""
    global _last
    pieces, frames, end = [], {}, 0
    known: dict[tuple[bytes, int], tuple[int, int, Filter]] = {}
    for offset, column in _columns(tree, encoder):
        for first in range(0, len(column), _PIECE_ITEMS):
            numbers = np.ascontiguousarray(column[first : first + _PIECE_ITEMS])
            content = hashlib.sha256(numbers.data).digest(), numbers.itemsize
            if content not in known:
                frame, name = frames[content] = _last.get(content) or _best_compressed(numbers)
                known[content] = end, (end := end + len(frame)), name
            (stride,) = column.strides
            place = offset + first * stride, stride, len(numbers), numbers.itemsize
            pieces.append(Piece(*place, *known[content]))
    size = aligned(len(tree)) + encoder.size
    padding = bytes(max(0, size // MAX_RATIO + 1 - end))
    _last = frames if end <= _MAX_REMEMBERED_BYTES else {}
    parts = [*(frame for frame, _ in frames.values()), padding]
    return {"tree": len(tree), "size": size, "pieces": pieces}, parts


def decompress(index: dict, compressed: memoryview) -> tuple[memoryview, int]:
    """Return the tree with the blocks after it, and the tree's size. The input is not trusted."""
    import zstandard

    size, tree_size, pieces = index["size"], index["tree"], [Piece(*p) for p in index["pieces"]]
    counts = (size, tree_size, *(number for piece in pieces for number in piece[:-1]))
    if not all(type(count) is int and count >= 0 for count in counts) or tree_size > size:
        raise ValueError("its index of compressed pieces is not valid")
    unpacked = sum(piece.items * piece.item_size for piece in pieces)
    read = sum(piece.end - piece.start for piece in pieces if piece.end > piece.start)
    if max(size, unpacked, read // 2) > MAX_RATIO * len(compressed):
        raise ValueError("it asks for far more memory than a file of its size can fill")
    data, decompressor = aligned_buffer(size), zstandard.ZstdDecompressor()
    for offset, stride, items, item_size, start, end, name in pieces:
        if item_size not in _ITEM_SIZES or name not in get_args(Filter):
            raise ValueError("it holds an unknown kind of compressed piece")
        if stride < item_size or offset + (items - 1) * stride + item_size > size:
            raise ValueError("it points outside itself")
        if zstandard.frame_content_size(frame := compressed[start:end]) != items * item_size:
            raise ValueError("a compressed piece has another size than its index says")
        column = np.ndarray(items, f"<i{item_size}", data, offset, (stride,))
        column[:] = _unfiltered(decompressor.decompress(frame), column.dtype, name)
    return data, tree_size


def _columns(tree: bytes, encoder: Serializer) -> Iterator[tuple[int, np.ndarray]]:
    """Everything as columns of integers, each with its offset."""
    run, run_start = bytearray(tree), 0
    for offset, block in encoder.blocks:
        array, offset = encoder.block_arrays.get(offset), aligned(len(tree)) + offset
        if array is None or block.nbytes < _SMALL_BYTES or array.itemsize not in _ITEM_SIZES:
            run += bytes(offset - run_start - len(run))
            run += block
            continue
        yield run_start, np.frombuffer(run, np.int8)
        width = array.shape[-1] if array.shape[-1] <= _MAX_COLUMNS else 1
        table = np.frombuffer(block, f"<i{array.itemsize}").reshape(-1, width)
        yield from ((offset + number * array.itemsize, table[:, number]) for number in range(width))
        run, run_start = bytearray(), offset + block.nbytes
    yield run_start, np.frombuffer(run, np.int8)


def _best_compressed(numbers: np.ndarray) -> tuple[bytes, Filter]:
    return _compressed(numbers, name := _best_filter(numbers)), name


def _best_filter(numbers: np.ndarray) -> Filter:
    if numbers.itemsize == 1:
        return "none"
    sample = numbers[len(numbers) // 2 :][: min(_SAMPLE_ITEMS, len(numbers) // 8 + 1)]
    filters: tuple[Filter, ...] = get_args(Filter)
    return min(filters, key=lambda name: len(_compressed(sample, name)))


def _compressed(numbers: np.ndarray, name: Filter) -> bytes:
    import zstandard

    if name == "none":  # only this kind gains from a longer search for repeats
        return zstandard.compress(numbers.data, 3)
    if name == "delta":
        steps = np.diff(numbers, prepend=numbers.dtype.type(0))
        # The sign goes to the lowest bit, so that a small step down has zeros above it too.
        numbers = (steps << 1) ^ (steps >> 8 * numbers.itemsize - 1)
    planes = numbers.view(np.uint8).reshape(-1, numbers.itemsize).T
    return zstandard.compress(np.ascontiguousarray(planes).data, 1)


def _unfiltered(content: bytes, dtype: np.dtype, name: Filter) -> np.ndarray:
    if name == "none":
        return np.frombuffer(content, dtype)
    planes = np.frombuffer(content, np.uint8).reshape(dtype.itemsize, -1)
    numbers = np.stack(list(planes), axis=1).view(f"<u{dtype.itemsize}")[:, 0]
    if name == "shuffle":
        return numbers.view(dtype)
    return np.cumsum((numbers >> 1) ^ -(numbers & 1), dtype=numbers.dtype).view(dtype)
