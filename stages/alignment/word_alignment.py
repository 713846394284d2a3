"""Word and phone times of a known transcript in a recording, by forced alignment."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..corpora.corpus import Lexicon
from ..decoding.recognizer import Recognizer
from ..features.vad import NormalizedRecording, trim_silence
from ..hmm.emission import is_framewise
from ..hmm.model import Model
from ..search.align import AlignedPath, Aligner
from .results import WordAlignment as WordAlignment
from .timing import path_times

_MAX_UNIT_SECONDS = 2.0
_MAX_GAP, _GAP_STRIDE = 7.0, 4
"""A larger `log_likelihood_gap` gives a warning. It is measured on every fourth frame."""


class WordAligner:
    """Finds word and phone times with a recogniser's model, and a lexicon in that model's units."""

    def __init__(self, recognizer: Recognizer, lexicon: Lexicon) -> None:
        self._recognizer = recognizer
        self._topology = replace(recognizer.model.topology, lexicon=lexicon, fillers=())
        self._aligner = Aligner(self._topology)

    def __call__(
        self, recordings: Sequence[NormalizedRecording], transcripts: Sequence[Sequence[str]]
    ) -> list[WordAlignment | None]:
        """Align one speaker's recordings, adapting if the recogniser can. A failure gives None."""
        model, frames = self._recognizer.si_model, [item.frames for item in recordings]
        paths = list(map(partial(self._aligner, model), frames, transcripts))
        occupancies = [path.occupancy if path else None for path in paths]
        adapted, features = self._recognizer.adapt(frames, occupancies)
        if adapted is not model:
            paths = list(map(partial(self._aligner, adapted), features, transcripts))
        utterances = zip(paths, transcripts, recordings, features, strict=True)
        return [
            self._times(path, words, replace(recording, frames=values), adapted) if path else None
            for path, words, recording, values in utterances
        ]

    def align_audio(
        self, signals: Sequence[tuple[np.ndarray, float]], transcripts: Sequence[Sequence[str]]
    ) -> list[WordAlignment | None]:
        """Align one speaker's (samples, sample rate) pairs, as `hmmlab align` does."""
        if (front_end := self._recognizer.model.front_end) is None:
            raise ValueError("this model's features cannot be made from audio alone")
        return self(trim_silence(signals, front_end), transcripts)

    def _times(
        self, path: AlignedPath, words: Sequence[str], recording: NormalizedRecording, model: Model
    ) -> WordAlignment:
        timed_words, units = path_times(path, words, recording, self._topology)
        warnings = []
        longest = max(units, key=lambda unit: unit.end - unit.start, default=None)
        if longest and (seconds := longest.end - longest.start) > _MAX_UNIT_SECONDS:
            warnings.append(f"'{longest.word}' at {longest.start:.2f} s lasts {seconds:.1f} s")
        if (gap := log_likelihood_gap(model, recording, path)) > _MAX_GAP:
            warnings.append(f"the words fit the sound badly (by {gap:.1f} a frame)")
        return WordAlignment(tuple(timed_words), tuple(units), tuple(warnings))


def log_likelihood_gap(model: Model, recording: NormalizedRecording, path: AlignedPath) -> float:
    """Return the mean log-likelihood by which the best state beats the path's, on speech frames."""
    states, score = path.occupancy.states, model.emission.log_likelihoods
    chosen, gaps = np.flatnonzero(recording.is_speech)[::_GAP_STRIDE], []
    whole = None if is_framewise(model.emission) else score(recording.frames)
    for part in np.array_split(chosen, len(chosen) // 1000 + 1):
        scores = score(recording.frames[part]) if whole is None else whole[part]
        gaps.append(scores.max(axis=1) - scores[np.arange(len(part)), states[part]])
    return float(np.concatenate(gaps).sum() / max(len(chosen), 1))
