"""Two-sided paired significance tests, and Holm's correction for multiple comparisons."""

import math

import numpy as np
from numpy.typing import ArrayLike

_MAX_ENUMERATED = 20
_MAX_CONVOLUTION_STEPS = 200_000_000
_RANDOM_DRAWS = 20_000


def paired_test(first: ArrayLike, second: ArrayLike) -> float:
    """Return the p-value of Fisher's sign-flip test on pairs, such as errors by utterance.

    It is exact for integers and for up to 20 unequal pairs; on errors of 0 or 1 it is McNemar's
    test. Other values get seeded random signs, and large samples the normal approximation.
    """
    first, second = _as_pair(first, second)
    differences = (first - second)[~np.isclose(first, second, rtol=1e-12, atol=0)]
    sizes, observed = np.abs(differences), abs(differences.sum())
    if not len(sizes):
        return 1.0
    rounded = np.rint(sizes)
    if np.allclose(sizes, rounded, rtol=1e-9, atol=0):
        if len(sizes) * rounded.sum() <= _MAX_CONVOLUTION_STEPS:
            return _integer_tail(rounded.astype(int), round(observed))
        return _normal_tail(sizes, observed)
    threshold = observed - 1e-9 * sizes.sum()
    if len(sizes) <= _MAX_ENUMERATED:
        sums = np.zeros(1)
        for size in sizes:
            sums = np.concatenate([sums - size, sums + size])
        return float(np.mean(np.abs(sums) >= threshold))
    if len(sizes) > 200:
        return _normal_tail(sizes, observed)
    rng = np.random.default_rng(0)
    signs = 2 * rng.integers(2, size=(_RANDOM_DRAWS, len(sizes)), dtype="i1") - 1
    return (1 + int(np.sum(np.abs(signs @ sizes) >= threshold))) / (1 + _RANDOM_DRAWS)


def mcnemar(first: ArrayLike, second: ArrayLike) -> float:
    """Return the p-value of McNemar's exact test on sentence errors.

    The arguments are each utterance's error counts. Any error makes an utterance wrong.
    """
    first, second = _as_pair(first, second)
    only_first = int(np.sum((first > 0) & (second == 0)))
    only_second = int(np.sum((first == 0) & (second > 0)))
    trials = only_first + only_second
    log_orderings = math.lgamma(trials + 1) - trials * math.log(2)
    tail = sum(
        math.exp(log_orderings - math.lgamma(wins + 1) - math.lgamma(trials - wins + 1))
        for wins in range(min(only_first, only_second) + 1)
    )
    return min(1.0, 2 * tail)


def kendall_slope(values: np.ndarray, level: float = 0.05) -> tuple[float, float, float, float]:
    """Test for a trend: return the Theil-Sen slope, its interval's ends, and Kendall's exact p.

    The slope is per step of the series. The interval holds the slopes that the test would not
    reject. A tie counts against a trend.
    """
    earlier, later = np.triu_indices(len(values), 1)
    slopes = np.sort((values[later] - values[earlier]) / (later - earlier))
    probabilities = np.ones(1)  # of each number of discordant pairs, in a random order
    for count in range(2, len(values) + 1):
        probabilities = np.convolve(probabilities, np.full(count, 1 / count))
    tails = np.minimum(2 * np.cumsum(probabilities), 1)
    p_value = float(tails[min(np.sum(slopes <= 0), np.sum(slopes >= 0))])
    rejected = int(np.sum(tails < level))
    low, high = (slopes[rejected - 1], slopes[-rejected]) if rejected else (-math.inf, math.inf)
    return float(np.median(slopes)), float(low), float(high), p_value


def holm(p_values: ArrayLike) -> np.ndarray:
    """Adjust a family of p-values by Holm's step-down method. NaN stands for no test."""
    raw = np.asarray(p_values, float)
    tests = int(np.sum(~np.isnan(raw)))
    order = np.argsort(raw)[:tests]
    adjusted = np.full(raw.shape, np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(raw[order] * np.arange(tests, 0, -1)))
    return adjusted


def _as_pair(first: ArrayLike, second: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.asarray(first, float), np.asarray(second, float)
    if first.ndim != 1 or first.shape != second.shape:
        raise ValueError(f"paired values need one length, not {first.shape} and {second.shape}")
    if not (np.isfinite(first).all() and np.isfinite(second).all()):
        raise ValueError("paired values must be finite")
    return first, second


def _integer_tail(sizes: np.ndarray, observed: int) -> float:
    # Only the lower tail of the positive differences' sum is needed: the two are symmetric.
    limit = (int(sizes.sum()) - observed) // 2
    mass = np.zeros(limit + 1)
    mass[0] = 1.0
    for size in sizes:
        mass[size:] += mass[:-size]
        mass /= 2
    return min(1.0, 2 * float(mass.sum()))


def _normal_tail(sizes: np.ndarray, observed: float) -> float:
    return math.erfc(observed / math.sqrt(2 * float(sizes @ sizes)))
