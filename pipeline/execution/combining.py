"""Joins or sums the shards' results on the workers, so that a stage's own process need not.

Each shard's worker writes its result to a file. Further tasks then copy these into one file, or add
up a range of the numbers in all of them. The workers also free the files' space.
"""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, BinaryIO, TypedDict

import numpy as np

from ..modules import import_module
from ..storage.arrays import (
    SUFFIX,
    WRITE_BYTES,
    ArrayLocation,
    bytes_of,
    open_temporary,
    write_array,
)
from ..storage.checksums import checksum_of_next, combine_checksums
from .system import lock_next_bytes

MapShards = Callable[[Callable, tuple, Sequence], Iterator]
"""Yields `function(*shared, shard)` for each shard, in order, with the help of other workers."""

MIN_SUMMED_SHARDS = 16
_MIN_SUMMED_BYTES = 256 << 10
"""With fewer shards or smaller results, further tasks would cost more than the sums."""
_FILES_PER_TASK = 8
_CHECKED_BYTES = 256 << 20
_Call = tuple[str, str, tuple]
"""A shard's function, by module and name, and its shared arguments. It has to be plain data."""


class _Written(TypedDict):
    """A shard's arrays, end to end in `file`, and their (dtype, shape)."""

    file: str
    layouts: list[tuple[str, tuple[int, ...]]]


def _result(call: _Call, shard: Any) -> Any:
    module, function, shared = call
    return getattr(import_module(module), function)(*shared, shard)


def _new_file(folder: Path) -> Path:
    return folder / f"{os.urandom(6).hex()}{SUFFIX}"


def join_on_workers(
    map_shards: MapShards, function: Callable, shared: tuple, shards: Sequence, folder: Path
) -> tuple[np.ndarray, list[int], list]:
    """Do what `stages.parallel.join_shards` describes, in a file beside the new `folder`."""
    call = function.__module__, function.__qualname__, shared
    file = folder.with_suffix(SUFFIX)
    try:
        pieces, lengths, layouts, extras = zip(
            *map_shards(_write_rows, (call, folder), shards), strict=True
        )
        dtype, row_shape = _only_layout(layout for each in layouts for layout in each)
        *offsets, size = accumulate((piece["size"] for piece in pieces), initial=0)
        files = [piece["file"] for piece in pieces]
        with file.open("wb") as stream:
            stream.truncate(size)
        list(map_shards(_copy_into, (file,), list(zip(files, offsets, strict=True))))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    checksum = combine_checksums((piece["checksum"], piece["size"]) for piece in pieces)
    location = ArrayLocation(file=str(file), size=size, checksum=checksum, offset=0)
    all_lengths = [length for each in lengths for length in each]
    values = np.ndarray((sum(all_lengths), *row_shape), dtype, open_temporary(location))
    return values, all_lengths, list(extras)


def _only_layout(layouts: Iterable[tuple[str, tuple]]) -> tuple[str, tuple]:
    """Return the (dtype, row shape) that all arrays have, or raise a ValueError."""
    distinct = list(dict.fromkeys(layouts))
    if not distinct:
        raise ValueError("there are no utterances to work on")
    if len(distinct) > 1:
        (dtype, shape), (other_dtype, other) = distinct[:2]
        differing = f"types {np.dtype(dtype)} and {np.dtype(other_dtype)}"
        differing = differing if shape == other else f"shapes {shape} and {other}"
        raise ValueError(f"utterances have rows of the {differing}")
    return distinct[0]


def _write_rows(
    call: _Call, folder: Path, shard: Any
) -> tuple[ArrayLocation, list[int], list, Any]:
    lengths, extras, layouts = [], [], dict[tuple, None]()

    def arrays() -> Iterator[np.ndarray]:
        extras.append((yield from _result(call, shard)))

    def measured(array: np.ndarray) -> np.ndarray:
        lengths.append(len(array))
        layouts[array.dtype.str, array.shape[1:]] = None
        return array

    location = write_array(map(measured, arrays()), _new_file(folder))
    return location, lengths, list(layouts), extras[0]


def _copy_into(file: Path, piece: tuple[str, int]) -> None:
    with open(piece[0], "rb") as source, file.open("r+b") as target:
        target.seek(piece[1])
        # Without a lock, an NFS client may write whole pages, over the end of another's piece.
        lock_next_bytes(target, os.fstat(source.fileno()).st_size)
        block = np.empty(WRITE_BYTES, np.uint8).data
        while size := source.readinto(block[target.tell() % WRITE_BYTES :]):
            target.write(block[target.tell() % WRITE_BYTES :][:size])
    os.truncate(piece[0], 0)  # frees its space, and leaves nothing to do if the task is repeated


