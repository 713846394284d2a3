"""Voice activity detection (VAD) and gain normalisation, for a user's own recordings.

A recording may differ from the training data in level and in the length of its pauses. The model
decides what to do: each version of the recording is decoded, and the likeliest is kept.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from ..corpora.media.audio import resample
from ..corpora.media.pauses import (
    Excerpt,
    digital_silences,
    quiet_runs,
    quietest_point,
    shorten_pauses,
    true_runs,
)
from ..reprs import ShortRepr
from .features import FrontEnd

BestPathScores = Callable[[np.ndarray], np.ndarray | None]
"""A function that gives each frame's log-likelihood on the best path, or None without a path."""

_GAINS_DB = range(-36, 43, 6)
_GAIN_SECONDS = 10
_DEFAULT_PAUSE, _MAX_SEGMENT_SECONDS = 0.3, 20
_CHUNK_SECONDS = 240
_PAUSE_SECONDS = (None, 0.3, 0.12, 0.04)
# A version that departs from the default must gain this much log-likelihood per frame.
_GAIN_MARGIN, _PAUSE_MARGIN, _SILENCE_MARGIN = 0.5, 0.3, 1.0
_MIN_PIECE_FRACTION = 0.3
"""Where a cut divides a word, a shorter piece at either end is not counted as part of it."""
_MAX_FRAME_SECONDS = 0.05
"""A frame that lasts longer than this spans a cut."""
_MIN_SPEECH_FRACTION = 0.1
"""A word with a smaller fraction of speech frames is taken to be an insertion."""
_ONLY_SILENCE = "it holds nothing but digital silence"


class NoSignalError(ValueError):
    """A recording holds too little sound for any word."""


@dataclass(frozen=True)
class NormalizedRecording(ShortRepr):
    """The frames of a recording after silence removal, with their times and VAD decisions.

    `seconds` holds each frame's (start, end) in the original recording. `is_speech` is false in
    pauses.
    """

    frames: np.ndarray
    seconds: np.ndarray
    is_speech: np.ndarray

    def part(self, first: int, end: int) -> "NormalizedRecording":
        """Return the frames in `range(first, end)`, which keep their times."""
        rows = slice(first, end)
        return NormalizedRecording(self.frames[rows], self.seconds[rows], self.is_speech[rows])

    def has_speech(self, first: int, end: int) -> bool:
        """Tell whether enough of the frames in `range(first, end)` are speech to hold a word."""
        return bool(self.is_speech[first:end].mean() >= _MIN_SPEECH_FRACTION)

    def trimmed(self, first: int, end: int) -> tuple[int, int]:
        """Return a word's frame range, less the few frames beyond a stretch that was cut out."""
        seconds = self.seconds[first:end]
        cuts = np.flatnonzero(seconds[1:, 1] - seconds[:-1, 1] > _MAX_FRAME_SECONDS) + 1
        # A frame that spans a cut belongs to neither side.
        spans_cut = np.diff(seconds[cuts])[:, 0] > _MAX_FRAME_SECONDS
        starts = np.append(np.diff(seconds[0]) > _MAX_FRAME_SECONDS, cuts + spans_cut)
        pieces = np.column_stack([starts, np.append(cuts, end - first)])
        lengths = np.diff(pieces)[:, 0]
        if lengths.max() < 1:
            return first, end
        kept = pieces[lengths >= min(lengths.max(), _MIN_PIECE_FRACTION * (end - first))]
        return first + int(kept[0, 0]), first + int(kept[-1, 1])

    def span(self, first: int, end: int) -> tuple[float, float]:
        """Return the start and end of a frame range, in seconds of the original recording."""
        return float(self.seconds[first, 0]), float(self.seconds[end - 1, 1])


