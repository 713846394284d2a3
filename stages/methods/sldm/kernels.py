"""The enhancer's switching Kalman filter, with one regime in each SIMD lane.

Cepstra are scaled so that the cosine transform's rows are orthonormal. Then its pseudo-inverse is
its transpose, and the slope F of the mismatch function is symmetric.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...lanes import Lanes, as_lanes, broadcast, exp, log, maximum, reduce_max, reduce_sum, sqrt

_MIN_PIVOT = 1e-8
"""Keeps the Cholesky factor finite should rounding make a covariance indefinite."""


class Regimes(NamedTuple):
    """The SLDM's parameters in SIMD layout: each array is (blocks of regimes, ..., lanes).

    An unused lane has a prior of nearly 0.
    """

    matrices: np.ndarray
    offsets: np.ndarray
    covariances: np.ndarray
    log_priors: np.ndarray


class Workspace(NamedTuple):
    """Scratch arrays for the filter, with lanes last. d is the cepstra and c the channels."""

    matrices: np.ndarray
    """(8, d, d)"""
    vectors: np.ndarray
    """(5, d)"""
    channel_rows: np.ndarray
    """(2, d, c)"""
    means: np.ndarray
    """(blocks, d)"""
    covariances: np.ndarray
    """(blocks, d, d)"""
    weights: np.ndarray
    """(blocks,)"""


@kernel
def _product(out: Lanes, base: Lanes, left: Lanes, right: Lanes, symmetric: bool) -> None:
    """out = base + left rightᵀ, two rows by two columns at a time to halve the loads."""
    size, depth = left.shape
    for i in range(0, size, 2):
        m = min(i + 1, size - 1)
        for j in range(0, i + 1 if symmetric else size, 2):
            n = min(j + 1, size - 1)
            row, next_row = np.uint64(i), np.uint64(m)
            column, next_column = np.uint64(j), np.uint64(n)
            a, b = base[row, column], base[row, next_column]
            c, d = base[next_row, column], base[next_row, next_column]
            for k in range(depth):
                a += left[row, k] * right[column, k]
                b += left[row, k] * right[next_column, k]
                c += left[next_row, k] * right[column, k]
                d += left[next_row, k] * right[next_column, k]
            if symmetric:
                out[column, row], out[next_column, row] = a, b
                out[column, next_row], out[next_column, next_row] = c, d
            out[row, column], out[row, next_column] = a, b
            out[next_row, column], out[next_row, next_column] = c, d


@kernel
def _mismatch(ratio: Lanes, cosines: np.ndarray, value: Lanes, scaled_cosines: Lanes) -> None:
    """value = f(r) = D log(1 + exp(Dᵀr)), and scaled_cosines = D diag(sigmoid(Dᵀr))."""
    size, channels = cosines.shape
    for i in range(size):
        value[i] = broadcast(0)
    for k in range(channels):
        level = broadcast(0)
        for i in range(size):
            level += cosines[i, k] * ratio[i]
        shift = maximum(level, 0)
        speech, noise = exp(level - shift), exp(0 - shift)
        both, sigmoid = shift + log(speech + noise), speech / (speech + noise)
        for i in range(size):
            value[i] += cosines[i, k] * both
            scaled_cosines[i, k] = cosines[i, k] * sigmoid


@kernel
def _cholesky(matrix: Lanes) -> None:
    """The lower triangle becomes the Cholesky factor L, with reciprocals on its diagonal."""
    for j in range(len(matrix)):
        for i in range(j, len(matrix)):
            row = np.uint64(i)
            residual = matrix[row, j]
            for k in range(j):
                residual -= matrix[row, k] * matrix[j, k]
            if i == j:
                matrix[j, j] = 1 / sqrt(maximum(residual, _MIN_PIVOT))
            else:
                matrix[row, j] = residual * matrix[j, j]


@kernel
def _whiten(factor: Lanes, vector: Lanes) -> None:
    """vector = L⁻¹ vector."""
    for i in range(len(vector)):
        residual = vector[i]
        for k in range(i):
            residual -= factor[i, k] * vector[k]
        vector[i] = residual * factor[i, i]


@kernel
def kalman_filter(
    frames: np.ndarray,
    noise_variance: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    noise_mean: np.ndarray,
    cosines: np.ndarray,
    regimes: Regimes,
    iterations: int,
    linearization_start: float,
    work: Workspace,
) -> None:
    """Replace each noisy frame y by the estimate of its clean frame x.

    `mean` and `covariance` begin as those of the frame before the first. With r = x - n and
    G = I - F, the linearised observation is F x + G n, whose covariance is S = F Σx F + G Σn G.
    `enhance` explains `iterations` and `linearization_start`.
    """
    size, channels = cosines.shape
    squares, vectors = as_lanes(work.matrices), as_lanes(work.vectors)
    zero, previous, predicted, slope = squares[0], squares[1], squares[2], squares[3]
    speech_cov, ratio_cov, factor, gain = squares[4], squares[5], squares[6], squares[7]
    expected, ratio, value, innovation = vectors[0], vectors[1], vectors[2], vectors[3]
    transform, scaled_cosines = as_lanes(work.channel_rows)[0], as_lanes(work.channel_rows)[1]
    means, covariances = as_lanes(work.means), as_lanes(work.covariances)
    weights, log_priors = as_lanes(work.weights), as_lanes(regimes.log_priors)
    offsets, step = as_lanes(regimes.offsets), vectors[4]
    full, half = size < 0, size >= 0  # literals would compile `_product` once for each
    for i in range(size):
        for k in range(channels):
            transform[i, k] = broadcast(cosines[i, k])
        for j in range(size):
            previous[i, j] = broadcast(covariance[i, j])

    for t in range(len(frames)):
        for block in range(len(weights)):
            matrix = as_lanes(regimes.matrices)[block]
            _product(gain, zero, matrix, previous, full)
            _product(predicted, as_lanes(regimes.covariances)[block], gain, matrix, half)
            for i in range(size):
                speech = offsets[block, i]
                for j in range(size):
                    speech += matrix[i, j] * mean[j]
                expected[i] = speech - noise_mean[i]
                ratio[i] = expected[i] + linearization_start * (frames[t, i] - speech)

            for _ in range(iterations):
                _mismatch(ratio, cosines, value, scaled_cosines)
                _product(slope, zero, scaled_cosines, transform, half)
                _product(speech_cov, zero, slope, predicted, full)
                for i in range(size):
                    residual = (frames[t, i] - noise_mean[i]) - value[i]
                    for j in range(size):
                        residual += slope[i, j] * (ratio[j] - expected[j])
                        factor[i, j] = (np.float32(i == j) - slope[i, j]) * noise_variance[j]
                        ratio_cov[i, j] = speech_cov[i, j] - factor[i, j]
                    innovation[i] = residual
                _product(factor, factor, ratio_cov, slope, half)
                _cholesky(factor)
                _whiten(factor, innovation)
                for i in range(size):
                    ratio[i], step[i] = expected[i], innovation[i]
                # r = E[r] + Cov(r, observation) S⁻¹ innovation
                for i in range(size - 1, -1, -1):
                    solved = step[i] * factor[i, i]
                    for j in range(i):
                        step[j] -= factor[i, j] * solved
                    for j in range(size):
                        ratio[j] += ratio_cov[i, j] * solved

            _mismatch(ratio, cosines, value, scaled_cosines)
            weights[block] = log_priors[block]
            for i in range(size):
                weights[block] += log(factor[i, i]) - 0.5 * innovation[i] * innovation[i]
                means[block, i] = frames[t, i] - value[i] + ratio[i]
                for j in range(size):
                    gain[i, j] = speech_cov[j, i]
                _whiten(factor, gain[i])
            _product(slope, zero, gain, gain, half)
            for i in range(size):
                for j in range(i + 1):
                    covariances[block, i, j] = predicted[i, j] - slope[i, j]

        _collapse(weights, means, covariances, mean, previous)
        for i in range(size):
            frames[t, i] = mean[i]


@kernel
def _collapse(
    weights: Lanes, means: Lanes, covariances: Lanes, mean: np.ndarray, covariance: Lanes
) -> None:
    """Merge the regimes' Gaussians into one by moment matching, given their log weights."""
    best, mass = weights[0], broadcast(0)
    for block in range(len(weights)):
        best = maximum(best, weights[block])
    for block in range(len(weights)):
        weights[block] = exp(weights[block] - reduce_max(best))
        mass += weights[block]
    norm = np.float32(1) / reduce_sum(mass)
    for i in range(len(mean)):
        moment = broadcast(0)
        for block in range(len(weights)):
            moment += weights[block] * means[block, i]
        mean[i] = reduce_sum(moment) * norm
        for j in range(i + 1):
            moment = broadcast(0)
            for block in range(len(weights)):
                between = (means[block, i] - mean[i]) * (means[block, j] - mean[j])
                moment += weights[block] * (covariances[block, i, j] + between)
            covariance[i, j] = covariance[j, i] = broadcast(reduce_sum(moment) * norm)
