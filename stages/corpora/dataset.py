"""Utterances with their samples or frames, laid end to end in one array."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..parallel import even_runs, join_rows
from .corpus import Lexicon, Utterance

SPLIT_NOTE = "Split of "  # begins each note that a later change of the splits makes untrue
TOO_FEW = "too few utterances of each word to spare one"
SHARD_SECONDS = 2600
"""Of speech in a shard of training. It decides the order of sums, so no setting changes it."""


def split_note(corpus: str, split: str, how: str | None) -> str:
    """On a set that a corpus came without: `how` it was made, or None if it could not be."""
    return f"{SPLIT_NOTE}{corpus}: it has no {split} set, {how or f'and {TOO_FEW}'}."


def join_arrays(arrays: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The arrays end to end as float32, and the (len + 1,) bounds that part them again."""
    bounds = [0]

    def measured() -> Iterator[np.ndarray]:
        shape = None
        for array in arrays:
            own = np.asarray(array, np.float32)
            if own.shape[1:] != (shape := own.shape[1:] if shape is None else shape):
                raise ValueError(f"utterances have rows of the shapes {shape} and {own.shape[1:]}")
            bounds.append(bounds[-1] + len(own))
            yield own
        if shape is None:
            raise ValueError("there are no utterances to work on")

    return join_rows(measured()), np.array(bounds, np.int64)


@dataclass(frozen=True)
class Shard:
    """Utterances `indices` of a dataset, whose rows it does not copy: `spans` is (n, 2)."""

    indices: np.ndarray
    utterances: tuple[Utterance, ...]
    values: np.ndarray
    spans: np.ndarray

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, place: int) -> np.ndarray:
        return self.values[self.spans[place, 0] : self.spans[place, 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self.values[start:end] for start, end in self.spans.tolist())

    @property
    def lengths(self) -> np.ndarray:
        return self.spans[:, 1] - self.spans[:, 0]

    @property
    def rows(self) -> np.ndarray:
        """Where its rows lie in `values`."""
        shifts = self.spans[:, 1] - np.cumsum(self.lengths)
        return np.arange(self.lengths.sum()) + np.repeat(shifts, self.lengths)


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Utterance `i` is `values[bounds[i]:bounds[i + 1]]`, at `rate` rows a second.

    One dataset holds every split. A stage that learns reads `train`, one that tunes reads `dev`.
    """

    corpus: str
    utterances: tuple[Utterance, ...]
    values: np.ndarray
    bounds: np.ndarray
    rate: float
    lexicon: Lexicon = field(default_factory=dict)
    condition: str = "clean"
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.utterances)

    def __getitem__(self, index: int) -> np.ndarray:
        return self.values[self.bounds[index] : self.bounds[index + 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[index] for index in range(len(self)))

    def indices(self, split: str) -> list[int]:
        """Positions of a split's utterances. An empty split is an error."""
        found = [i for i, utterance in enumerate(self.utterances) if utterance.split == split]
        if not found:
            raise self.empty_split_error([split])
        return found

    def sort_by_id(self, indices: Iterable[int]) -> list[int]:
        """An order that does not depend on that of a corpus's files."""
        return sorted(indices, key=lambda index: self.utterances[index].id)

    def by_speaker(self, indices: Iterable[int]) -> dict[str, list[int]]:
        """An utterance without a speaker is its own, and goes by its id."""
        groups = defaultdict(list)
        for index in indices:
            groups[self.utterances[index].speaker or self.utterances[index].id].append(index)
        return dict(groups)

    def empty_split_error(self, splits: Sequence[str]) -> ValueError:
        """The error for empty splits, with the notes that say how they came about."""
        names = " or ".join(f"'{split}'" for split in splits)
        unmade = [split_note(self.corpus, split, None) for split in splits]
        causes = "".join(f". {note.rstrip('.')}" for note in self.notes if note in unmade)
        return ValueError(f"corpus {self.corpus} has no utterances in its {names} split{causes}")

    def with_arrays(self, arrays: Iterable[np.ndarray], **changes: Any) -> Self:
        """A copy that holds one new array for each utterance."""
        values, bounds = join_arrays(arrays)
        return replace(self, values=values, bounds=bounds, **changes)

    @property
    def shard_rows(self) -> float:
        return SHARD_SECONDS * self.rate

    def shard(self, indices: Sequence[int] | np.ndarray) -> Shard:
        own = np.asarray(indices, np.int64)
        utterances = tuple(self.utterances[index] for index in own.tolist())
        spans = np.column_stack([self.bounds[own], self.bounds[own + 1]])
        return Shard(own, utterances, self.values, spans)

    def shard_slices(self, indices: Sequence[int] | np.ndarray) -> list[slice]:
        """Where `shards` cuts the indices."""
        return even_runs(np.diff(self.bounds)[np.asarray(indices, np.int64)], self.shard_rows)

    def shards(self, indices: Sequence[int] | np.ndarray) -> list[Shard]:
        return [self.shard(indices[run]) for run in self.shard_slices(indices)]

    def take(self, indices: Sequence[int]) -> Self:
        """A copy that holds only these utterances."""
        utterances = tuple(self.utterances[index] for index in indices)
        return self.with_arrays((self[index] for index in indices), utterances=utterances)


@dataclass(frozen=True, kw_only=True)
class Speech(Dataset):
    """Mono waveforms: `values` is (samples,) with full scale at 1, and may exceed it."""
