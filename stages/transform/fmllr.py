"""fMLLR, or constrained MLLR: an affine transform of one speaker's features (Gales, 1998)."""

from collections.abc import Mapping

import numpy as np

from ..declarations import uses
from ..features.features import Features
from ..hmm.gmm import GaussianMixtures
from .moments import optimize_rows, weighted_outers, with_ones

MIN_FRAMES = 300
"""A speaker with fewer frames of speech is not adapted."""
_PRIOR_FRAMES = 200.0


class FmllrEstimator:
    """Estimates fMLLR transforms for one GMM, from the states that `is_speech` marks.

    Frames distributed as the model itself serve as a prior. They favour the identity, and keep the
    estimate finite for speech that hardly varies.
    """

    def __init__(self, gmm: GaussianMixtures, is_speech: np.ndarray) -> None:
        self._means = gmm.means.astype(np.float32)
        self._precisions = (1 / gmm.variances).astype(np.float32)
        weights = gmm.weights * is_speech[gmm.state_of_gaussian]
        weights *= _PRIOR_FRAMES / weights.sum()
        squares, linear = self._statistics(self._means, np.arange(len(weights)), weights)
        diagonal = np.arange(len(squares))
        squares[:, diagonal, diagonal] += (weights[:, None] * self._precisions).T @ gmm.variances
        self._prior = squares, linear, _PRIOR_FRAMES

    def _statistics(
        self, frames: np.ndarray, gaussians: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Gales's G and K, called `squares` and `linear` here. His β is the `count` of frames."""
        rows, means = with_ones(frames), self._means.take(gaussians, axis=0)
        precisions = self._precisions.take(gaussians, axis=0) * weights[:, None]
        return weighted_outers(rows, precisions), (precisions * means).T @ rows

    def __call__(
        self, frames: np.ndarray, gaussians: np.ndarray, weights: np.ndarray
    ) -> np.ndarray | None:
        """Estimate a (dimensions, dimensions + 1) transform from frames and their Gaussians.

        The result is None if their weights sum to less than `MIN_FRAMES`.
        """
        if weights.sum() < MIN_FRAMES:
            return None
        observed = (*self._statistics(frames, gaussians, weights), weights.sum())
        squares, linear, count = (a + b for a, b in zip(observed, self._prior, strict=True))
        return optimize_rows(squares, linear, count)


def apply_transform(frames: np.ndarray, transform: np.ndarray | None) -> np.ndarray:
    """Apply an affine transform to frames. None is the identity."""
    if transform is None:
        return frames
    transform = transform.astype(np.float32)
    return frames @ transform[:, :-1].T + transform[:, -1]


@uses("train_dev", text=False)
def apply_fmllr(features: Features, transforms: Mapping[str, np.ndarray]) -> Features:
    """Apply each training speaker's fMLLR transform to the features. Other splits are unchanged."""
    speakers = [u.speaker or u.id if u.split == "train" else None for u in features.utterances]
    return features.map_rows(_apply_for_speaker, (dict(transforms),), speakers)


def _apply_for_speaker(
    transforms: Mapping[str, np.ndarray], frames: np.ndarray, speaker: str | None
) -> np.ndarray:
    return frames if speaker is None else apply_transform(frames, transforms.get(speaker))
