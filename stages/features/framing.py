"""Framing: cuts speech into pre-emphasised, windowed frames."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..compiled import kernel
from ..validation import MAX_WIDTH, Rules

FULL_SCALE = 32768.0
"""Windowing scales samples from ±1 to 16-bit range, so that energies and floors equal HTK's."""


@dataclass(frozen=True)
class Framing:
    """Cuts a signal into Hamming windows of `length` samples, one every `shift` samples."""

    length: int
    shift: int
    preemphasis: float

    @classmethod
    def from_seconds(cls, rate: float, window: float, shift: float, preemphasis: float) -> Self:
        """Make the framing for a window length and a frame shift in seconds."""
        # The small term keeps 0.025 * 8000 from rounding down to 199.
        length, hop = int(window * rate + 1e-6), int(shift * rate + 1e-6)
        if length < 2 or hop < 1:
            raise ValueError(f"a window of {window} s every {shift} s is too short at {rate:g} Hz")
        return cls(length, hop, preemphasis)

    @cached_property
    def window(self) -> np.ndarray:
        """The Hamming window, times `FULL_SCALE`."""
        return (FULL_SCALE * np.hamming(self.length)).astype(np.float32)

    def __call__(self, samples: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Return (frames, width) zero-padded windows, and log energies before pre-emphasis."""
        samples = np.ascontiguousarray(samples, dtype=np.float32)
        frames, energy = _windowed(samples, self.window, self.shift, self.preemphasis, width)
        return frames, log_energies(energy)

    def validation_rules(self) -> Rules:
        yield 1 <= self.shift <= MAX_WIDTH, "a usable shift"
        yield 2 <= self.length <= min(100 * self.shift, MAX_WIDTH), "a window of at most 100 shifts"


def log_energies(energy: np.ndarray) -> np.ndarray:
    """Convert frames' sums of squared samples to floored log energies, in 16-bit range."""
    return np.log(np.maximum(energy * np.float32(FULL_SCALE**2), np.float32(1)))


@kernel
def _windowed(
    samples: np.ndarray, window: np.ndarray, shift: int, preemphasis: float, width: int
) -> tuple[np.ndarray, np.ndarray]:
    length = len(window)
    count = max((len(samples) - length) // shift + 1, 0)
    frames = np.zeros((count, width), np.float32)
    energy = np.empty(count, np.float32)
    emphasis = np.float32(preemphasis)
    for t in range(count):
        source = samples[t * shift : t * shift + length]
        frames[t, 0] = (source[0] - emphasis * source[0]) * window[0]
        total = source[0] * source[0]
        for i in range(length - 1):
            frames[t, i + 1] = (source[i + 1] - emphasis * source[i]) * window[i + 1]
            total += source[i + 1] * source[i + 1]
        energy[t] = total
    return frames, energy
