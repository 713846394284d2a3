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
def accumulate(
    values: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    table: np.ndarray,
    statics: int,
    starts: np.ndarray,
    inputs: int,
    with_taps: bool,
    sums: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add each state's weighted `sums`, from which `step` gets the gradient.

    They are laid out as the table's rows: the sum of 1, and then for each dimension that of z and
    those of z times each input. In place of an input, a static dimension has z². Those of the other
    dimensions follow, and last comes the number of entries.

    Each lane holds one of a run of frames in the same state. `values` has at least sixteen rows and
    columns, and `scratch` a row for each column and one for the weights.
    """
    columns, x, e, one = values.shape[1], lanes.as_lanes(scratch), 0, np.uint64(1)
    last_tile = len(values) - LANES
    while e < len(states):
        s, t, filled = states[e], frames[e] if frames[e] < last_tile else last_tile, 0
        x[columns] = lanes.broadcast(0.0)
        while e < len(states) and states[e] == s and t <= frames[e] < t + LANES:
            scratch[columns, frames[e] - t] += weights[e]
            filled, e = filled + 1, e + 1
        for start in range(0, columns, LANES):
            j = start if start < columns - LANES else columns - LANES
            lanes.transpose(values, t * columns + j, columns, scratch, j * LANES, LANES)
        at, block, lane, row = np.uint64(s), np.uint64(s // LANES), np.uint64(s % LANES), one
        weight = x[columns]
        sums[at, 0] += lanes.reduce_sum(weight)
        sums[at, sums.shape[1] - 1] += filled
        for d in range(statics):
            z = table[block, row, lane] + x[d] * table[block, row + one, lane]
            sums[at, row] += lanes.reduce_sum(weight * z)
            sums[at, row + one] += lanes.reduce_sum(weight * z * z)
            row += one + one
        for output in range(len(starts)):
            z, first = lanes.broadcast(table[block, row, lane]), np.uint64(statics + starts[output])
            for k in range(np.uint64(inputs)):
                z += x[first + k] * table[block, row + one + k, lane]
            sums[at, row] += lanes.reduce_sum(weight * z)
            sums[at, np.uint64(table.shape[1] + output)] += lanes.reduce_sum(weight * z * z)
            for k in range(np.uint64(inputs * with_taps)):
                sums[at, row + one + k] += lanes.reduce_sum(weight * z * x[first + k])
            row += one + np.uint64(inputs)


@kernel
def step(
    sums: np.ndarray,
    gaussians: tuple,
    projections: tuple,
    mean_rate: float,
    variance_rate: float,
    tap_rate: float,
    changed: np.ndarray,
    slopes: np.ndarray,
    curvatures: np.ndarray,
) -> int:
    """Take a GPD step on the means, the log variances and the taps, and clear the `sums`.

    It lists the `changed` states, and returns their number. The last two arguments are scratch,
    shaped as a state's taps, and zero before and after.
    """
    means, log_variances, _, log_floor = gaussians
    taps, rows, starts, basis, power = projections
    statics, inputs, used = means.shape[1] - len(rows), taps.shape[2], 0
    for s in range(len(means)):
        if not sums[s, sums.shape[1] - 1]:
            continue
        changed[used], used, row = s, used + 1, 1
        for d in range(means.shape[1]):
            scale = math.exp(-0.5 * (log_variances[s, d] + math.log(2)))
            means[s, d] -= mean_rate * sums[s, row] / scale
            square = row + 1 if d < statics else sums.shape[1] - 1 - means.shape[1] + d
            value = log_variances[s, d] - variance_rate * (sums[s, square] - 0.5 * sums[s, 0])
            log_variances[s, d] = log_floor[d] if variance_rate and value < log_floor[d] else value
            if tap_rate and d >= statics:
                r, first = np.uint64(rows[d - statics]), starts[d - statics]
                for k in range(inputs):
                    slopes[r, k] -= 2 * scale * sums[s, np.uint64(row + 1 + k)]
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
            for k in range(inputs):
                slopes[r, k] = curvatures[r, k] = 0.0
        for row in range(sums.shape[1]):
            sums[s, row] = 0.0
    return used
