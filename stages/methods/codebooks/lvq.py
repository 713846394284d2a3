"""Learning vector quantisation of labelled frames. A codebook is (classes, size, dimensions)."""

import numpy as np

from .competitive_kernels import lvq_update

_VOTERS = 5


def knn_is_correct(
    points: np.ndarray, labels: np.ndarray, candidates: np.ndarray, references: np.ndarray
) -> np.ndarray:
    """Whether each candidate's class leads among its 5 nearest others. Both hold indices."""
    voters = points[references]
    distances = 0.5 * (voters**2).sum(axis=1) - points[candidates] @ voters.T
    distances[candidates[:, None] == references] = np.inf
    votes = np.zeros((len(candidates), labels.max() + 1), np.int64)
    rows = np.arange(len(candidates))
    for _ in range(min(_VOTERS, len(references) - 1)):
        nearest = distances.argmin(axis=1)
        votes[rows, labels[references[nearest]]] += 1
        distances[rows, nearest] = np.inf
    return np.asarray(votes[rows, labels[candidates]] == votes.max(axis=1))


def lvq3(
    codebook: np.ndarray,
    points: np.ndarray,
    labels: np.ndarray,
    generator: np.random.Generator,
    phases: tuple[tuple[int, float], tuple[int, float]] = ((10, 0.1), (50, 0.03)),
    window: float = 0.3,
    epsilon: float = 0.1,
) -> np.ndarray:
    """OLVQ1 and then LVQ3, on all classes at once. A phase is (samples a unit, first rate)."""
    size = codebook.shape[1]
    units = codebook.reshape(-1, codebook.shape[2]).T.astype(np.float32, order="C")
    for optimised, (samples, rate) in zip((True, False), phases, strict=True):
        drawn = generator.integers(len(points), size=samples * units.shape[1])
        lvq_update(units, size, points[drawn], labels[drawn], optimised, rate, window, epsilon)
    return units.T.reshape(codebook.shape)
