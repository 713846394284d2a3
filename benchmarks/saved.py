"""Figures without a target, which the manual quotes from one file."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

FILE = Path(__file__).parents[1] / "docs/measured.csv"


class Figure(NamedTuple):
    corpus: str
    subject: str
    measure: str
    value: float

    def __str__(self):
        return f"| {self.corpus}, {self.subject} | | {self.value:.4g} {self.measure} | | |"

    def save(self):
        """In place of the file's row for the same thing."""
        tables = [pd.read_csv(FILE)] if FILE.exists() else []
        table = pd.concat([*tables, pd.DataFrame([self])])
        names = list(self._fields[:-1])
        table = table.drop_duplicates(names, keep="last").sort_values(names)
        table.to_csv(FILE, index=False, float_format="%.6g", lineterminator="\n")
