"""Seeded 95% percentile bootstrap intervals, over samples such as utterances."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

_REPLICATES = 2000
_MAX_CACHED_SAMPLES = 2000


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> tuple[float, float]:
    """Bootstrap the interval of sum(numerators) / sum(denominators), with one entry per sample.

    An error rate takes each utterance's errors and tokens. A difference of two rates takes the
    difference of the errors, and a relative reduction takes that over the baseline's errors.
    """
    sums = resampled_sums(np.column_stack([numerators, denominators]))
    with np.errstate(divide="ignore", invalid="ignore"):
        return percentile_interval(sums[:, 0] / sums[:, 1])


def resampled_sums(samples: np.ndarray) -> np.ndarray:
    """Resample the rows and sum each column: (samples, columns) -> (replicates, columns)."""
    count = len(samples)
    if count < 2:
        return np.full((_REPLICATES, samples.shape[1]), np.nan)
    # Sorted rows make the interval independent of the samples' order.
    ordered = samples[np.lexsort(samples.T)].astype(float)
    # Error counts repeat, and it is enough to know how often each distinct row is drawn.
    starts = np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)])
    if count <= _MAX_CACHED_SAMPLES:
        return np.diff(_cumulative_draws(count)[np.r_[starts, count]], axis=0).T @ ordered[starts]
    if 8 * len(starts) < count:
        fractions = np.diff(np.r_[starts, count]) / count
        return np.random.default_rng(0).multinomial(count, fractions, _REPLICATES) @ ordered[starts]
    return np.array([times @ ordered for times in _draws(count)])


def percentile_interval(replicates: np.ndarray) -> tuple[float, float]:
    """Return the central 95% of a statistic's replicates, leaving out those that are NaN."""
    defined = np.sort(replicates[~np.isnan(replicates)])
    if not len(defined):
        return np.nan, np.nan
    tail = int(0.025 * len(defined))
    return float(defined[tail]), float(defined[-1 - tail])


def _draws(count: int) -> Iterator[np.ndarray]:
    """How often each resampling draws each sample."""
    rng = np.random.default_rng(0)
    for _ in range(_REPLICATES):
        yield np.bincount(rng.integers(count, size=count), minlength=count)


@lru_cache(maxsize=16)  # a report resamples a few test sets hundreds of times
def _cumulative_draws(count: int) -> np.ndarray:
    """(count + 1, replicates): how often each resampling draws the samples before each."""
    result = np.zeros((count + 1, _REPLICATES), np.int16)
    rng, step = np.random.default_rng(0), 100
    for first in range(0, _REPLICATES, step):
        drawn = rng.integers(count, size=(step, count)) + count * np.arange(step)[:, None]
        times = np.bincount(drawn.ravel(), minlength=step * count).reshape(step, count)
        result[1:, first : first + step] = times.cumsum(axis=1).T
    return result
