"""The error counts in a table of results. Reports read them without loading a compiler."""

import numpy as np
import pandas as pd

ERROR_KINDS = ["substitutions", "deletions", "insertions"]
COUNTS = ["tokens", *ERROR_KINDS]


def row_errors(table: pd.DataFrame) -> np.ndarray:
    """The errors of all kinds in each row of an `errors.error_table`."""
    return table[ERROR_KINDS].to_numpy().sum(axis=1)
