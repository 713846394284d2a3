"""Fits a user's recording to a model that knew other levels and other pauses.

The model chooses: each version of the recording is searched, and the likeliest is kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..corpora.media.audio import resample
from ..corpora.media.pauses import Excerpt, digital_silences, quiet_runs, runs_of, shortened
from .features import FrontEnd

Fit = Callable[[np.ndarray], np.ndarray | None]
"""Gives each frame's log-likelihood on the best path, or None if there is no path."""

_GAINS_DB = range(-36, 43, 6)
_GAIN_SECONDS = 10
_USUAL_PAUSE, _SENTENCE_SECONDS = 0.3, 20
_PAUSE_SECONDS = (None, 0.3, 0.12, 0.04)
# A version that departs from the usual one must gain this much log-likelihood a frame.
_GAIN_MARGIN, _PAUSE_MARGIN, _SILENCE_MARGIN = 0.5, 0.3, 1.0
_LEAST_PIECE, _LONGEST_FRAME = 0.3, 0.05
_LEAST_SOUND = 0.1
"""A word with a smaller share of its frames outside the pauses was not spoken."""


@dataclass(frozen=True)
class Fitted:
    """Frames, with each one's (start, end) in the recording and whether it is outside a pause."""

    frames: np.ndarray
    seconds: np.ndarray
    sounding: np.ndarray

    def has_sound(self, first: int, end: int) -> bool:
        return bool(self.sounding[first:end].mean() >= _LEAST_SOUND)

    def trimmed(self, first: int, end: int) -> tuple[int, int]:
        """A word's frames, without the few that lie beyond a stretch that was cut out."""
        seconds = self.seconds[first:end]
        cuts = np.flatnonzero(seconds[1:, 1] - seconds[:-1, 1] > _LONGEST_FRAME) + 1
        # A frame that holds a cut belongs to neither side.
        holds = np.diff(seconds[cuts])[:, 0] > _LONGEST_FRAME
        opens = np.append(np.diff(seconds[0]) > _LONGEST_FRAME, cuts + holds)
        pieces = np.column_stack([opens, np.append(cuts, end - first)])
        lengths = np.diff(pieces)[:, 0]
        if lengths.max() < 1:
            return first, end
        kept = pieces[lengths >= min(lengths.max(), _LEAST_PIECE * (end - first))]
        return first + int(kept[0, 0]), first + int(kept[-1, 1])

    def span(self, first: int, end: int) -> tuple[float, float]:
        return float(self.seconds[first, 0]), float(self.seconds[end - 1, 1])


def fit_recording(samples: np.ndarray, rate: float, front_end: FrontEnd, fit: Fit) -> Fitted:
    """At the level, and with pauses as long, as suit the model. Digital silence is left out."""
    recording = _Recording(np.asarray(samples, np.float32), rate, front_end)
    # Enhancement learns the noise from the frames at either end.
    noise = max(getattr(step, "noise_frames", 0) for step in front_end.steps) / front_end.frame_rate
    pauses = [pause for pause in _PAUSE_SECONDS if pause is None or pause > 1.4 * noise]
    recording.gain = _best_gain(recording.sound(pauses[-1]), front_end, fit)
    versions = [recording.version(pause) for pause in pauses]
    versions = list({len(one.frames): one for one in reversed(versions)}.values())[::-1]
    best = versions[0]
    if len(versions) > 1:
        # Only the frames that all versions have can be compared.
        scores = [_mean(fit(one.frames), one.sounding) for one in versions]
        scores[0] += _PAUSE_MARGIN
        best = versions[int(np.argmax(scores))]
    if len(recording.live) < len(samples):  # a model may have been trained on digital silence
        whole, cut = recording.whole(), versions[0]
        with_it, without = fit(whole.frames), fit(cut.frames)
        overall = _mean(with_it) - _mean(without)
        in_speech = _mean(with_it, whole.sounding) - _mean(without, cut.sounding)
        if min(overall, in_speech) > _SILENCE_MARGIN:
            return whole
    return best


def speech_in(sounds: Sequence[tuple[np.ndarray, float]], front_end: FrontEnd) -> list[Fitted]:
    """One speaker's samples at their rates, without digital silence and with short pauses."""
    own = [_Recording(np.asarray(samples, np.float32), rate, front_end) for samples, rate in sounds]
    frames = front_end.of_speaker([recording.sound(_USUAL_PAUSE) for recording in own])
    return [r.timed(f, _USUAL_PAUSE, front_end.lead) for r, f in zip(own, frames, strict=True)]


