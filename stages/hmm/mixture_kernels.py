"""Compiled loops of diagonal Gaussian mixtures.

A frame x is expanded to [x, x², 1], so that a Gaussian's weighted log density is a dot product
with its row of a table. `first` is (states + 1,): state s owns rows first[s] to first[s + 1].
"""

import numpy as np

from .. import lanes
from ..compiled import inlined, kernel
from ..lanes import LANES

NEGLIGIBLE_SHARE = 1e-5
"""A Gaussian with a smaller share of a frame gets no statistics from it."""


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


@kernel
def add_statistics(
    statistics: np.ndarray,
    expanded: np.ndarray,
    table: np.ndarray,
    first: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add each occupied frame's expansion to its state's Gaussians, by their shares of it.

    Few states are occupied in a frame, so this beats a dense matrix product.
    """
    width = expanded.shape[1]
    shares = np.empty(len(table) + 2 * LANES, np.float32)
    for entry in range(len(frames)):
        t, begin, end = np.uint64(frames[entry]), first[states[entry]], first[states[entry] + 1]
        shares[0] = total = np.float32(1)
        if end - begin > 1:
            peak = np.float32(-np.inf)
            for m in range(end - begin):
                terms = lanes.spread(0.0)
                for k in range(0, width, LANES):
                    row = lanes.load(table, (begin + m) * width + k)
                    terms += row * lanes.load(expanded, frames[entry] * width + k)
                shares[m] = lanes.total(terms)
                peak = shares[m] if shares[m] > peak else peak
            lanes.store(shares, end - begin, lanes.spread(-np.inf))
            total = np.float32(0)
            for m in range(0, end - begin, LANES):
                ratios = lanes.exp(lanes.load(shares, m) - peak)
                lanes.store(shares, m, ratios)
                total += lanes.total(ratios)
        for m in range(end - begin):
            if shares[m] > NEGLIGIBLE_SHARE:
                weight, target = weights[entry] * shares[m] / total, np.uint64(begin + m)
                for k in range(width):
                    statistics[target, k] += weight * expanded[t, k]