def normalize_recording(
    samples: np.ndarray, rate: float, front_end: FrontEnd, score: BestPathScores
) -> NormalizedRecording:
    """Compute frames at the gain and pause length that the model scores best.

    Digital silence is removed, unless the model clearly scores better with it.
    """
    recording = _Recording(samples, rate, front_end)
    # Enhancement estimates the noise from the frames at either end.
    noise_frames = max(getattr(step, "noise_frames", 0) for step in front_end.steps)
    noise_seconds = noise_frames / front_end.frame_rate
    pauses = [pause for pause in _PAUSE_SECONDS if pause is None or pause > 1.4 * noise_seconds]
    recording.gain = _best_gain(recording.signal(pauses[-1]), front_end, score)
    versions = [recording.version(pause) for pause in pauses]
    versions = list({len(version.frames): version for version in reversed(versions)}.values())[::-1]
    best = versions[0]
    if len(versions) > 1:
        # Only the frames that all versions have can be compared.
        scores = [_mean(score(version.frames), version.is_speech) for version in versions]
        scores[0] += _PAUSE_MARGIN
        best = versions[int(np.argmax(scores))]
    if len(recording.nonzero) < len(samples):  # a model may have been trained on digital silence
        whole, cut = recording.whole(), versions[0]
        with_silence, without = score(whole.frames), score(cut.frames)
        overall = _mean(with_silence) - _mean(without)
        in_speech = _mean(with_silence, whole.is_speech) - _mean(without, cut.is_speech)
        if min(overall, in_speech) > _SILENCE_MARGIN:
            return whole
    return best


def trim_silence(
    signals: Sequence[tuple[np.ndarray, float]], front_end: FrontEnd
) -> list[NormalizedRecording]:
    """Compute one speaker's frames with digital silence removed and long pauses shortened.

    Each signal is (samples, sample rate). A long one is analysed in chunks, to bound the memory.
    """
    # Only the steps from the first by-speaker one on need all the chunks at once.
    own = tuple(takewhile(lambda step: not getattr(step, "by_speaker", False), front_end.steps))
    chunks = [_chunks(samples, rate, front_end) for samples, rate in signals]
    analyse, shared = replace(front_end, steps=own), front_end.steps[len(own) :]
    frames = [analyse(chunk.signal(_DEFAULT_PAUSE)) for parts in chunks for _, chunk in parts]
    frames = replace(front_end, steps=shared).of_speaker(frames)[::-1]
    recordings = []
    for parts in chunks:
        timed = []
        for start, chunk in parts:
            part = chunk.with_times(frames.pop(), _DEFAULT_PAUSE, front_end.frame_offset)
            timed.append((part.frames, part.seconds + start, part.is_speech))
        recordings.append(NormalizedRecording(*map(np.concatenate, zip(*timed, strict=True))))
    return recordings


def require_signal(samples: np.ndarray, rate: float) -> None:
    """Raise a `NoSignalError` if `trim_silence` would leave nothing of the samples."""
    for first, end in pairwise(_chunk_bounds(samples, rate)):
        chunk = samples[first:end]
        is_constant = not len(chunk) or chunk.min() == chunk.max()
        if not is_constant and np.diff(digital_silences(chunk, rate)).sum() < len(chunk):
            return
    raise NoSignalError(_ONLY_SILENCE)


