"""A split's lattices, searched once for every weighing and rescoring of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ..features.features import Features
from ..search.lattice import Lattice
from ..training.adaptation import by_speaker
from .decode import score_split
from .recognizer import BeamRecognizer, Heard


@dataclass(frozen=True)
class Searched:
    split: str
    speakers: dict[str, Heard]
    notes: tuple[str, ...] = ()


def search_split(recognizer: BeamRecognizer, features: Features, split: str = "test") -> Searched:
    speakers = {
        speaker: recognizer.hear([features[index] for index in indices])
        for speaker, indices in by_speaker(features, features.indices(split)).items()
    }
    plain = sum(heard.transform is None for heard in speakers.values())
    note = f"{plain} of {len(speakers)} {split} speakers have too little speech to adapt to."
    adapts = recognizer.first_model is not recognizer.model
    return Searched(split, speakers, (note,) if adapts and plain else ())


def final_lattices(
    recognizer: BeamRecognizer, features: Features, searched: Searched
) -> Iterator[tuple[int, Lattice | None]]:
    """Each utterance's index, and its lattice as this recogniser scores it."""
    for speaker, indices in by_speaker(features, features.indices(searched.split)).items():
        utterances = [features[index] for index in indices]
        yield from zip(
            indices, recognizer.lattices(utterances, searched.speakers[speaker]), strict=True
        )


def decode_searched(
    recognizer: BeamRecognizer, features: Features, searched: Searched
) -> pd.DataFrame:
    """As `decode_with`, from the search of this recogniser or of one that searches alike."""
    found = {
        i: recognizer.words_of(one) for i, one in final_lattices(recognizer, features, searched)
    }
    return score_split(features, [found[index] for index in sorted(found)], searched.split)
