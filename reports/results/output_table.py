"""One output of a run as a table, with its axes and its columns coded as integers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...stages.significance.counts import ERROR_KINDS
from ..names import CLEAN, as_key, as_list
from .error_measures import ERROR_RATE, MEASURES, result_measures

RESULT_KEYS = ["corpus", "system", "condition"]
DECODING = [*RESULT_KEYS, "id"]
"""The columns that name one system's decoding of one recording."""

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
        self._joint_codes: dict[tuple[str, ...], np.ndarray] = {}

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
        return self.varying((axis for axis in self.axes if axis not in self.repeats), DECODING)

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
