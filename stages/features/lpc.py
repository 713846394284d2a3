"""Cepstra from linear prediction (LPC)."""

from dataclasses import dataclass

import numpy as np

from ..compiled import kernel
from ..corpora.dataset import Speech
from ..declarations import uses
from ..validation import MAX_SIZE, Rules
from .features import Features, extract_features
from .framing import Framing


@dataclass(frozen=True)
class LpcCepstra:
    """The step that computes unliftered LPC cepstra 1 to `cepstra`, then the scaled log energy."""

    framing: Framing
    order: int
    cepstra: int
    energy_scale: float

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        frames, log_energy = self.framing(samples, self.framing.length)
        result = np.empty((len(frames), self.cepstra + 1), np.float32)
        _write_cepstra(frames, self.order, np.empty((4, max(self.order, self.cepstra) + 1)), result)
        # As in HTK, energy is relative to the utterance's peak and at most 50 dB below it.
        relative = np.maximum(log_energy - log_energy.max(initial=0), -5 * np.log(10))
        result[:, -1] = 1 + self.energy_scale * relative
        return result

    def validation_rules(self) -> Rules:
        yield 0 < self.order < min(self.framing.length, MAX_SIZE), "an order within its window"
        yield 0 < self.cepstra <= MAX_SIZE, f"1 to {MAX_SIZE} cepstra"

    reads = "samples"


@kernel
def _write_cepstra(frames: np.ndarray, order: int, work: np.ndarray, result: np.ndarray) -> None:
    """Levinson-Durbin, and then the cepstral recursion, into all but the last column of `result`.

    A sample is predicted as the sum of predictor[k] * sample[-1 - k].
    """
    correlation, previous, predictor, cepstra = work[0], work[1], work[2], work[3]
    for t in range(len(frames)):
        for lag in range(order + 1):
            later, total = frames[t, lag:], 0.0
            for i in range(len(later)):
                total += np.float64(frames[t, i]) * later[i]
            correlation[lag], predictor[lag] = total, 0.0
        error = correlation[0]
        for i in range(order):
            if error <= 1e-12 * correlation[0]:  # silence, or a frame already predicted exactly
                break
            residual = correlation[i + 1]
            for k in range(i):
                previous[k] = predictor[k]
                residual -= previous[k] * correlation[i - k]
            reflection = residual / error
            for k in range(i):
                predictor[k] -= reflection * previous[i - 1 - k]
            predictor[i] = reflection
            error *= 1 - reflection * reflection
        for n in range(1, result.shape[1]):
            total = 0.0
            for k in range(max(1, n - order), n):
                total += k * cepstra[k] * predictor[n - k - 1]
            cepstra[n] = total / n + (predictor[n - 1] if n <= order else 0.0)
            result[t, n - 1] = cepstra[n]


@uses("each", text=False)
def lpc_cepstra(
    speech: Speech,
    order: int = 10,
    cepstra: int = 12,
    window: float = 0.03,
    shift: float = 0.01,
    preemphasis: float = 1.0,
    energy_scale: float = 0.1,
) -> Features:
    """Compute static LPC cepstra and energy. `window` and `shift` are in seconds."""
    framing = Framing.from_seconds(speech.rate, window, shift, preemphasis)
    if not 0 < order < framing.length or cepstra < 1:
        raise ValueError(f"order must be from 1 to {framing.length - 1}, and cepstra at least 1")
    step = LpcCepstra(framing, order, cepstra, energy_scale)
    return extract_features(speech, step, speech.rate / framing.shift)
