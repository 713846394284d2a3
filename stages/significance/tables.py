"""Joins error tables, so that one choice can rest on several folds."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def join_tables(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """Stack the tables, in their order."""
    return pd.concat(tables.values(), ignore_index=True)
