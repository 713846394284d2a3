"""Compiled loops of diagonal Gaussian mixtures.

A frame x is expanded to [x, x², 1], so that a Gaussian's weighted log density is a dot product
with its row of a table. `first` is (states + 1,): state s owns rows first[s] to first[s + 1].
"""

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..lanes import LANES


@inlined
def _four_rows(start: int, end: int) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    """Four sums at a time keep the processor's units busy. The last row repeats to fill up."""
    second, third, fourth = (
        min(start + 1, end - 1),
        min(start + 2, end - 1),
        min(start + 3, end - 1),
    )
    return np.uint64(start), np.uint64(second), np.uint64(third), np.uint64(fourth)


@kernel
def expand(frames: np.ndarray, centre: np.ndarray, width: int) -> np.ndarray:
    """(frames, width) rows [x, x², 1, 0...] of the centred frames."""
    count, dimensions = frames.shape
    result = np.empty((count, width), np.float32)
    for t in range(count):
        for d in range(dimensions):
            value = frames[t, d] - centre[d]
            result[t, d] = value
            result[t, np.uint64(dimensions + d)] = value * value
        result[t, 2 * dimensions] = 1
        for d in range(2 * dimensions + 1, width):
            result[t, d] = 0
    return result


@kernel
def score_states(
    frames: np.ndarray,
    centre: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    states: np.ndarray,
    scratch: np.ndarray,
) -> np.ndarray:
    """(frames, states) log-likelihoods: the product with the table and its log-sum-exp in one go.

    Each lane holds a frame. `scratch` has a row for each dimension and Gaussian, and three more.
    """
    count, dimensions = frames.shape
    result = np.empty((count, len(states)), np.float32)
    centred, scores = lanes.as_lanes(scratch), lanes.as_lanes(scratch[dimensions:])
    for start in range(0, count, LANES):
        filled = min(LANES, count - start)
        for i in range(filled):
            for k in range(dimensions):
                scratch[k, i] = frames[start + i, k] - centre[k]
        for column in range(len(states)):
            begin, end = first[states[column]], first[states[column] + 1]
            for m in range(0, end - begin, 4):
                a, b, c, d = _four_rows(begin + m, end)
                score_a = lanes.spread(table[a, 2 * dimensions])
                score_b = lanes.spread(table[b, 2 * dimensions])
                score_c = lanes.spread(table[c, 2 * dimensions])
                score_d = lanes.spread(table[d, 2 * dimensions])
                for k in range(dimensions):
                    x, squared = centred[k], np.uint64(dimensions + k)
                    score_a += x * (table[a, k] + x * table[a, squared])
                    score_b += x * (table[b, k] + x * table[b, squared])
                    score_c += x * (table[c, k] + x * table[c, squared])
                    score_d += x * (table[d, k] + x * table[d, squared])
                scores[m], scores[m + 1] = score_a, score_b
                scores[m + 2], scores[m + 3] = score_c, score_d
            peak, total = scores[0], lanes.spread(0.0)
            for m in range(1, end - begin):
                peak = lanes.larger(peak, scores[m])
            for m in range(end - begin):
                total += lanes.exp(scores[m] - peak)
            scores[0] = peak + lanes.log(total)
            for i in range(filled):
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
def add_statistics(
    statistics: np.ndarray,
    expanded: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add each occupied frame's expansion to its state's Gaussians, by their shares of it.

    Few states are occupied in a frame, so this beats a dense matrix product. Each lane holds one of
    a state's entries. `scratch` has a row for each Gaussian of a state, and four more.
    """
    width = expanded.shape[1]
    order, bounds = _by_state(states, len(first) - 1)
    shares, rows, offsets = lanes.as_lanes(scratch[1:]), scratch[1:], np.empty(LANES, np.int64)
    for state in range(len(first) - 1):
        begin, end = first[state], first[state + 1]
        for start in range(bounds[state], bounds[state + 1], LANES):
            filled = min(LANES, bounds[state + 1] - start)
            for i in range(filled):
                offsets[i] = frames[order[start + i]] * width
                scratch[0, i] = weights[order[start + i]]
            for m in range(0, end - begin if end - begin > 1 else 0, 4):
                a, b, c, d = _four_rows(begin + m, end)
                for i in range(filled):
                    score_a = score_b = score_c = score_d = lanes.spread(0.0)
                    for k in range(0, width, LANES):
                        x = lanes.load(expanded, offsets[i] + k)
                        score_a += x * lanes.load(table, np.int64(a) * width + k)
                        score_b += x * lanes.load(table, np.int64(b) * width + k)
                        score_c += x * lanes.load(table, np.int64(c) * width + k)
                        score_d += x * lanes.load(table, np.int64(d) * width + k)
                    rows[m, i], rows[m + 1, i] = lanes.total(score_a), lanes.total(score_b)
                    rows[m + 2, i], rows[m + 3, i] = lanes.total(score_c), lanes.total(score_d)
            peak, total = shares[0], lanes.spread(0.0)
            for m in range(1, end - begin):
                peak = lanes.larger(peak, shares[m])
            for m in range(end - begin):
                shares[m] = lanes.exp(shares[m] - peak)
                total += shares[m]
            scale = lanes.load(scratch, 0) / total
            for m in range(end - begin):
                shares[m] *= scale
            for m in range(0, end - begin, 2):
                for k in range(0, width, LANES):
                    sum_a = sum_b = lanes.spread(0.0)
                    for i in range(filled):
                        x = lanes.load(expanded, offsets[i] + k)
                        sum_a += x * rows[m, i]
                        sum_b += x * rows[m + 1, i]
                    lanes.add_to(statistics, (begin + m) * width + k, sum_a)
                    if begin + m + 1 < end:
                        lanes.add_to(statistics, (begin + m + 1) * width + k, sum_b)
