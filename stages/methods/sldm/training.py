"""EM training of a switching linear dynamic model (Droppo and Acero)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...declarations import uses
from ...features.features import Features
from ...lanes import LANES, aligned_zeros
from ...training.clustering import kmeans, nearest_centers
from .em_kernels import add_outer_products
from .model import Sldm, joined_frames

_BLOCK_FRAMES = 2048
_KMEANS_FRAMES = 20_000
_MEMBERS_AT_ONCE = 64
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
    current = np.concatenate([frames[1:] for frames in utterances])
    firsts = np.array([frames[0] for frames in utterances], dtype=float)
    center, start = current.mean(axis=0, dtype=float), firsts.mean(axis=0)
    if not np.isfinite([center, start]).all():
        raise ValueError(f"the training features of {features.corpus} hold NaN or infinity")
    blocks = [slice(first, first + _BLOCK_FRAMES) for first in range(0, count, _BLOCK_FRAMES)]
    variance = sum(np.square(current[block] - center).sum(axis=0) for block in blocks) / count
    variance = np.where(variance > 0, variance, 1)
    scatter = (firsts - start).T @ (firsts - start)
    start_covariance = (scatter + _PRIOR_FRAMES * np.diag(variance)) / len(firsts)

    rng = np.random.default_rng(seed)
    sample = current[rng.permutation(count)[:_KMEANS_FRAMES]]
    clusters = kmeans((sample - center) / np.sqrt(variance), regimes, rng)
    joined = _padded_joined_frames(utterances, start)
    vectors = joined.shape[1] // LANES
    moments = np.zeros((regimes, vectors * (vectors + 1) // 2, LANES, LANES))
    for block in blocks:
        labels = nearest_centers((current[block] - center) / np.sqrt(variance), clusters)
        _add_moments(moments, joined[block], (labels == np.arange(regimes)[:, None]).T)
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


def _padded_joined_frames(utterances: Sequence[np.ndarray], origin: np.ndarray) -> np.ndarray:
    width, ends = 2 * len(origin) + 1, np.cumsum([len(frames) - 1 for frames in utterances])
    joined = aligned_zeros(ends[-1], -(-width // LANES)).reshape(ends[-1], -1)
    for frames, rows in zip(utterances, np.split(joined, ends[:-1]), strict=True):
        rows[:, :width] = joined_frames(frames[:-1], frames[1:], origin)
    return joined


def _add_moments(moments: np.ndarray, joined: np.ndarray, posteriors: np.ndarray) -> None:
    """Add to each regime's tiles of `add_outer_products`, which sums only a block in float32."""
    tiles = aligned_zeros(*moments.shape[:-1])
    members = aligned_zeros(joined.shape[1] // LANES, _MEMBERS_AT_ONCE)
    indices = np.empty(len(joined), np.int64)
    add_outer_products(tiles, joined, np.ascontiguousarray(posteriors.T, "f4"), indices, members)
    moments += tiles


def _untiled(tiles: np.ndarray, width: int) -> np.ndarray:
    """The (regimes, width, width) symmetric matrices of which these are the lower tiles."""
    vectors = -(-width // LANES)
    rows, columns = np.tril_indices(vectors)
    whole = np.empty((len(tiles), vectors, vectors, LANES, LANES))
    whole[:, columns, rows], whole[:, rows, columns] = tiles.swapaxes(2, 3), tiles
    return whole.swapaxes(2, 3).reshape(len(tiles), vectors * LANES, -1)[:, :width, :width]


def _regress(
    tiles: np.ndarray, center: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The M step: each regime's weighted regression of a frame on the one before."""
    size = len(center)
    moments = _untiled(tiles, 2 * size + 1)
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
