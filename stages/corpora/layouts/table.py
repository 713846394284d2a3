"""Reads CSV, TSV and JSON tables as spreadsheets and scripts save them. Every cell is text."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import eq
from pathlib import Path

from ..texts.text import count_lines, read_text
from .columns import ColumnMatcher, Columns, Row, normalize_heading
from .json_rows import count_objects, json_rows

_DELIMITERS = ",\t;|"
_TITLE_ROWS = 50
NAMING_ADVICE = "corpus.columns.text=HEADING in a run, else --column text=HEADING, names a column"


@dataclass
class ManifestTable:
    """The rows of a manifest, and the headings that were used.

    `rows` is read as it is iterated, which also fills `ignored` and `chosen`.
    """

    rows: Iterator[Row]
    delimiter: str
    ignored: dict[str, None]
    length: int
    chosen: dict[str, str] = field(default_factory=dict)


def read_table(
    path: Path,
    columns: Columns,
    required: Sequence[str],
    encoding: str | None,
    errors: list[str],
    named: Mapping[str, str] | None = None,
    text: str | None = None,
) -> ManifestTable:
    """Open a table, detecting its format, delimiter and header.

    The header is the first row that has the required columns, with any usual delimiter.

    `named` gives a column's heading, in place of all its usual ones. `text` is the file's
    content, if it has been read.
    """
    given = {column: normalize_heading(name) for column, name in (named or {}).items()}
    usual: Columns = {c: [n for n in (c, *columns[c]) if n not in given.values()] for c in columns}
    headings = ColumnMatcher(usual | {column: [name] for column, name in given.items()}, required)
    text = read_text(path, encoding) if text is None else text
    if path.suffix.lower() in (".json", ".jsonl") or re.match(r"\s*(\{|\[\s*\{)", text):
        objects, length = json_rows(text, path, headings, errors), count_objects(text, headings)
        return ManifestTable(objects, "", headings.ignored, length, headings.chosen)
    lines = io.StringIO(text)
    for number, line in enumerate(islice(lines, _TITLE_ROWS), start=1):
        for delimiter in _DELIMITERS:
            header = [normalize_heading(name) for name in line.split(delimiter)]
            if set(required) <= headings.choose(header).keys():
                header = list(map(normalize_heading, next(_reader([line], delimiter, False))))
                positions = headings.positions(header, f"{path}:{number}")
                rows = _csv_rows(lines.readlines(), delimiter, header, path, number, errors)
                cells = ((at, {c: row[i] for c, i in positions.items()}) for at, row in rows)
                length = count_lines(text) - 1
                return ManifestTable(cells, delimiter, headings.ignored, length, headings.chosen)
    first = text.strip().partition("\n")[0][:100]
    raise ValueError(
        f"{path}:1: no header with the columns {' and '.join(given.get(c, c) for c in required)}; "
        + (f"the file begins '{first}'. {NAMING_ADVICE}" if first else "the file is empty")
    )


def _reader(lines: Sequence[str] | Iterator[str], delimiter: str, strict: bool) -> Iterator[list]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _csv_rows(
    lines: list[str], delimiter: str, header: list[str], path: Path, offset: int, errors: list[str]
) -> Iterator[tuple[str, list[str]]]:
    width = max(index for index, name in enumerate(header) if name) + 1
    index = 0
    while index < len(lines):
        place = f"{path}:{offset + index + 1}"
        try:
            cells, used = _split_row(lines, index, delimiter)
        except csv.Error as error:
            errors.append(f"{place}: the row's quotation marks or length are wrong ({error})")
            cells, used = [], 1
        index += used
        cells = [cell.strip() for cell in cells]
        is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
        is_header = len(cells) == len(header) and all(
            map(eq, map(normalize_heading, cells), header)
        )
        if not any(cells) or is_comment or is_header:
            continue
        if any(cells[width:]):
            errors.append(
                f"{place}: {len(cells)} cells under {width} headings; "
                f"put a cell that holds {delimiter!r} in double quotes"
            )
        else:
            yield place, cells + [""] * (width - len(cells))


def _split_row(lines: list[str], index: int, delimiter: str) -> tuple[list[str], int]:
    """A row's cells, and how many lines it takes."""
    if '"' not in lines[index]:
        return lines[index].split(delimiter), 1
    padding = re.compile(rf'" +(?=[{delimiter}\n]|$)')
    following = (padding.sub('"', lines[i]) for i in range(index, len(lines)))
    try:
        cells = next(_reader(islice(following, _TITLE_ROWS), delimiter, True))
        if any("\n" in cell and delimiter in cell.partition("\n")[2] for cell in cells):
            raise csv.Error("a quoted cell runs on over the next row")
    except csv.Error:
        if delimiter != "\t":
            raise
        return lines[index].split(delimiter), 1  # TSV is often written without any quoting
    return cells, 1 + sum(cell.count("\n") for cell in cells)
