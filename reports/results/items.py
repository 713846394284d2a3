"""The outputs of a run, from which its report is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..names import as_key, as_list
from .run_details import RunDetails

JOB = "job"
"""The column that holds a job's number, in a sweep's tables."""

QUICK_NOTE = (
    "With evidence=quick only the first fold and the first seed were run, so these verdicts are a "
    "first look. Run without it for the whole evidence."
)


@dataclass(frozen=True)
class Item:
    """One result of an output, labelled with its axes and the output's own labels."""

    labels: dict[str, Any]
    value: Any


@dataclass(frozen=True)
class Omitted:
    """An item that the experiment has and this run lacks, with those labels that are known.

    `cause` is `systems` or `studies` for those settings, `null` for a node that is left out,
    `corpus` for a role without one, or `sweep` for a value that a sweep was run without.
    """

    output: str
    labels: dict[str, str]
    cause: str

    @property
    def is_by_choice(self) -> bool:
        """Whether a setting has removed it from a complete graph, so that all labels are known."""
        return self.cause in ("systems", "studies", "sweep")


def labels_match(labels: Mapping[str, Any], where: Mapping[str, Any]) -> bool:
    """Whether an item with these labels can have rows that `where` selects."""
    return all(
        labels.get(column) is None or as_key(labels[column]) in map(as_key, as_list(wanted))
        for column, wanted in where.items()
    )


@dataclass(frozen=True)
class Results:
    """A run's outputs, and what its report says about the run.

    `provenance` (command, commit, versions) is printed as it is given. `synthetic` marks synthetic
    speech, and `quick` a run with evidence=quick. `repeat_axes` is the setting of that name;
    without it, results are pooled over every axis. `studies` is that setting too, and `omitted`
    lists the items that the run lacks. If these are a sweep's joined results, `settings` lists
    each output's columns of swept keys.
    """

    name: str
    outputs: dict[str, list[Item]]
    notes: tuple[str, ...] = ()
    provenance: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    quick: bool = False
    repeat_axes: dict[str, list[str]] | None = None
    studies: bool = True
    omitted: tuple[Omitted, ...] = ()
    settings: dict[str, tuple[str, ...]] = field(default_factory=dict)
    details: RunDetails = field(default_factory=RunDetails)

    @property
    def caveat(self) -> str:
        """The warning that a page shows before any result, if there is one."""
        return QUICK_NOTE if self.quick else ""

    @cached_property
    def sources(self) -> dict[str, Any]:
        """The `OutputTable` of each output that has been used, which all `Outputs` share."""
        return {}

    def table(self, output: str) -> pd.DataFrame:
        """Stack an output's items into one table, with their labels as columns.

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
        item_index = np.repeat(np.arange(len(items)), [len(frame) for frame in frames])
        for name in dict.fromkeys(name for item in items for name in item.labels):
            has_label = np.array([name in item.labels for item in items])
            labels = pd.Series([item.labels.get(name) for item in items], dtype=object)
            if has_label.all():
                table[name] = labels.infer_objects().array.take(item_index)
            else:
                column = pd.Series(labels.to_numpy()[item_index], dtype=object)
                table[name] = column.where(has_label[item_index], table.get(name)).infer_objects()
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
