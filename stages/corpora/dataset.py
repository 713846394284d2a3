"""Utterances with their samples or frames, laid end to end in one array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .corpus import Lexicon, Utterance

SPLIT_NOTE = "Split of "  # begins each note that a later change of the splits makes untrue


def join_arrays(arrays: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The arrays end to end as float32, and the (len + 1,) bounds that part them again."""
    if not len(arrays):
        raise ValueError("there are no utterances to work on")
    bounds = np.zeros(len(arrays) + 1, dtype=np.int64)
    np.cumsum([len(array) for array in arrays], out=bounds[1:])
    return np.concatenate(arrays, dtype=np.float32), bounds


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
            raise self.lacks([split])
        return found

    def lacks(self, splits: Sequence[str]) -> ValueError:
        """The error for empty splits, with the notes that say how they came about."""
        names = " or ".join(f"'{split}'" for split in splits)
        starts = tuple(f"{SPLIT_NOTE}{self.corpus}: it has no {split} set, and" for split in splits)
        causes = "".join(f". {note.rstrip('.')}" for note in self.notes if note.startswith(starts))
        return ValueError(f"corpus {self.corpus} has no utterances in its {names} split{causes}")

    def with_arrays(self, arrays: Sequence[np.ndarray], **changes: Any) -> Self:
        """A copy that holds one new array for each utterance."""
        values, bounds = join_arrays(arrays)
        return replace(self, values=values, bounds=bounds, **changes)

    def take(self, indices: Sequence[int]) -> Self:
        """A copy that holds only these utterances."""
        utterances = tuple(self.utterances[index] for index in indices)
        return self.with_arrays([self[index] for index in indices], utterances=utterances)


@dataclass(frozen=True, kw_only=True)
class Speech(Dataset):
    """Mono waveforms: `values` is (samples,) with full scale at 1, and may exceed it."""
