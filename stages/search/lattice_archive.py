"""An archive of lattices in one array, which can lie on disk and be shared between workers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..parallel import join_rows
from ..reprs import ShortRepr
from .lattice import Lattice


@dataclass(frozen=True, eq=False)
class LatticeArchive(ShortRepr, Mapping[int, Lattice]):
    """Lattices by utterance index. `data` holds each one's arcs, scores and times, as int32."""

    BY_POSITION = True

    data: np.ndarray
    contents: np.ndarray
    """(lattices, 4): the index, the start in `data`, and the numbers of arcs and of nodes."""

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {index: row for row, index in enumerate(self.contents[:, 0].tolist())}

    def __len__(self) -> int:
        return len(self.contents)

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __getitem__(self, index: int) -> Lattice:
        _, start, count, nodes = self.contents[self._rows[index]].tolist()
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
                contents.append((index, start, len(lattice.arcs), len(lattice.times)))
                scores = lattice.scores.astype(np.float32).view(np.int32)
                parts = lattice.arcs, scores, lattice.times
                yield (record := np.concatenate(parts, axis=None, dtype=np.int32))
                start += len(record)

    return LatticeArchive(join_rows(records()), np.array(contents, np.int64).reshape(-1, 4))
