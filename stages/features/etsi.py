"""The mel cepstra of ETSI ES 201 108, AURORA2's standard front end."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..compiled import kernel
from ..corpora.dataset import Speech
from ..declarations import uses
from ..validation import no_rules
from .features import Features, extract_features
from .filterbank import Filterbank
from .framing import FULL_SCALE, Framing

_FRAMES = {8000: (200, 80, 256), 11000: (256, 110, 256), 16000: (400, 160, 512)}
"""By sample rate: a frame's length, its shift, and the size of the FFT."""
_CHANNELS, _CEPSTRA = 23, 12
_LOWEST_HERTZ = 64
_OFFSET_POLE, _PREEMPHASIS = 0.999, 0.97
_FLOOR = np.float32(np.exp(-50))


@dataclass(frozen=True)
class EtsiCepstra:
    """The step that computes ETSI cepstra 1 to 12 from samples, then the log energy or c0."""

    rate: int
    energy: Literal["log", "c0"] = "log"
    power: bool = False

    def __post_init__(self) -> None:
        if self.rate not in _FRAMES:
            rates = ", ".join(map(str, _FRAMES))
            raise ValueError(f"the ETSI front end is defined at {rates} Hz, not at {self.rate}")
        if self.energy not in ("log", "c0"):
            raise ValueError(f"energy must be log or c0, not {self.energy!r}")

    @cached_property
    def _filterbank(self) -> Filterbank:
        # The standard emphasises the whole signal, not each frame on its own.
        framing = Framing(*_FRAMES[self.rate][:2], preemphasis=0.0)
        return Filterbank(framing, self._filters, self.power)

    @cached_property
    def _filters(self) -> np.ndarray:
        """(bins, channels) triangles whose corners are rounded to bins."""
        size = _FRAMES[self.rate][2]
        hertz = np.geomspace(700 + _LOWEST_HERTZ, 700 + self.rate / 2, _CHANNELS + 2) - 700
        corners = np.round(hertz * size / self.rate)
        low, center, high = corners[:-2], corners[1:-1], corners[2:]
        bins = np.arange(size // 2 + 1)[:, None]
        rising = (bins - low + 1) / (center - low + 1)
        falling = 1 - (bins - center) / (high - center + 1)
        return np.maximum(np.minimum(rising, falling), 0).astype(np.float32)

    @cached_property
    def cosines(self) -> np.ndarray:
        """The DCT matrix, (channels, 13), with c0 last."""
        orders = np.roll(np.arange(_CEPSTRA + 1), -1)
        angles = np.pi * np.outer(np.arange(_CHANNELS) + 0.5, orders) / _CHANNELS
        return np.cos(angles).astype(np.float32)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        length, shift, _ = _FRAMES[self.rate]
        offset_free, emphasized = np.array(samples, np.float32), np.empty(len(samples), np.float32)
        _preprocess(offset_free, emphasized)
        channels, _ = self._filterbank(emphasized)
        cepstra = np.log(np.maximum(channels, _FLOOR)) @ self.cosines
        if self.energy == "log" and len(cepstra):
            frames = np.lib.stride_tricks.sliding_window_view(offset_free, length)[::shift]
            energy = FULL_SCALE**2 * np.einsum("tn,tn->t", frames, frames)
            cepstra[:, -1] = np.log(np.maximum(energy, _FLOOR))
        return cepstra

    validation_rules = no_rules

    reads = "samples"


@kernel
def _preprocess(samples: np.ndarray, emphasized: np.ndarray) -> None:
    """Remove the samples' DC offset in place, and also write them with pre-emphasis."""
    last_in = last_out = 0.0
    for n in range(len(samples)):
        value = samples[n] - last_in + _OFFSET_POLE * last_out
        last_in, samples[n], emphasized[n] = samples[n], value, value - _PREEMPHASIS * last_out
        last_out = value


@uses("each", text=False)
def etsi(speech: Speech, energy: Literal["log", "c0"] = "log", power: bool = False) -> Features:
    """Compute the static MFCCs of ETSI ES 201 108, AURORA2's standard front end.

    The defaults are the standard's. SLDM enhancement needs `energy=c0` and `power=true`.
    """
    step = EtsiCepstra(round(speech.rate), energy, power)
    return extract_features(speech, step, speech.rate / _FRAMES[step.rate][1])
