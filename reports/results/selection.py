"""Selects and groups the rows of a run's outputs, without copying them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...stages.significance.counts import ERROR_KINDS
from ..names import CLEAN, Names, as_key, as_list
from .error_measures import ERROR_RATE, MEASURES, ErrorMeasure, result_measures
from .items import JOB, Item, Omitted, Results, labels_match

RESULT_KEYS = ["corpus", "system", "condition"]

Key = tuple[str, ...]
Entry = Mapping[str, Any]

_DECODING = [*RESULT_KEYS, "id"]
_NOISY = re.compile(r"(?P<noise>.+)_(?P<snr>-?\d+(\.\d+)?)dB")


class MissingColumn(ValueError):
    """An output lacks a column that was asked for."""


class OutputTable:
    """One output as a table, whose columns are coded as integers on first use.

    `axes` are its items' labels. `measures` are the error measures that it has counts for, by
    utterance, and `has_errors` says whether WER is among them. `settings` are a sweep's columns.
    `stored_columns` leaves out `noise` and `snr` where they are derived from `condition`.
    """

    def __init__(
        self,
        name: str,
        frame: pd.DataFrame,
        axes: Sequence[str] = (),
        repeat_axes: Mapping[str, Any] | None = None,
        settings: Sequence[str] = (),
    ) -> None:
        self.name, self._repeat_axes, self.settings = name, repeat_axes, settings
        self.stored_columns = list(frame)
        self.axes = list(dict.fromkeys([*axes, *(key for key in RESULT_KEYS if key in frame)]))
        self.frame = _with_noise_columns(frame)
        self.measures = {k: m for k, m in MEASURES.items() if {"id", *m.columns} <= set(frame)}
        self.has_errors = ERROR_RATE.name in self.measures
        self._codes: dict[str, tuple[np.ndarray, list[str]]] = {}
        self._arrays: dict[str, np.ndarray] = {}
        self._joint_codes: dict[Key, np.ndarray] = {}

    def column(self, name: str) -> pd.Series:
        """Look up a column. The error for an unknown one lists those that there are."""
        if name not in self.frame:
            known = ", ".join(map(str, self.frame))
            raise MissingColumn(f"output '{self.name}' has no column '{name}'; it has: {known}")
        return self.frame[name]

    def array(self, column: str) -> np.ndarray:
        """Look up a column as a NumPy array."""
        if column not in self._arrays:
            self._arrays[column] = self.column(column).to_numpy()
        return self._arrays[column]

    def codes(self, column: str) -> tuple[np.ndarray, list[str]]:
        """Code a column as integers: each row's index in the list of keys, and that list."""
        if column not in self._codes:
            values = self.column(column)
            if values.dtype == object:
                values = values.map(as_key)
            codes, unique = pd.factorize(values, use_na_sentinel=False)
            self._codes[column] = codes, [as_key(value) for value in unique.to_numpy()]
        return self._codes[column]

    def joint_codes(self, columns: Sequence[str]) -> np.ndarray:
        """Give each row a code for its values in those of these columns that the table has."""
        present = tuple(column for column in columns if column in self.frame)
        if not present:
            return np.zeros(len(self.frame), np.int64)
        if present not in self._joint_codes:
            codes, keys = self.codes(present[-1])
            joint = self.joint_codes(present[:-1]) * len(keys) + codes
            self._joint_codes[present] = pd.factorize(joint)[0]
        return self._joint_codes[present]

    def varying(self, axes: Iterable[str], within: Sequence[str], index: Any = ...) -> list[str]:
        """List the axes that vary among the rows `index` that agree in the columns `within`.

        An axis is left out if those before it imply its value.
        """
        group, varying = pd.factorize(self.joint_codes(within)[index])[0], []
        for axis in axes:
            codes, keys = self.codes(axis)
            finer = pd.factorize(group * len(keys) + codes[index])[0]
            if finer.max(initial=0) > group.max(initial=0):
                varying.append(axis)
                group = finer
        return varying

    @cached_property
    def variant_axes(self) -> list[str]:
        """The axes, other than folds and seeds, along which a system decodes an utterance again.

        Their values, such as training sizes, are variants of the system, and are reported apart.
        An axis whose values hold different utterances only divides the test set, and is not one.
        """
        if self._repeat_axes is None or not self.measures:
            return []
        return self.varying((axis for axis in self.axes if axis not in self.repeats), _DECODING)

    @property
    def repeats(self) -> list[str]:
        """The axes that only repeat a measurement: folds and seeds."""
        return [axis for axes in (self._repeat_axes or {}).values() for axis in as_list(axes)]

    @cached_property
    def default_measure(self) -> str:
        """The first of WER and the boundary errors that has any trials, or else `value`."""
        held = result_measures(self.frame) if self.measures else []
        held.sort(key=lambda measure: not self.frame[measure.trials].sum())
        return held[0].name if held else "value"

    @cached_property
    def samples(self) -> np.ndarray:
        """Each row's utterance, as a code. Its noisy copies share the code."""
        return self.joint_codes(["corpus", "id"])

    @cached_property
    def recordings(self) -> np.ndarray:
        """Each row's recording, as a code. Rows with the same code decode the same audio."""
        return self.joint_codes(["corpus", "id", "condition"])

    @cached_property
    def errors(self) -> np.ndarray:
        """Each row's substitutions, deletions and insertions together."""
        return self.frame[ERROR_KINDS].to_numpy(float).sum(axis=1)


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
        mixed = source.varying(source.variant_axes, [*_DECODING, *apart], self.index)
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
        self._sources: dict[str, OutputTable] = {}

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
        """Map each task to the name of its corpus, if the two tell each other."""
        pairs = dict.fromkeys(
            (as_key(item.labels["task"]), as_key(name))
            for output in sorted(self.results.outputs, key=lambda name: name != "errors")
            for item in self.results.outputs[output]
            if "task" in item.labels and isinstance(item.value, pd.DataFrame)
            for name in item.value.get("corpus", pd.Series()).iloc[:1]
        )
        return {a: b for a, b in pairs if sum(a == task or b == name for task, name in pairs) == 1}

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


def _with_noise_columns(frame: pd.DataFrame) -> pd.DataFrame:
    if "condition" not in frame:
        return frame
    codes, conditions = pd.factorize(frame["condition"], use_na_sentinel=False)
    parts = pd.DataFrame([_noise_and_snr(as_key(condition)) for condition in conditions])
    derived = {}
    for column in parts:
        values = pd.Series(parts[column].array.take(codes), index=frame.index)
        if (stored := frame.get(column)) is not None:
            values = stored.astype(object).where(stored.notna(), values)
        derived[str(column)] = values
    return frame.assign(**derived)


def _noise_and_snr(condition: str) -> dict[str, str]:
    if match := _NOISY.fullmatch(condition):
        return {"noise": match["noise"], "snr": as_key(float(match["snr"]))}
    return {"noise": condition, "snr": CLEAN if condition == CLEAN else ""}
