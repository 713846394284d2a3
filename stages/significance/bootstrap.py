"""Seeded 95% percentile bootstrap intervals, over samples such as utterances."""

import numpy as np
from numpy.typing import ArrayLike

_REPLICATES = 2000
_BLOCK_CELLS = 2_000_000


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> tuple[float, float]:
    """The interval of sum(numerators) / sum(denominators), with one entry a sample.

    An error rate takes each utterance's errors and tokens. A difference of two rates takes the
    difference of the errors, and a relative reduction takes that over the baseline's errors.
    """
    sums = resampled_sums(np.column_stack([numerators, denominators]))
    with np.errstate(divide="ignore", invalid="ignore"):
        return percentile_interval(sums[:, 0] / sums[:, 1])


def resampled_sums(samples: np.ndarray) -> np.ndarray:
    """Column sums of each resampling of the rows: (samples, columns) -> (replicates, columns)."""
    count = len(samples)
    if count < 2:
        return np.full((_REPLICATES, samples.shape[1]), np.nan)
    # Sorted rows make the interval independent of the samples' order.
    ordered = samples[np.lexsort(samples.T)].astype(float)
    starts = np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)])
    generator = np.random.default_rng(0)
    if 8 * len(starts) < count:
        # Error counts repeat, and drawing how often each occurs is then far cheaper.
        shares = np.diff(np.r_[starts, count]) / count
        return generator.multinomial(count, shares, _REPLICATES) @ ordered[starts]
    block = max(1, _BLOCK_CELLS // count)
    sums = []
    for done in range(0, _REPLICATES, block):
        drawn = generator.integers(count, size=(min(block, _REPLICATES - done), count))
        sums.append(np.column_stack([column[drawn].sum(axis=1) for column in ordered.T]))
    return np.concatenate(sums)


def percentile_interval(replicates: np.ndarray) -> tuple[float, float]:
    """The central 95% of a statistic's replicates, leaving out those where it is undefined."""
    defined = np.sort(replicates[~np.isnan(replicates)])
    if not len(defined):
        return np.nan, np.nan
    tail = int(0.025 * len(defined))
    return float(defined[tail]), float(defined[-1 - tail])
