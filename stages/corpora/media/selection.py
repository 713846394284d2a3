"""Pools the noise conditions of a corpus, and picks an example utterance for the report."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..dataset import Speech
from .audio import wav_bytes


def pool_conditions(conditions: Mapping[Any, Speech]) -> Speech:
    """Concatenate the datasets of several conditions into one.

    Copies of an utterance keep its id, so reports count them as one observation.
    """
    parts = list(conditions.values())
    if len({part.rate for part in parts}) != 1:
        raise ValueError("only speech at one sample rate can be pooled")
    return parts[0].with_arrays(
        [samples for part in parts for samples in part],
        utterances=tuple(utterance for part in parts for utterance in part.utterances),
        condition="pooled",
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        split_origins=tuple(dict.fromkeys(o for part in parts for o in part.split_origins)),
    )


def pick_example(speech: Speech, words: int = 4) -> Speech:
    """Pick the first test utterance of those whose length is nearest to this many words."""
    tested = speech.indices("test")
    return speech.take([min(tested, key=lambda i: abs(len(speech.utterances[i].words) - words))])


def as_wav(speech: Speech) -> dict[str, bytes]:
    """Encode each utterance as a WAV file for the `files` output, scaled down if it would clip."""
    return {
        f"{utterance.id}.{speech.condition}.wav": wav_bytes(
            samples / np.abs(samples).max(initial=1.0), round(speech.rate)
        )
        for utterance, samples in zip(speech.utterances, speech, strict=True)
    }
