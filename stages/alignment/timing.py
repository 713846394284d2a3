"""Turns an aligned path into the times of its words and phones."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..decoding.recognizer import Recognizer, TimedWord
from ..features.vad import NormalizedRecording
from ..hmm.topology import Topology
from ..search.align import STARTS_UNIT, AlignedPath


def path_times(
    path: AlignedPath, words: Sequence[str], recording: NormalizedRecording, topology: Topology
) -> tuple[list[TimedWord], list[TimedWord]]:
    """Return the times of the words, and of their units, in the recording."""
    timed_words, units, names = [], [], path.units(topology)
    starts = path.starts[:-1][path.visits[:, STARTS_UNIT] > 0]
    for word, (first, end) in zip(words, path.word_spans.tolist(), strict=True):
        part = slice(*np.searchsorted(starts, [first, end]))
        low, high = recording.trimmed(first, end)
        if high - low < len(starts[part]):
            low, high = first, end
        # Each unit keeps at least one frame of the trimmed word.
        steps = np.arange(len(starts[part]))
        inner = np.maximum.accumulate(np.clip(starts[part] - steps, low, high - len(steps)))
        edges = [low, *(inner + steps)[1:].tolist(), high]
        timed_words.append(TimedWord(word, *recording.span(low, high)))
        for name, span in zip(names[part], pairwise(edges), strict=True):
            units.append(TimedWord(name, *recording.span(*span)))
    return timed_words, units


def refine_times(
    recognizer: Recognizer,
    signals: Sequence[tuple[np.ndarray, float]],
    timed: Sequence[tuple[Sequence[TimedWord], Sequence[TimedWord]]],
) -> list[tuple[Sequence[TimedWord], Sequence[TimedWord]]]:
    """Refine one speaker's (words, units) with the recogniser's timing models, if it has any."""
    return list(timed)
