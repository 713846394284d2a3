"""Numba kernels for `SingleGaussians`.

A dimension's distance is z = (x - mean) / sqrt(2 variance), which is linear in the frame, and a
log-likelihood is a peak less the sum of z². `table` is (blocks, rows, lanes), with a lane for each
state. Its rows are the peak, and then for each dimension the offset of z and its coefficients.
"""

import math

import numpy as np

from .. import lanes
from ..compiled import kernel
from ..lanes import LANES

_LOG_TWO_PI = math.log(2 * math.pi)


@kernel
def fill_table(table: np.ndarray, states: np.ndarray, gaussians: tuple, projections: tuple) -> None:
    """Compute these states' lanes of the table."""
    means, log_variances, log_weights, _ = gaussians
    taps, rows = projections[0], projections[1]
    statics = means.shape[1] - len(rows)
    for i in range(len(states)):
        s = np.uint64(states[i])
        block, lane, row, peak = s // np.uint64(LANES), s % np.uint64(LANES), 1, log_weights[s]
        for d in range(means.shape[1]):
            peak -= 0.5 * (_LOG_TWO_PI + log_variances[s, d])
            scale = math.exp(-0.5 * (log_variances[s, d] + math.log(2)))
            table[block, row, lane] = -scale * means[s, d]
            if d < statics:
                table[block, row + 1, lane] = scale
                row += 2
            else:
                for k in range(taps.shape[2]):
                    table[block, row + 1 + k, lane] = scale * taps[s, rows[d - statics], k]
                row += 1 + taps.shape[2]
        table[block, 0, lane] = peak


@kernel
def score(
    frames: np.ndarray,
    table: np.ndarray,
    count: int,
    statics: int,
    starts: np.ndarray,
    inputs: int,
    scores: np.ndarray,
) -> None:
    """Write the log-likelihoods of `count` states, frame by frame, into the flat `scores`.

    The last block's spare lanes spill into the next frame's scores, or past the end. So that block
    comes first, and the right scores overwrite them.
    """
    vectors, last, one = lanes.as_lanes(table), len(frames) - 1, np.uint64(1)
    for back in range(len(table)):
        block = np.uint64(len(table) - 1 - back)
        for t in range(0, len(frames), 4):  # four sums keep the processor busy
            a, b = np.uint64(t), np.uint64(t + 1 if t < last else last)
            c, d = (
                np.uint64(t + 2 if t + 1 < last else last),
                np.uint64(t + 3 if t + 2 < last else last),
            )
            sum_a = sum_b = sum_c = sum_d = vectors[block, 0]
            row = one
            for j in range(np.uint64(statics)):
                offset, scale = vectors[block, row], vectors[block, row + one]
                z_a, z_b = offset + scale * frames[a, j], offset + scale * frames[b, j]
                z_c, z_d = offset + scale * frames[c, j], offset + scale * frames[d, j]
                sum_a, sum_b = sum_a - z_a * z_a, sum_b - z_b * z_b
                sum_c, sum_d = sum_c - z_c * z_c, sum_d - z_d * z_d
                row += one + one
            for output in range(len(starts)):
                z_a = z_b = z_c = z_d = vectors[block, row]
                first = np.uint64(statics + starts[output])
                for j in range(first, first + np.uint64(inputs)):
                    row += one
                    tap = vectors[block, row]
                    z_a, z_b = z_a + tap * frames[a, j], z_b + tap * frames[b, j]
                    z_c, z_d = z_c + tap * frames[c, j], z_d + tap * frames[d, j]
                sum_a, sum_b = sum_a - z_a * z_a, sum_b - z_b * z_b
                sum_c, sum_d = sum_c - z_c * z_c, sum_d - z_d * z_d
                row += one
            column = np.int64(block) * LANES
            lanes.store(scores, np.int64(a) * count + column, sum_a)
            lanes.store(scores, np.int64(b) * count + column, sum_b)
            lanes.store(scores, np.int64(c) * count + column, sum_c)
            lanes.store(scores, np.int64(d) * count + column, sum_d)


