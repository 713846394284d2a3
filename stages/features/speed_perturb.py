"""Speed perturbation of the training set (Ko et al., 2015)."""

from collections.abc import Sequence
from dataclasses import replace

from ..corpora.dataset import Speech
from ..corpora.media.audio import resample
from ..declarations import uses
from .features import Features, extract_features

_SUFFIX = "@speed="


@uses("train_dev", text=False)
def perturb_speed(
    features: Features,
    speech: Speech,
    speeds: Sequence[float] = (0.9, 1.1),
    below_hours: float | None = None,
) -> Features:
    """Apply speed perturbation: add a copy of each training utterance at each of `speeds`.

    The copies go through the features' front end, and each speed counts as a new speaker. Nothing
    is added if the training set has `below_hours` of speech or more.
    """
    if features.front_end is None or features.utterances != speech.utterances:
        raise ValueError("the features must have been made from this speech")
    if not all(0.5 <= speed <= 2 and speed != 1 for speed in speeds):
        raise ValueError(f"speeds must be from 0.5 to 2 and not 1, unlike {list(speeds)}")
    training = speech.indices("train")
    hours = speech.shard(training).lengths.sum() / speech.rate / 3600
    if not speeds or (below_hours is not None and hours >= below_hours):
        return features
    utterances, arrays = list(features.utterances), list(features)
    for speed in dict.fromkeys(speeds):
        suffix = f"{_SUFFIX}{speed:g}"
        originals = (speech.utterances[index] for index in training)
        copies = tuple(
            replace(
                u,
                id=u.id + suffix,
                speaker=u.speaker and u.speaker + suffix,
                copy_of=u.copy_of or u.id,
            )
            for u in originals
        )
        signals = (resample(speech[index], speech.rate * speed, speech.rate) for index in training)
        perturbed = speech.with_arrays(signals, utterances=copies)
        arrays += extract_features(perturbed, features.front_end)
        utterances += copies
    note = f"Training on {features.corpus} uses speed perturbation: {', '.join(map(str, speeds))}."
    return features.with_arrays(arrays, utterances=tuple(utterances), notes=(*features.notes, note))


def count_speed_copies(features: Features) -> float:
    """Count how often each training utterance occurs, the original included."""
    ids = [features.utterances[index].id for index in features.indices("train")]
    return len(ids) / len({utterance_id.partition(_SUFFIX)[0] for utterance_id in ids})
