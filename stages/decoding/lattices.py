"""A split's lattices, generated once and then rescored and reweighted at will."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np

from ..corpora.dataset import Shard
from ..declarations import uses
from ..features.features import Features
from ..parallel import balanced_slices, map_shards
from ..reprs import ShortRepr
from ..search.lattice import Lattice
from ..search.lattice_archive import LatticeArchive, pack_lattices
from .protocols import SpeakerLattices
from .recognizer import Recognizer

Result = TypeVar("Result")
_LATTICE_SHARD_SHARE = 1 / 8
"""The beam search takes long and leaves large lattices, so its shards are small."""


@dataclass(frozen=True)
class SplitLattices(ShortRepr):
    """A split's first-pass lattices, and fMLLR transforms by each speaker's first utterance."""

    BY_POSITION = True

    split: str
    lattices: LatticeArchive
    transforms: dict[int, np.ndarray]
    notes: tuple[str, ...] = ()

    def take(self, speakers: Sequence[Shard]) -> "SplitLattices":
        """Those of these speakers, without a copy."""
        indices = [index for speaker in speakers for index in speaker.indices.tolist()]
        transforms = {i: self.transforms[i] for i in indices if i in self.transforms}
        return SplitLattices(self.split, self.lattices.take(indices), transforms)

    def of_speaker(self, speaker: Shard) -> SpeakerLattices:
        """One speaker's lattices and transform."""
        indices = speaker.indices.tolist()
        lattices = tuple(map(self.lattices.get, indices))
        return SpeakerLattices(lattices, self.transforms.get(indices[0]))


@dataclass(frozen=True)
class SpeakerShard:
    """A worker's share of the speakers. It yields each one's frames and any first-pass result."""

    speakers: Sequence[Shard]
    lattices: SplitLattices | None

    def __iter__(self) -> Iterator[tuple[list[np.ndarray], SpeakerLattices | None]]:
        for speaker in self.speakers:
            yield list(speaker), self.lattices.of_speaker(speaker) if self.lattices else None


def speaker_shards(
    features: Features, split: str, share: float = _LATTICE_SHARD_SHARE
) -> list[list[Shard]]:
    """Each speaker's utterances, in groups that hold about `share` of a training shard."""
    speakers = [*map(features.shard, features.by_speaker(features.indices(split)).values())]
    sizes = [speaker.lengths.sum() for speaker in speakers]
    return [speakers[run] for run in balanced_slices(sizes, share * features.shard_rows)]


def map_speakers(
    function: Callable[[Recognizer, SpeakerShard], list[Result]],
    recognizer: Recognizer,
    features: Features,
    split: str,
    lattices: SplitLattices | None = None,
) -> Iterator[tuple[list[int], Result]]:
    """Each speaker's utterance indices, with what `function` gives for that speaker."""
    if lattices and lattices.split != split:
        raise ValueError(f"the lattices are of the split '{lattices.split}', not of '{split}'")
    groups = speaker_shards(
        features, split, _LATTICE_SHARD_SHARE if recognizer.makes_lattices else 1
    )
    shards = [SpeakerShard(group, lattices and lattices.take(group)) for group in groups]
    results = chain.from_iterable(map_shards(function, (recognizer,), shards))
    return zip((speaker.indices.tolist() for speaker in chain(*groups)), results, strict=True)


@uses("split")
def generate_lattices(
    recognizer: Recognizer, features: Features, split: str = "test"
) -> SplitLattices:
    """Run the recogniser's first pass over a split, and keep its lattices and fMLLR transforms."""
    transforms = {}

    def lattices() -> Iterator[tuple[int, Lattice | None]]:
        for indices, result in map_speakers(_first_pass, recognizer, features, split):
            if result.transform is not None:
                transforms[indices[0]] = result.transform
            yield from zip(indices, result.lattices, strict=True)

    archive, speakers = pack_lattices(lattices()), len(features.by_speaker(features.indices(split)))
    unadapted = speakers - len(transforms) if recognizer.si_model is not recognizer.model else 0
    note = f"{unadapted} of {speakers} {split} speakers have too little speech to adapt to."
    return SplitLattices(split, archive, transforms, (note,) if unadapted else ())


def rescore(recognizer: Recognizer, features: Features, lattices: SplitLattices) -> LatticeArchive:
    """Rescore first-pass lattices with the recogniser's rescorers."""
    results = map_speakers(_rescored, recognizer, features, lattices.split, lattices)
    return pack_lattices(pair for result in results for pair in zip(*result, strict=True))


def _first_pass(recognizer: Recognizer, shard: SpeakerShard) -> list[SpeakerLattices]:
    return [recognizer.first_pass_lattices(utterances) for utterances, _ in shard]


def _rescored(recognizer: Recognizer, shard: SpeakerShard) -> list[Sequence[Lattice | None]]:
    return [recognizer.lattices(*speaker) for speaker in shard]
