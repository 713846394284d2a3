"""Compiled loops of tied codebooks.

A search gives `chosen` and `distances`, each (codebooks, K, frames): the K nearest Gaussians of a
codebook, nearest first, and half their squared Mahalanobis distances. Frames run along the last
axis so that the loops vectorise.
"""

import numpy as np

from ... import lanes
from ...compiled import inlined, kernel
from ...lanes import LANES, Lanes

UNROLL = 6
"""Gaussians whose sums stay in the processor's registers together."""


@kernel
def distance_table(means: np.ndarray, centre: np.ndarray, precisions: np.ndarray) -> np.ndarray:
    """A Gaussian's row times [x, 1] is its distance, less a term common to its codebook."""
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
    """From a codebook's rows, a multiple of `AT_ONCE` of them, to a frame in each lane."""
    width, common = len(precisions), lanes.spread(0)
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
    """`best` becomes the least distances, each tagged with its Gaussian. It has three or more."""
    first = second = third = lanes.spread(3e38)
    for k in range(3, len(best)):
        best[k] = first
    for m in range(size):
        new = lanes.tagged(distances[m], np.int32(mask), np.int32(m))
        first, new = lanes.smaller(first, new), lanes.larger(first, new)
        second, new = lanes.smaller(second, new), lanes.larger(second, new)
        third, new = lanes.smaller(third, new), lanes.larger(third, new)
        for k in range(3, len(best)):
            best[k], new = lanes.smaller(best[k], new), lanes.larger(best[k], new)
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
    """(frames, states) log-likelihoods from each codebook's `kept` nearest Gaussians.

    Each lane holds a frame. `centred` is room for some (blocks, dimensions) of them, which all
    codebooks score in turn. `scratch` is (4, rows of `table`).
    """
    count, size = len(frames), weights.shape[1]
    result, mask = np.empty((count, len(states)), np.float32), 1
    while mask < size:
        mask = 2 * mask + 1
    room, tags = lanes.as_lanes(scratch), scratch[1].view(np.int32)
    distances, best, densities = room[0], room[1, : max(kept, 3)], room[2]
    for offset in range(0, count, LANES * len(centred)):
        taken = min(LANES * len(centred), count - offset)
        for t in range(taken):
            for k in range(len(centre)):
                centred[t // LANES, k, t % LANES] = frames[offset + t, k] - centre[k]
        begin = 0
        while begin < len(states):
            own, end = codebooks[states[begin]], begin + 1
            while end < len(states) and codebooks[states[end]] == own:
                end += 1
            for start in range(0, taken, LANES):
                block = lanes.as_lanes(centred)[start // LANES]
                _distances(table[own], precisions[own], block, distances)
                if kept < size:
                    _rank(distances, size, mask, best)
                    for k in range(kept):
                        for i in range(LANES):
                            tags[k, i] &= mask
                            scratch[2, k, i] = scratch[0, np.uint32(tags[k, i]), i]
                nearest = densities if kept < size else distances
                least = nearest[0]
                for k in range(1, kept):
                    least = lanes.smaller(nearest[k], least)
                for k in range(kept):
                    densities[k] = lanes.exp(least - nearest[k])
                for column in range(begin, end):
                    shares, total = weights[states[column]], lanes.spread(0)
                    if kept < size:
                        for k in range(kept):
                            for i in range(LANES):
                                scratch[3, k, i] = shares[np.uint32(tags[k, i])]
                        for k in range(kept):
                            total += densities[k] * room[3, k]
                    else:
                        for k in range(size):
                            total += densities[k] * shares[k]
                    room[3, 0] = lanes.log(total) + (peaks[own] - least)
                    for i in range(min(LANES, taken - start)):
                        result[offset + start + i, column] = scratch[3, 0, i]
            begin = end
    return result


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
