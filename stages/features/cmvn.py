"""Cepstral mean normalisation (CMVN without the variances), and scaling by a constant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal

import numpy as np

from ..corpora.corpus import trains_on_isolated_words
from ..corpora.dataset import Shard
from ..declarations import uses
from ..parallel import balanced_slices, map_shards
from ..validation import no_rules
from .features import Features, speaker_groups


@dataclass(frozen=True)
class MeanSubtraction:
    """The step that subtracts each utterance's mean frame or, with `by_speaker`, each speaker's."""

    by_speaker: bool = False

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return frames - frames.mean(axis=0) if len(frames) else frames

    validation_rules = no_rules

    reads = "frames"


@uses("each", text=False)
def cmvn(
    features: Features, per: Literal["utterance", "speaker", "none", "auto"] = "utterance"
) -> Features:
    """Apply CMVN, means only (CMN): subtract the mean of each utterance or of each speaker.

    As by default in Kaldi, the variances are left alone. A speaker's mean is taken within a split.
    An utterance without a speaker, like a file given to `transcribe`, is its own speaker. `auto` is
    by utterance, but leaves isolated words alone, because the mean of a single word helps to
    identify it.
    """
    if (isolated := features.isolated_words) is None:
        isolated = trains_on_isolated_words(features.utterances)
    if per == "none" or (per == "auto" and isolated):
        return features
    step = MeanSubtraction(by_speaker=per == "speaker")
    if not step.by_speaker:
        return features.transformed(step)
    if not any(utterance.speaker for utterance in features.utterances):
        note = f"{features.corpus} names no speakers, so per-speaker CMVN is per utterance."
        features = features.with_notes([note])
    # `transformed` gives the same, but would hold all the frames in memory.
    groups = speaker_groups(features)
    speakers = [replace(features.shard(group), utterances=()) for group in groups]
    runs = balanced_slices([speaker.lengths.sum() for speaker in speakers], features.shard_rows)
    means = np.zeros((len(features), features.dimensions), np.float32)
    results = map_shards(_means, (), [speakers[run] for run in runs])
    for group, mean in zip(groups, chain.from_iterable(results), strict=True):
        means[group] = mean
    return features.map_rows(_subtract, extras=means, front_end=features.front_end_with(step))


def _means(speakers: Sequence[Shard]) -> list[np.ndarray]:
    joined = (np.concatenate([*speaker]) for speaker in speakers)
    return [frames.mean(axis=0) if len(frames) else np.zeros(frames.shape[1]) for frames in joined]


def _subtract(frames: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return frames - mean


@dataclass(frozen=True)
class Scaling:
    """The step that multiplies every feature by `factor`."""

    factor: float

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return frames * np.float32(self.factor)

    validation_rules = no_rules

    reads = "frames"


@uses("each", text=False)
def rescale(features: Features, factor: float) -> Features:
    """Multiply the features by a constant.

    ML stream weights and stream exponents depend on the units of the features.
    """
    if factor <= 0:
        raise ValueError(f"factor must be positive, not {factor}")
    return features.transformed(Scaling(factor))
