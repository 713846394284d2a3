"""Many lattices in one array, which can lie on disk and be shared with other workers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..parallel import join_rows
from .lattice import Lattice


@dataclass(frozen=True, eq=False)
class LatticeArchive(Mapping[int, Lattice]):
    """By their utterances' indices. `data` has each one's steps, scores and times, as int32."""

    data: np.ndarray
    contents: np.ndarray
    """(lattices, 4): the index, the start in `data`, and the numbers of steps and of nodes."""

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {index: row for row, index in enumerate(self.contents[:, 0].tolist())}

    def __len__(self) -> int:
        return len(self.contents)

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __getitem__(self, index: int) -> Lattice:
        _, start, count, nodes = self.contents[self._rows[index]].tolist()
        own = self.data[start : start + 7 * count + nodes]
        arcs, scores = own[: 4 * count], own[4 * count : 7 * count].view(np.float32)
        return Lattice(arcs.reshape(-1, 4), scores.reshape(-1, 3), own[7 * count :])

    def take(self, indices: Iterable[int]) -> "LatticeArchive":
        """Those of them that it has, without a copy."""
        return LatticeArchive(
            self.data, self.contents[[self._rows[i] for i in indices if i in self._rows]]
        )


def pack_lattices(lattices: Iterable[tuple[int, Lattice | None]]) -> LatticeArchive:
    """Leaves out the indices that have None."""
    contents = []

    def numbers() -> Iterator[np.ndarray]:
        start = 0
        yield np.zeros(0, np.int32)
        for index, one in lattices:
            if one is not None:
                contents.append((index, start, len(one.arcs), len(one.times)))
                parts = one.arcs, one.scores.astype(np.float32).view(np.int32), one.times
                yield (own := np.concatenate(parts, axis=None, dtype=np.int32))
                start += len(own)

    return LatticeArchive(join_rows(numbers()), np.array(contents, np.int64).reshape(-1, 4))
