"""Learning rates for GPD, and the choice among them."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..significance.counts import row_errors


def equal_rates(kinds: Sequence[str], rate: float) -> dict[str, float]:
    """One rate for every kind of parameter."""
    return dict.fromkeys(kinds, rate)


def best_trial(errors: Mapping[Any, pd.DataFrame]) -> Any:
    """The label of the trial with the fewest `errors` on dev data; of equals, the first."""
    return min(errors, key=lambda trial: row_errors(errors[trial]).sum())


def best_rates(
    rates: Mapping[Any, dict[str, float]], errors: Mapping[Any, pd.DataFrame]
) -> dict[str, float]:
    """The rates whose trial made the fewest `errors` on dev data; of equals, the first."""
    return rates[best_trial({trial: errors[trial] for trial in rates})]
