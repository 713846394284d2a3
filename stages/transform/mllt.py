"""The maximum-likelihood linear transform (MLLT), also known as a global semi-tied covariance."""

from collections.abc import Sequence

import numpy as np

from ..hmm.gmm import GaussianMixtures
from ..parallel import reduce_shards, sum_arrays
from ..search.align import AlignedShard
from .moments import optimize_rows, weighted_outers

_MIN_FRAMES_PER_DIMENSION = 10
_MAX_CONDITION_NUMBER = 1e5


def estimate_mllt(
    gmm: GaussianMixtures, shards: Sequence[AlignedShard], state_mask: np.ndarray, step: int = 1
) -> np.ndarray:
    """Estimate MLLT: the square matrix under which diagonal covariances fit the frames best.

    Gales (1999), "Semi-tied covariance matrices", with each frame given to one Gaussian. It takes
    every `step`th frame of the states in `state_mask`. Too few frames, or nearly singular
    statistics, give the identity.
    """
    count, scatters = reduce_shards(_accumulate, (gmm, state_mask, step), shards, sum_arrays)
    size, eigenvalues = len(scatters), np.linalg.eigvalsh(scatters)
    singular = (eigenvalues[:, 0] * _MAX_CONDITION_NUMBER <= eigenvalues[:, -1]).any()
    if singular or count < _MIN_FRAMES_PER_DIMENSION * size:
        return np.eye(size)
    return optimize_rows(scatters, np.zeros((size, size)), float(count), sweeps=50)


def _accumulate(
    gmm: GaussianMixtures, state_mask: np.ndarray, step: int, shard: AlignedShard
) -> list[np.ndarray]:
    frames, states = shard.sample(state_mask, step)
    gaussians = gmm.best_gaussians(frames, states)
    frames -= gmm.means.astype(np.float32)[gaussians]
    precisions = (1 / gmm.variances).astype(np.float32)[gaussians]
    return [np.array(len(frames)), weighted_outers(frames, precisions)]
