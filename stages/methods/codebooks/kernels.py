"""Numba kernels for tied codebooks.

A search gives `chosen` and `distances`, each (codebooks, K, frames): the K nearest Gaussians of a
codebook, nearest first, and half their squared Mahalanobis distances. Frames run along the last
axis so that the loops vectorise.
"""

import numpy as np

from ... import lanes
from ...compiled import inlined, kernel
from ...lanes import LANES, Lanes

UNROLL = 6
"""The number of Gaussians whose sums stay in the processor's registers together."""


@kernel
def distance_table(means: np.ndarray, centre: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """Tabulate a row for each Gaussian, whose product with [x, 1] is its distance from x.

    The product lacks a term that is common to the codebook.
    """
    count, size, width = means.shape
    table = np.zeros((count, -(-size // UNROLL) * UNROLL, width + 1), np.float32)
    for c in range(count):
        for m in range(size):
            total = np.float32(0)
            for d in range(width):
                mean = means[c, m, d] - centre[d]
                table[c, m, d] = -mean * precisions[c, d]
                total += mean * mean * precisions[c, d]
            table[c, m, width] = np.float32(0.5) * total
    return table


@inlined
def _distances(table: np.ndarray, precisions: np.ndarray, frames: Lanes, out: Lanes) -> None:
    """Compute distances from a codebook's rows, a multiple of `UNROLL`, to each lane's frame."""
    width, common = len(precisions), lanes.broadcast(0)
    for k in range(width):
        common += frames[k] * frames[k] * precisions[k]
    common *= 0.5
    for group in range(len(table) // UNROLL):
        rows, m = table[group * UNROLL : (group + 1) * UNROLL], group * UNROLL
        a, b, c = common + rows[0, width], common + rows[1, width], common + rows[2, width]
        d, e, f = common + rows[3, width], common + rows[4, width], common + rows[5, width]
        for k in range(width):
            x = frames[k]
            a, b, c = a + x * rows[0, k], b + x * rows[1, k], c + x * rows[2, k]
            d, e, f = d + x * rows[3, k], e + x * rows[4, k], f + x * rows[5, k]
        out[m], out[m + 1], out[m + 2], out[m + 3], out[m + 4], out[m + 5] = a, b, c, d, e, f


@inlined
def _rank(distances: Lanes, size: int, mask: int, best: Lanes) -> None:
    """Fill `best`, of three or more, with the least distances, each tagged with its Gaussian."""
    first = second = third = lanes.broadcast(3e38)
    for k in range(3, len(best)):
        best[k] = first
    for m in range(size):
        new = lanes.with_low_bits(distances[m], np.int32(mask), np.int32(m))
        first, new = lanes.minimum(first, new), lanes.maximum(first, new)
        second, new = lanes.minimum(second, new), lanes.maximum(second, new)
        third, new = lanes.minimum(third, new), lanes.maximum(third, new)
        for k in range(3, len(best)):
            best[k], new = lanes.minimum(best[k], new), lanes.maximum(best[k], new)
    best[0], best[1], best[2] = first, second, third


@kernel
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
    """Return (frames, states) log-likelihoods from each codebook's `kept` nearest Gaussians.

    Each lane holds a frame. `centred` is a buffer for some (blocks, dimensions) of them, which all
    codebooks score in turn. `scratch` is (4, rows of `table`).
    """
    count, size = len(frames), weights.shape[1]
    result, mask = np.empty((count, len(states)), np.float32), 1
    while mask < size:
        mask = 2 * mask + 1
    vectors, tags = lanes.as_lanes(scratch), scratch[1].view(np.int32)
    distances, best, densities = vectors[0], vectors[1, : max(kept, 3)], vectors[2]
    for offset in range(0, count, LANES * len(centred)):
        taken = min(LANES * len(centred), count - offset)
        for t in range(taken):
            for k in range(len(centre)):
                centred[t // LANES, k, t % LANES] = frames[offset + t, k] - centre[k]
        begin = 0
        while begin < len(states):
            book, end = codebooks[states[begin]], begin + 1
            while end < len(states) and codebooks[states[end]] == book:
                end += 1
            for start in range(0, taken, LANES):
                block = lanes.as_lanes(centred)[start // LANES]
                _distances(table[book], precisions[book], block, distances)
                if kept < size:
                    _rank(distances, size, mask, best)
                    for k in range(kept):
                        for i in range(LANES):
                            tags[k, i] &= mask
                            scratch[2, k, i] = scratch[0, np.uint32(tags[k, i]), i]
                nearest = densities if kept < size else distances
                minimum = nearest[0]
                for k in range(1, kept):
                    minimum = lanes.minimum(nearest[k], minimum)
                for k in range(kept):
                    densities[k] = lanes.exp(minimum - nearest[k])
                for column in range(begin, end):
                    mixture, total = weights[states[column]], lanes.broadcast(0)
                    if kept < size:
                        for k in range(kept):
                            for i in range(LANES):
                                scratch[3, k, i] = mixture[np.uint32(tags[k, i])]
                        for k in range(kept):
                            total += densities[k] * vectors[3, k]
                    else:
                        for k in range(size):
                            total += densities[k] * mixture[k]
                    vectors[3, 0] = lanes.log(total) + (peaks[book] - minimum)
                    for i in range(min(LANES, taken - start)):
                        result[offset + start + i, column] = scratch[3, 0, i]
            begin = end
    return result


@kernel
def weighted_sums(
    weights: np.ndarray, codebooks: np.ndarray, chosen: np.ndarray, densities: np.ndarray
) -> np.ndarray:
    """Return (states, frames) sums of the chosen Gaussians' densities, by each state's weights."""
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
