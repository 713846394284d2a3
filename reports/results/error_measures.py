"""Declares the measures of an error table: each is a ratio of two sums over utterances."""

from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...stages.significance.counts import ERROR_KINDS
from ..names import Names


@dataclass(frozen=True)
class ErrorMeasure:
    """The measure `offset + scale * errors / trials`, over the rows of an error table.

    `errors` are the columns whose sum is the numerator, and `trials` is the denominator's column.
    `trials_name` says in words what that counts, and `label` is the measure's name in a sentence.
    With `is_count`, each error is one event, so the binomial and sign tests apply.
    """

    name: str
    label: str
    errors: tuple[str, ...]
    trials: str
    trials_name: str
    unit: str
    difference_unit: str
    scale: float = 1.0
    offset: float = 0.0
    is_count: bool = False
    per_utterance: bool = False  # an utterance is one trial, which fails if it has any error
    is_total: bool = False  # the errors of one training run are not divided by the trials

    @property
    def lower_is_better(self) -> bool:
        """The measure's direction."""
        return self.scale > 0

    @property
    def columns(self) -> list[str]:
        """The columns from which it is computed."""
        return [self.trials, *self.errors]

    @property
    def heading(self) -> str:
        """Its name and unit, for a table or an axis."""
        return Names().heading(self.name)

    @property
    def interval_columns(self) -> list[str]:
        """The columns of results.csv that hold its interval."""
        prefix = "" if self == ERROR_RATE else f"{self.name}_"
        return [f"{prefix}low", f"{prefix}high"]

    def format(self, value: float, digits: int = 2) -> str:
        """Format a value with its unit: "4.25%" or "21.30 ms"."""
        return f"{value:.{digits}f}{' ' * self.unit.isalpha()}{self.unit}"

    def pooled(self, totals: pd.DataFrame) -> float:
        """Compute one of `RESULT_MEASURES` over several rows of results.csv; NaN without trials."""
        trials, *counts = (np.nansum(totals[column].to_numpy(float)) for column in self.columns)
        errors = sum(counts)
        return float(self.offset + self.scale * errors / trials) if trials else float("nan")


def _boundary_error(unit: str) -> ErrorMeasure:
    names = f"{unit}_boundary_error", f"{unit} boundary error"
    columns = (f"{unit}_boundary_ms",), f"{unit}_boundaries"
    return ErrorMeasure(*names, *columns, f"{unit} boundaries", "ms", "ms")


ERROR_RATE = ErrorMeasure(
    "error_rate", "WER", tuple(ERROR_KINDS), "tokens", "words", "%", "points", 100, is_count=True
)
_ACCURACY = replace(ERROR_RATE, name="accuracy", label="word accuracy", scale=-100, offset=100)

RESULT_MEASURES = (ERROR_RATE, _boundary_error("word"), _boundary_error("phone"))
"""Those that results.csv holds and that a sweep can minimise. A table's first is its default."""

MEASURES = {
    measure.name: measure
    for measure in (
        *RESULT_MEASURES,
        _ACCURACY,
        replace(_ACCURACY, name="string_accuracy", label="string accuracy", per_utterance=True),
        replace(
            ERROR_RATE,
            name="errors",
            label="errors",
            unit="",
            difference_unit="errors",
            is_total=True,
        ),
    )
}


def result_measures(columns: Container[str]) -> list[ErrorMeasure]:
    """List those of `RESULT_MEASURES` that an error table, or a `results_table`, has counts for."""
    return [each for each in RESULT_MEASURES if all(column in columns for column in each.columns)]
