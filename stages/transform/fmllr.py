"""A speaker's transform of the features (fMLLR, or constrained MLLR; Gales, 1998)."""

from collections.abc import Mapping

import numpy as np

from ..features.features import Features
from ..hmm.gmm import GaussianMixtures
from .moments import optimize_rows, weighted_outers, with_ones

MIN_FRAMES = 300
"""Of speech. A speaker with fewer is not adapted."""
_PRIOR_FRAMES = 200.0


class FmllrEstimator:
    """Estimates transforms towards one set of Gaussians, of which `speech` marks those that count.

    The model's own frames serve as a prior. They favour the identity, and keep the estimate
    finite for speech that hardly varies.
    """

    def __init__(self, gmm: GaussianMixtures, is_speech: np.ndarray) -> None:
        self._means = gmm.means.astype(np.float32)
        self._precisions = (1 / gmm.variances).astype(np.float32)
        shares = gmm.weights * is_speech[gmm.state_of_gaussian]
        shares *= _PRIOR_FRAMES / shares.sum()
        squares, linear = self._statistics(self._means, np.arange(len(shares)), shares)
        size = np.arange(len(squares))
        squares[:, size, size] += (shares[:, None] * self._precisions).T @ gmm.variances
        self._prior = squares, linear, _PRIOR_FRAMES

    def _statistics(
        self, frames: np.ndarray, gaussians: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, precisions = with_ones(frames), self._precisions[gaussians] * weights[:, None]
        return weighted_outers(rows, precisions), (precisions * self._means[gaussians]).T @ rows

    def __call__(
        self, frames: np.ndarray, gaussians: np.ndarray, weights: np.ndarray
    ) -> np.ndarray | None:
        """(dimensions, dimensions + 1), from frames and their Gaussians; None from too few."""
        if weights.sum() < MIN_FRAMES:
            return None
        own = (*self._statistics(frames, gaussians, weights), weights.sum())
        squares, linear, count = (a + b for a, b in zip(own, self._prior, strict=True))
        return optimize_rows(squares, linear, count)


def apply_transform(frames: np.ndarray, transform: np.ndarray | None) -> np.ndarray:
    if transform is None:
        return frames
    transform = transform.astype(np.float32)
    return frames @ transform[:, :-1].T + transform[:, -1]


def apply_fmllr(features: Features, transforms: Mapping[str, np.ndarray]) -> Features:
    """The training split through its speakers' transforms. The other splits stay as they are."""
    return features.with_arrays(
        apply_transform(
            frames, transforms.get(one.speaker or one.id) if one.split == "train" else None
        )
        for one, frames in zip(features.utterances, features, strict=True)
    )
