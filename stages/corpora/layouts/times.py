"""Parses times in seconds, in the various ways that people write them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

_PLAIN = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
# 1,234 and 1.234 are each a fraction in one country and over a thousand in another.
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class TimeParser:
    """Parses the times of one file, given the decimal marks that the file uses."""

    decimal_marks: frozenset[str]

    @classmethod
    def for_values(cls, values: Iterable[str], comma_expected: bool = False) -> Self:
        """Make a parser for the decimal marks in those `values` that are unambiguous."""
        clear = (value for value in values if not _GROUPED.fullmatch(value))
        marks = {signs[-1] for value in clear if (signs := re.findall("[.,]", value))}
        return cls(frozenset(marks or (".," if comma_expected else ".")))

    def __call__(self, text: str, column: str) -> float:
        if clock := _CLOCK.fullmatch(text):
            hours, minutes, rest = clock.groups("0")
            return 3600 * int(hours) + 60 * int(minutes) + float(rest.replace(",", "."))
        if (grouped := _GROUPED.fullmatch(text)) and grouped[1] not in self.decimal_marks:
            raise ValueError(
                f"{column} '{text}' is ambiguous; write times with one kind of decimal mark, "
                "best a point, and no thousands separator"
            )
        ungrouped = re.sub(r"(?<=\d)[.,'\s](?=\d{3}[.,]\d+$)", "", text)
        number = ungrouped.replace(",", ".").removesuffix("s").strip()
        if not _PLAIN.fullmatch(number) or not math.isfinite(float(number)):
            raise ValueError(f"{column} '{text}' is not a time in seconds, 0 or more")
        return float(number)


def check_span(start: float | None, end: float | None) -> None:
    """Raise an error unless a segment ends after it starts."""
    if end is not None and end <= (start or 0):
        raise ValueError(f"end {end:g} is not after start {start or 0:g}")