@kernel
def step(
    values: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    table: np.ndarray,
    gaussians: tuple,
    projections: tuple,
    rates: tuple,
    scratch: np.ndarray,
) -> np.ndarray:
    """Take a GPD step on the means, the log variances and the taps. Return the occupied states.

    Each lane holds one of a run of entries in the same state. `scratch` has a row for each column
    of `values`, and one for the weights.
    """
    means, log_variances, _, log_floor = gaussians
    taps, rows, starts, basis, power = projections
    mean_rate, variance_rate, tap_rate = rates
    columns, dimensions, inputs = values.shape[1], means.shape[1], taps.shape[2]
    statics, x = dimensions - len(rows), lanes.as_lanes(scratch)
    # The weighted sums are laid out as the table's rows: of 1, and then of z and of z times each
    # input. Those of z² follow.
    places, changed = np.empty(len(means), np.int64), np.empty(len(means), np.int64)
    squares, used, e = table.shape[1], 0, 0
    sums = np.empty((len(means), squares + dimensions))
    for s in range(len(means)):
        places[s] = -1
    while e < len(states):
        s, filled = states[e], 0
        if places[s] < 0:
            places[s], changed[used] = used, s
            for row in range(sums.shape[1]):
                sums[used, row] = 0.0
            used += 1
        x[columns] = lanes.broadcast(0.0)
        while filled < LANES and e < len(states) and states[e] == s:
            t = np.uint64(frames[e])
            for j in range(columns):
                scratch[j, np.uint64(filled)] = values[t, j]
            scratch[columns, filled] = weights[e]
            filled, e = filled + 1, e + 1
        at, block, lane, row = np.uint64(places[s]), np.uint64(s // LANES), np.uint64(s % LANES), 1
        sums[at, 0] += lanes.reduce_sum(x[columns])
        for d in range(dimensions):
            first, size = (d, 1) if d < statics else (statics + starts[d - statics], inputs)
            z = lanes.broadcast(table[block, np.uint64(row), lane])
            for k in range(size):
                z += x[np.uint64(first + k)] * table[block, np.uint64(row + 1 + k), lane]
            weighted = x[columns] * z
            sums[at, np.uint64(row)] += lanes.reduce_sum(weighted)
            sums[at, np.uint64(squares + d)] += lanes.reduce_sum(weighted * z)
            for k in range(size if tap_rate and d >= statics else 0):
                product = lanes.reduce_sum(weighted * x[np.uint64(first + k)])
                sums[at, np.uint64(row + 1 + k)] += product
            row += 1 + size

    slopes, curvatures = np.empty(taps.shape[1:]), np.empty(taps.shape[1:])
    for at in range(used):
        s, row = changed[at], 1
        for r in range(len(slopes)):
            for k in range(inputs):
                slopes[r, k] = curvatures[r, k] = 0.0
        for d in range(dimensions):
            scale = math.exp(-0.5 * (log_variances[s, d] + math.log(2)))
            means[s, d] -= mean_rate * sums[at, row] / scale
            if variance_rate:
                slope = sums[at, squares + d] - 0.5 * sums[at, 0]
                value = log_variances[s, d] - variance_rate * slope
                log_variances[s, d] = log_floor[d] if value < log_floor[d] else value
            if tap_rate and d >= statics:
                r, first = np.uint64(rows[d - statics]), starts[d - statics]
                for k in range(inputs):
                    slopes[r, k] -= 2 * scale * sums[at, np.uint64(row + 1 + k)]
                    curvatures[r, k] += 2 * scale * scale * inputs * power[np.uint64(first + k)]
            row += 2 if d < statics else 1 + inputs
        for r in range(len(slopes) if tap_rate else 0):
            for start in range(0, inputs, len(basis)):
                for c in range(len(basis)):
                    slope = 0.0
                    for k in range(len(basis)):
                        slope += slopes[r, np.uint64(start + k)] * basis[k, c]
                    move = tap_rate * slope / curvatures[r, np.uint64(start + c)]
                    for k in range(len(basis)):
                        taps[s, r, np.uint64(start + k)] -= move * basis[k, c]
    return changed[:used]
