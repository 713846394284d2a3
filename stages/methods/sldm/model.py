"""The switching linear dynamic model (SLDM) of clean speech."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...lanes import LANES, aligned_zeros
from ...reprs import ShortRepr
from ...validation import Rules, is_array
from .em_kernels import regime_posteriors

if TYPE_CHECKING:
    import pandas as pd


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
        """`regime_posteriors`'s table and constants, for frames less `start_mean`."""
        regimes, size = self.offsets.shape
        factors = np.linalg.cholesky(self.covariances)
        offsets = self.offsets + self.matrices @ self.start_mean - self.start_mean
        identity = np.broadcast_to(np.eye(size), self.matrices.shape)
        residual = np.concatenate([-self.matrices, -offsets[..., None], identity], axis=2)
        log_volumes = np.log(np.sqrt(2 * np.pi) * np.diagonal(factors, axis1=1, axis2=2)).sum(1)
        table = np.zeros((-(-regimes // LANES) * LANES, *residual.shape[1:]), np.float32)
        table[:regimes] = np.linalg.inv(factors) @ residual
        table = np.moveaxis(table.reshape(-1, LANES, size, 2 * size + 1), 1, -1).copy()
        return table, (np.log(self.priors) - log_volumes).astype(np.float32)

    def posteriors(self, previous: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the (frames, regimes) posteriors, and the total log-likelihood of the frames."""
        if frames.shape[1] != (size := len(self.start_mean)):
            raise ValueError(f"the features have {frames.shape[1]} dimensions, the SLDM {size}")
        return self.joined_posteriors(joined_frames(previous, frames, self.start_mean))

    def joined_posteriors(self, joined: np.ndarray) -> tuple[np.ndarray, float]:
        """Compute `posteriors` from `joined_frames(previous, frames, start_mean)`.

        Its rows may be padded with zeros to whole vectors.
        """
        table, constants = self._whitening
        count, width = len(joined), -(-table.shape[2] // LANES) * LANES
        if joined.shape[1] not in (table.shape[2], width):
            raise ValueError(f"joined frames have {table.shape[2]} columns, not {joined.shape[1]}")
        vectors = -(-count // LANES)
        if joined.shape != (vectors * LANES, width):
            joined, given = np.zeros((vectors * LANES, width), np.float32), joined
            joined[:count, : given.shape[1]] = given
        posteriors, totals = aligned_zeros(len(table) * LANES, vectors), aligned_zeros(vectors)
        joined, terms = np.require(joined, np.float32, ("C", "W")), aligned_zeros(width)
        regime_posteriors(joined, table, constants, terms, posteriors, totals)
        by_regime = posteriors.reshape(len(posteriors), -1)[: len(constants), :count]
        return by_regime.T, float(totals.ravel()[:count].sum(dtype=float))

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
