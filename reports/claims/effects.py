"""Measures the cells of a table or figure, by themselves or as effects against a baseline."""

import math
from collections.abc import Sequence

import numpy as np

from ..names import as_list
from ..results.error_measures import MEASURES
from ..results.measures import Estimate, counts_errors, digits_of, estimate, measures_of
from ..results.selection import Entry, Key, Rows
from ..spec import DIFFERENCE, EFFECTS
from .comparisons import compare_numbers, fewer_errors
from .verdicts import side_label


class CellMeasure:
    """One of an entry's measures, for the cells into which `columns` divide its rows.

    `difference` and `reduction` compare each cell with its counterpart on the side `against`, in
    the measure `of`. An output's own column of either name is an ordinary measure.
    """

    def __init__(self, entry: Entry, rows: Rows, name: str, columns: Sequence[str]) -> None:
        self.entry, self.rows, self.name, self.columns = entry, rows, name, columns
        self.is_effect = name in EFFECTS and name not in rows.source.frame
        self.base = entry.get("of", rows.source.default_measure) if self.is_effect else name
        self._gaps: dict[str, None] = {}
        if not self.is_effect:
            return
        if "against" not in entry:
            raise ValueError(f"`measure: {name}` needs `against`, the side to compare with")
        self._baseline = rows.side(entry["against"])
        pairs = [
            (cell.index, self._baseline.counterpart(columns, key).index)
            for key, cell in rows.groups(columns).items()
        ]
        if not any(len(theirs) and not np.isin(ours, theirs).any() for ours, theirs in pairs):
            raise ValueError(
                f"no cell can be compared with {self._against}: each holds that side's own rows, "
                "or has no counterpart there. Show the column in which the sides differ, or select "
                "the other side with `where`"
            )

    @classmethod
    def all_of(cls, entry: Entry, rows: Rows, columns: Sequence[str]) -> list["CellMeasure"]:
        """Make one for each measure that the entry asks for."""
        return [cls(entry, rows, name, columns) for name in measures_of(entry, rows)]

    @property
    def heading(self) -> str:
        """The measure's display name, with its unit."""
        names = self.rows.names
        if not self.is_effect or self.name in names.headings:
            return names.heading(self.name)
        declared = MEASURES[self.base] if counts_errors(self.rows, self.base) else None
        if self.name != DIFFERENCE:
            subject = declared.label if declared and declared.lower_is_better else "errors"
            return f"Relative reduction in {subject if declared else names.heading(self.base)} (%)"
        if declared is None:
            return f"Difference in {names.heading(self.base)}"
        return f"Difference in {declared.label}" + f" ({declared.difference_unit})" * bool(
            declared.unit
        )

    @property
    def digits(self) -> int | None:
        """The decimals to show."""
        if self.is_effect and self.name != DIFFERENCE:
            return self.entry.get("digits", 1)
        return digits_of(self.entry, self.rows, self.base)

    @property
    def sign(self) -> str:
        """The sign option of its format: a difference shows a plus."""
        return "+" if self.is_effect and self.name == DIFFERENCE else ""

    @property
    def remarks(self) -> list[str]:
        """What a caption says of the measure, once the cells have been measured."""
        return [f"Effects are against {self._against}.", *self._gaps] if self.is_effect else []

    def at(self, cell: Rows, key: Key, columns: Sequence[str] | None = None) -> Estimate:
        """Estimate the measure in the cell with this key in `columns`, by default the entry's."""
        if not self.is_effect:
            return estimate(cell, self.name)
        other = self._baseline.counterpart(self.columns if columns is None else columns, key)
        if np.array_equal(cell.index, other.index):
            return Estimate(0.0)
        if not len(other.index) or np.isin(cell.index, other.index).any():
            self._gaps["A cell without a counterpart there has no value."] = None
            return Estimate(math.nan)
        difference, reduction = self._compare(cell, other)
        if self.name != DIFFERENCE and math.isnan(reduction.value):
            self._gaps["There is no reduction where the baseline is at zero."] = None
        return difference if self.name == DIFFERENCE else reduction

    @property
    def _against(self) -> str:
        return side_label(self.rows, self.entry["against"])

    def _compare(self, cell: Rows, other: Rows) -> tuple[Estimate, Estimate]:
        nothing = Estimate(math.nan)
        if counts_errors(cell, self.base):
            declared = MEASURES[self.base]
            if not all(
                rows.having(declared).values(declared.trials).any() for rows in (cell, other)
            ):
                return nothing, nothing
            outcome = fewer_errors(cell, other, self.base)
            return outcome.effect, outcome.reduction or nothing
        if samples := as_list(self.entry.get("samples")):
            outcome = compare_numbers(cell, other, self.base, {"kind": "lower", "samples": samples})
            difference, baseline = outcome.effect, outcome.baseline
        else:
            baseline = estimate(other, self.base).value
            difference = Estimate(estimate(cell, self.base).value - baseline)
        return difference, difference.scaled(-100 / abs(baseline)) if baseline else nothing
