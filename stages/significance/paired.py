"""Two-sided tests of whether two systems differ on the same samples, and Holm's correction."""

import math

import numpy as np
from numpy.typing import ArrayLike

_ENUMERATED_SAMPLES = 20
_MAX_CONVOLUTION_STEPS = 200_000_000
_RANDOM_SIGNS = 20_000


def paired_test(first: ArrayLike, second: ArrayLike) -> float:
    """The p of Fisher's sign-flip test on paired values, such as the errors in each utterance.

    It is exact for whole numbers and for up to 20 unequal pairs; on errors of 0 or 1 it is
    McNemar's test. Other values get seeded random signs, and large samples the normal limit.
    """
    first, second = _pair(first, second)
    differences = (first - second)[~np.isclose(first, second, rtol=1e-12, atol=0)]
    sizes, observed = np.abs(differences), abs(differences.sum())
    if not len(sizes):
        return 1.0
    whole = np.rint(sizes)
    if np.allclose(sizes, whole, rtol=1e-9, atol=0):
        if len(sizes) * whole.sum() <= _MAX_CONVOLUTION_STEPS:
            return _whole_number_tail(whole.astype(int), round(observed))
        return _normal_tail(sizes, observed)
    threshold = observed - 1e-9 * sizes.sum()
    if len(sizes) <= _ENUMERATED_SAMPLES:
        sums = np.zeros(1)
        for size in sizes:
            sums = np.concatenate([sums - size, sums + size])
        return float(np.mean(np.abs(sums) >= threshold))
    if len(sizes) > 200:
        return _normal_tail(sizes, observed)
    signs = (
        2 * np.random.default_rng(0).integers(2, size=(_RANDOM_SIGNS, len(sizes)), dtype="i1") - 1
    )
    return (1 + int(np.sum(np.abs(signs @ sizes) >= threshold))) / (1 + _RANDOM_SIGNS)


def mcnemar(first: ArrayLike, second: ArrayLike) -> float:
    """The p of McNemar's exact test, from each utterance's errors: any error makes it wrong."""
    first, second = _pair(first, second)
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
    """Theil and Sen's slope a step, the ends of its interval, and the exact p of Kendall's test.

    The interval holds the slopes that the test would not reject. A tie counts against a trend.
    """
    earlier, later = np.triu_indices(len(values), 1)
    slopes = np.sort((values[later] - values[earlier]) / (later - earlier))
    chances = np.ones(1)  # of each number of falling pairs, in a random order
    for count in range(2, len(values) + 1):
        chances = np.convolve(chances, np.full(count, 1 / count))
    tails = np.minimum(2 * np.cumsum(chances), 1)
    p_value = float(tails[min(np.sum(slopes <= 0), np.sum(slopes >= 0))])
    rejected = int(np.sum(tails < level))
    low, high = (slopes[rejected - 1], slopes[-rejected]) if rejected else (-math.inf, math.inf)
    return float(np.median(slopes)), float(low), float(high), p_value


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's step-down adjustment of a family of p values. NaN stands for no test."""
    raw = np.asarray(p_values, float)
    tests = int(np.sum(~np.isnan(raw)))
    order = np.argsort(raw)[:tests]
    adjusted = np.full(raw.shape, np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(raw[order] * np.arange(tests, 0, -1)))
    return adjusted


def _pair(first: ArrayLike, second: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.asarray(first, float), np.asarray(second, float)
    if first.ndim != 1 or first.shape != second.shape:
        raise ValueError(
            f"paired values need one length, not shapes {first.shape} and {second.shape}"
        )
    if not (np.isfinite(first).all() and np.isfinite(second).all()):
        raise ValueError("paired values must be finite")
    return first, second


def _whole_number_tail(sizes: np.ndarray, observed: int) -> float:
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
