"""Word and phone times of a transcript in a recording, also where the two do not wholly agree.

The transcript is first force-aligned as it is. Only if a stretch of it fits badly is the recording
searched for the passages that do match. Those are then aligned with the adapted model.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..corpora.corpus import Lexicon
from ..corpora.grouping import group_by
from ..corpora.media.pauses import true_runs
from ..decoding.recognizer import Recognizer, TimedWord
from ..features.features import FrontEnd
from ..features.speech_detection import nonspeech_spans
from ..features.vad import NormalizedRecording, trim_silence
from ..hmm.emission import Occupancy, is_framewise, occupied_log_likelihoods
from ..hmm.garbage import ONLINE_GARBAGE, GarbageModel, ScoredFrames, shown_unit
from ..hmm.model import Model
from ..search.align import BEAMS, FRAMES, STARTS_UNIT, AlignedPath, Aligner
from .confidence import WordFits, assess, maximal_stretches
from .passages import JUMP_COST, Passage, cuts_of, find_passages
from .refining import refine_alignments
from .results import AlignedWord, Mismatch, WordAlignment
from .timing import path_times

_GAP_STRIDE = 4
_USUAL_SPREAD, _MAX_NOISE_SHARE = 25.0, 0.95
_ONSET_SECONDS = 0.5
_MAX_RETRY_SECONDS = 60
"""A longer recording that loses its path is searched for passages, and not with a wider beam."""
_MIN_FOUND_SHARE = 0.85
_MAX_ADAPTATION_FRAMES = 120_000
_MAX_KERNEL_SIZE = 60_000
"""Up to this product of words and frames, the fastest search is used."""


class _Piece(NamedTuple):
    """An aligned passage, with the log-likelihood of each of its frames."""

    passage: Passage
    path: AlignedPath
    scores: np.ndarray


@dataclass(frozen=True)
class _Search:
    """Aligns passages of one recording with one model. An unknown word has no pronunciation."""

    garbage: GarbageModel
    scored: ScoredFrames
    words: Sequence[str]
    lexicon: Lexicon

    def model(self, words: Sequence[str], extended: bool = True) -> Model:
        """The model with just these words in its lexicon."""
        model = self.garbage.extended if extended else self.garbage.model
        unknown = ((ONLINE_GARBAGE,),)
        lexicon = {word: self.lexicon.get(word) or unknown for word in words}
        return replace(model, topology=replace(model.topology, lexicon=lexicon, fillers=()))

    def align(self, passage: Passage, beams: Sequence[float] = BEAMS) -> _Piece | None:
        words = self.words[passage.words.start : passage.words.stop]
        scored = self.scored.part(passage.frames)
        # The extended model takes the beam search, whose memory does not grow with a poor fit.
        is_large = len(words) * len(passage.frames) > _MAX_KERNEL_SIZE
        extended = is_large or not all(map(self.lexicon.get, words))
        model = self.model(words, extended)
        frames = scored.extended() if extended else scored.frames
        # A model with sharper scores needs wider beams.
        beams = [beam * max(scored.spread / _USUAL_SPREAD, 1) for beam in beams]
        if not len(frames) or not (path := Aligner(model.topology, beams)(model, frames, words)):
            return None
        path = _with_garbage_shared(path, self.garbage.model.topology.states)
        scores = occupied_log_likelihoods(model.emission, frames, path.occupancy)
        return _Piece(passage, path, scores)


class WordAligner:
    """Finds word and phone times with a recogniser's model, and a lexicon in that model's units.

    A word without a pronunciation is aligned as garbage, whether or not the model was trained on
    any. A call may bring its own lexicon.
    """

    def __init__(self, recognizer: Recognizer, lexicon: Lexicon) -> None:
        self._recognizer, self._lexicon = recognizer, lexicon
        self._si_model = self._adapted_model = GarbageModel(recognizer.si_model)
        front_end = recognizer.model.front_end
        self._frame_rate = front_end.frame_rate if front_end else 100.0

    @property
    def front_end(self) -> FrontEnd:
        """The model's front end. Raises if it has none."""
        if (front_end := self._recognizer.model.front_end) is None:
            raise ValueError("this model's features cannot be made from audio alone")
        return front_end

    def align_audio(
        self,
        signals: Sequence[tuple[np.ndarray, float]],
        transcripts: Sequence[Sequence[str]],
        lexicon: Lexicon | None = None,
    ) -> list[WordAlignment | None]:
        """Align one speaker's (samples, sample rate) pairs, as `hmmlab align` does."""
        nonspeech = [nonspeech_spans(*signal) for signal in signals]
        # Recordings of noise would spoil the speaker's mean and transform, so they go apart.
        is_noise = [
            _is_noise(spans, len(samples) / rate)
            for spans, (samples, rate) in zip(nonspeech, signals, strict=True)
        ]
        results: dict[int, WordAlignment | None] = {}
        for group in group_by(range(len(signals)), is_noise.__getitem__).values():
            own, texts = [signals[i] for i in group], [transcripts[i] for i in group]
            spans = [nonspeech[i] for i in group]
            alignments = self(trim_silence(own, self.front_end), texts, lexicon, spans)
            results |= zip(group, refine_alignments(self._recognizer, own, alignments), strict=True)
        ordered = (results[i] for i in range(len(signals)))
        return [r and _without_noise_marks(r, *s) for r, s in zip(ordered, signals, strict=True)]

    def __call__(
        self,
        recordings: Sequence[NormalizedRecording],
        transcripts: Sequence[Sequence[str]],
        lexicon: Lexicon | None = None,
        nonspeech: Sequence[np.ndarray] | None = None,
    ) -> list[WordAlignment | None]:
        """Align one speaker's recordings, adapting if the recogniser can. A failure gives None.

        `nonspeech` has each recording's `nonspeech_spans`.
        """
        lexicon = self._lexicon if lexicon is None else lexicon

        def searches(model: GarbageModel, frames: Sequence[np.ndarray]) -> list[_Search]:
            return [
                _Search(model, model.score(values, recording.is_speech), words, lexicon)
                for values, recording, words in zip(frames, recordings, transcripts, strict=True)
            ]

        frames: Sequence[np.ndarray] = [recording.frames for recording in recordings]
        final = searches(self._si_model, frames)
        pieces = list(map(self._first_pass, final, recordings))
        model, frames = self._recognizer.adapt(frames, list(self._occupancies(pieces)))
        if model is not self._si_model.model:
            if model is not self._adapted_model.model:
                self._adapted_model = GarbageModel(model)
            final = searches(self._adapted_model, frames)
            pieces = list(map(self._second_pass, final, recordings, pieces))
        spans = nonspeech or [np.zeros((0, 2))] * len(recordings)
        results = zip(final, pieces, recordings, spans, strict=True)
        return [self._result(*result) if result[1] else None for result in results]

    def _first_pass(self, search: _Search, recording: NormalizedRecording) -> list[_Piece]:
        rate, words = self._frame_rate, search.words
        whole = Passage(range(len(words)), range(len(recording.frames)))
        is_short = len(whole.frames) <= _MAX_RETRY_SECONDS * rate
        if forced := search.align(whole, BEAMS if is_short else BEAMS[:1]):
            cuts = cuts_of(forced.path.word_spans, 0, rate)
            forced = forced._replace(passage=replace(whole, cuts=cuts))
            if not words or not self._may_mismatch(search, forced):
                return [forced]
        passages = []
        if words and whole.frames:
            model = search.model(words)
            passages = find_passages(model, search.scored, recording.is_speech, words, rate)
        if pieces := self._align_passages(search, passages):
            return pieces
        return [forced] if forced else self._align_passages(search, [] if is_short else [whole])

    def _second_pass(
        self, search: _Search, recording: NormalizedRecording, first: Sequence[_Piece]
    ) -> list[_Piece]:
        """Align the passages again, or search anew if many of the words were not found."""
        if sum(len(piece.passage.words) for piece in first) < _MIN_FOUND_SHARE * len(search.words):
            return self._first_pass(search, recording)
        return self._align_passages(search, [piece.passage for piece in first])

    def _may_mismatch(self, search: _Search, forced: _Piece) -> bool:
        """Whether leaving the transcript could pay, or an unknown word has absorbed much."""
        unknown = [not search.lexicon.get(word) for word in search.words]
        if (np.diff(forced.path.word_spans[unknown]) > 2 * self._frame_rate).any():
            return True
        losses = (search.scored.garbage - forced.scores) / search.scored.spread
        return any(maximal_stretches(losses, 1.5 * JUMP_COST * self._frame_rate))

    def _align_passages(self, search: _Search, passages: Sequence[Passage]) -> list[_Piece]:
        parts = (part for passage in passages for part in passage.pieces(self._frame_rate))
        return list(filter(None, map(search.align, parts)))

    def _occupancies(self, pieces: Sequence[Sequence[_Piece]]) -> Iterator[Occupancy | None]:
        """Each recording's aligned states, without garbage, and thinned out if they are many."""
        total = sum(len(piece.scores) for own in pieces for piece in own)
        step, count = total // _MAX_ADAPTATION_FRAMES + 1, self._si_model.model.topology.states
        for own in pieces:
            if not own:
                yield None
                continue
            rows = np.concatenate([p.passage.frames.start + np.arange(len(p.scores)) for p in own])
            states = np.concatenate([piece.path.occupancy.states for piece in own])
            kept = np.flatnonzero(states < count)[::step]
            yield Occupancy(rows[kept], states[kept], np.ones(len(kept)))

    def _result(
        self,
        search: _Search,
        pieces: Sequence[_Piece],
        recording: NormalizedRecording,
        nonspeech: np.ndarray,
    ) -> WordAlignment:
        words, topology = search.words, search.garbage.extended.topology
        spans, longest = np.zeros((len(words), 2), int), np.zeros(len(words), int)
        moved, scores = np.zeros(len(words), bool), np.full(len(recording.frames), np.nan)
        timed, units = dict[int, TimedWord](), list[TimedWord]()
        for passage, path, own_scores in pieces:
            numbers, first, end = passage.words, passage.frames.start, passage.frames.stop
            text, part = [words[number] for number in numbers], recording.part(first, end)
            own_words, own_units = path_times(path, text, part, topology)
            timed |= zip(numbers, own_words, strict=True)
            units += [replace(unit, word=shown_unit(unit.word)) for unit in own_units]
            spans[numbers], moved[numbers] = path.word_spans + first, passage.moved
            longest[numbers], scores[first:end] = _longest_units(path), own_scores
        known = np.array([bool(search.lexicon.get(word)) for word in words], bool)
        gaps = np.maximum(search.scored.best - scores, 0) / search.scored.spread
        fits = WordFits(words, spans, longest, known, moved, gaps, recording, self._frame_rate)
        confidences, mismatches = assess(fits, nonspeech)
        transcript = tuple(
            AlignedWord(word, t.start, t.end, value)
            if (t := timed.get(i))
            else AlignedWord(word, None, None, value)
            for i, (word, value) in enumerate(zip(words, confidences.tolist(), strict=True))
        )
        warnings = tuple(mismatch.message for mismatch in mismatches)
        return WordAlignment((*timed.values(),), (*units,), warnings, transcript, (*mismatches,))


