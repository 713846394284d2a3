"""Compiled loops of competitive learning. Units run along the last axis, so that they vectorise."""

import numpy as np

from ...compiled import inlined, kernel

_CLEARLY_LESS = 1 - 1e-9


@inlined
def _measure(distances: np.ndarray, units: np.ndarray, samples: np.ndarray, step: int) -> None:
    """Each unit's squared distance from one sample."""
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
    """Kurimo, eq. 3, in place on (dimensions, units). The rate falls to 0 and the radius to 1.

    Of units that are equally near, up to float64's rounding, the first wins.
    """
    count = units.shape[1]
    distances, gains = np.empty(count, units.dtype), np.empty(count, units.dtype)
    for step in range(len(samples)):
        left = 1 - step / len(samples)
        _measure(distances, units, samples, step)
        winner = 0
        for m in range(count):
            winner = m if distances[m] < distances[winner] * _CLEARLY_LESS else winner
        for m in range(count):
            gains[m] = rate * left if grid[winner, m] <= 1 + (radius - 1) * left else 0.0
        for d in range(len(units)):
            for m in range(count):
                units[d, m] += gains[m] * (samples[step, d] - units[d, m])


@kernel
def lvq_update(
    units: np.ndarray,
    size: int,
    samples: np.ndarray,
    labels: np.ndarray,
    optimised: bool,
    rate: float,
    window: float,
    stabiliser: float,
) -> None:
    """OLVQ1 if `optimised`, else LVQ3 (Kurimo, eqs. 4 and 5), in place on (dimensions, units).

    Unit m is of class m // size.
    """
    count = units.shape[1]
    distances, own_rates = np.empty(count, np.float32), np.full(count, rate)
    for step in range(len(samples)):
        _measure(distances, units, samples, step)
        best = second = 0
        least = next_least = np.float32(np.inf)
        for m in range(count):
            if distances[m] < next_least:
                second, next_least = m, distances[m]
                if next_least < least:
                    best, second, least, next_least = second, best, next_least, least
        best_right, second_right = best // size == labels[step], second // size == labels[step]
        sign, gain = 1.0 if best_right else -1.0, rate * (1 - step / len(samples))
        best_gain = second_gain = 0.0
        if optimised:
            best_gain = sign * own_rates[best]
            own_rates[best] = min(own_rates[best] / (1 + best_gain), rate)
        elif best_right and second_right:
            best_gain = second_gain = stabiliser * gain
        elif best_right != second_right and least > next_least * ((1 - window) / (1 + window)) ** 2:
            best_gain, second_gain = sign * gain, -sign * gain
        for d in range(len(units)):
            units[d, best] += best_gain * (samples[step, d] - units[d, best])
            units[d, second] += second_gain * (samples[step, d] - units[d, second])
