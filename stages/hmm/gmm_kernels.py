"""The compiled loops that score diagonal GMMs.

A frame x is expanded to [x, x², 1], so that a Gaussian's weighted log density is a dot product with
its row of a table. `first` is (states + 1,): state s has rows first[s] to first[s + 1]. A lane is
one of the sixteen elements of a SIMD vector, and a quad is four adjacent lanes.

Frames are scored in blocks of sixteen. Four dimensions of a block fill four vectors: vector j has
those of frame 4q + j in its quad q. One load of four coefficients then serves four multiply-adds,
whereas with one dimension in each vector the loads would be the bottleneck.
"""

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..lanes import LANES, Lanes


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
def block_rows(dimensions: int) -> int:
    """Return the number of rows that a block of frames fills."""
    return (dimensions + 3) & -4


@inlined
def load_block(frames: np.ndarray, start: int, centre: np.ndarray, scratch: np.ndarray) -> None:
    """Put the next sixteen frames, centred, into the first rows of `scratch`."""
    (count, dimensions), rows, done = frames.shape, lanes.as_lanes(scratch), 0
    width = (dimensions + LANES - 1) & -LANES
    if (start + LANES - 1) * dimensions + width <= frames.size and width <= len(scratch):
        for k in range(0, width, LANES):
            lanes.transpose_quads(
                frames, start * dimensions + k, dimensions, scratch, k * LANES, LANES
            )
        done = dimensions & -4
        for k in range(done):
            rows[np.uint64(k)] -= lanes.load_quad(centre, k & -4)
    for k in range(done, block_rows(dimensions)):
        for i in range(min(LANES, count - start)):
            value = frames[np.uint64(start + i), np.uint64(k)] - centre[k] if k < dimensions else 0
            scratch[np.uint64((k & -4) + (i & 3)), np.uint64((i & -4) + (k & 3))] = value


@inlined
def _add_terms(
    a: Lanes,
    b: Lanes,
    c: Lanes,
    d: Lanes,
    table: np.ndarray,
    at: int,
    dimensions: int,
    block: np.ndarray,
    k: int,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Add the terms of dimensions `k` to `k + 4`, of the Gaussian whose row starts at `at`."""
    linear, square = lanes.load_quad(table, at + k), lanes.load_quad(table, at + dimensions + k)
    w, x = lanes.load(block, k * LANES), lanes.load(block, (k + 1) * LANES)
    y, z = lanes.load(block, (k + 2) * LANES), lanes.load(block, (k + 3) * LANES)
    a, b = a + w * (linear + w * square), b + x * (linear + x * square)
    return a, b, c + y * (linear + y * square), d + z * (linear + z * square)


@inlined
def score_gaussians(
    table: np.ndarray, begin: int, end: int, dimensions: int, scratch: np.ndarray, to: int
) -> None:
    """Write the block's log densities from row `to`: a row for each Gaussian, a lane a frame."""
    rows, size, width = lanes.as_lanes(scratch), block_rows(dimensions), table.shape[1]
    for gaussian in range(begin, end, 2):
        a = b = c = d = e = f = g = h = lanes.broadcast(0.0)
        at, k, row = gaussian * width, 0, to + gaussian - begin
        if gaussian + 1 < end:  # eight sums at a time keep the processor's units busy
            while k < size:
                a, b, c, d = _add_terms(a, b, c, d, table, at, dimensions, scratch, k)
                e, f, g, h = _add_terms(e, f, g, h, table, at + width, dimensions, scratch, k)
                k += 4
            constant = table[np.uint64(gaussian + 1), np.uint64(2 * dimensions)]
            rows[np.uint64(row + 1)] = lanes.sum_quads(e, f, g, h) + constant
        while k < size:
            a, b, c, d = _add_terms(a, b, c, d, table, at, dimensions, scratch, k)
            k += 4
        constant = table[np.uint64(gaussian), np.uint64(2 * dimensions)]
        rows[np.uint64(row)] = lanes.sum_quads(a, b, c, d) + constant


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
    base = block_rows(dimensions)
    score_gaussians(table, begin, end, dimensions, scratch, base)
    return _log_sum_exp(scratch, base, base + end - begin)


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

    `blocks` is some of `score_block`'s `scratch`, each for the Gaussians of sixteen states, which
    stay in the cache for so many blocks. The flat `result` needs room for sixteen more frames and
    sixteen more numbers, since whole tiles are written.
    """
    (count, dimensions), columns = frames.shape, len(states)
    base = block_rows(dimensions)
    for span in range(0, count, len(blocks) * LANES):
        starts = range(span, min(span + len(blocks) * LANES, count), LANES)
        for start in starts:
            load_block(frames, start, centre, blocks[(start - span) // LANES])
        # From the right, since a narrow tile spills into the start of the next row.
        for column in range((columns - 1) & -LANES, -1, -LANES):
            tile = states[column : column + LANES]
            for start in starts:
                block, i, row = blocks[(start - span) // LANES], 0, base
                while i < len(tile):  # a run of consecutive states is one run of Gaussians
                    begin, last = first[tile[i]], i
                    while last + 1 < len(tile) and tile[last + 1] == tile[last] + 1:
                        last += 1
                    score_gaussians(table, begin, first[tile[last] + 1], dimensions, block, row)
                    i, row = last + 1, row + first[tile[last] + 1] - begin
                row = base
                for i in range(np.uint64(len(tile))):
                    end = row + first[np.uint64(tile[i] + 1)] - first[np.uint64(tile[i])]
                    lanes.store(block, (base + np.int64(i)) * LANES, _log_sum_exp(block, row, end))
                    row = end
                lanes.transpose(
                    block, base * LANES, LANES, result, start * columns + column, columns
                )
