"""Turns an aligned path into the times of its words and phones, and refines those."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import cast

import numpy as np

from ..corpora.media.pauses import true_runs
from ..decoding.recognizer import Recognizer, TimedWord
from ..features.features import FrontEnd
from ..features.vad import NormalizedRecording, trim_silence
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..parallel import balanced_slices
from ..search.align import STARTS_UNIT, AlignedPath
from .posterior_times import TimingScores, expected_edges

_CMN_SECONDS = 300
"""The timing models' features are made for about this much of a speaker's audio at once."""

Signal = tuple[np.ndarray, float]
Timed = tuple[Sequence[TimedWord], Sequence[TimedWord]]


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
    recognizer: Recognizer, signals: Sequence[Signal], timed: Sequence[Timed]
) -> list[Timed]:
    """Refine one speaker's (words, units) with the recogniser's timing models, if it has any.

    The words keep their order and pronunciations. One with a unit that is no trained speech, such
    as `<unk>`, keeps its times too.
    """
    models: Sequence[Model] = getattr(recognizer.first_pass, "timing_models", ())
    refined = list(timed)
    spoken = [number for number, (words, _) in enumerate(timed) if words and models]
    seconds = [len(signals[number][0]) / signals[number][1] for number in spoken]
    for part in balanced_slices(seconds, _CMN_SECONDS) if spoken else ():
        group = [signals[number] for number in spoken[part]]
        features = [trim_silence(group, cast(FrontEnd, model.front_end)) for model in models]
        for number, length, *recordings in zip(spoken[part], seconds[part], *features, strict=True):
            words, units = timed[number]
            scores = [
                TimingScores.of(model, recording, words, length)
                for model, recording in zip(models, recordings, strict=True)
            ]
            refined[number] = _refined(scores, words, units, length)
    return refined


def _refined(
    scores: Sequence[TimingScores],
    words: Sequence[TimedWord],
    units: Sequence[TimedWord],
    seconds: float,
) -> Timed:
    """Refine each run of words between two that keep their times."""
    middles = [(unit.start + unit.end) / 2 for unit in units]
    firsts = [0, *np.searchsorted(middles, [word.start for word in words[1:]]), len(units)]
    own = [list(units[first:end]) for first, end in pairwise(firsts)]
    known = frozenset.intersection(*(each.speech_units for each in scores))
    is_free = [bool(parts) and known.issuperset(unit.word for unit in parts) for parts in own]
    result = list(words)
    for first, end in true_runs(np.array(is_free)).tolist():
        low = words[first - 1].end if first else 0.0
        high = words[end].start if end < len(words) else seconds
        for i, edges in enumerate(expected_edges(scores, own[first:end], low, high), start=first):
            spans = zip(own[i], pairwise(edges), strict=True)
            own[i] = [replace(unit, start=start, end=stop) for unit, (start, stop) in spans]
            result[i] = replace(words[i], start=edges[0], end=edges[-1])
    return result, [unit for parts in own for unit in parts]
