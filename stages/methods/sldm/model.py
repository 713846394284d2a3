"""The switching linear dynamic model (SLDM) of clean speech."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...compiled import kernel
from ...reprs import ShortRepr
from ...validation import Rules, is_array

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_FRAMES = 256
"""Few enough that all regimes' residuals stay in the processor's cache."""


@dataclass(frozen=True)
class Sldm(ShortRepr):
    """A switching linear dynamic model (SLDM): a mixture of linear predictors of a frame.

    In regime s, a frame is Gaussian about `matrices[s] @ previous + offsets[s]`. Each frame draws
    its regime independently from `priors`. `start_mean` and `start_covariance` describe an
    utterance's first frame. `log_likelihoods` holds the log-likelihood per frame at the start of
    each EM epoch.
    """

    matrices: np.ndarray
    offsets: np.ndarray
    covariances: np.ndarray
    priors: np.ndarray
    start_mean: np.ndarray
    start_covariance: np.ndarray
    log_likelihoods: tuple[float, ...] = ()

    @property
    def history(self) -> "pd.DataFrame":
        """The training log-likelihood, as a table with one row for each epoch."""
        import pandas as pd

        epochs = np.arange(len(self.log_likelihoods)) + 1
        return pd.DataFrame(
            {"trainer": "sldm", "epoch": epochs, "log_likelihood": self.log_likelihoods}
        )

    @cached_property
    def _whitening(self) -> tuple[np.ndarray, np.ndarray]:
        """Maps [previous, 1, frame], less `start_mean`, to every regime's whitened residual."""
        regimes, size = self.offsets.shape
        factors = np.linalg.cholesky(self.covariances)
        offsets = self.offsets + self.matrices @ self.start_mean - self.start_mean
        identity = np.broadcast_to(np.eye(size), self.matrices.shape)
        residual = np.concatenate([-self.matrices, -offsets[..., None], identity], axis=2)
        rows = np.linalg.solve(factors, residual).reshape(regimes * size, -1)
        log_volumes = np.log(np.sqrt(2 * np.pi) * np.diagonal(factors, axis1=1, axis2=2)).sum(1)
        return rows.astype(np.float32), np.log(self.priors) - log_volumes

    def posteriors(self, previous: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the (frames, regimes) posteriors, and the total log-likelihood of the frames."""
        if frames.shape[1] != (size := len(self.start_mean)):
            raise ValueError(f"the features have {frames.shape[1]} dimensions, the SLDM {size}")
        return self.joined_posteriors(joined_frames(previous, frames, self.start_mean))

    def joined_posteriors(self, joined: np.ndarray) -> tuple[np.ndarray, float]:
        """Compute `posteriors` from `joined_frames(previous, frames, start_mean)`."""
        rows, constants = self._whitening
        posteriors = np.empty((len(constants), len(joined)), np.float32)
        for start in range(0, len(joined), _BLOCK_FRAMES):
            block = slice(start, start + _BLOCK_FRAMES)
            posteriors[:, block] = _squared_norms(rows @ joined[block].T, len(constants))
        posteriors *= -0.5
        posteriors += constants[:, None].astype(np.float32)
        maxima = posteriors.max(axis=0)
        np.exp(np.maximum(posteriors - maxima, -60), out=posteriors)  # subnormal numbers are slow
        sums = posteriors.sum(axis=0)
        return (posteriors / sums).T, float((maxima + np.log(sums)).sum(dtype=float))

    def validation_rules(self) -> Rules:
        yield is_array(self.offsets, (None, None)), "an offset for each regime"
        regimes, size = self.offsets.shape
        shapes = {
            "matrices": (regimes, size, size),
            "covariances": (regimes, size, size),
            "priors": (regimes,),
            "start_mean": (size,),
            "start_covariance": (size, size),
        }
        for name, shape in shapes.items():
            yield is_array(getattr(self, name), shape), f"{name} of the shape {shape}"


def joined_frames(previous: np.ndarray, frames: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Build the rows [previous, 1, frame], relative to `origin` so that float32 is enough."""
    origin = origin.astype(np.float32)
    parts = [previous - origin, np.ones((len(frames), 1), np.float32), frames - origin]
    return np.hstack(parts, dtype=np.float32)


@kernel
def _squared_norms(residuals: np.ndarray, regimes: int) -> np.ndarray:
    """(regimes, frames), from (regimes * dimensions, frames)."""
    norms, size = np.zeros((regimes, residuals.shape[1]), np.float32), len(residuals) // regimes
    for row in range(len(residuals)):
        sums, values = norms[row // size], residuals[row]
        for t in range(len(values)):
            sums[t] += values[t] * values[t]
    return norms
