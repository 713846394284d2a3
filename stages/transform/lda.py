"""Linear discriminant analysis, and the rotation that suits diagonal Gaussians (MLLT)."""

from collections.abc import Sequence

import numpy as np

from ..features.features import Features
from ..features.splice import Projection, spliced
from ..hmm.gmm import GaussianMixtures
from ..hmm.topology import Topology
from ..parallel import reduce_shards, summed
from ..search.align import AlignedShard, Alignment
from .moments import add_rows, best_rows, weighted_outers

_RIDGE = 1e-3
"""Of each dimension's variance. It keeps the scatter invertible however few the frames."""
_FRAMES_A_DIMENSION = 10
_WORST_CONDITION = 1e5


def discriminant_projection(
    topology: Topology,
    features: Features,
    alignment: Alignment,
    reach: int = 3,
    dimensions: int = 40,
) -> Projection:
    """The directions in spliced frames that best tell the speech states apart.

    Within a state they have unit variance. There are fewer of them than states.
    """
    from scipy.linalg import eigh

    if reach < 0 or dimensions < 1:
        raise ValueError("reach must be at least 0, and dimensions at least 1")
    shards = alignment.shards(topology, features)
    counts, sums, squares = reduce_shards(_scatter, (topology.is_speech, reach), shards, summed)
    if (heard := np.count_nonzero(counts)) < 2:
        raise ValueError("discriminant analysis needs frames of at least two states of speech")
    mean = sums.sum(axis=0) / counts.sum()
    explained = sums.T @ (sums / np.maximum(counts, 1)[:, None]) / counts.sum()
    within = squares / counts.sum() - explained
    within += np.diag(_RIDGE * np.maximum(np.diag(within), 1e-6 * np.diag(within).max() or 1))
    directions = eigh(explained - np.outer(mean, mean), within)[1].T[::-1]
    directions = directions[: min(dimensions, heard - 1)]
    # An eigenvector's sign is the library's whim, and splitting a Gaussian depends on it.
    peaks = directions[np.arange(len(directions)), np.abs(directions).argmax(axis=1)]
    return Projection(reach, directions * np.sign(peaks)[:, None])


def _scatter(is_speech: np.ndarray, reach: int, shard: AlignedShard) -> list[np.ndarray]:
    """Of the spliced frames of speech: each state's count and sum, and the sum of all squares."""
    width = shard.frames.values.shape[1] * (2 * reach + 1)
    sums, squares = np.zeros((len(is_speech), width)), np.zeros((width, width))
    for static, own in shard.utterances():
        frames = spliced(static, reach)[is_speech[own]].astype(float)
        add_rows(sums, own[is_speech[own]], frames)
        squares += frames.T @ frames
    return [shard.counts(len(is_speech))[0] * is_speech, sums, squares]


def likeliest_rotation(
    mixtures: GaussianMixtures, shards: Sequence[AlignedShard], wanted: np.ndarray, step: int = 1
) -> np.ndarray:
    """The square matrix under which diagonal covariances fit best; the identity if unsure.

    Gales (1999), "Semi-tied covariance matrices", with each frame given to one Gaussian. It takes
    every `step`th frame of the `wanted` states.
    """
    count, squares = reduce_shards(_deviations, (mixtures, wanted, step), shards, summed)
    size, spreads = len(squares), np.linalg.eigvalsh(squares)
    singular = (spreads[:, 0] * _WORST_CONDITION <= spreads[:, -1]).any()
    if singular or count < _FRAMES_A_DIMENSION * size:
        return np.eye(size)
    return best_rows(squares, np.zeros((size, size)), float(count), sweeps=50)


def _deviations(
    mixtures: GaussianMixtures, wanted: np.ndarray, step: int, shard: AlignedShard
) -> list[np.ndarray]:
    frames, states = shard.sample(wanted, step)
    gaussians = mixtures.likeliest(frames, states)
    frames -= mixtures.means.astype(np.float32)[gaussians]
    precisions = (1 / mixtures.variances).astype(np.float32)[gaussians]
    return [np.array(len(frames)), weighted_outers(frames, precisions)]
