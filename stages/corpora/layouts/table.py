"""Tables as spreadsheets and scripts save them: CSV, TSV and JSON Lines. Every cell is text."""

import csv
import io
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..faults import noting, some
from ..texts.text import read_text, visible

_DELIMITERS = ",\t;|"
_TITLE_ROWS = 50

Columns = dict[str, Sequence[str]]
"""Each wanted column, with the other names that it goes by."""

Row = tuple[str, dict[str, str]]
"""A row's `file:line`, and its cells by column."""


@dataclass
class Table:
    """`rows` is read as it is iterated, which also fills `ignored`."""

    rows: Iterator[Row]
    delimiter: str
    ignored: dict[str, None]
    length: int


def read_table(
    path: Path, columns: Columns, required: Sequence[str], encoding: str | None, faults: list[str]
) -> Table:
    """The header is the first row that has the required columns, with any usual delimiter."""
    text = read_text(path, encoding)
    ignored: dict[str, None] = {}
    length = sum(1 for _ in re.finditer(r"(?m)^.*\w", text))
    if path.suffix.lower() in (".json", ".jsonl") or re.match(r"\s*(\{|\[\s*\{)", text):
        return Table(
            _json_rows(text, path, columns, required, ignored, faults), "", ignored, length
        )
    lines = io.StringIO(text)
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            header = [_plain(name) for name in line.split(delimiter)]
            if set(required) <= _choose(header, columns).keys():
                header = [_plain(name) for name in next(_reader([line], delimiter, False))]
                positions = _positions(header, columns, ignored, f"{path}:{number}")
                rows = _csv_rows(lines.readlines(), delimiter, header, path, number, faults)
                cells = ((at, {c: row[i] for c, i in positions.items()}) for at, row in rows)
                return Table(cells, delimiter, ignored, length - 1)
        if number == _TITLE_ROWS:
            break
    first = text.strip().partition("\n")[0][:100]
    raise ValueError(
        f"{path}:1: no header with the columns {' and '.join(required)}; "
        + (f"the file begins '{first}'" if first else "the file is empty")
    )


def _plain(name: str) -> str:
    """`Start (s)` is `start`, and `Speaker ID` is `speaker_id`."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"[(\[]s(ec\w*)?[)\]]", "", name.lower())))


def _choose(header: Sequence[str], columns: Columns) -> dict[str, str]:
    chosen = {}
    for column, aliases in columns.items():
        if found := [name for name in (column, *aliases) if name in header]:
            chosen[column] = found[0]
    return chosen


def _positions(
    header: list[str], columns: Columns, ignored: dict[str, None], place: str
) -> dict[str, int]:
    chosen = _choose(header, columns)
    if twice := [name for name in chosen.values() if header.count(name) > 1]:
        raise ValueError(f"{place}: more than one column is named {some(twice)}")
    ignored.update(dict.fromkeys(name for name in header if name and name not in chosen.values()))
    return {column: header.index(name) for column, name in chosen.items()}


def _reader(lines: Sequence[str] | Iterator[str], delimiter: str, strict: bool) -> Iterator[list]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _csv_rows(
    lines: list[str], delimiter: str, header: list[str], path: Path, offset: int, faults: list[str]
) -> Iterator[tuple[str, list[str]]]:
    width = max(index for index, name in enumerate(header) if name) + 1
    index = 0
    while index < len(lines):
        place = f"{path}:{offset + index + 1}"
        try:
            cells, used = _split_row(lines, index, delimiter)
        except csv.Error as error:
            faults.append(f"{place}: the row's quotation marks or length are wrong ({error})")
            cells, used = [], 1
        index += used
        cells = [cell.strip() for cell in cells]
        is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
        if not any(cells) or is_comment or [_plain(cell) for cell in cells] == header:
            continue
        if any(cells[width:]):
            faults.append(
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
    except csv.Error:
        if delimiter != "\t":
            raise
        return lines[index].split(delimiter), 1  # TSV is often written without any quoting
    if any("\n" in cell and delimiter in cell.partition("\n")[2] for cell in cells):
        raise csv.Error("a quoted cell runs on over the next row")
    return cells, 1 + sum(cell.count("\n") for cell in cells)


def _json_rows(
    text: str,
    path: Path,
    columns: Columns,
    required: Sequence[str],
    ignored: dict[str, None],
    faults: list[str],
) -> Iterator[Row]:
    """Objects one after another, be they one on a line, indented, or in a list."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, object_pairs_hook=tuple)
    gap = re.compile(r"[\s,\[\]]*")
    position, counted, number = 0, 0, 1
    while (match := gap.match(text, position)) and (position := match.end()) < len(text):
        number += text.count("\n", counted, position)
        place, counted = f"{path}:{number}", position
        line_end = text.find("\n", position) % (len(text) + 1)
        # Errors count the lines before them, which is slow unless the text is short.
        window = text[position : max(line_end, position + 20_000)]
        try:
            pairs, size = decoder.raw_decode(window)
        except (json.JSONDecodeError, RecursionError) as error:
            faults.append(f"{place}: not valid JSON ({getattr(error, 'msg', 'nested too deeply')})")
            position = line_end
            continue
        position += size
        with noting(faults):
            if not isinstance(pairs, tuple):
                position = max(position, line_end)
                raise ValueError(f"{place}: not a JSON object")
            positions = _positions([_plain(key) for key, _ in pairs], columns, ignored, place)
            if missing := [column for column in required if column not in positions]:
                raise ValueError(f"{place}: the object has no {' or '.join(missing)}")
            yield place, {c: _json_cell(pairs[i][1], c, place) for c, i in positions.items()}


def _json_cell(value: object, column: str, place: str) -> str:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = " ".join(value)
    if value is not None and not isinstance(value, str):
        raise ValueError(f"{place}: {column} must be text or a number")
    return visible(value or "").strip()
