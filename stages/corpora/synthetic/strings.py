"""Concatenates recordings of isolated words into connected strings."""

import numpy as np

from ...ignored import ignored_notes
from ..corpus import Utterance
from ..dataset import Speech
from ..grouping import group_by
from ..media.levels import active_level

_ACTIVE_LEVEL = -26.0
"""In dB below full scale: the customary level of telephone speech."""


def concatenate_words(
    speech: Speech,
    max_words: int = 7,
    edge: float = 0.25,
    pause: float = 0.15,
    floor: float = 40.0,
    seed: int = 0,
) -> Speech:
    """Concatenate isolated words into strings of 1 to `max_words`, such as connected digits.

    A string's words are by one speaker from one split, and each recording is used once. Up to
    `pause` seconds lie between words, and `edge` to 1.5 times `edge` at each end. White noise
    `floor` dB below the words runs through a string, as no microphone records digital silence. All
    strings are equally loud, like the studio speech that they stand in for. Speech that already has
    strings of words is returned as it is.
    """
    if max_words < 1 or edge < 0 or pause < 0:
        raise ValueError("max_words must be at least 1, and edge and pause at least 0")
    if any(len(utterance.words) > 1 for utterance in speech.utterances):
        settings = {"max_words": max_words, "edge": edge, "pause": pause, "floor": floor}
        notes = ignored_notes(
            concatenate_words, f"as {speech.corpus} has strings already", **settings
        )
        return speech.with_notes(notes) if notes else speech
    random = np.random.default_rng(seed)
    utterances: list[Utterance] = []
    strings = []
    order = speech.sort_by_id(range(len(speech)))
    groups = group_by(order, lambda i: (speech.utterances[i].split, speech.utterances[i].speaker))
    for (split, speaker), indices in sorted(groups.items()):
        pending = random.permutation(indices).tolist()
        while pending:
            length = random.integers(1, max_words + 1)
            chosen, pending = pending[:length], pending[length:]
            words = tuple(word for index in chosen for word in speech.utterances[index].words)
            name = f"{speaker or 'string'}_{split}_{len(utterances):05d}"
            utterances.append(Utterance(name, words, speaker, split))
            gaps = random.uniform(0, pause, len(chosen) + 1)
            gaps[[0, -1]] = edge * random.uniform(1, 1.5, 2)
            parts = [speech[index] - speech[index].mean() for index in chosen]
            audio = _joined(parts, (gaps * speech.rate).astype(int), floor, random)
            if not audio.any():
                raise ValueError(f"utterance {speech.utterances[chosen[0]].id} is silent")
            strings.append(audio * 10 ** ((_ACTIVE_LEVEL - active_level(audio, speech.rate)) / 20))
    note = (
        f"The utterances are concatenated, not spoken as strings: {len(speech)} single words of "
        f"{speech.corpus} make {len(strings)} strings of 1 to {max_words} words by one speaker, "
        f"at one level, with pauses and a noise floor {floor:g} dB down. No recording is reused."
    )
    return speech.with_arrays(strings, utterances=tuple(utterances), notes=(*speech.notes, note))


def _joined(
    parts: list[np.ndarray], gaps: np.ndarray, floor: float, random: np.random.Generator
) -> np.ndarray:
    padded = [np.pad(part, (gap, 0)) for part, gap in zip(parts, gaps, strict=False)]
    samples = np.pad(np.concatenate(padded), (0, gaps[-1]))
    level = float(np.concatenate(parts).std()) * 10 ** (-floor / 20)
    return samples + level * random.standard_normal(len(samples), np.float32)
