"""A table's cell: a formatted value with its interval."""

import math
from dataclasses import dataclass, field

from ..escaping import markdown
from ..names import format_number
from .measures import Estimate


@dataclass(frozen=True)
class Cell:
    """The text of a table's cell. `detail`, such as an interval, is set in small type."""

    text: str
    detail: str = ""
    link: str = field(default="", compare=False)
    """Where the text leads in report.html."""

    def __str__(self) -> str:
        return f"{self.text} {self.detail}".rstrip()

    def stacked(self) -> str:
        """Format as Markdown, with the detail on a second line."""
        detail = f"<br><sub>{markdown(self.detail)}</sub>" if self.detail else ""
        return markdown(self.text) + detail


def measured_cell(result: Estimate, digits: int | None, sign: str = "", unit: str = "") -> Cell:
    """Format an estimate as a cell, with its interval in brackets."""
    value, low, high = (format_number(each, digits, sign) for each in vars(result).values())
    if result.low == -math.inf:  # a relative reduction, which can never exceed 100%
        return Cell(value + unit, f"(at most {high})" if result.high < 100 else "(no interval)")
    return Cell(value + unit, f"({low}, {high})" if result.low < result.high else "")
