"""A finished table, and its Markdown, LaTeX and CSV files."""

from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from ..escaping import latex, markdown, write_csv
from ..names import NOTHING, Names, as_key, format_number
from ..results.cells import Cell

_SHOWN_ROWS = 200


@dataclass(frozen=True)
class Column:
    """A table's column. Neighbours with the same `group` share a heading above their own."""

    heading: str
    cells: list[Cell]
    group: str = ""
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    """A formatted table. `data` is what its CSV file holds, and `remarks` say how to read it."""

    columns: list[Column]
    data: pd.DataFrame
    remarks: list[str] = field(default_factory=list)

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        """The cells, row by row."""
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings with their widths, or nothing if there are none."""
        runs = groupby(column.group for column in self.columns)
        groups = [(group, len(list(members))) for group, members in runs]
        return groups if any(group for group, _ in groups) else []

    def markdown(self, stacked: bool = False) -> str:
        """Format as Markdown. `stacked` narrows columns by HTML line breaks, which GitHub shows."""

        def heading(column: Column) -> str:
            parts = [markdown(part) for part in (column.group, column.heading) if part]
            return ("<br>" if stacked else ": ").join(parts)

        lines = [
            [heading(column) for column in self.columns],
            ["--:" if column.numeric else ":--" for column in self.columns],
            *([cell.stacked() if stacked else markdown(cell) for cell in row] for row in self.rows),
        ]
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def latex(self) -> str:
        """Format as a LaTeX `tabular`, with the rules of booktabs."""

        def line(cells: list[str]) -> str:
            return " & ".join(cells) + r" \\"

        def text(cell: Cell) -> str:
            interval = rf" {{\scriptsize {latex(cell.detail)}}}" if cell.detail else ""
            return latex(cell.text) + interval

        alignment = "".join("r" if column.numeric else "l" for column in self.columns)
        groups = [rf"\multicolumn{{{width}}}{{c}}{{{latex(name)}}}" for name, width in self.groups]
        lines = [
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            *([line(groups)] if groups else []),
            line([latex(column.heading) for column in self.columns]),
            r"\midrule",
            *(line([text(cell) for cell in row]) for row in self.rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def write(self, folder: Path, name: str) -> None:
        """Write NAME.md, NAME.tex and NAME.csv."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.md").write_text(self.markdown(), encoding="utf-8")
        (folder / f"{name}.tex").write_text(self.latex(), encoding="utf-8")
        write_csv(self.data, folder / f"{name}.csv")


def plain_table(frame: pd.DataFrame, names: Names, digits: int | None = None) -> Table:
    """Format a data frame as it is, without any pooling."""

    def text(column: str, value: Any) -> str:
        if isinstance(value, float) and as_key(value) not in names.labels.get(column, {}):
            return format_number(value, digits)
        return names.label(column, as_key(value)) or NOTHING

    columns = [
        Column(
            names.heading(str(name)),
            [Cell(text(str(name), value)) for value in values.iloc[:_SHOWN_ROWS].tolist()],
            numeric=pd.api.types.is_numeric_dtype(values),
        )
        for name, values in frame.items()
    ]
    cut = f"These are the first {_SHOWN_ROWS} of {len(frame)} rows; the CSV file has them all."
    return Table(columns, frame, [cut] if len(frame) > _SHOWN_ROWS else [])
