"""Finds the stretches of a recording that hold no speech, such as hiss, hum or music.

Any model finds words in such sounds, so this test uses the signal alone. A syllable rises above the
sound around it, is voiced, and has harmonics that move. Steady noise does not rise, a knock is not
voiced, and a musical note keeps its harmonics in place.
"""

import numpy as np

from ..corpora.media.audio import resample
from ..corpora.media.pauses import true_runs

_RATE, _WINDOW, _SHIFT = 8000, 512, 160
_FRAME_RATE = _RATE // _SHIFT
_BLOCK_SECONDS, _CONTEXT_SECONDS = 60, 1
_BAND_EDGES = (12, 24, 40, 60, 88, 124, 170, 230)
"""FFT bins, from 190 to 3600 Hz."""
_PITCH_PERIODS = slice(16, 125)
"""In samples, from 500 down to 64 Hz."""
_MIN_RISE_DB, _FAINT_RISE_DB, _MIN_VOICING = 18.0, 10.0, 0.45
_MAX_MOVING, _MIN_STEADY = 0.6, 0.7
"""Limits of steadiness, which is the correlation of a frame's harmonics with those 0.1 s away."""
_COUNTED_FRAMES, _MIN_MOVING_FRAMES, _MIN_MOVING_SHARE = 150, 3, 0.15
_LONGEST_VOWEL_FRAMES, _MIN_SPAN_FRAMES = 25, 100
_SHORT_SECONDS, _SHORT_MIN_RISE_DB, _SHORT_MAX_MOVING = 1.5, 8.0, 0.9
"""A shorter recording, such as one word, may have neither a pause nor a clear vowel."""
_MAX_PADDED_SECONDS = 4.5
"""Up to this length, one brief and clear sound between pauses is judged as a short recording."""


def nonspeech_spans(samples: np.ndarray, rate: float) -> np.ndarray:
    """Return the (spans, 2) starts and ends, in seconds, of the stretches without speech.

    These include long pauses, and keep about a second away from any speech.
    """
    seconds = len(samples) / rate
    starts = range(0, max(round(seconds), 1), _BLOCK_SECONDS)
    rise, voicing, steadiness = np.hstack([_block_measures(samples, rate, s) for s in starts])
    rising = steadiness[rise >= _SHORT_MIN_RISE_DB]
    is_brief = len(rising) < _SHORT_SECONDS * _FRAME_RATE and (rise >= _MIN_RISE_DB).any()
    if seconds < _SHORT_SECONDS or (is_brief and seconds < _MAX_PADDED_SECONDS):
        has_speech = not len(rise) or (len(rising) and np.median(rising) < _SHORT_MAX_MOVING)
        return np.zeros((0, 2)) if has_speech else np.array([[0, seconds]])
    voiced = voicing >= _MIN_VOICING
    moving = voiced & (steadiness < _MAX_MOVING)
    steady = _count_nearby(voiced & (steadiness >= _MIN_STEADY))
    needed = np.maximum(_MIN_MOVING_SHARE * (steady - _LONGEST_VOWEL_FRAMES), _MIN_MOVING_FRAMES)
    runs = true_runs(_count_nearby(moving & (rise >= _MIN_RISE_DB)) < needed)
    # A brief stretch may be a weak phrase in noise, so a few faint syllables make it speech.
    faint = np.append(0, np.cumsum(moving & (rise >= _FAINT_RISE_DB)))
    lengths, is_clear = np.diff(runs)[:, 0], np.diff(faint[runs])[:, 0] < _MIN_MOVING_FRAMES
    limits = np.where(is_clear, _MIN_SPAN_FRAMES, 2 * _MIN_SPAN_FRAMES)
    return np.minimum(runs[lengths >= np.minimum(limits, len(rise))] / _FRAME_RATE, seconds)


def _count_nearby(flags: np.ndarray) -> np.ndarray:
    """Count the true flags in a window around each frame, which stays within the recording."""
    size, totals = min(_COUNTED_FRAMES, len(flags)), np.append(0, np.cumsum(flags))
    firsts = np.clip(np.arange(len(flags)) - size // 2, 0, len(flags) - size)
    return totals[firsts + size] - totals[firsts]


def _block_measures(samples: np.ndarray, rate: float, start: int) -> np.ndarray:
    before = min(start, _CONTEXT_SECONDS)
    first, end = start - before, start + _BLOCK_SECONDS + _CONTEXT_SECONDS
    block = np.asarray(samples[round(first * rate) : round(end * rate)], np.float32)
    measures = _frame_measures(resample(block, rate, _RATE))
    return measures[:, before * _FRAME_RATE :][:, : _BLOCK_SECONDS * _FRAME_RATE]


def _frame_measures(samples: np.ndarray) -> np.ndarray:
    """Return each frame's rise in dB, voicing and steadiness, as (3, frames)."""
    from scipy import fft
    from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

    if len(samples) < _WINDOW:
        return np.zeros((3, 0))
    padded = np.pad(samples, _WINDOW // 2, "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[::_SHIFT]
    power = np.abs(fft.rfft(windows * np.hanning(_WINDOW).astype(np.float32))) ** 2 + 1e-12

    bands = np.add.reduceat(power, _BAND_EDGES, axis=1)[:, :-1]
    levels = 10 * np.log10(np.maximum(uniform_filter1d(bands, 3, axis=0), 1e-12))
    floors = minimum_filter1d(levels, _FRAME_RATE + 1, axis=0)
    floors = np.maximum(floors, maximum_filter1d(levels.max(axis=1), _FRAME_RATE + 1)[:, None] - 40)
    rise = np.sort(levels - floors, axis=1)[:, -3:].mean(axis=1)

    # The log spectrum less its envelope leaves the harmonics, whose spacing is the cepstral peak.
    spectra = np.log(power[:, 6:200] + 1e-4 * power.max(axis=1, keepdims=True))
    harmonics = np.maximum(spectra - uniform_filter1d(spectra, 21, axis=1), -1.5)
    harmonics -= harmonics.mean(axis=1, keepdims=True)
    low = harmonics[:, :110]
    voicing = np.abs(fft.rfft(low, _WINDOW))[:, _PITCH_PERIODS].max(axis=1) / low.shape[1]

    # Several lags find a note again despite vibrato, and both directions find its two ends.
    harmonics /= np.maximum(np.linalg.norm(harmonics, axis=1, keepdims=True), 1e-6)
    steadiness = np.zeros(len(power))
    for lag in (4, 6, 9):
        similarity = (harmonics[lag:] * harmonics[:-lag]).sum(axis=1)
        steadiness[lag:] = np.maximum(steadiness[lag:], similarity)
        steadiness[:-lag] = np.maximum(steadiness[:-lag], similarity)
    return np.array([rise, voicing, steadiness])
