"""A split's lattices, searched once for every weighing and rescoring of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from ..corpora.dataset import Shard
from ..features.features import Features
from ..parallel import map_shards
from ..search.lattice import Lattice
from ..search.lattice_archive import Lattices, packed
from .decode import score_split, speaker_shards
from .recognizer import BeamRecognizer, Heard


@dataclass(frozen=True)
class Searched:
    """`transforms` are by the index of each adapted speaker's first utterance."""

    split: str
    lattices: Lattices
    transforms: dict[int, np.ndarray]
    notes: tuple[str, ...] = ()

    def of(self, speakers: Sequence[Shard]) -> "Searched":
        indices = [index for speaker in speakers for index in speaker.indices.tolist()]
        transforms = {
            index: self.transforms[index] for index in indices if index in self.transforms
        }
        return Searched(self.split, self.lattices.take(indices), transforms)

    def heard(self, speaker: Shard) -> Heard:
        indices = speaker.indices.tolist()
        return Heard(tuple(map(self.lattices.get, indices)), self.transforms.get(indices[0]))


def search_split(recognizer: BeamRecognizer, features: Features, split: str = "test") -> Searched:
    shards, transforms = speaker_shards(features, split), {}

    def found() -> Iterator[tuple[int, Lattice | None]]:
        results = chain.from_iterable(map_shards(_hear, (recognizer,), shards))
        for speaker, heard in zip(chain(*shards), results, strict=True):
            if heard.transform is not None:
                transforms[int(speaker.indices[0])] = heard.transform
            yield from zip(speaker.indices.tolist(), heard.lattices, strict=True)

    lattices, speakers = packed(found()), sum(map(len, shards))
    plain = speakers - len(transforms)
    note = f"{plain} of {speakers} {split} speakers have too little speech to adapt to."
    adapts = recognizer.first_model is not recognizer.model
    return Searched(split, lattices, transforms, (note,) if adapts and plain else ())


def _hear(recognizer: BeamRecognizer, speakers: Sequence[Shard]) -> list[Heard]:
    return [recognizer.hear(list(speaker)) for speaker in speakers]


def _rescored(
    recognizer: BeamRecognizer, shard: tuple[Sequence[Shard], Searched]
) -> list[tuple[int, Lattice | None]]:
    speakers, searched = shard
    return [
        pair
        for own in speakers
        for pair in zip(
            own.indices.tolist(), recognizer.lattices(list(own), searched.heard(own)), strict=True
        )
    ]


def _best_words(
    recognizer: BeamRecognizer, shard: tuple[Sequence[Shard], Searched]
) -> list[tuple[int, tuple[str, ...]]]:
    return [(index, recognizer.words_of(one)) for index, one in _rescored(recognizer, shard)]


def _shards(features: Features, searched: Searched) -> list[tuple[Sequence[Shard], Searched]]:
    return [(own, searched.of(own)) for own in speaker_shards(features, searched.split)]


def final_lattices(recognizer: BeamRecognizer, features: Features, searched: Searched) -> Lattices:
    """As this recogniser scores them."""
    results = map_shards(_rescored, (recognizer,), _shards(features, searched))
    return packed(chain.from_iterable(results))


def decode_searched(
    recognizer: BeamRecognizer, features: Features, searched: Searched
) -> pd.DataFrame:
    """As `decode_with`, from the search of this recogniser or of one that searches alike."""
    found = dict(chain(*map_shards(_best_words, (recognizer,), _shards(features, searched))))
    return score_split(features, [found[index] for index in sorted(found)], searched.split)
