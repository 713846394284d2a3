"""The error counts in a table of results. Reports read them without importing Numba."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

ERROR_KINDS = ["substitutions", "deletions", "insertions"]
COUNTS = ["tokens", *ERROR_KINDS]


def row_errors(table: "pd.DataFrame") -> np.ndarray:
    """Sum the substitutions, deletions and insertions in each row of an `errors.error_table`."""
    return table[ERROR_KINDS].to_numpy().sum(axis=1)


def best_label(tables: Mapping[Any, "pd.DataFrame"], labels: Iterable[Any]) -> Any:
    """Return the label whose error table has the fewest errors. A tie goes to the first."""
    return min(labels, key=lambda label: row_errors(tables[label]).sum())
