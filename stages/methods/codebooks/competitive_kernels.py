"""Numba kernels for SOM and LVQ. Units run along the last axis, so that the loops vectorise."""

import numpy as np

from ... import lanes
from ...compiled import inlined, kernel
from ...lanes import LANES, Lanes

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


@inlined
def _moved_gap(units: Lanes, v: int, d: int, gains: Lanes, samples: np.ndarray, step: int) -> Lanes:
    """Move some units towards a sample in one dimension, and return their gap from the next."""
    unit = units[v, d]
    units[v, d] = unit = unit + gains * (samples[step, d] - unit)
    return samples[step + 1, d] - unit


@kernel
def som_tune(
    units: np.ndarray,
    samples: np.ndarray,
    grid: np.ndarray,
    rate: float,
    radius: float,
    scratch: np.ndarray,
) -> None:
    """Train as `som_update` does, in float32, with a unit in each lane.

    `units` is (vectors, dimensions, lanes), with a multiple of four dimensions. The first and last
    samples only pad the others. `grid` and the four rows of `scratch` have a column for each lane.
    Of those rows, the first holds each lane's index, and the second is infinite where it only pads.
    """
    vectors, count, steps = lanes.as_lanes(units), scratch.shape[1], len(samples) - 2
    for step in range(steps + 1):
        least = lanes.broadcast(np.inf)
        for v in range(len(vectors)):
            gains = lanes.load(scratch, 2 * count + v * LANES)
            a = b = c = e = lanes.broadcast(0)
            for quad in range(vectors.shape[1] // 4):
                d = 4 * quad
                w = _moved_gap(vectors, v, d, gains, samples, step)
                x = _moved_gap(vectors, v, d + 1, gains, samples, step)
                y = _moved_gap(vectors, v, d + 2, gains, samples, step)
                z = _moved_gap(vectors, v, d + 3, gains, samples, step)
                a, b, c, e = a + w * w, b + x * x, c + y * y, e + z * z
            distances = a + b + c + e + lanes.load(scratch, count + v * LANES)
            lanes.store(scratch, 3 * count + v * LANES, distances)
            least = lanes.minimum(distances, least)
        nearest, first = -lanes.reduce_max(0 - least), lanes.broadcast(len(grid) - 1)
        for start in range(0, count, LANES):  # an index, or a huge number for a farther unit
            excess = (lanes.load(scratch, 3 * count + start) - nearest) * 1e30
            first = lanes.minimum(excess + lanes.load(scratch, start), first)
        winner, remaining = int(-lanes.reduce_max(0 - first)), 1 - step / steps
        gain, reach = np.float32(rate * remaining), 1 + (radius - 1) * remaining
        for start in range(0, count, LANES):
            gaps = lanes.load(grid, winner * count + start)
            lanes.store(scratch, 2 * count + start, lanes.where_greater(gaps, reach, 0, gain))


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
