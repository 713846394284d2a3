"""Numba kernels for `SingleGaussians`.

A dimension's distance is z = scale (x - mean), where the scale is 1 / sqrt(2 variance). So z is
linear in the frame, and a log-likelihood is a peak less the sum of z². `table` is (blocks, rows,
lanes), with a lane for each state. Its rows are the peak, and then for each dimension the offset of
z and its coefficients.
"""

import numpy as np

from .. import lanes
from ..compiled import kernel
from ..lanes import LANES

MEAN, GROWTH, MAX_GROWTH, FIRST_SCALE = range(4)
"""What `step` keeps of each dimension. The growth is the logarithm of scale / first scale."""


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
    dimensions follow.

    Each lane holds one of a run of frames in the same state. `values` has at least sixteen rows and
    columns, and `scratch` a row for each column and one for the weights.
    """
    columns, x, e, one = values.shape[1], lanes.as_lanes(scratch), 0, np.uint64(1)
    last_tile = len(values) - LANES
    while e < len(states):
        s, t = states[e], frames[e] if frames[e] < last_tile else last_tile
        x[columns] = lanes.broadcast(0.0)
        while e < len(states) and states[e] == s and t <= frames[e] < t + LANES:
            scratch[columns, frames[e] - t] += weights[e]
            e += 1
        for start in range(0, columns, LANES):
            j = start if start < columns - LANES else columns - LANES
            lanes.transpose(values, t * columns + j, columns, scratch, j * LANES, LANES)
        block, lane, row = np.uint64(s // LANES), np.uint64(s % LANES), one
        weight = x[columns]
        sums[block, 0, lane] += lanes.reduce_sum(weight)
        for d in range(statics):
            z = table[block, row, lane] + x[d] * table[block, row + one, lane]
            sums[block, row, lane] += lanes.reduce_sum(weight * z)
            sums[block, row + one, lane] += lanes.reduce_sum(weight * z * z)
            row += one + one
        for output in range(len(starts)):
            z, first = lanes.broadcast(table[block, row, lane]), np.uint64(statics + starts[output])
            for k in range(np.uint64(inputs)):
                z += x[first + k] * table[block, row + one + k, lane]
            sums[block, row, lane] += lanes.reduce_sum(weight * z)
            sums[block, np.uint64(table.shape[1] + output), lane] += lanes.reduce_sum(
                weight * z * z
            )
            for k in range(np.uint64(inputs * with_taps)):
                sums[block, row + one + k, lane] += lanes.reduce_sum(weight * z * x[first + k])
            row += one + np.uint64(inputs)


@kernel
def step(
    table: np.ndarray,
    sums: np.ndarray,
    dimensions: np.ndarray,
    taps: np.ndarray,
    first_peaks: np.ndarray,
    scratch: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    basis: np.ndarray,
    power: np.ndarray,
    inputs: int,
    mean_rate: float,
    variance_rate: float,
    tap_rate: float,
) -> None:
    """Take a GPD step on the means, the log variances and the taps, and renew the `table`.

    The first five arrays have blocks of states. `dimensions` is (blocks, dimensions, 4, lanes).
    `scratch` has two rows for each tap. It and the `sums` are left zero.
    """
    out, total, own = lanes.as_lanes(table), lanes.as_lanes(sums), lanes.as_lanes(dimensions)
    tap, work, zero = lanes.as_lanes(taps), lanes.as_lanes(scratch), lanes.broadcast(0.0)
    count, n_taps = dimensions.shape[1], taps.shape[1]
    statics = count - len(rows)
    for b in range(len(table)):
        row = 1
        for d in range(count):
            scale = own[b, d, FIRST_SCALE] * lanes.exp(own[b, d, GROWTH])
            own[b, d, MEAN] -= mean_rate * total[b, row] / scale
            if variance_rate:
                squares = total[b, row + 1 if d < statics else table.shape[1] + d - statics]
                growth = own[b, d, GROWTH] + 0.5 * variance_rate * (squares - 0.5 * total[b, 0])
                own[b, d, GROWTH] = lanes.minimum(own[b, d, MAX_GROWTH], growth)
            for k in range(inputs if tap_rate and d >= statics else 0):
                j = rows[d - statics] * inputs + k  # the slope, and then the step's divisor
                work[j] -= scale * total[b, row + 1 + k]
                work[n_taps + j] += scale * scale * (inputs * power[starts[d - statics] + k])
            row += 2 if d < statics else 1 + inputs
        for start in range(0, n_taps if tap_rate else 0, len(basis)):
            for c in range(len(basis)):
                move = zero
                for k in range(len(basis)):
                    move += work[start + k] * basis[k, c]
                move *= tap_rate / work[n_taps + start + c]
                for k in range(len(basis)):
                    tap[b, start + k] -= move * basis[k, c]
        row, peak = 1, lanes.load(first_peaks, b * LANES)
        for d in range(count):
            scale = own[b, d, FIRST_SCALE] * lanes.exp(own[b, d, GROWTH])
            peak += own[b, d, GROWTH]
            out[b, row], out[b, row + 1] = zero - scale * own[b, d, MEAN], scale
            for k in range(inputs if d >= statics else 0):
                out[b, row + 1 + k] = scale * tap[b, rows[d - statics] * inputs + k]
            row += 2 if d < statics else 1 + inputs
        out[b, 0] = peak
        for j in range(sums.shape[1]):
            total[b, j] = zero
        for j in range(2 * n_taps):
            work[j] = zero
