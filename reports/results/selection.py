"""Selects and groups the rows of a run's outputs, without copying them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..names import Names, as_key, as_list
from .error_measures import ErrorMeasure
from .items import JOB, Item, Omitted, Results, labels_match
from .output_table import DECODING, OutputTable

Key = tuple[str, ...]
Entry = Mapping[str, Any]


@dataclass(frozen=True)
class Rows:
    """Some rows of an output's table, with the `where` that selected them."""

    source: OutputTable
    index: np.ndarray
    where: Entry
    names: Names

    @classmethod
    def select(cls, source: OutputTable, where: Entry, names: Names) -> "Rows":
        """Select the rows that match `where`. It is an error if a listed value matches none."""
        if source.frame.empty:
            raise ValueError(f"output '{source.name}' is empty")
        where = {column: wanted for column, wanted in where.items() if wanted is not None}
        chosen = np.ones(len(source.frame), bool)
        for column, wanted in where.items():
            codes, keys = source.codes(column)
            listed = [as_key(value) for value in as_list(wanted)]
            if unknown := [key for key in listed if key not in keys]:
                raise ValueError(
                    f"no row of output '{source.name}' has {column} '{unknown[0]}'; "
                    f"there are: {', '.join(keys[:30])}"
                )
            chosen &= np.array([key in listed for key in keys])[codes]
        if not chosen.any():
            raise ValueError(f"no row of output '{source.name}' has all of {where}")
        return cls(source, np.flatnonzero(chosen), where, names)

    def frame(self) -> pd.DataFrame:
        """Copy the rows into a data frame."""
        return self.source.frame.iloc[self.index].reset_index(drop=True)

    def values(self, column: str) -> np.ndarray:
        """Read a column's values in these rows."""
        return self.source.array(column)[self.index]

    def keys(self, column: str) -> list[str]:
        """List a column's distinct values in these rows, in the order in which they are shown."""
        codes, keys = self.source.codes(column)
        present = (keys[code] for code in np.flatnonzero(np.bincount(codes[self.index])))
        return self.names.ordered(column, present, self.where.get(column))

    def at(self, column: str, key: str) -> "Rows":
        """Narrow to the rows that have this key in the column."""
        codes, keys = self.source.codes(column)
        chosen = codes[self.index] == (keys.index(key) if key in keys else -1)
        return replace(self, index=self.index[chosen])

    def having(self, measure: ErrorMeasure) -> "Rows":
        """Narrow to the rows with this measure's counts, where an output mixes kinds of table."""
        lacking = pd.isna(self.values(measure.trials))
        return replace(self, index=self.index[~lacking]) if lacking.any() else self

    def groups(self, columns: Sequence[str]) -> dict[Key, "Rows"]:
        """Group the rows by these columns, in the order in which they are shown."""
        if not columns:
            return {(): self}
        return {
            (key, *rest): rows
            for key in self.keys(columns[0])
            for rest, rows in self.at(columns[0], key).groups(columns[1:]).items()
        }

    def side(self, side: Any) -> "Rows":
        """Select one side of a comparison: a system by name, or a mapping that updates `where`."""
        return Rows.select(self.source, {**self.where, **side_where(side)}, self.names)

    def counterpart(self, columns: Sequence[str], keys: Key) -> "Rows":
        """Narrow one side of a comparison to a cell, by those of its columns that vary here.

        A swept setting must agree even if it does not vary, as when the other jobs have failed.
        """
        rows = self
        for column, key in zip(columns, keys, strict=True):
            is_free = column in self.source.settings and len(as_list(self.where.get(column))) != 1
            if is_free or len(self.keys(column)) > 1:
                rows = rows.at(column, key)
        return rows

    def pooled_over(self, columns: Sequence[str]) -> list[str]:
        """List the axes that vary within the groups of `columns`, less those that others imply."""
        source = self.source
        finest_first = sorted(source.axes, key=lambda axis: -len(source.codes(axis)[1]))
        return source.varying([*source.variant_axes, *finest_first], columns, self.index)

    def pooled_variants(self, apart: Sequence[str] = ()) -> list[str]:
        """List the variant axes that these rows mix, within the groups of the columns `apart`."""
        source = self.source
        mixed = source.varying(source.variant_axes, [*DECODING, *apart], self.index)
        if not source.settings:
            return mixed
        # A side that names only a swept value easily takes in every system, or another setting.
        axes = [axis for axis in ("system", *source.settings) if axis in source.frame]
        axes = [axis for axis in axes if axis not in source.repeats]
        return list(dict.fromkeys(mixed + source.varying(axes, apart, self.index)))

    def system_labels(self) -> dict[str, str]:
        """The labels of `system` and of the variant axes, where all these rows have the same."""
        keys = {axis: self.keys(axis) for axis in ("system", *self.source.variant_axes)}
        return {axis: first for axis, (first, *others) in keys.items() if first and not others}


