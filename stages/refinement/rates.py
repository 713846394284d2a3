"""Learning rates for GPD, and their selection on dev data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..significance.counts import best_label, row_errors

_RESAMPLES = 2000
_BLOCK_DRAWS = 1 << 14


def equal_rates(kinds: Sequence[str], rate: float) -> dict[str, float]:
    """Give every kind of parameter the same learning rate."""
    return dict.fromkeys(kinds, rate)


def best_rates(
    rates: Mapping[Any, dict[str, float]], errors: Mapping[Any, pd.DataFrame]
) -> dict[str, float]:
    """Select the rates whose trial made the fewest dev `errors`; the first if several tie."""
    return rates[best_label(errors, rates)]


def bagged_rates(
    rates: Mapping[Any, dict[str, float]], errors: Mapping[Any, pd.DataFrame]
) -> dict[str, float]:
    """Return the geometric mean of the rates that win on bootstrap resamples of the dev set.

    One dev error can move the single best rate by a whole step of the grid, and with it a verdict.
    The mean moves only a little (bagging: Breiman, 1996). Trials that tie share the win.
    """
    if len(rates) == 1:
        return next(iter(rates.values()))
    counts = np.array([row_errors(errors[trial]) for trial in rates])
    generator, size = np.random.default_rng(0), counts.shape[1]
    totals, step = np.empty((_RESAMPLES, len(counts))), max(_BLOCK_DRAWS // max(size, 1), 1)
    for start in range(0, _RESAMPLES, step):
        drawn = generator.integers(size, size=(min(step, _RESAMPLES - start), size))
        totals[start : start + step] = counts.take(drawn, axis=1).sum(axis=2).T
    wins = totals == totals.min(axis=1, keepdims=True)
    shares, tried = (wins / wins.sum(axis=1, keepdims=True)).mean(axis=0), list(rates.values())
    means = {kind: np.prod(np.power([trial[kind] for trial in tried], shares)) for kind in tried[0]}
    return {kind: float(f"{mean:.2g}") for kind, mean in means.items()}


def bagged_scale(errors: Mapping[float, pd.DataFrame]) -> float:
    """Select a `rate_scale` as `bagged_rates` does, from trials that are labelled by theirs."""
    return bagged_rates({scale: {"all": scale} for scale in errors}, errors)["all"]
