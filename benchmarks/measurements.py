"""Measurements without a target, which the manual quotes from docs/measured.csv."""

from typing import NamedTuple

import pandas as pd

from .tables import MEASURED


class Measurement(NamedTuple):
    """A row of docs/measured.csv. The first three fields identify it."""

    corpus: str
    subject: str
    measure: str
    value: float

    def __str__(self):
        return f"| {self.corpus}, {self.subject} | | {self.value:.4g} {self.measure} | | |"

    def save(self):
        """Write it to the file, in place of any row with the same first three fields."""
        tables = [pd.read_csv(MEASURED)] if MEASURED.exists() else []
        table = pd.concat([*tables, pd.DataFrame([self])])
        names = list(self._fields[:-1])
        table = table.drop_duplicates(names, keep="last").sort_values(names)
        table.to_csv(MEASURED, index=False, float_format="%.6g", lineterminator="\n")
