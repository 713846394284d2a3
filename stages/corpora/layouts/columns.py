"""Matches the headings of a manifest to the columns that the reader needs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import first_few

Columns = dict[str, Sequence[str]]
"""Each wanted column, with the other names that it goes by."""

Row = tuple[str, dict[str, str]]
"""A row's `file:line`, and its cells by column."""


def normalize_heading(name: str) -> str:
    """Reduce a heading to snake case: `Start (s)` to `start`, `Speaker ID` to `speaker_id`."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[]s(ec\w*)?[)\]]", "", name.lower())))


@dataclass
class ColumnMatcher:
    """Finds the needed columns among a table's headings.

    `names` has the accepted headings of each column, the best first. `positions` records which
    headings were `chosen` and `ignored`.
    """

    names: dict[str, Sequence[str]]
    required: Sequence[str]
    chosen: dict[str, str] = field(default_factory=dict)
    ignored: dict[str, None] = field(default_factory=dict)
    _choices: dict[tuple[str, ...], dict[str, str]] = field(default_factory=dict, init=False)

    def choose(self, header: Sequence[str]) -> dict[str, str]:
        """Return the best heading in `header` for each column that has one."""
        if (key := tuple(header)) not in self._choices:  # JSON repeats its header in every row
            candidates = {c: [n for n in names if n in key] for c, names in self.names.items()}
            self._choices[key] = {column: found[0] for column, found in candidates.items() if found}
        return self._choices[key]

    def positions(self, header: list[str], place: str) -> dict[str, int]:
        """Return the index in `header` of each column, and record the choice."""
        chosen = self.choose(header)
        if twice := [name for name in chosen.values() if header.count(name) > 1]:
            raise ValueError(f"{place}: more than one column is named {first_few(twice)}")
        self.chosen |= chosen
        self.ignored |= dict.fromkeys(n for n in header if n and n not in chosen.values())
        return {column: header.index(name) for column, name in chosen.items()}
