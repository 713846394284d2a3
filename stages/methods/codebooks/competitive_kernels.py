"""Numba kernels for SOM and LVQ. Units run along the last axis, so that the loops vectorise."""

import numpy as np

from ...compiled import inlined, kernel

_TIE_FACTOR = 1 - 1e-9


@inlined
def _squared_distances(
    distances: np.ndarray, units: np.ndarray, samples: np.ndarray, step: int
) -> None:
    """Compute each unit's squared distance from one sample."""
    for m in range(len(distances)):
        distances[m] = 0
    for d in range(len(units)):
        for m in range(len(distances)):
            gap = samples[step, d] - units[d, m]
            distances[m] += gap * gap


@kernel
def som_update(
    units: np.ndarray, samples: np.ndarray, grid: np.ndarray, rate: float, radius: float
) -> None:
    """Train a SOM's (dimensions, units) in place, one sample at a time (Kurimo, eq. 3).

    The rate falls to 0 and the radius to 1. Of units that are equally near, up to float64's
    rounding, the first wins.
    """
    count = units.shape[1]
    distances, gains = np.empty(count, units.dtype), np.empty(count, units.dtype)
    for step in range(len(samples)):
        remaining = 1 - step / len(samples)
        _squared_distances(distances, units, samples, step)
        winner = 0
        for m in range(count):
            winner = m if distances[m] < distances[winner] * _TIE_FACTOR else winner
        for m in range(count):
            gains[m] = rate * remaining if grid[winner, m] <= 1 + (radius - 1) * remaining else 0.0
        for d in range(len(units)):
            for m in range(count):
                units[d, m] += gains[m] * (samples[step, d] - units[d, m])


@kernel
def lvq_update(
    units: np.ndarray,
    size: int,
    samples: np.ndarray,
    labels: np.ndarray,
    is_olvq1: bool,
    rate: float,
    window: float,
    epsilon: float,
) -> None:
    """Train (dimensions, units) in place, by OLVQ1 or by LVQ3 (Kurimo, eqs. 4 and 5).

    `epsilon` is LVQ3's ε. Unit m is of class m // size.
    """
    count = units.shape[1]
    distances, unit_rates = np.empty(count, np.float32), np.full(count, rate)
    for step in range(len(samples)):
        _squared_distances(distances, units, samples, step)
        best = second = 0
        d1 = d2 = np.float32(np.inf)  # their distances
        for m in range(count):
            if distances[m] < d2:
                second, d2 = m, distances[m]
                if d2 < d1:
                    best, second, d1, d2 = second, best, d2, d1
        best_right, second_right = best // size == labels[step], second // size == labels[step]
        sign, gain = 1.0 if best_right else -1.0, rate * (1 - step / len(samples))
        best_gain = second_gain = 0.0
        if is_olvq1:
            best_gain = sign * unit_rates[best]
            unit_rates[best] = min(unit_rates[best] / (1 + best_gain), rate)
        elif best_right and second_right:
            best_gain = second_gain = epsilon * gain
        elif best_right != second_right and d1 > d2 * ((1 - window) / (1 + window)) ** 2:
            best_gain, second_gain = sign * gain, -sign * gain
        for d in range(len(units)):
            units[d, best] += best_gain * (samples[step, d] - units[d, best])
            units[d, second] += second_gain * (samples[step, d] - units[d, second])
