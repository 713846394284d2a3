"""Measures levels as the AURORA2 task does: ITU-T G.712 weighting and P.56 active speech level."""

import numpy as np

from ...compiled import kernel
from .audio import resample

TELEPHONE_RATE = 8000

_G712_GAIN = 0.69529625
# Each section's b1, a1 and a2, with b0 = b2 = a0 = 1.
_G712_SECTIONS = (1.9714084, 1.5681495, 0.69044531), (-1.9930131, -1.797044, 0.8301293)
_ENVELOPE_SECONDS = 0.03
_HANGOVER_SECONDS = 0.2
_MARGIN_DB = 15.9
_THRESHOLDS = 32


def rms_level(samples: np.ndarray) -> float:
    """Return the mean power in dB relative to full scale, or minus infinity for silence."""
    values = np.asarray(samples, np.float64).ravel()
    power = np.einsum("i,i", values, values) / len(values)
    return float(10 * np.log10(power)) if power else -np.inf


def telephone_band(samples: np.ndarray, rate: float) -> np.ndarray:
    """Resample to 8 kHz and apply the G.712 telephone filter."""
    narrow = resample(samples, rate, TELEPHONE_RATE)
    band = np.multiply(narrow, _G712_GAIN, dtype=np.float64)
    _g712_filter(band)
    return band


def active_level(samples: np.ndarray, rate: float) -> float:
    """Return the active speech level in dB: the mean power during speech (ITU-T P.56, method B).

    Speech is active while its envelope is above a threshold, and for a hangover after. The
    threshold is the one that lies a fixed margin below the level that it gives. The trial
    thresholds follow the signal, not full scale, so gain has no other effect. They lie closer than
    the standard's 6 dB, over which interpolation can miss a single word's level by 0.8 dB.
    """
    overall = rms_level(samples)
    if overall == -np.inf:
        return overall
    envelope = samples.astype(np.float64)
    peak = 20 * np.log10(_envelope(envelope, np.exp(-1 / (_ENVELOPE_SECONDS * rate))))
    trials = np.linspace(min(overall - _MARGIN_DB, peak) - 0.1, peak - 0.1, _THRESHOLDS)
    active, ends = np.zeros((2, _THRESHOLDS), np.int64)
    thresholds = np.concatenate([[-np.inf], 10 ** (trials / 20), [np.inf]])
    _count_active(envelope, thresholds, round(_HANGOVER_SECONDS * rate), active, ends)
    levels = overall + 10 * np.log10(len(samples) / active)
    excess = levels - trials - _MARGIN_DB
    crossings = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))
    if not len(crossings):  # only clicks, too short to raise the envelope
        return overall
    low = crossings[0]
    return float(np.interp(0, excess[[low + 1, low]], levels[[low + 1, low]]))


@kernel
def _g712_filter(samples: np.ndarray) -> None:
    """Apply both sections in place, in one pass, so that their recursions overlap."""
    (b1, a1, a2), (d1, c1, c2) = _G712_SECTIONS
    first = second = third = fourth = 0.0
    for time in range(len(samples)):
        x = samples[time]
        y = x + first
        samples[time] = y + third
        # Direct form II, transposed, with each output written out so that a sample waits for
        # only one multiply-add of the one before.
        first, second = (b1 - a1) * x + second - a1 * first, (1 - a2) * x - a2 * first
        third, fourth = (d1 - c1) * y + fourth - c1 * third, (1 - c2) * y - c2 * third


@kernel
def _envelope(samples: np.ndarray, decay: float) -> float:
    """Replace the samples by their envelope, and return its peak."""
    once = twice = peak = 0.0
    for time in range(len(samples)):
        once = decay * once + (1 - decay) * abs(samples[time])
        twice = decay * twice + (1 - decay) * once
        samples[time], peak = twice, twice if twice > peak else peak
    return peak


@kernel
def _count_active(
    envelope: np.ndarray,
    thresholds: np.ndarray,
    hangover: int,
    counts: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Count the samples at or above each threshold, or within a hangover of one that is.

    The thresholds rise, between two infinities that are not counted. The envelope seldom crosses
    one, and only a crossing is work. `ends` has room for where each one's last hangover ended.
    """
    above, low, high = 0, thresholds[0], thresholds[1]
    for time in range(len(envelope) + 1):
        value = envelope[time] if time < len(envelope) else 0.0
        while value >= high and above < len(counts):
            counts[above] -= max(time, ends[above])
            above, low, high = above + 1, high, thresholds[above + 2]
        while value < low:
            above, low, high = above - 1, thresholds[above - 1], low
            ends[above] = min(time + hangover, len(envelope))
            counts[above] += ends[above]
