"""Compiled loops of tied codebooks.

A search gives `chosen` and `distances`, each (codebooks, K, frames): the K nearest Gaussians of a
codebook, nearest first, and half their squared Mahalanobis distances. Frames run along the last
axis so that the loops vectorise.
"""

import numpy as np

from ..compiled import kernel


@kernel
def select_nearest(
    scores: np.ndarray, index_mask: int, chosen: np.ndarray, distances: np.ndarray
) -> None:
    """Insertion sort of (codebooks, Gaussians, frames) distances, which must not be far below 0.

    A positive float's bits sort as an integer. The lowest of them are given up to the Gaussian's
    index, so that a step of the sort is one minimum and one maximum.
    """
    bits, count = scores.view(np.int32), scores.shape[2]
    carried = np.empty(count, np.int32)
    for c in range(len(scores)):
        for k in range(chosen.shape[1]):
            for t in range(count):
                chosen[c, k, t] = 0x7FFFFFFF
        for m in range(scores.shape[1]):
            for t in range(count):
                carried[t] = (bits[c, m, t] & ~index_mask) | m
            for k in range(chosen.shape[1]):
                for t in range(count):
                    held, new = chosen[c, k, t], carried[t]
                    chosen[c, k, t] = held if held < new else new
                    carried[t] = new if held < new else held
        for k in range(chosen.shape[1]):
            for t in range(count):
                chosen[c, k, t] &= index_mask
                distances[c, k, t] = scores[c, np.uint32(chosen[c, k, t]), t]


@kernel
def weighted_sums(
    weights: np.ndarray, codebooks: np.ndarray, chosen: np.ndarray, densities: np.ndarray
) -> np.ndarray:
    """(states, frames) sums of the chosen Gaussians' densities, by each state's weights."""
    sums = np.zeros((len(weights), chosen.shape[2]), np.float32)
    for s in range(len(weights)):
        c = codebooks[s]
        for k in range(chosen.shape[1]):
            for t in range(chosen.shape[2]):
                sums[s, t] += weights[s, np.uint32(chosen[c, k, t])] * densities[c, k, t]
    return sums


@kernel
def add_statistics(
    counts: np.ndarray,
    residuals: np.ndarray,
    squares: np.ndarray,
    frames: np.ndarray,
    means: np.ndarray,
    codebooks: np.ndarray,
    states: np.ndarray,
    nearest: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add frame t to Gaussian `nearest[t]` of the codebook of `states[t]`."""
    for t in range(len(frames)):
        c, m, weight = np.uint64(codebooks[states[t]]), np.uint64(nearest[t]), weights[t]
        counts[states[t], m] += weight
        for d in range(frames.shape[1]):
            gap = frames[t, d] - means[c, m, d]
            residuals[c, m, d] += weight * gap
            squares[c, d] += weight * gap * gap
