"""Numba kernels for GMMs whose states each have their own dynamic features.

`peaks` holds each Gaussian's weighted log density at its mean. State s owns Gaussians first[s] to
first[s + 1].
"""

import numpy as np

from ...compiled import kernel
from ...lanes import LANES, broadcast, exp, load, maximum, store

_MIN_POSTERIOR = 1e-5
"""A Gaussian with a smaller posterior gets no outer product from a frame."""


@kernel
def gaussian_scores(
    static: np.ndarray,
    dynamic: np.ndarray,
    states: np.ndarray,
    means: np.ndarray,
    precisions: np.ndarray,
    peaks: np.ndarray,
    first: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (Gaussians, frames) scores of these states, and each one's first row.

    `static` is (statics, frames) and `dynamic` is (outputs, states, frames).
    """
    statics, count = static.shape
    rows = np.zeros(len(states) + 1, np.int64)
    for i in range(len(states)):
        rows[i + 1] = rows[i] + first[states[i] + 1] - first[states[i]]
    scores = np.empty((rows[-1], count), np.float32)
    for i in range(len(states)):
        for m in range(rows[i + 1] - rows[i]):
            g, row = first[states[i]] + m, rows[i] + m
            for t in range(count):
                scores[row, t] = peaks[g]
            for d in range(statics):
                mean, half = means[g, d], np.float32(0.5) * precisions[g, d]
                for t in range(count):
                    scores[row, t] -= half * (static[d, t] - mean) * (static[d, t] - mean)
            for d in range(len(dynamic)):
                mean, half = means[g, statics + d], np.float32(0.5) * precisions[g, statics + d]
                for t in range(count):
                    scores[row, t] -= half * (dynamic[d, i, t] - mean) * (dynamic[d, i, t] - mean)
    return scores, rows


@kernel
def posteriors_and_gradients(
    observations: np.ndarray,
    states: np.ndarray,
    max_size: int,
    means: np.ndarray,
    precisions: np.ndarray,
    peaks: np.ndarray,
    first: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each entry's Gaussian posteriors, and its log-likelihood's gradient by its input.

    `observations` is (entries, dimensions), and `max_size` the size of the largest mixture.
    """
    posteriors = np.zeros((len(observations), max_size))
    gradients = np.zeros(observations.shape)
    for e in range(len(observations)):
        start, size = first[states[e]], first[states[e] + 1] - first[states[e]]
        best, total = -np.inf, 0.0
        for m in range(size):
            distance = np.float32(0)
            for d in range(observations.shape[1]):
                gap = means[start + m, d] - observations[e, d]
                distance += precisions[start + m, d] * gap * gap
            posteriors[e, m] = peaks[start + m] - 0.5 * distance
            best = max(best, posteriors[e, m])
        for m in range(size):
            posteriors[e, m] = np.exp(posteriors[e, m] - best)
            total += posteriors[e, m]
        for m in range(size):
            posterior = posteriors[e, m] = posteriors[e, m] / total
            for d in range(observations.shape[1]):
                gap = means[start + m, d] - observations[e, d]
                gradients[e, d] += posterior * precisions[start + m, d] * gap
    return posteriors, gradients


@kernel
def add_filter_gradient(
    gradient: np.ndarray,
    slopes: np.ndarray,
    windows: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
) -> None:
    """Add each output's gradient, in `slopes`, times its inputs to the filters' gradient.

    An axis of length 1 serves all outputs.
    """
    _, orders, rows, inputs = gradient.shape
    width = slopes.shape[1] // orders
    for e in range(len(frames)):
        t, state = frames[e], states[e]
        for order in range(orders):
            for d in range(width):
                slope = slopes[e, order * width + d]
                row, source = min(d, rows - 1), min(d, windows.shape[2] - 1)
                for k in range(inputs):
                    gradient[state, order, row, k] += slope * windows[t, order, source, k]


def add_outer_products(
    sums: np.ndarray,
    vectors: np.ndarray,
    frames: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add the outer products of entry e's vectors to sums[starts[e] + m], times weights[e, m].

    `vectors` is (frames, groups, size). If `sums` has one more row, each gets a last element of 1.
    """
    groups, size = sums.shape[1:3]
    used = np.zeros(len(sums) + weights.shape[1], bool)
    used[np.flatnonzero(np.bincount(starts))[:, None] + np.arange(weights.shape[1])] = True
    width = -(-groups * size // (2 * LANES)) * 2 * LANES  # so that no loop has a scalar remainder
    gaussians, places = np.flatnonzero(used[: len(sums)]), np.cumsum(used) - 1
    lagged = np.zeros((len(gaussians), size, width))
    _add_lagged_products(lagged, vectors, frames, places[starts], weights, np.ones(width + size))
    i, j = np.arange(size)[:, None], np.arange(size)
    firsts = size * np.arange(groups)[:, None, None] + np.minimum(i, j)
    sums[gaussians] += lagged[:, abs(i - j), firsts]


@kernel
def _add_lagged_products(
    lagged: np.ndarray,
    vectors: np.ndarray,
    frames: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
    x: np.ndarray,
) -> None:
    """With a frame's groups laid end to end in `x`, each lag between elements is one long loop."""
    (_, size, width), latest = lagged.shape, -1
    for e in range(len(frames)):
        if frames[e] != latest:
            latest = frames[e]
            for group in range(vectors.shape[1]):
                for i in range(vectors.shape[2]):
                    x[np.uint64(group * size + i)] = vectors[np.uint64(latest), group, i]
        for m in range(weights.shape[1]):
            weight, g = weights[e, m], np.uint64(starts[e] + m)
            for lag in range(size if weight > _MIN_POSTERIOR else 0):
                for j in range(width):
                    lagged[g, lag, j] += weight * x[j] * x[np.uint64(j + lag)]


@kernel
def apply_filters(
    values: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    taps: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    result: np.ndarray,
) -> None:
    """Write each entry's static features, and the outputs of its state's `Projections`."""
    statics = result.shape[1] - len(rows)
    for e in range(len(frames)):
        t, state = np.uint64(frames[e]), np.uint64(states[e])
        for d in range(statics):
            result[e, d] = values[t, d]
        for i in range(len(rows)):
            row, first, total = np.uint64(rows[i]), statics + starts[i], 0.0
            for k in range(taps.shape[2]):
                total += taps[state, row, k] * values[t, np.uint64(first + k)]
            result[e, np.uint64(statics + i)] = total


@kernel
def max_and_sum_exp(scores: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (Gaussians, frames) scores, return each state's best and sum of exp(score - best).

    Frames run along the last axis so that the loops vectorise for any number of Gaussians.
    """
    count = scores.shape[1]
    width = max(count, LANES)
    if count < LANES:
        scores = np.hstack((scores, np.zeros((len(scores), LANES - count), np.float32)))
    peaks = np.empty((len(first) - 1, width), np.float32)
    sums = np.empty((len(first) - 1, width), np.float32)
    for s in range(len(first) - 1):
        for start in range(0, width, LANES):
            t = min(start, width - LANES)  # the last vector overlaps the one before
            best, total = broadcast(-np.inf), broadcast(0)
            for g in range(first[s], first[s + 1]):
                best = maximum(load(scores, g * width + t), best)
            for g in range(first[s], first[s + 1]):
                total += exp(load(scores, g * width + t) - best)
            store(peaks, s * width + t, best)
            store(sums, s * width + t, total)
    return peaks[:, :count], sums[:, :count]
