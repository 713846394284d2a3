"""Linear discriminant analysis, and the rotation that suits diagonal Gaussians (MLLT)."""

import numpy as np

from ..features.features import Features
from ..features.projection import Projection, spliced
from ..hmm.mixtures import GaussianMixtures
from ..hmm.topology import Topology
from ..search.forced import Alignment
from .moments import best_rows, weighted_outers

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
    from scipy.sparse import csr_array

    if reach < 0 or dimensions < 1:
        raise ValueError("reach must be at least 0, and dimensions at least 1")
    alignment.rows(features)
    width = features.dimensions * (2 * reach + 1)
    sums, squares = np.zeros((topology.states, width)), np.zeros((width, width))
    states = alignment.states(topology)
    counts = np.bincount(states, minlength=topology.states) * topology.is_speech
    by_utterance = np.split(states, np.cumsum(alignment.lengths)[:-1])
    for index, own in zip(alignment.indices, by_utterance, strict=True):
        speech = topology.is_speech[own]
        frames = spliced(features[index], reach)[speech].astype(float)
        present, which = np.unique(own[speech], return_inverse=True)
        shape, places = (len(present), len(which)), np.arange(len(which))
        sums[present] += csr_array((np.ones(len(which)), (which, places)), shape) @ frames
        squares += frames.T @ frames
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


def likeliest_rotation(
    mixtures: GaussianMixtures, frames: np.ndarray, states: np.ndarray
) -> np.ndarray:
    """The square matrix under which diagonal covariances fit best; the identity if unsure.

    Gales (1999), "Semi-tied covariance matrices", with each frame given to one Gaussian.
    """
    size, gaussians = frames.shape[1], mixtures.likeliest(frames, states)
    means, precisions = (
        mixtures.means.astype(np.float32),
        (1 / mixtures.variances).astype(np.float32),
    )
    squares = weighted_outers(frames - means[gaussians], precisions[gaussians])
    spreads = np.linalg.eigvalsh(squares)
    singular = (spreads[:, 0] * _WORST_CONDITION <= spreads[:, -1]).any()
    if singular or len(frames) < _FRAMES_A_DIMENSION * size:
        return np.eye(size)
    return best_rows(squares, np.zeros((size, size)), len(frames), sweeps=50)
