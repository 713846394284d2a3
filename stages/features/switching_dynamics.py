"""The switching linear dynamic model (SLDM) of clean speech."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SwitchingDynamics:
    """In regime s, a frame is Gaussian about `matrices[s] @ previous + offsets[s]`.

    Each frame draws its regime afresh from `priors`. `start_mean` and `start_covariance` describe
    an utterance's first frame. `log_likelihoods` is by frame, at the start of each EM epoch.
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
        import pandas as pd

        epochs = np.arange(len(self.log_likelihoods)) + 1
        return pd.DataFrame(
            {"trainer": "sldm", "epoch": epochs, "log_likelihood": self.log_likelihoods}
        )

    @cached_property
    def _whitening(self) -> tuple[np.ndarray, np.ndarray]:
        """Maps [previous, 1, frame], less `start_mean`, to every regime's standardised residual."""
        regimes, size = self.offsets.shape
        factors = np.linalg.cholesky(self.covariances)
        offsets = self.offsets + self.matrices @ self.start_mean - self.start_mean
        identity = np.broadcast_to(np.eye(size), self.matrices.shape)
        residual = np.concatenate([-self.matrices, -offsets[..., None], identity], axis=2)
        rows = np.linalg.solve(factors, residual).reshape(regimes * size, -1)
        log_volumes = np.log(np.sqrt(2 * np.pi) * np.diagonal(factors, axis1=1, axis2=2)).sum(1)
        return rows.T.astype(np.float32), np.log(self.priors) - log_volumes

    def posteriors(self, previous: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, float]:
        """(frames, regimes) probabilities, and the log-likelihood of the frames."""
        if frames.shape[1] != len(self.start_mean):
            raise ValueError(
                f"the features have {frames.shape[1]} dimensions, the SLDM {len(self.start_mean)}"
            )
        rows, constants = self._whitening
        joined = joined_frames(previous, frames, self.start_mean)
        residuals = (joined @ rows).reshape(len(frames), *self.offsets.shape)
        scores = constants - 0.5 * np.einsum("tsd,tsd->ts", residuals, residuals)
        peaks = scores.max(axis=1, keepdims=True)
        shares = np.exp(scores - peaks)
        sums = shares.sum(axis=1, keepdims=True)
        return shares / sums, float((peaks + np.log(sums)).sum())


def joined_frames(previous: np.ndarray, frames: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Rows [previous, 1, frame], measured from `origin` so that float32 is enough."""
    origin = origin.astype(np.float32)
    parts = [previous - origin, np.ones((len(frames), 1), np.float32), frames - origin]
    return np.hstack(parts, dtype=np.float32)