def _chunk_bounds(samples: np.ndarray, rate: float) -> list[int]:
    """Cut a long recording where it is quiet."""
    bounds, size = [0], round(_CHUNK_SECONDS * rate)
    while len(samples) - bounds[-1] > 1.5 * size:
        first = bounds[-1] + size - size // 8
        bounds.append(first + quietest_point(samples[first : first + size // 8], rate))
    return [*bounds, len(samples)]


def _chunks(
    samples: np.ndarray, rate: float, front_end: FrontEnd
) -> list[tuple[float, "_Recording"]]:
    """The chunks that are not all digital silence, each with its start in seconds."""
    chunks = []
    for first, end in pairwise(_chunk_bounds(samples, rate)):
        with suppress(NoSignalError):
            chunks.append((first / rate, _Recording(samples[first:end], rate, front_end)))
    if not chunks:
        raise NoSignalError(_ONLY_SILENCE)
    return chunks


def segment_recording(
    samples: np.ndarray, rate: float, front_end: FrontEnd
) -> list[NormalizedRecording]:
    """Apply `trim_silence`, then split at the longest pauses into sentence-length segments."""
    (whole,) = trim_silence([(samples, rate)], front_end)
    max_frames = round(_MAX_SEGMENT_SECONDS * front_end.frame_rate)
    pauses, cuts = true_runs(~whole.is_speech), [0]
    while len(whole.frames) - cuts[-1] > max_frames:
        middles = pauses.sum(axis=1) // 2 - cuts[-1]
        candidates = np.flatnonzero((middles > max_frames // 4) & (middles <= max_frames))
        lengths = np.diff(pauses[candidates])[:, 0]
        length = middles[candidates[lengths.argmax()]] if len(candidates) else max_frames
        cuts.append(cuts[-1] + int(length))
    return [whole.part(first, end) for first, end in pairwise([*cuts, len(whole.frames)])]


class _Recording:
    def __init__(self, samples: np.ndarray, rate: float, front_end: FrontEnd) -> None:
        samples = np.asarray(samples, np.float32)
        self.samples, self.rate, self.front_end, self.gain = samples, rate, front_end, 1.0
        self.nonzero = Excerpt.from_gaps(digital_silences(samples, rate), len(samples))
        if not len(self.nonzero):
            raise NoSignalError(_ONLY_SILENCE)
        self._pauses = quiet_runs(self.nonzero.extract(samples), rate)

    def signal(self, pause: float | None) -> np.ndarray:
        return self._resampled(self._excerpt(pause).extract(self.nonzero.extract(self.samples)))

    def version(self, pause: float | None) -> NormalizedRecording:
        """The frames without digital silence, and with at most `pause` seconds around speech."""
        return self.with_times(self.front_end(self.signal(pause)), pause)

    def with_times(
        self, frames: np.ndarray, pause: float | None, offset: float = 0.0
    ) -> NormalizedRecording:
        excerpt, bounds = self._excerpt(pause), self._bounds(len(frames)) + offset * self.rate
        if offset and len(frames):  # the first and last frames extend to the ends of their windows
            bounds[[0, -1]] = 0, len(excerpt)
        quiet = _inside(self._pauses, excerpt.original_positions(bounds[1:]))
        starts, ends = bounds[:-1], bounds[1:]
        for cut in (excerpt, self.nonzero):  # undo each removal in turn
            starts, ends = cut.original_positions(starts), cut.original_positions(ends, ends=True)
        return NormalizedRecording(frames, np.column_stack([starts, ends]) / self.rate, ~quiet)

    def whole(self) -> NormalizedRecording:
        frames = self.front_end(self._resampled(self.samples))
        bounds = self._bounds(len(frames))
        pauses = self.nonzero.original_positions(self._pauses.ravel())
        is_speech = _inside(self.nonzero.parts, bounds[1:]) & ~_inside(pauses, bounds[1:])
        seconds = np.column_stack([bounds[:-1], bounds[1:]]) / self.rate
        return NormalizedRecording(frames, seconds, is_speech)

    def _excerpt(self, pause: float | None) -> Excerpt:
        pauses = self._pauses[:0] if pause is None else self._pauses
        return shorten_pauses(pauses, len(self.nonzero), round((pause or 0) * self.rate))

    def _bounds(self, frames: int) -> np.ndarray:
        return np.arange(frames + 1) * self.rate / self.front_end.frame_rate

    def _resampled(self, samples: np.ndarray) -> np.ndarray:
        return resample(samples, self.rate, self.front_end.sample_rate) * np.float32(self.gain)


def _best_gain(signal: np.ndarray, front_end: FrontEnd, score: BestPathScores) -> float:
    signal = signal[: _GAIN_SECONDS * front_end.sample_rate]
    if np.allclose(front_end(signal), front_end(2 * signal), atol=0.01):
        return 1.0
    gains = {decibels: np.float32(10 ** (decibels / 20)) for decibels in _GAINS_DB}
    scores = {db: _mean(score(front_end(gain * signal))) for db, gain in gains.items()}
    scores[0] += _GAIN_MARGIN
    return float(gains[max(scores, key=lambda db: (scores[db], -abs(db)))])


def _inside(runs: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return np.searchsorted(runs.ravel(), positions, "right") % 2 == 1


def _mean(scores: np.ndarray | None, mask: np.ndarray | None = None) -> float:
    if scores is not None and mask is not None:
        scores = scores[mask]
    return float(scores.mean()) if scores is not None and len(scores) else -np.inf
