"""The error counts in a table of results. Reports read them without loading a compiler."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

ERROR_KINDS = ["substitutions", "deletions", "insertions"]
COUNTS = ["tokens", *ERROR_KINDS]


def row_errors(table: "pd.DataFrame") -> np.ndarray:
    """The errors of all kinds in each row of an `errors.error_table`."""
    return table[ERROR_KINDS].to_numpy().sum(axis=1)


def fewest_errors(tables: Mapping[Any, "pd.DataFrame"], among: Iterable[Any]) -> Any:
    """Of these labels, the one whose table has them; of equals, the first."""
    return min(among, key=lambda label: row_errors(tables[label]).sum())
