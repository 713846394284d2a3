"""Linear discriminant analysis (LDA) of spliced frames."""

import numpy as np

from ..features.features import Features
from ..features.splice import Projection, splice_frames
from ..hmm.topology import Topology
from ..parallel import reduce_shards, sum_arrays
from ..search.align import AlignedShard, Alignment
from .moments import add_rows

_RIDGE = 1e-3
"""This fraction of each variance is added, so that the scatter is always invertible."""


def estimate_lda(
    topology: Topology,
    features: Features,
    alignment: Alignment,
    splice: int = 3,
    dimensions: int = 40,
) -> Projection:
    """Estimate LDA: the directions in spliced frames that best separate the speech states.

    `splice` frames on each side are spliced. The directions have unit variance within a state, and
    there are fewer of them than states.
    """
    from scipy.linalg import eigh

    if splice < 0 or dimensions < 1:
        raise ValueError("splice must be at least 0, and dimensions at least 1")
    shards, is_speech = alignment.shards(topology, features), topology.is_speech
    counts, sums, squares = reduce_shards(_scatter, (is_speech, splice), shards, sum_arrays)
    if (classes := np.count_nonzero(counts)) < 2:
        raise ValueError("LDA needs frames of at least two states of speech")
    mean = sums.sum(axis=0) / counts.sum()
    between = sums.T @ (sums / np.maximum(counts, 1)[:, None]) / counts.sum()
    within = squares / counts.sum() - between
    within += np.diag(_RIDGE * np.maximum(np.diag(within), 1e-6 * np.diag(within).max() or 1))
    directions = eigh(between - np.outer(mean, mean), within)[1].T[::-1]
    directions = directions[: min(dimensions, classes - 1)]
    # An eigenvector's sign is arbitrary, and splitting a Gaussian depends on it.
    peaks = directions[np.arange(len(directions)), np.abs(directions).argmax(axis=1)]
    return Projection(splice, directions * np.sign(peaks)[:, None])


def _scatter(is_speech: np.ndarray, splice: int, shard: AlignedShard) -> list[np.ndarray]:
    """Return each speech state's count and sum of spliced frames, and their total scatter."""
    width = shard.frames.values.shape[1] * (2 * splice + 1)
    sums, squares = np.zeros((len(is_speech), width)), np.zeros((width, width))
    for static, states in shard.utterances():
        frames = splice_frames(static, splice)[is_speech[states]].astype(float)
        add_rows(sums, states[is_speech[states]], frames)
        squares += frames.T @ frames
    return [shard.counts(len(is_speech))[0] * is_speech, sums, squares]
