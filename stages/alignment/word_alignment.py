"""The times of a known transcript's words and phones in a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..corpora.corpus import Lexicon
from ..decoding.recognizer import Recognizer, TimedWord
from ..features.vad import NormalizedRecording
from ..hmm.context_tree import unit_of
from ..hmm.model import Model
from ..search.align import LABEL, STARTS_UNIT, AlignedPath, Aligner

_LONGEST_UNIT_SECONDS = 2.0
_WORST_FIT, _FIT_EVERY = 7.0, 4
"""Log-likelihood a frame of sound, below that of the best of all states."""


@dataclass(frozen=True)
class WordAlignment:
    """`doubts` are reasons to think that the transcript is not what was said."""

    words: tuple[TimedWord, ...]
    units: tuple[TimedWord, ...]
    warnings: tuple[str, ...]


class WordAligner:
    """Aligns with a recogniser's model, in words that `lexicon` spells in its units."""

    def __init__(self, recognizer: Recognizer, lexicon: Lexicon) -> None:
        self._recognizer = recognizer
        self._topology = replace(recognizer.model.topology, lexicon=lexicon, fillers=())
        self._aligner = Aligner(self._topology)

    def __call__(
        self, recordings: Sequence[NormalizedRecording], transcripts: Sequence[Sequence[str]]
    ) -> list[WordAlignment | None]:
        """Of one speaker, to whom the model adapts if it can. None for what does not fit."""
        model, frames = self._recognizer.first_model, [one.frames for one in recordings]
        paths = [self._aligner(model, *pair) for pair in zip(frames, transcripts, strict=True)]
        adapted, heard = self._recognizer.adapted(
            frames, [p.occupancy if p else None for p in paths]
        )
        if adapted is not model:
            paths = [self._aligner(adapted, *pair) for pair in zip(heard, transcripts, strict=True)]
        return [
            self._timing(path, words, replace(recording, frames=own), adapted) if path else None
            for path, words, recording, own in zip(
                paths, transcripts, recordings, heard, strict=True
            )
        ]

    def _timing(
        self, path: AlignedPath, words: Sequence[str], recording: NormalizedRecording, model: Model
    ) -> WordAlignment:
        opens, spoken, units, warnings = path.visits[:, STARTS_UNIT] > 0, [], [], []
        starts = path.starts[:-1][opens]
        names = [self._topology.units[unit] for unit in unit_of(path.visits[opens, LABEL])]
        for word, (first, end) in zip(words, path.word_spans.tolist(), strict=True):
            own, (low, high) = (
                slice(*np.searchsorted(starts, [first, end])),
                recording.trimmed(first, end),
            )
            if high - low < len(starts[own]):
                low, high = first, end
            # Each unit keeps a frame of what is left.
            steps = np.arange(len(starts[own]))
            inner = np.maximum.accumulate(np.clip(starts[own] - steps, low, high - len(steps)))
            edges = [low, *(inner + steps)[1:].tolist(), high]
            spoken.append(TimedWord(word, *recording.span(low, high)))
            for name, span in zip(names[own], pairwise(edges), strict=True):
                units.append(TimedWord(name, *recording.span(*span)))
        if (long := max(units, key=_length, default=None)) and _length(
            long
        ) > _LONGEST_UNIT_SECONDS:
            warnings.append(f"'{long.word}' at {long.start:.2f} s lasts {_length(long):.1f} s")
        if (gap := log_likelihood_gap(model, recording, path)) > _WORST_FIT:
            warnings.append(f"the words fit the sound badly (by {gap:.1f} a frame)")
        return WordAlignment(tuple(spoken), tuple(units), tuple(warnings))


def _length(one: TimedWord) -> float:
    return one.end - one.start


def log_likelihood_gap(model: Model, recording: NormalizedRecording, path: AlignedPath) -> float:
    """How far the path's states fall behind the best ones, in a mean frame of sound."""
    states = path.occupancy.states
    chosen, gaps = np.flatnonzero(recording.is_speech)[::_FIT_EVERY], []
    for part in np.array_split(chosen, len(chosen) // 1000 + 1):
        scores = model.emission.log_likelihoods(recording.frames[part])
        gaps.append(scores.max(axis=1) - scores[np.arange(len(part)), states[part]])
    return float(np.concatenate(gaps).sum() / max(len(chosen), 1))