def _is_noise(nonspeech: np.ndarray, seconds: float) -> bool:
    return bool(np.diff(nonspeech).sum() > _MAX_NOISE_SHARE * seconds)


def _without_noise_marks(result: WordAlignment, samples: np.ndarray, rate: float) -> WordAlignment:
    """Drop the marks of sounds that lack text because they are not speech.

    Each is tested alone, since the whole recording's `nonspeech_spans` keep away from any speech.
    """

    def is_noise(mismatch: Mismatch) -> bool:
        # A noise's rise from the pause beside it is like a syllable's.
        margin = min((mismatch.end - mismatch.start) / 4, _ONSET_SECONDS)
        part = samples[
            round((mismatch.start + margin) * rate) : round((mismatch.end - margin) * rate)
        ]
        return _is_noise(nonspeech_spans(part, rate), len(part) / rate)

    kept = tuple(m for m in result.mismatches if m.kind != "not in transcript" or not is_noise(m))
    return replace(result, mismatches=kept, warnings=tuple(m.message for m in kept))


def _with_garbage_shared(path: AlignedPath, model_states: int) -> AlignedPath:
    """Give unknown words that touch equal lengths, since garbage cannot tell where one ends."""
    visits = path.visits.copy()
    for first, end in true_runs(path.states >= model_states).tolist():
        edges = np.linspace(0, visits[first:end, FRAMES].sum(), end - first + 1)
        visits[first:end, FRAMES] = np.diff(edges.round())
    return replace(path, visits=visits)


def _longest_units(path: AlignedPath) -> list[int]:
    """The frames of each word's longest unit."""
    starts, ends = path.spans(path.visits[:, STARTS_UNIT] > 0).T
    return [(ends[a:b] - starts[a:b]).max() for a, b in np.searchsorted(starts, path.word_spans)]


def log_likelihood_gap(model: Model, recording: NormalizedRecording, path: AlignedPath) -> float:
    """Return the mean log-likelihood by which the best state beats the path's, on speech frames."""
    states, score = path.occupancy.states, model.emission.log_likelihoods
    chosen, gaps = np.flatnonzero(recording.is_speech)[::_GAP_STRIDE], []
    whole = None if is_framewise(model.emission) else score(recording.frames)
    for part in np.array_split(chosen, len(chosen) // 1000 + 1):
        scores = score(recording.frames[part]) if whole is None else whole[part]
        gaps.append(scores.max(axis=1) - scores[np.arange(len(part)), states[part]])
    return float(np.concatenate(gaps).sum() / max(len(chosen), 1))
