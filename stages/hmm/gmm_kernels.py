"""The compiled loops that score diagonal GMMs.

A frame x is expanded to [x, x², 1], so that a Gaussian's weighted log density is a dot product with
its row of a table. `first` is (states + 1,): state s has rows first[s] to first[s + 1]. A lane is
one of the sixteen elements of a SIMD vector.
"""

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..lanes import LANES


@inlined
def _four_rows(start: int, end: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    """Four sums at a time keep the processor's units busy. The last row repeats to fill up."""
    last = end - 1
    second, third, fourth = min(start + 1, last), min(start + 2, last), min(start + 3, last)
    return np.uint64(start), np.uint64(second), np.uint64(third), np.uint64(fourth)


@kernel
def expand(frames: np.ndarray, centre: np.ndarray, width: int) -> np.ndarray:
    """Return the (frames, width) rows [x, x², 1, 0...] of the centred frames."""
    count, dimensions = frames.shape
    result = np.zeros((count, width), np.float32)
    for t in range(count):
        for k in range(np.uint64(dimensions)):
            value = frames[t, k] - centre[k]
            result[t, k], result[t, np.uint64(dimensions) + k] = value, value * value
        result[t, 2 * dimensions] = 1
    return result


@inlined
def load_block(frames: np.ndarray, start: int, centre: np.ndarray, scratch: np.ndarray) -> None:
    """Put the next sixteen frames, centred, into the first rows of `scratch`: one per lane."""
    count, dimensions = frames.shape
    if dimensions < LANES or start + LANES > count:
        for i in range(min(LANES, count - start)):
            for k in range(np.uint64(dimensions)):
                scratch[k, i] = frames[np.uint64(start + i), k] - centre[k]
        return
    for column in range(0, dimensions, LANES):
        at = min(column, dimensions - LANES)  # the last sixteen overlap those before
        lanes.transpose(frames, start * dimensions + at, dimensions, scratch, at * LANES, LANES)
    rows = lanes.as_lanes(scratch)
    for k in range(np.uint64(dimensions)):
        rows[k] -= centre[k]


@inlined
def score_gaussians(
    table: np.ndarray, begin: int, end: int, dimensions: int, scratch: np.ndarray
) -> None:
    """Write the loaded frames' log densities after the frames, with a row for each Gaussian."""
    rows = lanes.as_lanes(scratch)
    for m in range(0, end - begin, 4):
        a, b, c, d = _four_rows(begin + m, end)
        score_a = lanes.broadcast(table[a, np.uint64(2 * dimensions)])
        score_b = lanes.broadcast(table[b, np.uint64(2 * dimensions)])
        score_c = lanes.broadcast(table[c, np.uint64(2 * dimensions)])
        score_d = lanes.broadcast(table[d, np.uint64(2 * dimensions)])
        for k in range(np.uint64(dimensions)):
            x, squared = rows[k], np.uint64(dimensions) + k
            score_a += x * (table[a, k] + x * table[a, squared])
            score_b += x * (table[b, k] + x * table[b, squared])
            score_c += x * (table[c, k] + x * table[c, squared])
            score_d += x * (table[d, k] + x * table[d, squared])
        at = dimensions + m
        rows[at], rows[at + 1], rows[at + 2], rows[at + 3] = score_a, score_b, score_c, score_d


@inlined
def _log_sum_exp(scratch: np.ndarray, begin: int, end: int) -> lanes.Lanes:
    rows = lanes.as_lanes(scratch)
    peak, total = rows[np.uint64(begin)], lanes.broadcast(0.0)
    if end - begin == 1:
        return peak
    for m in range(np.uint64(begin + 1), np.uint64(end)):
        peak = lanes.maximum(peak, rows[m])
    for m in range(np.uint64(begin), np.uint64(end)):
        total += lanes.exp(rows[m] - peak)
    return peak + lanes.log(total)


@inlined
def score_block(
    table: np.ndarray, begin: int, end: int, dimensions: int, scratch: np.ndarray
) -> lanes.Lanes:
    """Return the loaded frames' log-likelihoods under the GMM of rows `begin` to `end`.

    `scratch` has a row for each dimension and Gaussian, and three more.
    """
    score_gaussians(table, begin, end, dimensions, scratch)
    return _log_sum_exp(scratch, dimensions, dimensions + end - begin)


@inlined
def _score_two_blocks(
    table: np.ndarray, gaussians: np.ndarray, count: int, dimensions: int, scratch: np.ndarray
) -> None:
    """As `score_gaussians` for the first `count` of `gaussians`, and both halves of `scratch`.

    Each coefficient is loaded once for two vectors of frames, and three Gaussians fill sixteen
    registers of half this width.
    """
    rows, constant = lanes.as_lanes(scratch), np.uint64(2 * dimensions)
    for m in range(0, count, 3):
        a, b, c = gaussians[m], gaussians[min(m + 1, count - 1)], gaussians[min(m + 2, count - 1)]
        a0 = a1 = lanes.broadcast(table[a, constant])
        b0 = b1 = lanes.broadcast(table[b, constant])
        c0 = c1 = lanes.broadcast(table[c, constant])
        for k in range(np.uint64(dimensions)):
            x0, x1, squared = rows[0, k], rows[1, k], np.uint64(dimensions) + k
            a0 += x0 * (table[a, k] + x0 * table[a, squared])
            a1 += x1 * (table[a, k] + x1 * table[a, squared])
            b0 += x0 * (table[b, k] + x0 * table[b, squared])
            b1 += x1 * (table[b, k] + x1 * table[b, squared])
            c0 += x0 * (table[c, k] + x0 * table[c, squared])
            c1 += x1 * (table[c, k] + x1 * table[c, squared])
        at = dimensions + m
        rows[0, at], rows[0, at + 1], rows[0, at + 2] = a0, b0, c0
        rows[1, at], rows[1, at + 1], rows[1, at + 2] = a1, b1, c1


@kernel
def score_mixtures(
    frames: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    states: np.ndarray,
    blocks: np.ndarray,
    result: np.ndarray,
) -> None:
    """Compute (frames, states) log-likelihoods, by a fused matrix product and log-sum-exp.

    `blocks` is two of `score_block`'s `scratch`, each for sixteen states' Gaussians. The flat
    `result` needs room for 32 more frames and 16 more numbers, since whole tiles are written.
    """
    (count, dimensions), columns = frames.shape, len(states)
    gaussians = np.empty(blocks.shape[1], np.uint64)
    for start in range(0, count, 2 * LANES):
        for half in range(2):
            load_block(frames, start + half * LANES, centre, blocks[half])
        # From the right, since a narrow tile spills into the start of the next row.
        for column in range((columns - 1) // LANES * LANES, -1, -LANES):
            size, tile = 0, min(LANES, columns - column)
            for i in range(column, column + tile):
                for gaussian in range(first[states[i]], first[states[i] + 1]):
                    gaussians[size] = gaussian
                    size += 1
            _score_two_blocks(table, gaussians, size, dimensions, blocks)
            for half in range(2):
                block, begin = blocks[half], dimensions
                for i in range(tile):
                    end = begin + first[states[column + i] + 1] - first[states[column + i]]
                    lanes.store(block, (dimensions + i) * LANES, _log_sum_exp(block, begin, end))
                    begin = end
                to = (start + half * LANES) * columns + column
                lanes.transpose(block, dimensions * LANES, LANES, result, to, columns)
