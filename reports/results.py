"""What a report is made from: the outputs that a run kept."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd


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

    def table(self, output: str) -> pd.DataFrame:
        """The output's items stacked, with their labels as columns.

        A label replaces a column of the same name. A mapping counts as one row, and a number as one
        row with the column `value`.
        """
        if output not in self.outputs:
            raise ValueError(f"there is no output '{output}'; there are: {', '.join(self.outputs)}")
        items = self.outputs[output]
        if not items:
            return pd.DataFrame()
        frames = [_as_frame(item.value, output) for item in items]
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


def _as_frame(value: Any, output: str) -> pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, dict):
        return pd.DataFrame([value])
    if np.isscalar(value):
        return pd.DataFrame({"value": [value]})
    raise ValueError(f"output '{output}' holds a {type(value).__name__}, which is not a table")
