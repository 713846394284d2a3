"""Measures levels as the AURORA2 task does: ITU-T G.712 weighting and P.56 active speech level."""

import numpy as np

from ...compiled import kernel
from .audio import resample

TELEPHONE_RATE = 8000

_G712_GAIN = 0.69529625
# A row a section: b1, b2, a1, a2, with b0 = a0 = 1.
_G712_SECTIONS = np.array(
    [[1.9714084, 1.0, 1.5681495, 0.69044531], [-1.9930131, 1.0, -1.797044, 0.8301293]]
)
_ENVELOPE_SECONDS = 0.03
_HANGOVER_SECONDS = 0.2
_MARGIN_DB = 15.9
_THRESHOLDS = 32


def rms_level(samples: np.ndarray) -> float:
    """Return the mean power in dB relative to full scale, or minus infinity for silence."""
    power = np.mean(np.square(samples, dtype=np.float64))
    return float(10 * np.log10(power)) if power else -np.inf


def telephone_band(samples: np.ndarray, rate: float) -> np.ndarray:
    """Resample to 8 kHz and apply the G.712 telephone filter."""
    narrow = resample(samples, rate, TELEPHONE_RATE)
    return _biquads(_G712_GAIN * narrow.astype(np.float64), _G712_SECTIONS)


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
    envelope = _envelope(samples.astype(np.float64), np.exp(-1 / (_ENVELOPE_SECONDS * rate)))
    peak = 20 * np.log10(envelope.max())
    trials = np.linspace(min(overall - _MARGIN_DB, peak) - 0.1, peak - 0.1, _THRESHOLDS)
    active = _active_samples(envelope, 10 ** (trials / 20), round(_HANGOVER_SECONDS * rate))
    levels = overall + 10 * np.log10(len(samples) / active)
    excess = levels - trials - _MARGIN_DB
    crossings = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))
    if not len(crossings):  # only clicks, too short to raise the envelope
        return overall
    low = crossings[0]
    return float(np.interp(0, excess[[low + 1, low]], levels[[low + 1, low]]))


@kernel
def _biquads(samples: np.ndarray, sections: np.ndarray) -> np.ndarray:
    for row in range(len(sections)):
        b1, b2, a1, a2 = sections[row, 0], sections[row, 1], sections[row, 2], sections[row, 3]
        first = second = 0.0
        for time in range(len(samples)):
            value = samples[time]
            samples[time] = value + first
            first = b1 * value - a1 * samples[time] + second
            second = b2 * value - a2 * samples[time]
    return samples


@kernel
def _envelope(samples: np.ndarray, decay: float) -> np.ndarray:
    once = twice = 0.0
    for time in range(len(samples)):
        once = decay * once + (1 - decay) * abs(samples[time])
        twice = decay * twice + (1 - decay) * once
        samples[time] = twice
    return samples


@kernel
def _active_samples(envelope: np.ndarray, thresholds: np.ndarray, hangover: int) -> np.ndarray:
    counts = np.empty(len(thresholds), np.int64)
    for index in range(len(thresholds)):
        threshold, last_above, count = thresholds[index], -hangover - 1, 0
        for time in range(len(envelope)):
            if envelope[time] >= threshold:
                last_above = time
            count += time - last_above <= hangover
        counts[index] = count
    return counts
