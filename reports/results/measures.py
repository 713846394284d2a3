"""Measures error rates and means on selected rows, with 95% intervals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...stages.significance.bootstrap import ratio_interval
from ...stages.significance.counts import row_errors
from ..names import as_key, as_list
from .error_measures import MEASURES
from .selection import Entry, Rows

ERROR_MEASURES = tuple(MEASURES)


@dataclass(frozen=True)
class Estimate:
    """A value and its confidence interval, which is NaN when there is none."""

    value: float
    low: float = math.nan
    high: float = math.nan

    def scaled(self, scale: float, offset: float = 0.0) -> "Estimate":
        """Apply `offset + scale * x` to the value and its interval."""
        # Rounding keeps 14 errors in 100 from becoming 14.000000000000002%.
        value, *ends = (round(offset + scale * each, 10) for each in vars(self).values())
        return Estimate(value, *sorted(ends))


@dataclass(frozen=True)
class ErrorCounts:
    """The errors and trials of each utterance. A trial is a word, a string or a boundary.

    The measure is `offset + scale * errors / trials`.
    """

    samples: np.ndarray
    errors: np.ndarray
    trials: np.ndarray
    scale: float
    offset: float

    @property
    def rate(self) -> float:
        """The errors per trial, or NaN without any trials."""
        return float(self.errors.sum() / self.trials.sum()) if self.trials.any() else math.nan

    @property
    def value(self) -> float:
        """The measure over all the utterances."""
        return Estimate(self.rate).scaled(self.scale, self.offset).value


def measures_of(entry: Entry, rows: Rows) -> list[str]:
    """List the measures that an entry asks for: by default its output's own."""
    return as_list(entry.get("measure", rows.source.default_measure))


def counts_errors(rows: Rows, measure: str) -> bool:
    """Whether the measure is computed from error counts, and is not the mean of a column."""
    return measure in rows.source.measures


def digits_of(entry: Entry, rows: Rows, measure: str) -> int | None:
    """The decimals to show: the entry's `digits`, or one for a percentage or milliseconds."""
    is_ratio = counts_errors(rows, measure) and not MEASURES[measure].is_total
    return entry.get("digits", 1 if is_ratio else None)


def estimate(rows: Rows, measure: str) -> Estimate:
    """Estimate a measure: with a bootstrap interval for errors, and Student's for a mean."""
    if not counts_errors(rows, measure):
        return mean_estimate(numbers(rows, measure))
    rows = rows.having(MEASURES[measure])
    if not len(rows.index):
        return Estimate(math.nan)
    counts = error_counts(rows, measure)
    low, high = ratio_interval(counts.errors, counts.trials)
    # Resampling cannot show what never occurred. These are the exact binomial bounds for one copy.
    independent = counts.trials.sum() * len(counts.samples) / len(rows.index)
    if MEASURES[measure].is_count and counts.rate == 0:
        low, high = 0.0, 1 - 0.025 ** (1 / independent)
    elif MEASURES[measure].is_count and low == high == 1:
        low = 0.025 ** (1 / independent)
    return Estimate(counts.rate, low, high).scaled(counts.scale, counts.offset)


def joins_corpora(rows: Rows) -> bool:
    """Whether the rows are of several corpora with known speakers, who then weigh alike."""
    has_both = {"corpus", "speaker"} <= set(rows.source.frame) and bool(rows.source.measures)
    return has_both and len(rows.keys("corpus")) > 1 and "" not in rows.keys("speaker")


def errors_and_trials(
    rows: Rows, measure: str, weighted: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Count each row's errors and trials, as the measure declares them.

    Where corpora are joined, the counts are `weighted` to give every speaker as many trials. Else
    a corpus with few speakers and many recordings would decide a claim about new speakers.
    """
    declared = MEASURES[measure]
    errors = np.sum([rows.values(column).astype(float) for column in declared.errors], axis=0)
    trials = rows.values(declared.trials).astype(float)
    if declared.per_utterance:
        errors, trials = errors > 0, np.ones(len(errors))
    if not weighted or declared.is_total or not joins_corpora(rows) or not trials.any():
        return errors, trials
    speakers = rows.source.joint_codes(["corpus", "speaker"])[rows.index]
    totals = np.bincount(speakers, trials)
    weights = (totals[totals > 0].mean() / np.where(totals > 0, totals, np.inf))[speakers]
    return errors * weights, trials * weights


def error_counts(rows: Rows, measure: str, weighted: bool = True) -> ErrorCounts:
    """Sum the `errors_and_trials` over each utterance's rows."""
    declared = MEASURES[measure]
    rows = rows.having(declared)
    samples, sample_of_row = np.unique(rows.source.samples[rows.index], return_inverse=True)
    errors, trials = errors_and_trials(rows, measure, weighted)
    scale, offset = declared.scale, declared.offset
    if declared.is_total and len(samples):
        scale = float(trials.sum()) / runs(rows)
    totals = np.bincount(sample_of_row, errors), np.bincount(sample_of_row, trials)
    return ErrorCounts(samples, *totals, scale, offset)


def error_rate(table: pd.DataFrame) -> float:
    """Compute the error rate, in per cent, over all the rows of a table of error counts."""
    return float(100 * row_errors(table).sum() / max(table["tokens"].sum(), 1))


def runs(rows: Rows) -> float:
    """Count how often each recording was decoded, on average."""
    return len(rows.index) / len(pd.unique(rows.source.recordings[rows.index]))


def numbers(rows: Rows, column: str) -> np.ndarray:
    """Read a column's values as numbers, without the missing ones."""
    values = rows.values(column)
    try:
        return values[~pd.isna(values)].astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"column '{column}' is not numeric: {error}") from None


def mean_estimate(values: np.ndarray, level: float = 0.05) -> Estimate:
    """Estimate the mean, with Student's t interval."""
    if len(values) < 2 or not np.isfinite(values).all():
        return Estimate(float(values.mean()) if len(values) else math.nan)
    if np.ptp(values) == 0:
        return Estimate(*[float(values[0])] * 3)
    from scipy.special import stdtrit

    mean = float(values.mean())
    quantile = stdtrit(len(values) - 1, 1 - level / 2)
    half_width = float(quantile * values.std(ddof=1) / math.sqrt(len(values)))
    return Estimate(mean, mean - half_width, mean + half_width)


def published_values(paper: Any, path: Iterable[str] = ()) -> dict[tuple[str, ...], Any]:
    """Flatten a nested `paper` mapping to keys -> the published value."""
    if not isinstance(paper, Mapping):
        return {} if paper is None else {tuple(path): paper}
    return {
        key: value
        for name, inner in paper.items()
        for key, value in published_values(inner, [*path, as_key(name)]).items()
    }
