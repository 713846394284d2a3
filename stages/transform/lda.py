"""Linear discriminant analysis, and the rotation that suits diagonal Gaussians (MLLT)."""

import numpy as np

from ..features.features import Features
from ..features.splice import Projection, splice_frames
from ..hmm.topology import Topology
from ..parallel import reduce_shards, sum_arrays
from ..search.align import AlignedShard, Alignment
from .moments import add_rows

_RIDGE = 1e-3
"""Of each dimension's variance. It keeps the scatter invertible however few the frames."""


def estimate_lda(
    topology: Topology,
    features: Features,
    alignment: Alignment,
    splice: int = 3,
    dimensions: int = 40,
) -> Projection:
    """The directions in spliced frames that best tell the speech states apart.

    Within a state they have unit variance. There are fewer of them than states.
    """
    from scipy.linalg import eigh

    if splice < 0 or dimensions < 1:
        raise ValueError("reach must be at least 0, and dimensions at least 1")
    shards = alignment.shards(topology, features)
    counts, sums, squares = reduce_shards(
        _scatter, (topology.is_speech, splice), shards, sum_arrays
    )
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
    return Projection(splice, directions * np.sign(peaks)[:, None])


def _scatter(is_speech: np.ndarray, reach: int, shard: AlignedShard) -> list[np.ndarray]:
    """Of the spliced frames of speech: each state's count and sum, and the sum of all squares."""
    width = shard.frames.values.shape[1] * (2 * reach + 1)
    sums, squares = np.zeros((len(is_speech), width)), np.zeros((width, width))
    for static, own in shard.utterances():
        frames = splice_frames(static, reach)[is_speech[own]].astype(float)
        add_rows(sums, own[is_speech[own]], frames)
        squares += frames.T @ frames
    return [shard.counts(len(is_speech))[0] * is_speech, sums, squares]