class Outputs:
    """A run's outputs, from which the entries of its report select rows."""

    def __init__(self, results: Results, names: Names | None = None) -> None:
        self.results, self.names = results, names or Names()
        self._sources: dict[str, OutputTable] = results.sources

    def source(self, output: str) -> OutputTable:
        """Look up an output's table, which is built on first use."""
        if output not in self._sources:
            frame = self.results.table(output)
            axes = [axis for item in self.results.outputs[output] for axis in item.labels]
            if output in self.results.settings:  # a job's number only restates its settings
                axes = [axis for axis in axes if axis != JOB]
            about = self.results.repeat_axes, self.results.settings.get(output, ())
            self._sources[output] = OutputTable(output, frame, axes, *about)
        return self._sources[output]

    def has(self, output: str) -> bool:
        """Whether the run has this output, with at least one item."""
        return bool(self.results.outputs.get(output))

    def has_rows(self, output: str, where: Entry) -> bool:
        """Whether any row of the output matches `where`."""
        if not self.has(output) or not self.results.is_table(output):
            return any(labels_match(i.labels, where) for i in self.results.outputs.get(output, []))
        source = self.source(output)
        chosen = np.full(len(source.frame), where.keys() <= set(source.frame))
        for column, wanted in where.items() if chosen.any() else ():
            codes, keys = source.codes(column)
            chosen &= np.isin(keys, [as_key(value) for value in as_list(wanted)])[codes]
        return bool(chosen.any())

    def omitted(self, output: str) -> list[Omitted]:
        """List the items that this run lacks in an output."""
        return [item for item in self.results.omitted if item.output == output]

    def corpus_names(self) -> dict[str, str]:
        """Map each task that has one corpus to that corpus's name."""
        pairs = dict.fromkeys(
            (as_key(item.labels["task"]), as_key(name))
            for output in sorted(self.results.outputs, key=lambda name: name != "errors")
            for item in self.results.outputs[output]
            if "task" in item.labels and isinstance(item.value, pd.DataFrame)
            for name in item.value.get("corpus", pd.Series()).iloc[:1]
        )
        return {a: b for a, b in pairs if sum(a == task for task, _ in pairs) == 1}

    def rows(self, entry: Entry) -> Rows:
        """Select the rows that an entry's `from` and `where` name."""
        source = self.source(entry.get("from", "errors"))
        return Rows.select(source, entry.get("where", {}), self.names.extended(entry))

    def data(self, entry: Entry) -> pd.DataFrame | list[Item]:
        """Select the input of a user's function: rows, or items if the output is not a table."""
        output = entry.get("from", "errors")
        if self.results.is_table(output):
            return self.rows(entry).frame()
        items = self.results.outputs[output]
        return [items[index] for index in self.item_rows(items, entry).index]

    def item_rows(self, items: list[Item], entry: Entry) -> Rows:
        """Select among items by their labels, with one row for each item."""
        labels = pd.DataFrame([{**item.labels, "item": index} for index, item in enumerate(items)])
        source = OutputTable(entry.get("from", "errors"), labels)
        return Rows.select(source, entry.get("where", {}), self.names.extended(entry))

    def for_this_run(self, entry: Entry) -> Entry | None:
        """Remove from an entry the tasks that the run lacks. Return None if it has none left."""
        where = entry.get("where", {})
        if where.get("task") is None:
            return entry
        tasks = [task for task in as_list(where["task"]) if as_key(task) in self._tasks]
        return {**entry, "where": {**where, "task": tasks}} if tasks else None

    @cached_property
    def _tasks(self) -> set[str]:
        by_choice = (item for item in self.results.omitted if item.is_by_choice)
        tasks = {item.labels["task"] for item in by_choice if "task" in item.labels}
        for items in self.results.outputs.values():
            for item in items:
                if "task" in item.labels:
                    tasks.add(as_key(item.labels["task"]))
                elif isinstance(item.value, pd.DataFrame) and "task" in item.value:
                    tasks.update(map(as_key, item.value["task"].unique()))
        return tasks


def side_where(side: Any) -> Entry:
    """Convert one side of a comparison, a system's name or a mapping, to a `where`."""
    return side if isinstance(side, Mapping) else {"system": side}
