"""What a report is made from: the outputs that a run kept."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

QUICK_NOTE = (
    "With evidence=quick only the first fold and the first seed were run, so these verdicts are a "
    "first look. Run without it for the whole evidence."
)


@dataclass(frozen=True)
class Item:
    """One instance's result, labelled with its axes and the output's own labels."""

    labels: dict[str, Any]
    value: Any


@dataclass(frozen=True)
class Results:
    """A run's outputs. `provenance` (command, commit, versions) is printed as it is given."""

    name: str
    outputs: dict[str, list[Item]]
    notes: tuple[str, ...] = ()
    provenance: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    quick: bool = False
    repeat_axes: dict[str, list[str]] | None = None

    @property
    def caveat(self) -> str:
        """What a page must say before any result."""
        return QUICK_NOTE if self.quick else ""

    def table(self, output: str) -> pd.DataFrame:
        """The output's items stacked, with their labels as columns.

        A label replaces a column of the same name. A mapping counts as one row, and a number as one
        row with the column `value`.
        """
        if not self.is_table(output):
            raise ValueError(f"output '{output}' is not a table")
        items = self.outputs[output]
        if not items:
            return pd.DataFrame()
        frames = [_as_frame(item.value) for item in items]
        table = pd.concat(frames, ignore_index=True)
        owner = np.repeat(np.arange(len(items)), [len(frame) for frame in frames])
        for name in dict.fromkeys(name for item in items for name in item.labels):
            labelled = np.array([name in item.labels for item in items])
            labels = pd.Series([item.labels.get(name) for item in items], dtype=object)
            if labelled.all():
                table[name] = labels.infer_objects().array.take(owner)
            else:
                column = pd.Series(labels.to_numpy()[owner], dtype=object)
                table[name] = column.where(labelled[owner], table.get(name, None)).infer_objects()
        return table

    def is_table(self, output: str) -> bool:
        """Whether the output holds only data frames, numbers and mappings of numbers or text."""
        if output not in self.outputs:
            raise ValueError(f"there is no output '{output}'; there are: {', '.join(self.outputs)}")
        return all(_is_tabular(item.value) for item in self.outputs[output])


def _is_tabular(value: Any) -> bool:
    cells = value.values() if isinstance(value, dict) else [value]
    return isinstance(value, pd.DataFrame) or all(map(pd.api.types.is_scalar, cells))


def _as_frame(value: Any) -> pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    return pd.DataFrame([value if isinstance(value, dict) else {"value": value}])
