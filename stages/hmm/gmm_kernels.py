"""The compiled loops of diagonal GMMs.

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


@inlined
def _expand_row(frames: np.ndarray, t: int, center: np.ndarray, rows: np.ndarray, i: int) -> None:
    """Writes [x, x²] of frame `t` into row `i`."""
    dimensions = frames.shape[1]
    if dimensions < LANES:
        for k in range(dimensions):
            value = frames[t, k] - center[k]
            rows[i, k], rows[i, dimensions + k] = value, value * value
        return
    for start in range(0, dimensions, LANES):
        k = min(start, dimensions - LANES)  # the last sixteen overlap those before
        x = lanes.load(frames, t * dimensions + k) - lanes.load(center, k)
        lanes.store(rows, i * rows.shape[1] + k, x)
        lanes.store(rows, i * rows.shape[1] + dimensions + k, x * x)


@kernel
def expand(frames: np.ndarray, centre: np.ndarray, width: int) -> np.ndarray:
    """Return the (frames, width) rows [x, x², 1, 0...] of the centred frames."""
    count, dimensions = frames.shape
    result = np.empty((count, width), np.float32)
    for t in range(count):
        _expand_row(frames, t, centre, result, t)
        result[t, 2 * dimensions] = 1
        for d in range(2 * dimensions + 1, width):
            result[t, d] = 0
    return result


@inlined
def load_block(frames: np.ndarray, start: int, centre: np.ndarray, scratch: np.ndarray) -> None:
    """Put the next sixteen frames, centred, into the first rows of `scratch`: one per lane."""
    for i in range(min(LANES, len(frames) - start)):
        for k in range(frames.shape[1]):
            scratch[k, i] = frames[np.uint64(start + i), k] - centre[k]


@inlined
def score_block(
    table: np.ndarray, begin: int, end: int, dimensions: int, scratch: np.ndarray
) -> lanes.Lanes:
    """Return the loaded frames' log-likelihoods under the GMM of rows `begin` to `end`.

    `scratch` has a row for each dimension and Gaussian, and three more.
    """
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
    peak, total = rows[dimensions], lanes.broadcast(0.0)
    if end - begin == 1:
        return peak
    for m in range(np.uint64(dimensions + 1), np.uint64(dimensions + end - begin)):
        peak = lanes.maximum(peak, rows[m])
    for m in range(np.uint64(dimensions), np.uint64(dimensions + end - begin)):
        total += lanes.exp(rows[m] - peak)
    return peak + lanes.log(total)


@kernel
def score_states(
    frames: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    states: np.ndarray,
    scratch: np.ndarray,
) -> np.ndarray:
    """Return (frames, states) log-likelihoods, by a fused matrix product and log-sum-exp."""
    count, dimensions = frames.shape
    result = np.empty((count, len(states)), np.float32)
    for start in range(0, count, LANES):
        load_block(frames, start, centre, scratch)
        for column in range(len(states)):
            begin, end = first[states[column]], first[states[column] + 1]
            scores = score_block(table, begin, end, dimensions, scratch)
            lanes.store(scratch, dimensions * LANES, scores)
            for i in range(min(LANES, count - start)):
                result[start + i, column] = scratch[dimensions, i]
    return result


@inlined
def _by_state(states: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A counting sort: state s has the entries order[bounds[s]:bounds[s + 1]]."""
    bounds, order = np.zeros(count + 2, np.int64), np.empty(len(states), np.int64)
    for entry in range(len(states)):
        bounds[states[entry] + 2] += 1
    for state in range(count):
        bounds[state + 2] += bounds[state + 1]
    for entry in range(len(states)):
        order[bounds[states[entry] + 1]] = entry
        bounds[states[entry] + 1] += 1
    return order, bounds


