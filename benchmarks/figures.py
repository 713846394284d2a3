"""Keeps the manual's figures equal to their sources. Run it to write today's values in.

A figure is a link whose text is a number. Into a CSV file, its title has values that pick one row,
and then the column: `[9.7](claims.csv "hernando norm_constraint: measured_baseline")`. Without one
the column is `value`. Into the benchmarks' page, its title begins a row, and stands for that row's
result.
"""

import csv
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FIGURE = re.compile(r'\[(−?[\d,]+(?:\.(\d+))?)\]\(([^\s#)]*)(?:#[\w-]+)? "([^"]+)"\)')


def value_of(source, title):
    text = source.read_text("utf-8-sig")
    if source.suffix == ".csv":
        values, _, column = title.partition(": ")
        rows = csv.DictReader(text.splitlines())
        found = [row[column or "value"] for row in rows if set(values.split()) <= set(row.values())]
    else:
        rows = (line.split(" | ") for line in text.splitlines() if line.startswith(f"| {title}"))
        rows = sorted(rows, key=lambda cells: len(cells[0]))[:1]
        found = [cells[2].split()[0] for cells in rows]
    if len(found) != 1:
        raise ValueError(f"{source} has {len(found)} rows for '{title}'")
    return float(found[0])


def refreshed(page):
    """Each figure keeps its decimal places."""

    def figure(found):
        value = value_of(page.parent / found[3] if found[3] else page, found[4])
        shown = f"{value:,.{len(found[2] or '')}f}".replace("-", "−")
        return found[0].replace(found[1], shown, 1)

    return FIGURE.sub(figure, page.read_text("utf-8"))


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page), "utf-8")
