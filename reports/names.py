"""Names, orders and formats the columns, values and numbers that a report shows."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

CLEAN = "clean"
NOTHING = "–"

_HEADINGS = {
    "error_rate": "Error rate (%)",
    "accuracy": "Accuracy (%)",
    "string_accuracy": "String accuracy (%)",
    "word_boundary_error": "Word boundary error (ms)",
    "phone_boundary_error": "Phone boundary error (ms)",
    "snr": "SNR (dB)",
    "seconds": "Time (s)",
}


def as_key(value: Any) -> str:
    """Convert a value to the text by which it is matched, so that 12, 12.0 and '12' are equal."""
    if isinstance(value, str):
        return value
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else str(value)
    return str(value)


def as_list(value: Any) -> list[Any]:
    """Convert a setting that may be absent, one value or a list to a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def as_number(key: str) -> float | None:
    """Parse a key as a finite number, or return None."""
    try:
        number = float(key)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def system_name(labels: Mapping[str, str], separator: str = " ") -> str:
    """Name a system by its label `system` and those of its variant axes: "baseline takes=5"."""
    return separator.join(v if k == "system" else f"{k}={v}" for k, v in labels.items())


def format_number(value: float, digits: int | None = None, sign: str = "") -> str:
    """Format with `digits` decimals, or else three significant figures and all whole digits."""
    if math.isnan(value):
        return NOTHING
    if digits is None:
        if math.isinf(value) or 0 < abs(value) < 1e-4:
            return f"{value:{sign}.3g}"
        whole = float(value).is_integer()
        digits = 0 if whole else max(0, 2 - math.floor(math.log10(abs(value))))
    # A signed effect keeps its sign at 0.0, which shows on which side of zero an interval ends.
    return f"{value:{sign}{'' if sign and value else 'z'}.{digits}f}"


def format_p(p_value: float, level: float = 0.05) -> str:
    """Format a p value, never rounding it up to the significance level from below."""
    if p_value < 0.001:
        return "<0.001"
    digits = 4 if max(level, p_value) < 0.01 else 3
    below = (math.ceil(level * 10**digits - 1e-9) - 1) / 10**digits
    return format_number(min(p_value, below) if p_value < level else p_value, digits)


def task_labels(corpora: Mapping[str, str]) -> dict[str, str]:
    """Label each task by its corpus, or by its own name if another task has the same corpus."""
    names = list(corpora.values())
    return {task: name if names.count(name) == 1 else task for task, name in corpora.items()}


def with_corpus_names(value: Any, names: Mapping[str, str]) -> Any:
    """Replace each `<corpus.ROLE>` in the texts of a report section by that corpus's name."""
    if isinstance(value, Mapping):
        return {key: with_corpus_names(inner, names) for key, inner in value.items()}
    if isinstance(value, list):
        return [with_corpus_names(inner, names) for inner in value]
    if not isinstance(value, str):
        return value
    return re.sub(r"<corpus\.(\w+)>", lambda m: names.get(m[1], f"the {m[1]} corpus"), value)


@dataclass(frozen=True)
class Names:
    """The display names of values (`labels`, by column) and of columns (`headings`)."""

    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)

    def extended(self, entry: Mapping[str, Any]) -> "Names":
        """Add the `labels` and `headings` of a report section or entry."""
        labels = dict(self.labels)
        for column, given in (entry.get("labels") or {}).items():
            texts = {as_key(value): str(text) for value, text in given.items()}
            labels[column] = labels.get(column, {}) | texts
        return Names(labels, self.headings | (entry.get("headings") or {}))

    def heading(self, column: str) -> str:
        """The display name of a column."""
        if column in self.headings:
            return str(self.headings[column])
        spaced = column.replace("_", " ")
        return _HEADINGS.get(column, spaced[0].upper() + spaced[1:] if spaced[1:] else spaced)

    def label(self, column: str, key: str) -> str:
        """The display name of one of a column's values."""
        return self.labels.get(column, {}).get(key, key or NOTHING)

    def describe(self, columns: Iterable[str], keys: Iterable[str]) -> str:
        """Name a group where no heading stands over it, so a bare number gets its column's name."""
        parts = []
        for column, key in zip(columns, keys, strict=True):
            label = self.label(column, key)
            if as_number(label) is not None:
                label = f"{label} dB" if column == "snr" else f"{self.heading(column)} = {label}"
            parts += [label] if key else []
        return ", ".join(parts)

    def ordered(self, column: str, keys: Iterable[str], listed: Any = None) -> list[str]:
        """Order keys as `listed`, else as `labels` does, else by size, else as they came."""
        keys = list(dict.fromkeys(keys))
        numeric = all(as_number(key) is not None for key in keys if key not in (CLEAN, ""))
        if numeric:
            keys.sort(key=lambda key: {CLEAN: math.inf, "": -math.inf}.get(key) or float(key))
        first = [as_key(value) for value in as_list(listed)]
        if not numeric:
            first += self.labels.get(column, {})
        present = set(keys)
        return [key for key in dict.fromkeys(first + keys) if key in present]
