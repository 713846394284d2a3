"""EM training of a switching linear dynamic model (Droppo and Acero)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...compiled import kernel
from ...features.features import Features
from ...training.clustering import kmeans, nearest_centres
from .model import SwitchingDynamics, joined_frames

_BLOCK_FRAMES = 4096
_CLUSTERED_FRAMES = 20_000
_NEGLIGIBLE_SHARE = 1e-4
_PRIOR_FRAMES = 1.0
"""Every regime also gets this many average frames, so that a rare one stays defined."""
_VARIANCE_FLOOR = 1e-4
"""This share of each feature's variance is added to every covariance."""


def train_dynamics(
    features: Features,
    regimes: int = 16,
    epochs: int = 20,
    seed: int | Sequence[int] = 0,
    most_frames: int | None = None,
) -> SwitchingDynamics:
    """Fit the training split, starting from k-means clusters of its frames.

    Of a split with more than `most_frames`, only every so many utterances are used.
    """
    if regimes < 1 or epochs < 0:
        raise ValueError(f"need at least 1 regime and 0 epochs, not {regimes} and {epochs}")
    if most_frames is not None and most_frames < 1:
        raise ValueError(f"most_frames must be at least 1, or null for all, not {most_frames}")
    utterances = [features[i] for i in features.indices("train") if len(features[i]) > 1]
    if most_frames:
        utterances = utterances[:: sum(map(len, utterances)) // most_frames + 1]
    if (count := sum(len(frames) - 1 for frames in utterances)) < 2 * regimes:
        raise ValueError(f"{count} pairs of training frames are too few for {regimes} regimes")
    previous = np.concatenate([frames[:-1] for frames in utterances])
    current = np.concatenate([frames[1:] for frames in utterances])
    if not (np.isfinite(previous).all() and np.isfinite(current).all()):
        raise ValueError(f"the training features of {features.corpus} hold NaN or infinity")
    centre, variance = current.mean(axis=0, dtype=float), current.var(axis=0, dtype=float)
    variance = np.where(variance > 0, variance, 1)
    firsts = np.array([frames[0] for frames in utterances], dtype=float)
    start = firsts.mean(axis=0)
    scatter = (firsts - start).T @ (firsts - start)
    start_covariance = (scatter + _PRIOR_FRAMES * np.diag(variance)) / len(firsts)
    blocks = [slice(first, first + _BLOCK_FRAMES) for first in range(0, count, _BLOCK_FRAMES)]

    random = np.random.default_rng(seed)
    sample = current[random.permutation(count)[:_CLUSTERED_FRAMES]]
    clusters = kmeans((sample - centre) / np.sqrt(variance), regimes, random)
    joined = joined_frames(previous, current, start)
    dynamics, history = None, []
    for epoch in range(epochs + 1):
        moments = np.zeros((regimes, 2 * len(centre) + 1, 2 * len(centre) + 1))
        log_likelihood = 0.0
        for block in blocks:
            if dynamics is None:
                points = (current[block] - centre) / np.sqrt(variance)
                shares = np.eye(regimes)[nearest_centres(points, clusters)]
            else:
                shares, part = dynamics.joined_posteriors(joined[block])
                log_likelihood += part
            _add_moments(moments, joined[block], shares)
        dynamics = SwitchingDynamics(*_regress(moments, start, variance), start, start_covariance)
        if epoch:
            history.append(log_likelihood / count)
    assert dynamics is not None
    return replace(dynamics, log_likelihoods=tuple(history))


def _add_moments(moments: np.ndarray, joined: np.ndarray, shares: np.ndarray) -> None:
    for moment, share in zip(moments, np.ascontiguousarray(shares.T, np.float32), strict=True):
        weighted = _weighted_members(joined, share)
        moment += weighted.T @ weighted


@kernel
def _weighted_members(joined: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The rows with a share to speak of, each times its square root."""
    members = np.flatnonzero(shares > _NEGLIGIBLE_SHARE)
    weighted = np.empty((len(members), joined.shape[1]), np.float32)
    for place in range(len(members)):
        row, weight = joined[members[place]], np.sqrt(shares[members[place]])
        for d in range(len(row)):
            weighted[place, d] = weight * row[d]
    return weighted


def _regress(
    moments: np.ndarray, centre: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The M step: each regime's weighted regression of a frame on the one before."""
    size = len(centre)
    overall = moments.sum(axis=0)
    moments = moments + _PRIOR_FRAMES * overall / overall[size, size]
    counts = moments[:, size, size]
    floor = _VARIANCE_FLOOR * np.diag(np.concatenate([variance, [0], variance]))
    moments = moments / counts[:, None, None] + floor
    given, wanted = slice(size + 1), slice(size + 1, None)
    solution = np.linalg.solve(moments[:, given, given], moments[:, given, wanted])
    covariances = moments[:, wanted, wanted] - moments[:, wanted, given] @ solution
    matrices = np.ascontiguousarray(solution[:, :size].transpose(0, 2, 1))
    offsets = solution[:, size] + centre - matrices @ centre
    covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    return matrices, offsets, covariances, counts / counts.sum()