def sentences_in(samples: np.ndarray, rate: float, front_end: FrontEnd) -> list[Fitted]:
    """As `speech_in`, and cut at the longest pauses into parts no longer than sentences."""
    (whole,) = speech_in([(samples, rate)], front_end)
    longest, pauses = round(_SENTENCE_SECONDS * front_end.frame_rate), runs_of(~whole.sounding)
    cuts = [0]
    while len(whole.frames) - cuts[-1] > longest:
        middles = pauses.sum(axis=1) // 2 - cuts[-1]
        near = np.flatnonzero((middles > longest // 4) & (middles <= longest))
        lengths = np.diff(pauses[near])[:, 0]
        cuts.append(cuts[-1] + int(middles[near[lengths.argmax()]] if len(near) else longest))
    parts = (np.split(a, cuts[1:]) for a in (whole.frames, whole.seconds, whole.sounding))
    return [Fitted(*own) for own in zip(*parts, strict=True)]


class _Recording:
    def __init__(self, samples: np.ndarray, rate: float, front_end: FrontEnd) -> None:
        self.samples, self.rate, self.front_end, self.gain = samples, rate, front_end, 1.0
        self.live = Excerpt.without(digital_silences(samples, rate), len(samples))
        if not len(self.live):
            raise ValueError("it holds nothing but digital silence")
        self._live_samples = self.live.of(samples)
        self._pauses = quiet_runs(self._live_samples, rate)

    def sound(self, pause: float | None) -> np.ndarray:
        return self._at_models_rate(self._excerpt(pause).of(self._live_samples))

    def version(self, pause: float | None) -> Fitted:
        """Without digital silence, and with at most `pause` seconds of quiet beside any sound."""
        return self.timed(self.front_end(self.sound(pause)), pause)

    def timed(self, frames: np.ndarray, pause: float | None, lead: float = 0.0) -> Fitted:
        excerpt, bounds = self._excerpt(pause), self._bounds(len(frames)) + lead * self.rate
        if lead and len(frames):  # the outer frames own the rest of their windows
            bounds[[0, -1]] = 0, len(excerpt)
        starts, ends = excerpt.origins(bounds[:-1]), excerpt.origins(bounds[1:], ends=True)
        quiet = _inside(self._pauses, excerpt.origins(bounds[1:]))
        spans = np.column_stack([self.live.origins(starts), self.live.origins(ends, ends=True)])
        return Fitted(frames, spans / self.rate, ~quiet)

    def whole(self) -> Fitted:
        frames = self.front_end(self._at_models_rate(self.samples))
        bounds = self._bounds(len(frames))
        pauses = self.live.origins(self._pauses.ravel())
        sounding = _inside(self.live.parts, bounds[1:]) & ~_inside(pauses, bounds[1:])
        return Fitted(frames, np.column_stack([bounds[:-1], bounds[1:]]) / self.rate, sounding)

    def _excerpt(self, pause: float | None) -> Excerpt:
        pauses = self._pauses[:0] if pause is None else self._pauses
        return shortened(pauses, len(self.live), round((pause or 0) * self.rate))

    def _bounds(self, frames: int) -> np.ndarray:
        return np.arange(frames + 1) * self.rate / self.front_end.frame_rate

    def _at_models_rate(self, samples: np.ndarray) -> np.ndarray:
        return resample(samples, self.rate, self.front_end.sample_rate) * np.float32(self.gain)


def _best_gain(sound: np.ndarray, front_end: FrontEnd, fit: Fit) -> float:
    sound = sound[: _GAIN_SECONDS * front_end.sample_rate]
    if np.allclose(front_end(sound), front_end(2 * sound), atol=0.01):
        return 1.0
    gains = {decibels: np.float32(10 ** (decibels / 20)) for decibels in _GAINS_DB}
    scores = {db: _mean(fit(front_end(gain * sound))) for db, gain in gains.items()}
    scores[0] += _GAIN_MARGIN
    return float(gains[max(scores, key=lambda db: (scores[db], -abs(db)))])


def _inside(runs: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return np.searchsorted(runs.ravel(), positions, "right") % 2 == 1


def _mean(scores: np.ndarray | None, chosen: np.ndarray | None = None) -> float:
    if scores is not None and chosen is not None:
        scores = scores[chosen]
    return float(scores.mean()) if scores is not None and len(scores) else -np.inf
