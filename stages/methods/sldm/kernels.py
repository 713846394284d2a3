"""The enhancer's switching Kalman filter, with one regime in each SIMD lane.

Cepstra are scaled so that the cosine transform D has orthonormal rows. Then its pseudo-inverse is
its transpose, and the slope F of the mismatch function is symmetric. There are d cepstra.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inlined, kernel
from ...fixed_arrays import Fixed, add_product, local_lanes
from ...lanes import broadcast, exp, log, maximum, minimum, reduce_max, reduce_sum

_MIN_PIVOT = 1e-8
"""Keeps the factorisation finite should rounding make a covariance indefinite."""
_MAX_LEVEL = 40.0
"""Speech this far above the noise, in log power, is all that a channel holds."""


class Regimes(NamedTuple):
    """The SLDM's parameters in SIMD layout: each array is (blocks of regimes, ..., lanes).

    The matrices are transposed. An unused lane has a prior of nearly 0.
    """

    matrices: Fixed
    offsets: Fixed
    covariances: Fixed
    log_priors: Fixed


class Transform(NamedTuple):
    """The cosine transform, and tables for the slope F = D diag(s) Dᵀ, given the sigmoids s.

    With `sums = s @ basis`, F[i, j] is `factors[i, j]` times the two `sums[pairs[i, j]]` together.
    """

    to_channels: Fixed
    to_cepstra: Fixed
    basis: Fixed
    pairs: Fixed
    factors: Fixed


@kernel
def enhance_frames(
    frames: np.ndarray,
    moments: Fixed,
    to_channels: Fixed,
    to_cepstra: Fixed,
    basis: Fixed,
    pairs: Fixed,
    factors: Fixed,
    transposed: Fixed,
    offsets: Fixed,
    covariances: Fixed,
    log_priors: Fixed,
    iterations: int,
    linearization_start: float,
    scratch: Fixed,
) -> None:
    """Replace each noisy frame y by the estimate of its clean frame x.

    With r = x - n and G = I - F, the linearised observation is F x + G n. Its covariance with r is
    K = F Σr - Σn, and its own is S = K F + G Σn. Gaussian elimination turns S into `upper`.

    The d + 3 rows of `moments` are the covariance and the mean of the frame before the first, and
    the noise's mean and variance. A `Transform` and `Regimes` follow, unpacked because Numba is
    slow to find a tuple's type. `scratch` is (4 + blocks, d + 1, d) lanes. `enhance` explains
    `iterations` and `linearization_start`.
    """
    size = len(to_channels)
    mean, noise_mean, noise_variance = moments[size], moments[size + 1], moments[size + 2]
    ratio_cov, slope, cross_cov, upper = scratch[0], scratch[1], scratch[2], scratch[3]
    expected, ratio, innovation, pivots = ratio_cov[size], slope[size], cross_cov[size], upper[size]
    value, step, row = local_lanes(mean, 0), local_lanes(mean, 0), local_lanes(mean, 0)
    levels, sigmoids, channels = local_lanes(basis, 0), local_lanes(basis, 0), len(basis)
    sums, weights = local_lanes(basis, 1), local_lanes(log_priors, 0)

    for t in range(len(frames)):
        for block in range(len(weights)):
            for j in range(size):  # Σr = A Σx Aᵀ + Q + Σn
                speech = offsets[block, j]
                for i in range(size):
                    value[i] = transposed[block, i, j]
                    speech += value[i] * mean[i]
                expected[j] = speech - noise_mean[j]
                ratio[j] = expected[j] + linearization_start * (frames[t, j] - speech)
                add_product(step, 0, value, moments, size, None)
                add_product(ratio_cov[j], covariances[block, j], step, transposed[block], size, j)
                ratio_cov[j, j] += noise_variance[j]
                for i in range(j):
                    ratio_cov[j, i] = ratio_cov[i, j]

            for remaining in range(iterations, -1, -1):
                # The mismatch function is D log(1 + exp(Dᵀr)).
                add_product(levels, 0, ratio, to_channels, size, None)
                for k in range(channels):
                    sigmoids[k] = exp(minimum(levels[k], _MAX_LEVEL))
                for k in range(channels):
                    levels[k] = maximum(log(1 + sigmoids[k]), levels[k])
                    sigmoids[k] /= 1 + sigmoids[k]
                add_product(value, 0, levels, to_cepstra, channels, None)
                if not remaining:
                    break
                add_product(sums, 0, sigmoids, basis, channels, None)
                for j in range(size):
                    step[j] = ratio[j] - expected[j]
                    value[j] = (frames[t, j] - noise_mean[j]) - value[j]
                    for i in range(j + 1):
                        both = sums[pairs[j, i, 0]] + sums[pairs[j, i, 1]]
                        slope[j, i] = slope[i, j] = factors[j, i] * both
                add_product(innovation, value, step, slope, size, None)

                for j in range(size):
                    cross = cross_cov[j if remaining == 1 else 0]  # only the last K is kept whole
                    add_product(cross, 0, slope[j], ratio_cov, size, None)
                    cross[j] -= noise_variance[j]
                    for i in range(size):
                        row[i] = slope[j, i] * -noise_variance[i]
                    add_product(row, row, cross, slope, size, j)
                    residual = innovation[j]
                    for k in range(j):
                        step[k] = upper[k, j] * pivots[k]
                        residual += step[k] * innovation[k]
                    add_product(upper[j], row, step, upper, j, j)
                    pivots[j] = -1 / maximum(upper[j, j] + noise_variance[j], _MIN_PIVOT)
                    innovation[j] = residual
                for j in range(size - 1, -1, -1):  # r = E[r] + Kᵀ S⁻¹ innovation
                    residual = 0 - innovation[j]
                    for i in range(size - 1, j, -1):
                        residual += upper[j, i] * step[i]
                    step[j] = residual * pivots[j]
                    ratio[j] = expected[j] - noise_variance[j] * step[j]
                add_product(value, 0, step, slope, size, None)
                add_product(ratio, ratio, value, ratio_cov, size, None)

            weight, posterior = log_priors[block], scratch[4 + block]
            for j in range(size):
                weight += 0.5 * (log(0 - pivots[j]) + innovation[j] * innovation[j] * pivots[j])
                posterior[size, j] = frames[t, j] - value[j] + ratio[j]
                cross_cov[j, j] += noise_variance[j]
                for i in range(size):  # the covariance with x is K + G Σn
                    row[i] = cross_cov[j, i] - slope[j, i] * noise_variance[i]
                for k in range(j):
                    step[k] = upper[k, j] * pivots[k]
                add_product(cross_cov[j], row, step, cross_cov, j, None)
            weights[block] = weight
            for j in range(size):  # the covariance of x, less what the observation explains
                for k in range(size):
                    step[k] = cross_cov[k, j] * pivots[k]
                add_product(posterior[j], ratio_cov[j], step, cross_cov, size, j)
                posterior[j, j] -= noise_variance[j]

        _collapse(weights, scratch, moments)
        for j in range(size):
            frames[t, j] = mean[j]


@inlined
def _collapse(weights: Fixed, scratch: Fixed, moments: Fixed) -> None:
    """Merge the regimes' Gaussians into one by moment matching, given their log weights."""
    best, mass, size = weights[0], broadcast(0), len(moments[0])
    for block in range(len(weights)):
        best = maximum(best, weights[block])
    for block in range(len(weights)):
        weights[block] = exp(weights[block] - reduce_max(best))
        mass += weights[block]
    norm = np.float32(1) / reduce_sum(mass)
    for i in range(size):
        moment = broadcast(0)
        for block in range(len(weights)):
            moment += weights[block] * scratch[4 + block, size, i]
        moments[size, i] = mean = reduce_sum(moment) * norm
        for block in range(len(weights)):
            scratch[4 + block, size, i] -= mean
        for j in range(i + 1):
            moment = broadcast(0)
            for block in range(len(weights)):
                posterior = scratch[4 + block]
                between = posterior[size, i] * posterior[size, j]
                moment += weights[block] * (posterior[j, i] + between)
            moments[i, j] = moments[j, i] = reduce_sum(moment) * norm
