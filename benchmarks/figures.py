"""Keep the manual's figures and tables equal to their sources. Run it to write the values in.

A figure is a link whose text is a number. In a link to a CSV file, the title has values that pick
one row, and then the column: `[9.7](claims.csv "hernando norm_constraint: measured_baseline")`.
The default column is `value`. In a link to docs/performance.md, the title is the beginning of a
row, and stands for that row's result.

A table stands between the lines `<!-- generated: NAME -->` and `<!-- end -->`, and is written
whole. `tables.py` or `method_tables.py` defines each NAME.
"""

import re

from .method_tables import METHOD_TABLES
from .tables import ROOT, TABLES, csv_value

TABLES.update(METHOD_TABLES)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FIGURE = re.compile(r'\[(−?[\d,]+(?:\.(\d+))?)\]\(([^\s#)]*)(?:#[\w-]+)? "([^"]+)"\)')
BLOCK = re.compile(r"^<!-- generated: (\S+) -->$.*?^<!-- end -->$", re.DOTALL | re.MULTILINE)


def value_of(source, title):
    """Return the number that a link with this title quotes from the file `source`."""
    if source.suffix == ".csv":
        values, _, column = title.partition(": ")
        return csv_value(source, values, column or "value")
    lines = source.read_text("utf-8").splitlines()
    rows = [line.split(" | ") for line in lines if line.startswith(f"| {title}")]
    if not rows:
        raise ValueError(f"{source} has no row for '{title}'")
    return float(min(rows, key=lambda cells: len(cells[0]))[2].split()[0])


def _format(value, places=1):
    if isinstance(value, str):
        return value
    return f"{value:,.{0 if isinstance(value, int) else places}f}".replace("-", "−")


def markdown_table(rows):
    """Lay rows out in padded columns. A column that holds a number is aligned to the right."""
    columns = []
    for column in zip(*rows, strict=True):
        cells = [_format(cell) for cell in column]
        width = max(3, *map(len, cells))
        if all(isinstance(cell, str) for cell in column):
            cells, rule = [cell.ljust(width) for cell in cells], "-" * width
        else:
            cells, rule = [cell.rjust(width) for cell in cells], ":".rjust(width, "-")
        columns.append([cells[0], rule, *cells[1:]])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))


def refreshed(page):
    """Return the page's text with its sources' values. Each figure keeps its decimal places."""

    def figure(match):
        value = value_of(page.parent / match[3] if match[3] else page, match[4])
        return match[0].replace(match[1], _format(value, len(match[2] or "")), 1)

    def block(match):
        if (name := match[1]) not in TABLES:
            raise ValueError(f"{page} asks for the table '{name}', which tables.py does not define")
        return f"<!-- generated: {name} -->\n\n{markdown_table(TABLES[name]())}\n\n<!-- end -->"

    return BLOCK.sub(block, FIGURE.sub(figure, page.read_text("utf-8")))


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page), "utf-8")
