"""EM training of a switching linear dynamic model (Droppo and Acero)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...compiled import kernel
from ...declarations import uses
from ...features.features import Features
from ...training.clustering import kmeans, nearest_centers
from .model import Sldm, joined_frames

_BLOCK_FRAMES = 4096
_KMEANS_FRAMES = 20_000
_MIN_POSTERIOR = 1e-4
_PRIOR_FRAMES = 1.0
"""Every regime also gets this many average frames, so that a rare one stays defined."""
_VARIANCE_FLOOR = 1e-4
"""This fraction of each feature's variance is added to every covariance."""


@uses("train_dev", text=False)
def train_sldm(
    features: Features,
    regimes: int = 16,
    epochs: int = 20,
    seed: int | Sequence[int] = 0,
    max_frames: int | None = None,
) -> Sldm:
    """Train an SLDM on the training split by EM, starting from k-means clusters of its frames.

    If the split has more than `max_frames` frames, only every n-th utterance is used.
    """
    if regimes < 1 or epochs < 0:
        raise ValueError(f"need at least 1 regime and 0 epochs, not {regimes} and {epochs}")
    if max_frames is not None and max_frames < 1:
        raise ValueError(f"max_frames must be at least 1, or null for all, not {max_frames}")
    utterances = [features[i] for i in features.indices("train") if len(features[i]) > 1]
    if max_frames:
        utterances = utterances[:: sum(map(len, utterances)) // max_frames + 1]
    if (count := sum(len(frames) - 1 for frames in utterances)) < 2 * regimes:
        raise ValueError(f"{count} pairs of training frames are too few for {regimes} regimes")
    previous = np.concatenate([frames[:-1] for frames in utterances])
    current = np.concatenate([frames[1:] for frames in utterances])
    if not (np.isfinite(previous).all() and np.isfinite(current).all()):
        raise ValueError(f"the training features of {features.corpus} hold NaN or infinity")
    center, variance = current.mean(axis=0, dtype=float), current.var(axis=0, dtype=float)
    variance = np.where(variance > 0, variance, 1)
    firsts = np.array([frames[0] for frames in utterances], dtype=float)
    start = firsts.mean(axis=0)
    scatter = (firsts - start).T @ (firsts - start)
    start_covariance = (scatter + _PRIOR_FRAMES * np.diag(variance)) / len(firsts)
    blocks = [slice(first, first + _BLOCK_FRAMES) for first in range(0, count, _BLOCK_FRAMES)]

    rng = np.random.default_rng(seed)
    sample = current[rng.permutation(count)[:_KMEANS_FRAMES]]
    clusters = kmeans((sample - center) / np.sqrt(variance), regimes, rng)
    joined = joined_frames(previous, current, start)
    moments = np.zeros((regimes, joined.shape[1], joined.shape[1]))
    for block in blocks:
        labels = nearest_centers((current[block] - center) / np.sqrt(variance), clusters)
        _add_moments(moments, joined[block], np.eye(regimes)[labels])
    sldm, history = Sldm(*_regress(moments, start, variance), start, start_covariance), []
    for _ in range(epochs):
        moments, log_likelihood = np.zeros_like(moments), 0.0
        for block in blocks:
            posteriors, block_likelihood = sldm.joined_posteriors(joined[block])
            log_likelihood += block_likelihood
            _add_moments(moments, joined[block], posteriors)
        sldm = Sldm(*_regress(moments, start, variance), start, start_covariance)
        history.append(log_likelihood / count)
    return replace(sldm, log_likelihoods=tuple(history))


def _add_moments(moments: np.ndarray, joined: np.ndarray, posteriors: np.ndarray) -> None:
    for moment, weights in zip(moments, np.ascontiguousarray(posteriors.T, "f4"), strict=True):
        weighted = _weighted_members(joined, weights)
        moment += weighted.T @ weighted


@kernel
def _weighted_members(joined: np.ndarray, posteriors: np.ndarray) -> np.ndarray:
    """The rows whose posterior is not negligible, each times the square root of its posterior."""
    members = np.flatnonzero(posteriors > _MIN_POSTERIOR)
    weighted = np.empty((len(members), joined.shape[1]), np.float32)
    for index in range(len(members)):
        row, weight = joined[members[index]], np.sqrt(posteriors[members[index]])
        for d in range(len(row)):
            weighted[index, d] = weight * row[d]
    return weighted


def _regress(
    moments: np.ndarray, center: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The M step: each regime's weighted regression of a frame on the one before."""
    size = len(center)
    overall = moments.sum(axis=0)
    moments = moments + _PRIOR_FRAMES * overall / overall[size, size]
    counts = moments[:, size, size]
    floor = _VARIANCE_FLOOR * np.diag(np.concatenate([variance, [0], variance]))
    moments = moments / counts[:, None, None] + floor
    inputs, outputs = slice(size + 1), slice(size + 1, None)
    solution = np.linalg.solve(moments[:, inputs, inputs], moments[:, inputs, outputs])
    covariances = moments[:, outputs, outputs] - moments[:, outputs, inputs] @ solution
    matrices = np.ascontiguousarray(solution[:, :size].transpose(0, 2, 1))
    offsets = solution[:, size] + center - matrices @ center
    covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    return matrices, offsets, covariances, counts / counts.sum()
