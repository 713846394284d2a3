"""Finds the pauses in a recording by their energy, and shortens them."""

from dataclasses import dataclass

import numpy as np

from ...reprs import ShortRepr

_BLOCK_SECONDS = 0.01
_SMOOTHING_BLOCKS, _END_BLOCKS = 3, 8
_ABOVE_PAUSE_DB, _BELOW_PEAK_DB = 4.0, 15.0
_MIN_SILENCE_SECONDS = 0.02


@dataclass(frozen=True)
class Excerpt(ShortRepr):
    """The parts of a recording that are kept, as (parts, 2) first and past-last samples."""

    parts: np.ndarray

    @classmethod
    def from_gaps(cls, gaps: np.ndarray, length: int) -> "Excerpt":
        """Keep all of a recording of `length` samples but the (gaps, 2) ranges."""
        edges = np.concatenate([[0], gaps.ravel(), [length]]).astype(np.int64).reshape(-1, 2)
        return cls(edges[edges[:, 0] < edges[:, 1]])

    def __len__(self) -> int:
        return int(np.diff(self.parts).sum())

    def extract(self, samples: np.ndarray) -> np.ndarray:
        """Concatenate the kept parts of the recording's samples."""
        return np.concatenate([samples[first:end] for first, end in self.parts] or [samples[:0]])

    def original_positions(self, positions: np.ndarray, ends: bool = False) -> np.ndarray:
        """Map sample positions in the excerpt to those in the recording.

        A position at a cut maps to after the gap, or with `ends` to before it.
        """
        bounds = np.cumsum(np.diff(self.parts))
        part = np.searchsorted(bounds[:-1], positions, "left" if ends else "right")
        return positions + (self.parts[:, 1] - bounds)[part]


def digital_silences(samples: np.ndarray, rate: float) -> np.ndarray:
    """Find the (runs, 2) ranges of constant samples, as editors and noise gates leave them."""
    still = true_runs(samples[1:] == samples[:-1]) + np.array([0, 1])
    return still[np.diff(still)[:, 0] >= _MIN_SILENCE_SECONDS * rate]


def quiet_runs(samples: np.ndarray, rate: float) -> np.ndarray:
    """Find the (runs, 2) ranges hardly louder than the recording's ends or its quietest part."""
    from scipy.ndimage import uniform_filter1d

    size = max(round(_BLOCK_SECONDS * rate), 1)
    if len(samples) < 2 * _END_BLOCKS * size:
        return np.empty((0, 2), np.int64)
    # Differences leave out hum and rumble, and keep weak fricatives.
    blocks = np.diff(samples, prepend=samples[0])[: len(samples) // size * size].reshape(-1, size)
    power = uniform_filter1d(np.square(blocks, dtype=float).mean(axis=1), _SMOOTHING_BLOCKS)
    levels = 10 * np.log10(np.maximum(power, 1e-20))
    ends = np.median(levels[:_END_BLOCKS]), np.median(levels[-_END_BLOCKS:])
    pause = max(min(ends), np.percentile(levels, 5)) + _ABOVE_PAUSE_DB
    runs = true_runs(levels < min(pause, levels.max() - _BELOW_PEAK_DB)) * size
    runs[runs == len(blocks) * size] = len(samples)
    return runs


def quietest_point(samples: np.ndarray, rate: float, seconds: float = 0.3) -> int:
    """Return the sample in the middle of the quietest window of this length."""
    size = min(max(round(seconds * rate), 1), len(samples) - 1)
    energy = np.cumsum(np.square(np.diff(samples, prepend=0), dtype=float))
    return int((energy[size:] - energy[:-size]).argmin()) + size // 2


def shorten_pauses(runs: np.ndarray, length: int, margin: int) -> Excerpt:
    """Cut out the pauses `runs`, but for `margin` samples wherever one borders on signal."""
    gaps = runs + np.where((runs > 0) & (runs < length), [margin, -margin], 0)
    return Excerpt.from_gaps(gaps[gaps[:, 0] < gaps[:, 1]], length)


def true_runs(flags: np.ndarray) -> np.ndarray:
    """Return the (runs, 2) first and past-last indices of each run of true flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
