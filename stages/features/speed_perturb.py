"""More training speakers, from the same ones played faster and slower (Ko et al., 2015)."""

from collections.abc import Sequence
from dataclasses import replace

from ..corpora.dataset import Speech
from ..corpora.media.audio import resample
from .features import Features

_MARK = "@speed="


def add_speeds(
    features: Features,
    speech: Speech,
    speeds: Sequence[float] = (0.9, 1.1),
    below_hours: float | None = None,
) -> Features:
    """Adds each training utterance at each speed, as another speaker's, through the front end.

    Nothing is added if training has `below_hours` of speech or more.
    """
    if features.front_end is None or features.utterances != speech.utterances:
        raise ValueError("the features must have been made from this speech")
    if not all(0.5 <= speed <= 2 and speed != 1 for speed in speeds):
        raise ValueError(f"speeds must be from 0.5 to 2 and not 1, unlike {list(speeds)}")
    training = speech.indices("train")
    hours = sum(len(speech[index]) for index in training) / speech.rate / 3600
    if not speeds or (below_hours is not None and hours >= below_hours):
        return features
    utterances, arrays = list(features.utterances), list(features)
    for speed in dict.fromkeys(speeds):
        for index in training:
            own, mark = speech.utterances[index], f"{_MARK}{speed:g}"
            speaker = own.speaker and own.speaker + mark
            utterances.append(replace(own, id=own.id + mark, speaker=speaker))
            played = resample(speech[index], speech.rate * speed, speech.rate)
            arrays.append(features.front_end(played))
    note = f"Training also hears {features.corpus} at the speeds {', '.join(map(str, speeds))}."
    return features.with_arrays(arrays, utterances=tuple(utterances), notes=(*features.notes, note))


def copies_in(features: Features) -> float:
    """How many times each training utterance is there."""
    names = [features.utterances[index].id for index in features.indices("train")]
    return len(names) / len({name.partition(_MARK)[0] for name in names})
