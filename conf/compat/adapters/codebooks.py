"""The released kernels of tied codebooks that worked on a table with a row for each Gaussian."""

import numpy as np


def distance_table(means: np.ndarray, centre: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """Tabulate rows whose product with [x, 1] is a distance, less a term common to the codebook."""
    factors = (centre - means) * precisions[:, None]
    constants = 0.5 * (factors * (centre - means)).sum(axis=2, keepdims=True)
    table = np.concatenate([factors, constants], axis=2, dtype=np.float32)
    return np.pad(table, ((0, 0), (0, -means.shape[1] % 6), (0, 0)))


def score_states(
    frames: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    precisions: np.ndarray,
    peaks: np.ndarray,
    weights: np.ndarray,
    codebooks: np.ndarray,
    states: np.ndarray,
    kept: int,
    centred: np.ndarray,
    scratch: np.ndarray,
) -> np.ndarray:
    """Return (frames, states) log-likelihoods from each codebook's `kept` nearest Gaussians."""
    gaps, result = frames - centre, np.empty((len(frames), len(states)), np.float32)
    for book in np.unique(codebooks[states]):
        rows, columns = table[book, : weights.shape[1]], np.flatnonzero(codebooks[states] == book)
        common = 0.5 * gaps**2 @ precisions[book]
        distances = gaps @ rows[:, :-1].T + rows[:, -1] + common[:, None]
        least = distances.min(axis=1, keepdims=True)
        densities = np.exp(least - distances) * (distances.argsort(axis=1).argsort(axis=1) < kept)
        result[:, columns] = np.log(densities @ weights[states[columns]].T) + peaks[book] - least
    return result
