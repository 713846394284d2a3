"""A value as it is shown, with its interval."""

from dataclasses import dataclass

from ..escaping import markdown
from ..names import format_number
from .measures import Estimate


@dataclass(frozen=True)
class Cell:
    """`detail`, such as an interval, is set in small type."""

    text: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.detail}".rstrip()

    def stacked(self) -> str:
        """As Markdown, with the detail on a second line."""
        detail = f"<br><sub>{markdown(self.detail)}</sub>" if self.detail else ""
        return markdown(self.text) + detail


def measured_cell(result: Estimate, digits: int | None, sign: str = "", unit: str = "") -> Cell:
    value, low, high = (format_number(each, digits, sign) for each in vars(result).values())
    return Cell(value + unit, f"({low}, {high})" if result.low < result.high else "")
