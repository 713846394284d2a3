"""Mean subtraction and scaling."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..validation import no_rules
from .features import Features


@dataclass(frozen=True)
class MeanSubtraction:
    """Removes the mean of the frames that it is given; `by_speaker`, of all a speaker's at once."""

    by_speaker: bool = False

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return frames - frames.mean(axis=0) if len(frames) else frames

    validation_rules = no_rules

    reads = "frames"


def subtract_mean(
    features: Features, per: Literal["utterance", "speaker", "none", "auto"] = "utterance"
) -> Features:
    """Remove each utterance's mean, or each speaker's within a split.

    An utterance without a speaker, like a file given to `transcribe`, is its own speaker. `auto`
    is by utterance, but leaves isolated words alone: the mean of one word is part of what it is.
    """
    isolated = all(len(u.words) == 1 for u in features.utterances if u.split == "train")
    if per == "none" or (per == "auto" and isolated):
        return features
    groups = defaultdict(list)
    for index, utterance in enumerate(features.utterances):
        shared = per == "speaker" and utterance.speaker
        groups[(utterance.speaker, utterance.split) if shared else index].append(index)
    means = np.zeros((len(features), features.dimensions), np.float32)
    for members in groups.values():
        if len(frames := np.concatenate([features[index] for index in members])):
            means[members] = frames.mean(axis=0)
    centred = (frames - mean for frames, mean in zip(features, means, strict=True))
    step = MeanSubtraction(per == "speaker")
    return features.with_arrays(centred, front_end=features.front_end_with(step))


@dataclass(frozen=True)
class Scaling:
    factor: float

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return frames * np.float32(self.factor)

    validation_rules = no_rules

    reads = "frames"


def rescale(features: Features, factor: float) -> Features:
    """Change the features' units. ML stream weights and stream exponents depend on them."""
    if factor <= 0:
        raise ValueError(f"factor must be positive, not {factor}")
    return features.transformed(Scaling(factor), features.streams)
