"""Mel-frequency cepstral coefficients (MFCCs), with HTK's conventions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..corpora.dataset import Speech
from ..declarations import uses
from ..validation import MAX_SIZE, Rules
from .features import Features, extract_features
from .filterbank import Filterbank
from .framing import Framing

Energy = Literal["c0", "log", "none"]


def _mel(hertz: np.ndarray | float) -> np.ndarray:
    return 1127 * np.log1p(np.asarray(hertz) / 700)


@dataclass(frozen=True)
class Mfcc:
    """The step that computes MFCCs 1 to `cepstra` from samples, followed by the energy term."""

    rate: float
    framing: Framing
    cepstra: int = 12
    channels: int = 23
    energy: Energy = "c0"
    lifter: int = 22
    power: bool = False
    low: float = 0.0
    high: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.cepstra < self.channels:
            raise ValueError(f"cepstra must be from 1 to channels - 1, not {self.cepstra}")
        if not 0 <= self.low < (self.high or self.rate / 2) <= self.rate / 2:
            raise ValueError(f"low and high must rise within 0 to {self.rate / 2:g} Hz")

    @property
    def _fft_size(self) -> int:
        return 1 << (self.framing.length - 1).bit_length()

    @cached_property
    def _filters(self) -> np.ndarray:
        """(bins, channels) triangles, evenly spaced in mels."""
        size, high = self._fft_size, self.high or self.rate / 2
        edges = np.linspace(_mel(self.low), _mel(high), self.channels + 2)
        bins = np.arange(size // 2 + 1)
        distance = np.abs(_mel(bins * self.rate / size)[:, None] - edges[1:-1])
        filters = np.maximum(1 - distance / (edges[1] - edges[0]), 0)
        # HTK leaves out the bin nearest to each end of the band.
        first, end = int(self.low * size / self.rate + 1.5), int(high * size / self.rate + 0.5)
        inside = (bins >= first) & (bins < end)
        return (filters * inside[:, None]).astype(np.float32)

    @cached_property
    def cosines(self) -> np.ndarray:
        """The liftered DCT matrix, (channels, cepstra + 1), with c0 last."""
        orders = np.append(np.arange(1, self.cepstra + 1), 0)
        angles = np.pi * np.outer(np.arange(self.channels) + 0.5, orders) / self.channels
        lift = 1 + self.lifter / 2 * np.sin(np.pi * orders / self.lifter) if self.lifter else 1
        return (np.sqrt(2 / self.channels) * np.cos(angles) * lift).astype(np.float32)

    @cached_property
    def _filterbank(self) -> Filterbank:
        return Filterbank(self.framing, self._filters, self.power)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        channels, log_energy = self._filterbank(samples)
        # The floor of 1 is far below 16-bit noise, and keeps digital silence finite.
        cepstra = np.log(np.maximum(channels, np.float32(1))) @ self.cosines
        if self.energy == "log":
            cepstra[:, -1] = log_energy
        return cepstra[:, :-1] if self.energy == "none" else cepstra

    def validation_rules(self) -> Rules:
        yield self.channels <= MAX_SIZE, f"at most {MAX_SIZE} channels"
        yield self.rate < 1e9, "a plausible sample rate"

    reads = "samples"


@uses("each", text=False)
def mfcc(
    speech: Speech,
    cepstra: int = 12,
    channels: int = 23,
    energy: Energy = "c0",
    window: float = 0.025,
    shift: float = 0.01,
    preemphasis: float = 0.97,
    lifter: int = 22,
    power: bool = False,
    low: float = 0.0,
    high: float | None = None,
) -> Features:
    """Compute static MFCCs, as HTK's HCopy does.

    `window` and `shift` are in seconds, and `low` and `high` bound the mel filters in hertz. The
    samples, whose full scale is 1, are scaled to 16-bit range as they are windowed.
    """
    framing = Framing.from_seconds(speech.rate, window, shift, preemphasis)
    step = Mfcc(speech.rate, framing, cepstra, channels, energy, lifter, power, low, high)
    return extract_features(speech, step, speech.rate / framing.shift)
