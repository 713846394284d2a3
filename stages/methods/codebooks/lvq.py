"""Learning vector quantisation (LVQ) of labelled frames."""

import numpy as np

from .competitive_kernels import lvq_update

_NEIGHBORS = 5


def knn_is_correct(
    points: np.ndarray, labels: np.ndarray, candidates: np.ndarray, references: np.ndarray
) -> np.ndarray:
    """Return whether each candidate's class leads among its 5 nearest other reference points.

    `candidates` and `references` hold indices of `points`.
    """
    others = points[references]
    distances = 0.5 * (others**2).sum(axis=1) - points[candidates] @ others.T
    distances[candidates[:, None] == references] = np.inf
    votes = np.zeros((len(candidates), labels.max() + 1), np.int64)
    rows = np.arange(len(candidates))
    for _ in range(min(_NEIGHBORS, len(references) - 1)):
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
    """Train a (classes, size, dimensions) codebook by OLVQ1 and then LVQ3, all classes at once.

    Each of the two `phases` is (samples per unit, initial rate).
    """
    size = codebook.shape[1]
    units = codebook.reshape(-1, codebook.shape[2]).T.astype(np.float32, order="C")
    for is_olvq1, (samples, rate) in zip((True, False), phases, strict=True):
        drawn = generator.integers(len(points), size=samples * units.shape[1])
        lvq_update(units, size, points[drawn], labels[drawn], is_olvq1, rate, window, epsilon)
    return units.T.reshape(codebook.shape)