def sum_on_workers(
    map_shards: MapShards,
    function: Callable,
    shared: tuple,
    shards: Sequence,
    add: Callable[[Iterable[Sequence[np.ndarray]]], list[np.ndarray]],
    folder: Path,
) -> list[np.ndarray]:
    """Sum the shards' lists of arrays in order, to the same bits as `add`, which sums odd ones."""
    call = function.__module__, function.__qualname__, shared
    try:
        results = list(map_shards(_write_terms, (call, folder), shards))
        first = results[0]
        if not all(isinstance(r, dict) and r["layouts"] == first["layouts"] for r in results):
            return add(_load(r) if isinstance(r, dict) else r for r in results)
        groups = _in_groups(files := [result["file"] for result in results])
        shares = [(number, len(groups)) for number in range(len(groups))]
        sums = list(map_shards(_sum_share, (files, first["layouts"]), shares))
        list(map_shards(_remove, (), groups))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    by_array = zip(zip(*sums, strict=True), first["layouts"], strict=True)
    return [np.concatenate(parts, dtype=dtype).reshape(shape) for parts, (dtype, shape) in by_array]


def _write_terms(call: _Call, folder: Path, shard: Any) -> _Written | list:
    result = list(_result(call, shard))
    arrays = [np.asarray(array) for array in result]
    is_numeric = all(array.dtype.kind in "iufc" for array in arrays)
    if not is_numeric or sum(array.nbytes for array in arrays) < _MIN_SUMMED_BYTES:
        return result
    folder.mkdir(exist_ok=True)
    with (file := _new_file(folder)).open("wb") as stream:
        stream.writelines(map(bytes_of, arrays))
    return _Written(file=str(file), layouts=[(array.dtype.str, array.shape) for array in arrays])


def _load(written: Any) -> list[np.ndarray]:
    with open(written["file"], "rb") as stream:
        return [_read(stream, dtype, shape) for dtype, shape in written["layouts"]]


def _sum_share(files: list[str], layouts: list, share: tuple[int, int]) -> list[np.ndarray]:
    """The sums over all files of one of several equal shares of each array."""
    (number, count), totals = share, list[np.ndarray]()
    sizes = [(int(np.prod(shape)), np.dtype(dtype)) for dtype, shape in layouts]
    starts = list(accumulate((size * dtype.itemsize for size, dtype in sizes), initial=0))
    for file in files:
        with open(file, "rb") as stream:
            for index, (size, dtype) in enumerate(sizes):
                first, end = size * number // count, size * (number + 1) // count
                stream.seek(starts[index] + first * dtype.itemsize)
                terms = _read(stream, dtype, (end - first,))
                if index < len(totals):
                    totals[index] += terms
                else:
                    totals.append(terms)
    return totals


def _read(stream: BinaryIO, dtype: np.dtype | str, shape: tuple[int, ...]) -> np.ndarray:
    array = np.empty(shape, dtype)
    if stream.readinto(bytes_of(array) or bytearray()) != array.nbytes:  # type: ignore[attr-defined]
        raise ValueError(f"{stream.name} is damaged: it is too short")
    return array


def _in_groups(files: list[str]) -> list[list[str]]:
    return [files[n : n + _FILES_PER_TASK] for n in range(0, len(files), _FILES_PER_TASK)]


def _remove(files: list[str]) -> None:
    """Freeing a large file takes a good part of the time that writing it took."""
    for file in files:
        with suppress(OSError):
            os.unlink(file)


def checksum_on_workers(map_shards: MapShards, file: Path, size: int) -> int:
    """Compute a file's CRC-32, a range to a task if it is large."""
    ranges = list(pairwise([*range(0, size, _CHECKED_BYTES), size]))
    if len(ranges) == 1:
        return _checksum_of_range(file, ranges[0])[0]
    return combine_checksums(map_shards(_checksum_of_range, (file,), ranges))


def _checksum_of_range(file: Path, span: tuple[int, int]) -> tuple[int, int]:
    with file.open("rb") as stream:
        stream.seek(span[0])
        return checksum_of_next(stream, span[1] - span[0]), span[1] - span[0]
