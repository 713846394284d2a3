"""An archive of lattices in one array, which can lie on disk and be shared between workers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..parallel import join_rows
from ..reprs import ShortRepr
from .lattice import Lattice

_MIN_COMPRESSED_ARCS = 1000
"""Compression leaves a quarter of a lattice's bytes. A small one is not worth the time."""


@dataclass(frozen=True, eq=False)
class LatticeArchive(ShortRepr, Mapping[int, Lattice]):
    """Lattices by utterance index. `data` holds each one's arcs, scores and times, as int32."""

    BY_POSITION = True

    data: np.ndarray
    contents: np.ndarray
    """(lattices, 5): the index, the start in `data`, the numbers of arcs and of nodes, and whether
    the lattice is compressed. Without the last column, none is."""

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {index: row for row, index in enumerate(self.contents[:, 0].tolist())}

    def __len__(self) -> int:
        return len(self.contents)

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __getitem__(self, index: int) -> Lattice:
        _, start, count, nodes, *is_compressed = self.contents[self._rows[index]].tolist()
        if any(is_compressed):
            return _decompressed(self.data[start:], count)
        record = self.data[start : start + 7 * count + nodes]
        arcs, scores = record[: 4 * count], record[4 * count : 7 * count].view(np.float32)
        return Lattice(arcs.reshape(-1, 4), scores.reshape(-1, 3), record[7 * count :])

    def take(self, indices: Iterable[int]) -> "LatticeArchive":
        """Select those of these utterances that have a lattice, without copying the data."""
        rows = [self._rows[index] for index in indices if index in self._rows]
        return LatticeArchive(self.data, self.contents[rows])


def pack_lattices(lattices: Iterable[tuple[int, Lattice | None]]) -> LatticeArchive:
    """Pack (utterance index, lattice) pairs into an archive, leaving out those with None."""
    contents = []

    def records() -> Iterator[np.ndarray]:
        start = 0
        yield np.zeros(0, np.int32)
        for index, lattice in lattices:
            if lattice is not None:
                is_large = len(lattice.arcs) >= _MIN_COMPRESSED_ARCS
                contents.append((index, start, len(lattice.arcs), len(lattice.times), is_large))
                scores = lattice.scores.astype(np.float32).view(np.int32)
                parts = lattice.arcs, scores, lattice.times
                if is_large:
                    yield (record := _compressed(*parts))
                else:
                    yield (record := np.concatenate(parts, axis=None, dtype=np.int32))
                start += len(record)

    return LatticeArchive(join_rows(records()), np.array(contents, np.int64).reshape(-1, 5))


def _compressed(arcs: np.ndarray, scores: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The byte counts of two Zstandard frames, and then these.

    Node numbers and times change little from one to the next, so the first has their differences,
    with the lowest bytes of all first. The second has the rest of each arc, which often recurs.
    """
    import zstandard

    numbers = np.concatenate([arcs[:, 0], arcs[:, 1], times], dtype=np.int32)
    steps = np.diff(numbers, prepend=np.int32(0))
    signed_last = (steps << 1) ^ (steps >> 31)
    planes = signed_last.view(np.uint8).reshape(-1, 4).T
    rest = np.concatenate([arcs[:, 2:], scores], axis=1, dtype=np.int32)
    frames = [zstandard.compress(array.tobytes(), 1) for array in (planes, rest)]
    content = np.array([*map(len, frames)], np.int32).tobytes() + b"".join(frames)
    return np.frombuffer(content + bytes(-len(content) % 4), np.int32)


def _decompressed(record: np.ndarray, count: int) -> Lattice:
    import zstandard

    (first, second), frames = record[:2].tolist(), record[2:].view(np.uint8)
    planes = np.frombuffer(zstandard.decompress(frames[:first].data), np.uint8).reshape(4, -1)
    signed_last = np.stack(list(planes), axis=1).view(np.int32)[:, 0]
    numbers = np.cumsum((signed_last >> 1) ^ -(signed_last & 1), dtype=np.int32)
    rest = np.frombuffer(zstandard.decompress(frames[first : first + second].data), np.int32)
    states, words, *scores = rest.reshape(count, 5).T
    arcs = np.stack([numbers[:count], numbers[count : 2 * count], states, words], axis=1)
    return Lattice(arcs, np.stack(scores, axis=1).view(np.float32), numbers[2 * count :])
