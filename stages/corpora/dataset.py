"""Defines datasets: utterances with their samples or frames, concatenated in one array."""

import sys
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ..hints import hint
from ..parallel import balanced_slices, checked_rows, join_rows, join_shards, may_modify_inputs
from ..reprs import ShortRepr
from .corpus import Corpus, Lexicon, SplitOrigin, Utterance
from .grouping import group_by
from .pcm import FloatValues, Pcm16

SHARD_SECONDS = 2600
"""Seconds of speech in one shard. It decides the order of sums, so no setting changes it."""

# By the dataset's `id`. A cached property would break `Features(**vars(features))`.
_indices_by_id: dict[int, dict[str, list[int]]] = {}


def join_arrays(arrays: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Concatenate arrays as float32, and return the (len + 1,) bounds between them too."""
    lengths: list[int] = []
    values = join_rows(checked_rows((np.asarray(a, np.float32) for a in arrays), lengths))
    return values, np.cumsum([0, *lengths], dtype=np.int64)


@dataclass(frozen=True)
class Shard(ShortRepr):
    """A subset of a dataset's utterances, which is the unit of parallel work.

    It does not copy the rows: `spans` is (n, 2), the first and past-last row in `values` of each of
    the utterances `indices`.
    """

    indices: np.ndarray
    utterances: tuple[Utterance, ...]
    values: np.ndarray
    spans: np.ndarray

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, index: int) -> np.ndarray:
        return self.values[self.spans[index, 0] : self.spans[index, 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self.values[start:end] for start, end in self.spans.tolist())

    @property
    def lengths(self) -> np.ndarray:
        """The number of rows of each utterance."""
        return self.spans[:, 1] - self.spans[:, 0]

    @property
    def rows(self) -> np.ndarray:
        """The index in `values` of each of the shard's rows."""
        shifts = self.spans[:, 1] - np.cumsum(self.lengths)
        return np.arange(self.lengths.sum()) + np.repeat(shifts, self.lengths)


@dataclass(frozen=True)
class SpeechShard(Shard):
    """A shard of `Speech` that is held in 16 bits. It gives out floats, as any other does."""

    STORED_AS: ClassVar[dict[str, str]] = {"values": "stored_values"}
    if not TYPE_CHECKING:  # to which it is an array, as in the base class
        values = FloatValues()

    @property
    def stored_values(self) -> np.ndarray | Pcm16:
        """`values` as they are held."""
        return vars(self)["values"]

    def __getitem__(self, index: int) -> np.ndarray:
        return self.stored_values[self.spans[index, 0] : self.spans[index, 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self.stored_values[start:end] for start, end in self.spans.tolist())


@dataclass(frozen=True, kw_only=True)
class Dataset(ShortRepr):
    """Utterances with their samples or frames, held in one array.

    Utterance `i` is `values[bounds[i]:bounds[i + 1]]`, at `rate` rows a second. `notes`,
    `split_origins` and `isolated_words` are as in `Corpus`.

    A dataset holds any of the splits, with or without their text: see `parts`. A stage that learns
    reads `train`, and one that tunes reads `dev`.
    """

    corpus: str
    utterances: tuple[Utterance, ...]
    values: np.ndarray
    bounds: np.ndarray
    rate: float
    lexicon: Lexicon = field(default_factory=dict)
    condition: str = "clean"
    notes: tuple[str, ...] = ()
    split_origins: tuple[SplitOrigin, ...] = ()
    isolated_words: bool | None = None

    @classmethod
    def from_corpus(cls, corpus: Corpus, **fields: Any) -> Self:
        """Make a dataset with a corpus's utterances, lexicon and notes, and the other `fields`."""
        shared = ("lexicon", "notes", "split_origins", "isolated_words")
        fields |= {name: getattr(corpus, name) for name in shared}
        return cls(corpus=corpus.name, utterances=tuple(corpus.utterances), **fields)

    @property
    def stored_values(self) -> np.ndarray | Pcm16:
        """`values` as they are held, which for `Speech` may be in 16 bits."""
        return self.values

    def with_fields(self, **changes: Any) -> Self:
        """Return a copy as `dataclasses.replace` does, but leave `values` as they are held."""
        return replace(self, **{"values": self.stored_values, **changes})

    def __len__(self) -> int:
        return len(self.utterances)

    def __getitem__(self, index: int | str) -> np.ndarray:
        """Return the rows of an utterance, given its index or its id."""
        if isinstance(index, str):
            index = self.index_of(index)
        values = self.stored_values
        if isinstance(values, Pcm16) and may_modify_inputs():  # so that a write lasts
            values = self.values
        return values[self.bounds[index] : self.bounds[index + 1]]

    def __contains__(self, utterance_id: object) -> bool:
        return utterance_id in self._by_id()

    def index_of(self, utterance_id: str) -> int:
        """Return the index of the utterance with this id. An unknown id raises KeyError."""
        by_id = self._by_id()
        if utterance_id not in by_id:
            unknown = f"corpus {self.corpus} has no utterance '{utterance_id}'"
            raise KeyError(unknown + hint(utterance_id, by_id))
        if len(found := by_id[utterance_id]) > 1:
            raise KeyError(f"the utterances {found} all have the id '{utterance_id}'")
        return found[0]

    def _by_id(self) -> dict[str, list[int]]:
        if id(self) not in _indices_by_id:
            _indices_by_id[id(self)] = group_by(range(len(self)), lambda i: self.utterances[i].id)
            weakref.finalize(self, _indices_by_id.pop, id(self), None)
        return _indices_by_id[id(self)]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[index] for index in range(len(self)))

    def indices(self, split: str, *more_splits: str) -> list[int]:
        """Return the indices of the utterances in these splits. Finding none is an error."""
        splits = (split, *more_splits)
        indices = [i for i, utterance in enumerate(self.utterances) if utterance.split in splits]
        if not indices:
            raise self.empty_split_error(splits)
        return indices

    def with_notes(self, notes: Iterable[str]) -> Self:
        """Return a copy with these notes added."""
        return self.with_fields(notes=(*self.notes, *notes))

    def sort_by_id(self, indices: Iterable[int]) -> list[int]:
        """Sort indices by utterance id, so that the order of a corpus's files has no effect."""
        return sorted(indices, key=lambda index: self.utterances[index].id)

    def by_speaker(self, indices: Iterable[int]) -> dict[str, list[int]]:
        """Group indices by speaker, like Kaldi's spk2utt.

        An utterance without a speaker is a group by itself, under its id.
        """
        return group_by(indices, lambda i: self.utterances[i].speaker or self.utterances[i].id)

    def empty_split_error(self, splits: Sequence[str]) -> ValueError:
        """Make the error for empty splits, with the cause if they could not be held out."""
        names = " or ".join(f"'{split}'" for split in splits)
        notes = [o.note for o in self.split_origins if o.failed and o.split in splits]
        causes = "".join(f". {note.rstrip('.')}" for note in notes)
        return ValueError(f"corpus {self.corpus} has no utterances in its {names} split{causes}")

    def with_arrays(self, arrays: Iterable[np.ndarray], **changes: Any) -> Self:
        """Return a copy that holds one new array for each utterance."""
        values, bounds = join_arrays(arrays)
        return replace(self, values=values, bounds=bounds, **changes)

    def map_rows(
        self,
        function: Callable[..., np.ndarray],
        shared: tuple = (),
        extras: Sequence[Any] | np.ndarray | None = None,
        **changes: Any,
    ) -> Self:
        """Return a copy that holds `function(*shared, rows)` for each utterance, in parallel.

        `function` is as in `parallel`. Given `extras`, an utterance's item is its last argument.
        """
        runs = self.shard_slices(indices := np.arange(len(self)))
        shards = [
            (self._shard(indices[r], ()), None if extras is None else extras[r]) for r in runs
        ]
        name = function.__module__, function.__qualname__
        is_named = getattr(sys.modules.get(name[0]), name[1], None) is function
        values, bounds, _ = join_shards(_map_rows, (name if is_named else function, shared), shards)
        return replace(self, values=values, bounds=bounds, **changes)

    @property
    def shard_rows(self) -> float:
        """The number of rows that a shard should have."""
        return SHARD_SECONDS * self.rate

    def shard(self, indices: Sequence[int] | np.ndarray) -> Shard:
        """Return these utterances as one shard."""
        array = np.asarray(indices, np.int64)
        return self._shard(array, tuple(map(self.utterances.__getitem__, array.tolist())))

    def _shard(self, indices: np.ndarray, utterances: tuple[Utterance, ...]) -> Shard:
        spans = np.column_stack([self.bounds[indices], self.bounds[indices + 1]])
        if not isinstance(values := self.stored_values, Pcm16):
            return Shard(indices, utterances, values, spans)
        # Whoever reads the shard's `values` then converts only this range.
        first, end = (spans.min(), spans.max()) if len(spans) else (0, 0)
        samples: Any = Pcm16(values.samples[first:end])
        return SpeechShard(indices, utterances, samples, spans - first)

    def shard_slices(self, indices: Sequence[int] | np.ndarray) -> list[slice]:
        """Return the slice of `indices` that goes to each shard."""
        return balanced_slices(np.diff(self.bounds)[np.asarray(indices, np.int64)], self.shard_rows)

    def shards(self, indices: Sequence[int] | np.ndarray) -> list[Shard]:
        """Divide these utterances into shards of about equal duration."""
        return [self.shard(indices[run]) for run in self.shard_slices(indices)]

    def take(self, indices: Sequence[int]) -> Self:
        """Return a copy that holds only these utterances."""
        utterances = tuple(self.utterances[index] for index in indices)
        array = np.asarray(indices, np.int64) % max(len(self), 1)
        shards = [self._shard(array[run], ()) for run in self.shard_slices(array)]
        values, bounds, _ = join_shards(_stored_rows, (), shards)
        held = Pcm16(values) if isinstance(self.stored_values, Pcm16) else values
        return self.with_fields(values=held, bounds=bounds, utterances=utterances)


def _map_rows(
    function: Any, shared: tuple, part: tuple[Shard, Sequence[Any] | None]
) -> Iterator[np.ndarray]:
    """`function` may be (module, name), since a function cannot be sent to another worker."""
    if isinstance(function, tuple):
        function = getattr(import_module(function[0]), function[1])
    shard, extras = part
    for arguments in zip(shard) if extras is None else zip(shard, extras, strict=True):
        yield np.asarray(function(*shared, *arguments), np.float32)


def _stored_rows(shard: Shard) -> Iterator[np.ndarray]:
    if isinstance(values := getattr(shard, "stored_values", None), Pcm16):
        return (values.samples[start:end] for start, end in shard.spans.tolist())
    return (np.asarray(rows, np.float32) for rows in shard)


@dataclass(frozen=True, kw_only=True)
class Speech(Dataset):
    """A dataset of mono waveforms.

    `values` is (samples,), with full scale at 1, and may exceed it. A run holds a large corpus of
    16-bit audio as integers. Indexing, iteration and shards then convert one utterance at a time,
    whereas reading `values` converts them all.
    """

    STORED_AS: ClassVar[dict[str, str]] = {"values": "stored_values"}
    if not TYPE_CHECKING:  # to which it is an array, as in the base class
        values = FloatValues()

    @property
    def stored_values(self) -> np.ndarray | Pcm16:
        """`values` as they are held."""
        return vars(self)["values"]
