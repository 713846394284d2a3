"""Which of a table's headings is which of the wanted columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import first_few

Columns = dict[str, Sequence[str]]
"""Each wanted column, with the other names that it goes by."""

Row = tuple[str, dict[str, str]]
"""A row's `file:line`, and its cells by column."""


def normalize_heading(name: str) -> str:
    """`Start (s)` is `start`, and `Speaker ID` is `speaker_id`."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[]s(ec\w*)?[)\]]", "", name.lower())))


@dataclass
class ColumnMatcher:
    """`names` has each column's headings, the best first. `chosen` and `ignored` fill with use."""

    names: dict[str, Sequence[str]]
    required: Sequence[str]
    chosen: dict[str, str] = field(default_factory=dict)
    ignored: dict[str, None] = field(default_factory=dict)

    def choose(self, header: Sequence[str]) -> dict[str, str]:
        fitting = {c: [n for n in names if n in header] for c, names in self.names.items()}
        return {column: found[0] for column, found in fitting.items() if found}

    def positions(self, header: list[str], place: str) -> dict[str, int]:
        chosen = self.choose(header)
        if twice := [name for name in chosen.values() if header.count(name) > 1]:
            raise ValueError(f"{place}: more than one column is named {first_few(twice)}")
        self.chosen |= chosen
        self.ignored |= dict.fromkeys(n for n in header if n and n not in chosen.values())
        return {column: header.index(name) for column, name in chosen.items()}
