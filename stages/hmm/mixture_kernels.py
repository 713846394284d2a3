"""Compiled loops of diagonal Gaussian mixtures.

A frame x is expanded to [x, x², 1], so that a Gaussian's weighted log density is a dot product
with its row of a table. `first` is (states + 1,): state s owns rows first[s] to first[s + 1].
"""

import numpy as np

from ..compiled import inlined, kernel

NEGLIGIBLE_SHARE = 1e-5
"""A Gaussian with a smaller share of a frame gets no statistics from it."""


@inlined
def _exp_negative(x: np.float32) -> np.float32:
    """exp(x) for x <= 0 within 3e-6, as exp(x / 32) ** 32. Unlike libm's, it vectorises."""
    y = (x if x > np.float32(-20) else np.float32(-20)) * np.float32(1 / 32)
    series = np.float32(1 / 6) + y * np.float32(1 / 24.5)  # 24.5 makes up for the next term
    value = np.float32(1) + y * (np.float32(1) + y * (np.float32(0.5) + y * series))
    value *= value
    value *= value
    value *= value
    value *= value
    return value * value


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
def select_rows(
    table: np.ndarray, first: np.ndarray, states: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The table and `first` of these states alone."""
    selected = np.zeros(len(states) + 1, np.int64)
    for i in range(len(states)):
        selected[i + 1] = selected[i] + first[states[i] + 1] - first[states[i]]
    rows = np.empty((selected[-1], table.shape[1]), np.float32)
    for i in range(len(states)):
        for m in range(selected[i + 1] - selected[i]):
            source, target = first[states[i]] + m, selected[i] + m
            for k in range(table.shape[1]):
                rows[target, k] = table[source, k]
    return rows, selected


@kernel
def peaks_and_sums(scores: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (Gaussians, frames) scores: each state's best, and its sum of exp(score - best).

    Frames run along the last axis so that the loops vectorise for any number of Gaussians.
    """
    count = scores.shape[1]
    peaks = np.empty((len(first) - 1, count), np.float32)
    sums = np.zeros((len(first) - 1, count), np.float32)
    for s in range(len(first) - 1):
        for t in range(count):
            peaks[s, t] = scores[first[s], t]
        for g in range(first[s] + 1, first[s + 1]):
            for t in range(count):
                peaks[s, t] = scores[g, t] if scores[g, t] > peaks[s, t] else peaks[s, t]
        for g in range(first[s], first[s + 1]):
            for t in range(count):
                sums[s, t] += _exp_negative(scores[g, t] - peaks[s, t])
    return peaks, sums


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
    shares = np.empty(len(table) + 3, np.float32)
    for entry in range(len(frames)):
        t, start = np.uint64(frames[entry]), first[states[entry]]
        size = first[states[entry] + 1] - start
        shares[0] = total = np.float32(1)
        if size > 1:
            last = start + size - 1
            for m in range(0, size, 4):  # four products at a time keep the processor's units busy
                a, b = np.uint64(start + m), np.uint64(min(start + m + 1, last))
                c, d = np.uint64(min(start + m + 2, last)), np.uint64(min(start + m + 3, last))
                score_a = score_b = score_c = score_d = np.float32(0)
                for k in range(width):
                    score_a += table[a, k] * expanded[t, k]
                    score_b += table[b, k] * expanded[t, k]
                    score_c += table[c, k] * expanded[t, k]
                    score_d += table[d, k] * expanded[t, k]
                shares[m], shares[m + 1] = score_a, score_b
                shares[m + 2], shares[m + 3] = score_c, score_d
            peak, total = shares[0], np.float32(0)
            for m in range(size):
                peak = shares[m] if shares[m] > peak else peak
            for m in range(size):
                shares[m] = _exp_negative(shares[m] - peak)
                total += shares[m]
        for m in range(size):
            weight = weights[entry] * shares[m] / total
            if shares[m] > NEGLIGIBLE_SHARE:
                row = np.uint64(start + m)
                for k in range(width):
                    statistics[row, k] += weight * expanded[t, k]