@kernel
def add_frames(
    statistics: np.ndarray,
    values: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
    expanded: np.ndarray,
) -> float:
    """Accumulate each occupied frame's expansion in its state's Gaussians, by their posteriors.

    Few states are occupied in a frame, so this beats a dense matrix product. Each lane holds one of
    a state's entries. `scratch` has a row for each Gaussian of a state, and four more; `expanded`
    is sixteen rows of the table's width. Returns the weighted sum of the log-likelihoods.
    """
    width, log_likelihood = table.shape[1], 0.0
    order, bounds = _by_state(states, len(first) - 1)
    posteriors, rows = lanes.as_lanes(scratch[1:]), scratch[1:]
    expanded[:, 2 * len(centre)] = 1
    for state in range(len(first) - 1):
        begin, end = first[state], first[state + 1]
        for start in range(bounds[state], bounds[state + 1], LANES):
            filled = min(LANES, bounds[state + 1] - start)
            lanes.store(scratch, 0, lanes.broadcast(0.0))
            for i in range(filled):
                _expand_row(values, frames[order[start + i]], centre, expanded, i)
                scratch[0, i] = weights[order[start + i]]
            for m in range(0, end - begin, 4):
                a, b, c, d = _four_rows(begin + m, end)
                for i in range(filled):
                    score_a = score_b = score_c = score_d = lanes.broadcast(0.0)
                    for k in range(0, width, LANES):
                        x = lanes.load(expanded, i * width + k)
                        score_a += x * lanes.load(table, np.int64(a) * width + k)
                        score_b += x * lanes.load(table, np.int64(b) * width + k)
                        score_c += x * lanes.load(table, np.int64(c) * width + k)
                        score_d += x * lanes.load(table, np.int64(d) * width + k)
                    rows[m, i] = lanes.reduce_sum(score_a)
                    rows[m + 1, i] = lanes.reduce_sum(score_b)
                    rows[m + 2, i] = lanes.reduce_sum(score_c)
                    rows[m + 3, i] = lanes.reduce_sum(score_d)
            peak, total = posteriors[0], lanes.broadcast(0.0)
            for m in range(1, end - begin):
                peak = lanes.maximum(peak, posteriors[m])
            for m in range(end - begin):
                posteriors[m] = lanes.exp(posteriors[m] - peak)
                total += posteriors[m]
            log_likelihood += lanes.reduce_sum(lanes.load(scratch, 0) * (peak + lanes.log(total)))
            scale = lanes.load(scratch, 0) / total
            for m in range(end - begin):
                posteriors[m] *= scale
            for m in range(0, end - begin, 4):
                for k in range(0, width, LANES):
                    sum_a = sum_b = sum_c = sum_d = lanes.broadcast(0.0)
                    for i in range(filled):
                        x = lanes.load(expanded, i * width + k)
                        sum_a, sum_b = sum_a + x * rows[m, i], sum_b + x * rows[m + 1, i]
                        sum_c, sum_d = sum_c + x * rows[m + 2, i], sum_d + x * rows[m + 3, i]
                    lanes.add_to(statistics, (begin + m) * width + k, sum_a)
                    if begin + m + 1 < end:
                        lanes.add_to(statistics, (begin + m + 1) * width + k, sum_b)
                    if begin + m + 2 < end:
                        lanes.add_to(statistics, (begin + m + 2) * width + k, sum_c)
                    if begin + m + 3 < end:
                        lanes.add_to(statistics, (begin + m + 3) * width + k, sum_d)
    return log_likelihood


@kernel
def best_gaussians(
    values: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    states: np.ndarray,
    scratch: np.ndarray,
) -> np.ndarray:
    """Return each frame's most likely Gaussian in its state. `scratch` is as for `score_block`."""
    dimensions, best = len(centre), np.empty(len(states), np.int64)
    order, bounds = _by_state(states, len(first) - 1)
    for state in range(len(first) - 1):
        begin, end = first[state], first[state + 1]
        for start in range(bounds[state], bounds[state + 1], LANES):
            entries = order[start : min(start + LANES, bounds[state + 1])]
            for i in range(len(entries)):
                for k in range(dimensions):
                    scratch[k, i] = values[entries[i], k] - centre[k]
            score_block(table, begin, end, dimensions, scratch)
            for i in range(len(entries)):
                top = 0
                for m in range(1, end - begin):
                    top = m if scratch[dimensions + m, i] > scratch[dimensions + top, i] else top
                best[entries[i]] = begin + top
    return best
